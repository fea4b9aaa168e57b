"""From a basin's document to its model, with all of its faults reported together."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from forebay.framework.documents import Document, check_format
from forebay.framework.options import salvage
from forebay.scenarios.series import Series
from forebay.scenarios.timeline import Timeline
from forebay.simulators.basin import schema
from forebay.simulators.basin.checks import Checks
from forebay.simulators.basin.model import Model
from forebay.simulators.basin.parts import Parts
from forebay.simulators.basin.setting import read_tables, read_timeline, read_units
from forebay.simulators.basin.values import ValueReader


def read_model(document: Document) -> Model:
    root = document.root()
    check_format(root)
    top = salvage(root, schema.BasinFile)
    tables = read_tables(root.at("series"))
    timeline = read_timeline(root.at("time"), tables)
    # Without a timeline, any year serves to check the values that need no series.
    stand_in = Timeline.of_steps("month", np.datetime64("2001-01-01"), 12)
    series = Series(tables or [], timeline or stand_in)
    reader = ValueReader(series, read_units(root.at("units")))
    parts = Parts(reader, series_known=tables is not None and timeline is not None)
    if top.nodes == {}:
        root.at("nodes").fault("is empty", "Add the basin's reservoirs, demands and outlets.")
    for name, place in root.at("nodes").entries().items():
        parts.add_node(name, place)
    for place in root.at("links").items():
        parts.add_link(place)
    if parts.nodes:
        Checks(parts, reader).run()
    root.raise_faults()
    return Model(
        name=str(top.name or Path(document.file).stem),
        # With its tables in place of their files, so that reading it again gives the same.
        document=replace(document, data={**document.data, "series": tables}),
        reader=reader,
        nodes=parts.nodes,
        reservoirs=parts.reservoirs,
        demands=parts.demands,
        links=parts.links,
        kinds=parts.kinds,
        values=parts.values,
        warnings=tuple(root.warnings),
    )
