"""A basin under an ensemble: its record, and the same basin on other dates."""

from dataclasses import replace
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.files.documents import Document
from forebay.scenarios.ensembles.ensemble import Record
from forebay.scenarios.ensembles.resampling import matching_record_steps
from forebay.scenarios.series.series_file import SeriesFile
from forebay.scenarios.series.tables import Column, Table
from forebay.scenarios.time.timeline import Timeline
from forebay.simulators.basin.columns import inflow_columns, inflow_paths
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.origins import Origins
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.basin.writing import with_series_inline


def _column(model: BasinModel, path: str) -> str | None:
    source = model.values[path].numbers_or_column if path in model.values else None
    return model.reader.series.own_name(source) if isinstance(source, str) else None


def total_inflow(model: BasinModel, scenarios: ScenarioSet) -> Floats:
    """On (scenario, time). An inflow that depends on the run is no part of the weather."""
    inputs, start = Inputs(model, {}, scenarios), np.zeros((len(scenarios), len(model.timeline)))
    given = (path for path in inflow_paths(model) if path not in inputs.graph.stepwise)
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
        inflow_columns(Origins(model)),
        [name for path, name in by_path.items() if model.kinds[path].least >= 0],
        total_inflow(model, ScenarioSet())[0],
        model.reader.year_starts,
    )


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


def unit_of(model: BasinModel, column: str) -> str:
    """As the basin reads that column, for UDUNITS."""
    for path, value in model.values.items():
        if _column(model, path) == column and (value.unit or value.kind.units):
            return (value.unit or model.units[str(value.kind.units)]).for_cf
    return "1"
