"""A basin under an ensemble: its record, the same basin on other dates, and what factors act on."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.error_codes import Code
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
    return [f"{name}.inflow" for name in sorted(model.nodes_of_type("reservoir", "junction"))]


def _column(model: BasinModel, path: str) -> str | None:
    source = model.values[path].numbers_or_column if path in model.values else None
    return model.reader.series.own_name(source) if isinstance(source, str) else None


def _seen_by(model: BasinModel, path: str) -> tuple[set[str], set[str]]:
    """Give the other paths and the columns from which a value's formula is worked out."""
    if path not in model.with_formulas:
        return set(), set()
    graph = Inputs(model, {}, ScenarioSet()).graph
    given, paths = graph.amounts_behind(path), graph.paths_behind(path)
    columns = {model.reader.series.own_name(x.members[0]) for x in given if x.kind == "series"}
    of_parameters = (_column(model, other) for other in paths if other in model.parameters)
    return paths, columns | set(filter(None, of_parameters))


def _columns_of(model: BasinModel, paths: Iterable[str]) -> list[str]:
    """List the columns that these values are, or that their formulas use."""
    own = (_column(model, path) or sorted(_seen_by(model, path)[1]) for path in paths)
    return list(
        dict.fromkeys(x for each in own for x in ([each] if isinstance(each, str) else each))
    )


def inflow_columns(model: BasinModel) -> list[str]:
    """A column that an inflow's formula uses is an inflow, unless a demand is written with it."""
    paths = _inflow_paths(model)
    of_demands = _columns_of(
        model, (x.path for x in model.demands.values() if x.name in model.nodes)
    )
    direct = [_column(model, path) for path in paths]
    return [name for name in _columns_of(model, paths) if name in direct or name not in of_demands]


def total_inflow(model: BasinModel, scenarios: ScenarioSet) -> Floats:
    """On (scenario, time). An inflow that depends on the run is no part of the weather."""
    inputs, start = Inputs(model, {}, scenarios), np.zeros((len(scenarios), len(model.timeline)))
    given = (path for path in _inflow_paths(model) if path not in inputs.graph.stepwise)
    return sum((inputs.by_step(path)[0] for path in given), start=start)


def record_of(model: BasinModel) -> Record:
    """With the columns that have been read so far."""
    series = model.reader.series
    columns = {series.own_name(name): numbers for name, numbers in series.used_columns().items()}
    by_path = {path: name for path in model.values if (name := _column(model, path))}
    return Record(
        model.timeline,
        columns,
        {name: series.aggregate(name) for name in columns},
        inflow_columns(model),
        [name for path, name in by_path.items() if model.kinds[path].least >= 0],
        total_inflow(model, ScenarioSet())[0],
        model.reader.year_starts,
    )


def column_in(model: BasinModel, written: Any) -> str | None:
    """The column that a written value reads, if it reads one."""
    series = model.reader.series
    inner = written.get("value") if isinstance(written, dict) else written
    return series.own_name(inner) if isinstance(inner, str) and inner in series else None


def demand_paths(model: BasinModel) -> dict[str, list[str]]:
    """The paths that say how much each demand, minimum flow or district asks for."""
    paths = {name: [demand.path] for name, demand in model.demands.items()}
    return paths | {x.name: [f"{crop}.need" for crop in x.crops] for x in model.districts.values()}


def planned_columns(model: BasinModel, values: Mapping[str, Any]) -> set[str]:
    """The columns that hold demands, capacities and rules, and that are not also the weather.

    The basin may read them, or these values by path.
    """
    weather = {f"{name}.capacity" for name in model.nodes_of_type("source")}
    weather |= {path for path in model.kinds if path.endswith((".inflow", ".evaporation", ".loss"))}
    # A parameter, and what a rule watches, are whatever the other values take them for.
    own = (x for x in model.values if x not in model.parameters)
    own = (x for x in own if not x.endswith(".release") or _column(model, x))
    read: list[tuple[str, str | None]] = [
        (x, name) for x in own for name in _columns_of(model, [x])
    ]
    read += [(path, column_in(model, value)) for path, value in values.items()]
    of_weather = {column for path, column in read if path in weather}
    return {column for _, column in read if column and column not in of_weather}


