"""A basin under an ensemble: its record, the same basin on other dates, and what factors act on."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.errors import input_error, suggest
from forebay.framework.files.documents import Document
from forebay.scenarios.ensembles.ensemble import Record, Targets
from forebay.scenarios.ensembles.resampling import matching_record_steps
from forebay.scenarios.series.series_file import SeriesFile
from forebay.scenarios.series.tables import Column, Table
from forebay.scenarios.time.timeline import Timeline
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.basin.writing import with_series_inline


def _inflow_paths(model: BasinModel) -> list[str]:
    return [f"{name}.inflow" for name in sorted(model.named("reservoir", "junction"))]


def _column(model: BasinModel, path: str) -> str | None:
    source = model.values[path].source if path in model.values else None
    return model.reader.series.own_name(source) if isinstance(source, str) else None


def total_inflow(model: BasinModel, scenarios: ScenarioSet) -> Floats:
    """On (scenario, time)."""
    inputs, start = Inputs(model, {}, scenarios), np.zeros((len(scenarios), len(model.timeline)))
    return sum((inputs.by_step(path)[0] for path in _inflow_paths(model)), start=start)


def record_of(model: BasinModel) -> Record:
    """With the columns that have been read so far."""
    series = model.reader.series
    columns = {series.own_name(name): numbers for name, numbers in series.used().items()}
    by_path = {path: name for path in model.values if (name := _column(model, path))}
    return Record(
        model.timeline,
        columns,
        {name: series.aggregate(name) for name in columns},
        list(dict.fromkeys(by_path[path] for path in _inflow_paths(model) if path in by_path)),
        [name for path, name in by_path.items() if model.kinds[path].least >= 0],
        total_inflow(model, ScenarioSet())[0],
    )


def on_timeline(model: BasinModel, timeline: Timeline) -> Document:
    """Its series and schedules are those of the same dates; beyond the record, it comes round."""
    steps = matching_record_steps(model.timeline, timeline)
    data, file = with_series_inline(model), model.document.file
    columns = data.pop("series", {}).get("by_step", {})
    series = model.reader.series
    names: dict[tuple[Table, int], list[str]] = {}
    for name in columns:
        names.setdefault(series.locate(name), []).append(name)
    tables = [
        Table(
            file,
            [Column((table.columns[at].names[0], *each), np.array(columns[each[0]])[steps])],
            None,
            SeriesFile(path=file),
        )
        for (table, at), each in names.items()
    ]
    time = {key: value for key, value in data["time"].items() if key != "end"}
    time |= {"start": str(timeline.edges[0]), "steps": len(timeline), "calendar": timeline.calendar}
    document = replace(
        model.document, data={**data, "name": model.name, "time": time, "series": tables}
    )
    for path in model.values:
        place = document.root().at(*model.places[path].key)
        for form, rows in (("schedule", steps), ("yearly", model.reader.years[steps])):
            if (listed := place.at(form).value) is not None:
                rest = {key: item for key, item in place.value.items() if key != form}
                document = document.with_value(
                    place.key, rest | {"schedule": np.array(listed)[rows]}, (path,)
                )
    return document


def scaled_by(model: BasinModel, name: str, columns: Collection[str]) -> Targets:
    """A series of the ensemble's `columns` is scaled itself, unless something else reads it too."""
    demands = {each: [demand.path] for each, demand in model.demands.items()}
    demands |= {x.name: [f"{crop}.need" for crop in x.crops] for x in model.districts.values()}
    kinds = {
        **{
            each: [p for p in model.values if _column(model, p) == each]
            for each in model.reader.series.record
        },
        **{path.removesuffix(".inflow"): [path] for path in _inflow_paths(model)},
        **{
            group: [path for x in members for path in demands[x]]
            for group, members in model.demand_groups.items()
        },
        **demands,
        "inflow": _inflow_paths(model),
        "demand": [path for paths in demands.values() for path in paths],
        "evaporation": [path for path in model.values if path.endswith(".evaporation")],
    }
    if name not in kinds:
        raise input_error(
            f'there is nothing to scale by "{name}"', suggest(name, reversed(kinds), "names")
        )
    paths = set(kinds[name])
    others = {_column(model, path) for path in model.values.keys() - paths}
    whole = {c for path in paths if (c := _column(model, path)) in columns and c not in others}
    rest = [
        p for p in sorted(paths) if _column(model, p) not in whole and model.values[p].written != 0
    ]
    return Targets(sorted(filter(None, whole)), rest)


def unit_of(model: BasinModel, column: str) -> str:
    """As the basin reads that column, for UDUNITS."""
    for path, value in model.values.items():
        if _column(model, path) == column and (value.unit or value.kind.units):
            return (value.unit or model.units[str(value.kind.units)]).for_cf
    return "1"
