"""Turning a basin's document into its model, with all of its faults reported together."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.error_codes import Code
from forebay.framework.files.documents import Document, Place, check_format
from forebay.framework.files.options import parse_partial
from forebay.scenarios.series.series import Series
from forebay.scenarios.time.timeline import Timeline
from forebay.simulators.basin.model import schema
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.values import ValueReader
from forebay.simulators.basin.reading.checks import Checks
from forebay.simulators.basin.reading.magnitudes import check_magnitudes
from forebay.simulators.basin.reading.nodes_and_links import Parts
from forebay.simulators.basin.reading.time_settings import read_time
from forebay.simulators.basin.reading.units_and_series import named_columns, read_series, read_units
from forebay.simulators.basin.running.formulas import formula_faults
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.basin.running.look_back import check_look_back
from forebay.simulators.basin.running.stage_lines import check_lines

MOST_PARTS = 100_000  # nodes and links
MOST_PART_STEPS = 500_000_000  # a result holds several numbers for each


def read_model(document: Document) -> BasinModel:
    """Read and check a basin. Raises InputError with every fault that was found."""
    root = document.root()
    check_format(root)
    keys = parse_partial(root, schema.BasinFile)
    size = len(keys.nodes or ()) + len(keys.links or ())
    _check_size(root, size, MOST_PARTS, "nodes and links")
    columns = named_columns(root)
    tables = read_series(root.at("series"), [name for _, name in columns])
    time_settings = read_time(root.at("time"), tables, columns)
    # Without a timeline, any year serves to check the values that need no series.
    placeholder_year = Timeline.of_steps("month", np.datetime64("2001-01-01"), 12, "gregorian")
    time, timeline = time_settings or (schema.Time(step="month"), placeholder_year)
    _check_size(root, size * len(timeline), MOST_PART_STEPS, "nodes and links, times steps")
    written = "year_starts" in time.model_fields_set
    years = timeline.years(time.year_starts - 1 if written else int(timeline.months[0]))
    series, units = Series(tables or [], timeline), read_units(root.at("units"))
    reader = ValueReader(series, units, years, time.year_starts - 1)
    parts = Parts(root, reader, series_known=time_settings is not None)
    if keys.nodes == {}:
        root.at("nodes").fault(
            "the basin has no nodes",
            "Add the basin's reservoirs, demands and outlets.",
            code=Code.MISSING_KEY,
        )
    if parts.nodes:
        Checks(parts, reader).run()
        check_magnitudes(parts, reader)
    root.raise_faults()
    model = BasinModel(
        name=str(keys.name or Path(document.file).stem),
        # With its tables in place of their files, so that reading it again gives the same.
        document=replace(document, data={**document.data, "series": tables}),
        reader=reader,
        warmup=time.warmup,
        year_starts=time.year_starts - 1,
        nodes=parts.nodes,
        reservoirs=parts.reservoirs,
        demands=parts.demands,
        links=parts.links,
        districts=parts.districts,
        aquifers=tuple(parts.aquifers),
        kinds=parts.kinds,
        places=parts.places,
        warnings=tuple(dict.fromkeys(root.warnings)),
        parameters=tuple(parts.parameters),
        limits=tuple(parts.limits),
        triggers=parts.triggers,
    )
    for fault in formula_faults(model, {}):
        model.places[str(fault.key[0])].fault(fault.problem, fault.remedy, code=fault.code)
    root.raise_faults()
    if model.with_formulas:
        reader.formula_today = Inputs(model, {}, ScenarioSet()).as_given
    if not model.triggers:
        return model
    inputs = Inputs(model, {}, ScenarioSet())
    check_lines(inputs)
    check_look_back(inputs)
    root.raise_faults()
    return replace(model, warnings=tuple(dict.fromkeys(root.warnings)))


def _check_size(root: Place, size: int, most: int, what: str) -> None:
    if size > most:
        root.at("nodes").fault(
            f"{size:,} {what} are over the limit of {most:,}",
            "Split the basin into smaller ones, or shorten the run.",
            code=Code.TOO_LARGE,
        )
        root.raise_faults()
