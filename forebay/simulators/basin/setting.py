"""Reading what a basin's values stand on: its units, its series and its timeline."""

from collections.abc import Sequence

import numpy as np

from forebay.framework.documents import Place
from forebay.framework.errors import naming_file, refusal
from forebay.framework.options import parse, salvage
from forebay.scenarios.dates import parse_date
from forebay.scenarios.series import span
from forebay.scenarios.tables import SeriesFile, Table, read_table
from forebay.scenarios.timeline import MOST_STEPS, Timeline
from forebay.scenarios.units import DEFAULTS, Unit, parse_unit
from forebay.simulators.basin import schema

_DIMENSIONS = {"volume": "volume", "area": "area", "depth": "length", "level": "length"}


def read_units(place: Place) -> dict[str, Unit]:
    """Faulty ones are recorded, and stand at their defaults."""
    units = {key: DEFAULTS[text] for key, text in schema.Units()}
    written = salvage(place, schema.Units) if isinstance(place.value, dict) else ()
    for key, text in written:
        with place.at(key).collecting():
            unit = parse_unit(text or units[key].text)
            if unit.dimension != _DIMENSIONS[key] or unit.per:
                remedy = f"Use one such as {units[key].text}. A rate goes with its own value."
                raise refusal(f'"{text}" is not a unit of {key}', remedy)
            units[key] = unit
    return units


def read_tables(place: Place) -> list[Table] | None:
    """None if any of the files is faulty."""
    if place.value is None:
        return []
    entries = place.items() if isinstance(place.value, list) else [place]
    tables = [_read_table(entry) for entry in entries]
    sound = [table for table in tables if table is not None]
    return sound if len(sound) == len(tables) else None


def _read_table(place: Place) -> Table | None:
    if isinstance(place.value, Table):
        place.warnings.extend(place.value.warnings)
        return place.value
    source = None
    if isinstance(place.value, str):
        source = SeriesFile(path=place.value)
    elif place.is_mapping("a file's name, or {path: inflows.csv, ...}"):
        source = parse(place, SeriesFile)
    if source is not None:
        with place.collecting(), naming_file():
            table = read_table(source, place.document.folder)
            place.warnings.extend(table.warnings)
            return table
    return None


def read_timeline(place: Place, tables: Sequence[Table] | None) -> Timeline | None:
    """None if it cannot be known, in which case a fault has been recorded."""
    time = parse(place, schema.Time) if isinstance(place.value, dict) else None
    if time is not None:
        with place.collecting():
            start = parse_date(time.start, "start") if time.start else None
            end = parse_date(time.end, "end") if time.end else None
            if tables is not None:
                return _timeline(place, time, start, end, tables)
    return None


def _timeline(
    place: Place,
    time: schema.Time,
    start: np.datetime64 | None,
    end: np.datetime64 | None,
    tables: Sequence[Table],
) -> Timeline:
    spans = {table: span(table, time.step) for table in tables if table.dates is not None}
    if start is None and not spans:
        remedy = 'Add the first step\'s date under time, as in "start: 1972-10-01".'
        raise refusal("missing, and there is no dated series to take it from", remedy, "start")
    first = max(covered.edges[0] for covered in spans.values()) if start is None else start
    undated = [table for table in tables if table.dates is None]
    if start is None and undated:
        remedy = 'Add its first row\'s date under time, as in "start: 1972-10-01".'
        raise refusal(f"missing, and {undated[0].file} has no dates", remedy, "start")
    spans |= {table: Timeline.of_steps(time.step, first, len(table)) for table in undated}
    if time.steps is not None:
        timeline = Timeline.of_steps(time.step, first, time.steps)
        if end is not None:  # so that time.steps can be set to shorten a run that has an end
            ended = Timeline.between(time.step, first, end)
            if len(ended) != time.steps:
                problem = f"{time.steps} steps end on {timeline.last_day}, not {end}"
                place.at("steps").warn(problem, 'The shorter run is made; remove "end" or "steps".')
            timeline = min(timeline, ended, key=len)
    elif end is None and not spans:
        remedy = 'Add "steps" or "end" under time.'
        raise refusal("the run has no end, and no series to take one from", remedy)
    else:
        last = min(covered.last_day for covered in spans.values()) if end is None else end
        timeline = Timeline.between(time.step, first, last)
    if not 0 < len(timeline) <= MOST_STEPS:
        remedy = f"Check start, end and the series' dates: a run has 1 to {MOST_STEPS:,} steps."
        raise refusal(f"the run from {first} has {len(timeline):,} whole steps", remedy)
    open_end = end is None and time.steps is None
    for table in spans:
        _warn_of_unused_rows(place, table, timeline, start is None, open_end)
    return timeline


def _warn_of_unused_rows(
    place: Place, table: Table, timeline: Timeline, open_start: bool, open_end: bool
) -> None:
    steps = np.arange(len(table)) if table.dates is None else timeline.index(table.dates)
    if unused := ((open_start & (steps < 0)) | (open_end & (steps >= len(timeline)))).sum():
        place.warn(
            f"{unused:,} rows of {table.file} are left out: every series covers whole steps "
            f"only from {timeline.edges[0]} to {timeline.last_day}",
            'Write "start" and "end" under time to confirm it.',
        )