def value_on_timeline(
    model: BasinModel, written: Any, timeline: Timeline, repeats_last_year: bool = False
) -> Any:
    """A value by step or by year as a schedule for other dates. Any other value is unchanged."""
    if not isinstance(written, dict):
        return written
    if isinstance(written.get("value"), dict):
        return written | {
            "value": value_on_timeline(model, written["value"], timeline, repeats_last_year)
        }
    steps = matching_record_steps(model.timeline, timeline, repeats_last_year)
    years = model.reader.years[steps]
    if repeats_last_year:  # even where the record has only a part of its last year
        years = np.where(timeline.starts > model.timeline.last_day, model.reader.years[-1], years)
    for form, rows in (("schedule", steps), ("yearly", years)):
        if written.get(form) is not None:
            rest = {key: item for key, item in written.items() if key != form}
            return rest | {"schedule": np.array(written[form])[rows].tolist()}
    return written


def on_timeline(model: BasinModel, timeline: Timeline, repeats_last_year: bool = False) -> Document:
    """The basin on other dates, with the series and schedules that the record has for them.

    Beyond its end the record begins again, or with `repeats_last_year` its last year comes again.
    """
    steps = matching_record_steps(model.timeline, timeline, repeats_last_year)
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
        moved = value_on_timeline(model, place.value, timeline, repeats_last_year)
        if moved != place.value:
            document = document.with_value(place.key, moved, (path,))
    return document


def scaled_by(
    model: BasinModel, name: str, columns: Collection[str], replaced: Mapping[str, Collection[str]]
) -> Targets:
    """What the factor of this name multiplies.

    Args:
        columns: The series that the ensemble has. A factor on the paths that read one of them is
            put on the series itself, unless something else reads it too.
        replaced: The paths that a decision or a scenario sets, with any columns that it may give
            them. The factor multiplies whatever they are set to.
    """
    series, demands = model.reader.series, demand_paths(model)
    named = {
        **{path.removesuffix(".inflow"): [path] for path in _inflow_paths(model)},
        **{
            group: [path for x in members for path in demands[x]]
            for group, members in model.demand_groups.items()
        },
        **demands,
        "inflow": _inflow_paths(model),
        "demand": [path for paths in demands.values() for path in paths],
        "evaporation": [path for path in model.kinds if path.endswith(".evaporation")],
    }
    if name not in named and name in series.used_columns():
        own = series.own_name(name)
        reading = (p for p in model.values if p not in replaced and _column(model, p) == own)
        return Targets([own], [path for path in reading if not _follows_its_column(model, path)])
    if name not in named:
        remedy = suggest(name, [*reversed(named), *series.used_columns()], "names")
        raise input_error(f'there is nothing to scale by "{name}"', remedy, code=Code.UNKNOWN_NAME)
    as_written = set(named[name]) & model.values.keys() - replaced.keys()
    following = {path for path in as_written if _follows_its_column(model, path)}
    others = model.values.keys() - following - set(model.parameters)
    shared = {_column(model, path) for path in others}
    shared |= {column for each in replaced.values() for column in each}
    read = {_column(model, path) for path in following}
    if name == "inflow":
        read |= set(_columns_of(model, as_written & set(model.with_formulas))) & {
            *inflow_columns(model)
        }
    whole = {column for column in read if column and column in columns and column not in shared}
    rest = {
        p for p in as_written if _column(model, p) not in whole and model.values[p].written != 0
    }
    scaled = {*named[name]} - {path for path in as_written if model.values[path].written == 0}
    for path in rest & set(model.with_formulas):  # it must not be scaled twice
        paths, used = _seen_by(model, path)
        if paths & scaled or used & whole:
            rest.remove(path)
    return Targets(sorted(whole), sorted(rest | (replaced.keys() & set(named[name]))))


def _follows_its_column(model: BasinModel, path: str) -> bool:
    """A path that averages a column which the basin sums elsewhere keeps the record's numbers."""
    series, column = model.reader.series, _column(model, path)
    return column is not None and np.array_equal(
        series.column(column, model.values[path].aggregate), series.column(column)
    )


def unit_of(model: BasinModel, column: str) -> str:
    """As the basin reads that column, for UDUNITS."""
    for path, value in model.values.items():
        if _column(model, path) == column and (value.unit or value.kind.units):
            return (value.unit or model.units[str(value.kind.units)]).for_cf
    return "1"
