"""Reading a basin's `time`, whose defaults come from its series."""

from collections.abc import Sequence

import numpy as np

from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.framework.files.documents import Place
from forebay.framework.files.options import parse
from forebay.scenarios.series.dates import parse_step_date
from forebay.scenarios.series.layouts.unread_dates import HOW_TO_WRITE_DATES
from forebay.scenarios.series.row_spacing import covered_span
from forebay.scenarios.series.short_steps import on_clock_of
from forebay.scenarios.series.tables import Table
from forebay.scenarios.time.calendars import date_text
from forebay.scenarios.time.steps import HOURS, step_noun
from forebay.scenarios.time.timeline import MOST_STEPS, Timeline
from forebay.simulators.basin.model.schema import Time


def read_time(
    place: Place, tables: Sequence[Table] | None, columns: list[tuple[str, str]]
) -> tuple[Time, Timeline] | None:
    """Read the `time` key and build the timeline, or report a fault and return None."""
    time = parse(place, Time) if isinstance(place.value, dict) else None
    if time is None:
        return None
    dating_tables = _tables_that_set_dates(tables or [], columns)
    hijri = [table for table in dating_tables if table.calendar == "solar-hijri"]
    with place.collecting():
        start, end = (
            parse_step_date(text, time.step, "solar-hijri" if hijri else time.calendar, key)
            if text
            else None
            for key, text in (("start", time.start), ("end", time.end))
        )
        if tables is None:
            return None
        timeline = _build_timeline(place, time, start, end, dating_tables)
        if time.warmup >= len(timeline):
            remedy = f"Give fewer steps than the run's {len(timeline):,}."
            raise input_error(
                f"a warm-up of {time.warmup:,} steps leaves nothing to score",
                remedy,
                "warmup",
                code=Code.OUT_OF_RANGE,
            )
        for table in dating_tables:
            _warn_of_unused_rows(place, table, timeline, start is None, not (end or time.steps))
        if (
            hijri
            and "calendar" not in place.value
            and (time.step in ("dekad", "month") or not hijri[0].options.calendar)
        ):
            place.warn(
                f"{hijri[0].file} is read as Solar Hijri, but the basin's months are Gregorian",
                'Write "calendar: solar-hijri" or "calendar: gregorian" under time.',
                code=Code.ASSUMPTION,
            )
        return time, timeline
    return None


def _tables_that_set_dates(tables: Sequence[Table], columns: list[tuple[str, str]]) -> list[Table]:
    """List the tables whose dates set the default start and end of the run.

    They are those that the basin reads step by step, or else those that it does not read at all.
    """
    by_step = [name for key, name in columns if key != "day_of_year"]
    used = [table for table in tables if any(map(table.find, by_step))]
    return used or [table for table in tables if not any(table.find(name) for _, name in columns)]


def _build_timeline(
    place: Place,
    time: Time,
    start: np.datetime64 | None,
    end: np.datetime64 | None,
    tables: Sequence[Table],
) -> Timeline:
    step, calendar = time.step, time.calendar
    spans = [covered_span(table, step, calendar) for table in tables if table.dates is not None]
    undated = [table for table in tables if table.dates is None]
    if start is None and (undated or not spans):
        why = f"{undated[0].file} has no dates" if undated else "there is no series to take it from"
        remedy = 'Add the first step\'s date under time, as in "start: 1972-10-01".'
        if undated and (column := undated[0].unread_dates):
            why = f"column {column} of {undated[0].file} is not read as dates"
            remedy = f"If it holds dates, {HOW_TO_WRITE_DATES}. Only if there is one row for each "
            remedy += f"{step_noun(step)}, add the first one's date under time, as in "
            remedy += '"start: 1972-10-01".'
        raise input_error(
            f"the run has no start date, and {why}", remedy, "start", code=Code.MISSING_KEY
        )
    if start is None:
        start = max(first for first, _ in spans)
        edges = Timeline.of_steps(step, start, 1, calendar).edges
        start = edges[int(edges[0] < start)]
    elif step in HOURS:
        _check_start_of_step(start, step)
    if end is None and time.steps is None:
        ends = [last for _, last in spans]
        ends += [
            Timeline.of_steps(step, start, len(table), calendar).edges[-1] for table in undated
        ]
        if not ends:
            remedy = 'Add "steps" or "end" under time.'
            raise input_error(
                "the run has no end, and no series to take one from", remedy, code=Code.MISSING_KEY
            )
        timeline = Timeline.between(step, start, min(ends), calendar)
        timeline = timeline.cut(0, len(timeline) - 1)  # whole steps only
    else:
        lines = [Timeline.of_steps(step, start, time.steps, calendar)] if time.steps else []
        lines += [] if end is None else [Timeline.between(step, start, end, calendar)]
        timeline = min(lines, key=len)  # so that setting time.steps shortens a run that has an end
        if len(lines[0]) != len(lines[-1]):
            problem = f"{time.steps} steps end on {date_text(lines[0].last_day)}, "
            problem += f"not {time.end if step in HOURS else end}"
            place.at("steps").warn(
                problem,
                'The shorter of the two runs is used. Remove "end" or "steps".',
                code=Code.INCONSISTENT_VALUES,
            )
    if not 0 < len(timeline) <= MOST_STEPS:
        remedy = f"Check start, end and the series' dates: a run has 1 to {MOST_STEPS:,} steps."
        raise input_error(
            f"the run from {date_text(start)} has {len(timeline):,} whole steps",
            remedy,
            code=Code.OUT_OF_RANGE,
        )
    return timeline


def _check_start_of_step(start: np.datetime64, step: str) -> None:
    around = Timeline.of_steps(step, start, 1, "gregorian")
    if around.edges[0] != start:
        raise input_error(
            f"no {step_noun(step)} begins at {date_text(start)}, since they count from midnight",
            f"Start at {around.label(0)} or at {around.label(1)}.",
            "start",
            code=Code.INVALID_DATE,
        )


def _warn_of_unused_rows(
    place: Place, table: Table, timeline: Timeline, open_start: bool, open_end: bool
) -> None:
    table = on_clock_of(table, timeline.step)
    steps = np.arange(len(table)) if table.dates is None else timeline.index(table.dates)
    if unused := ((open_start & (steps < 0)) | (open_end & (steps >= len(timeline)))).sum():
        place.warn(
            f"{unused:,} rows of {table.file} are left out: the series have whole steps in common "
            f"only from {timeline.dates_text}",
            'Write "start" and "end" under time to confirm these dates.',
            code=Code.ASSUMPTION,
        )
