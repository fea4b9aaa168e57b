"""How the rows of a dated table relate to the time steps: their spacing, span and gaps."""

from dataclasses import dataclass

import numpy as np

from forebay.framework.arrays import Ints, sorted_distinct
from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError
from forebay.scenarios.series.short_steps import ends_its_period, on_clock_of
from forebay.scenarios.series.tables import Table
from forebay.scenarios.time.calendars import (
    DAY,
    HOUR,
    Calendar,
    Dates,
    date_text,
    dekad_of,
    dekad_start,
)
from forebay.scenarios.time.steps import DAYS, HOURS, step_noun
from forebay.scenarios.time.timeline import Timeline

MOST_FILLED_ROWS = 20_000_000
MOST_REPORTED = 5  # faults of one kind in one column
# The end of a remedy. It is left out for an ensemble, whose dates do not depend on those keys.
OR_MOVE_THE_RUN = ', or move "start" or "end" under time'

_UNEVEN_CLOCK = 0.02  # the share by which a logger's usual time between rows may be off
_COVER_REMEDY = f"Add the rows{OR_MOVE_THE_RUN}."
_FILL_REMEDY = 'Add the rows, or give the series file the option "fill: linear".'


@dataclass(frozen=True)
class Spacing:
    """How far apart rows are: finer than the steps, one a step, or one for each of `periods`."""

    gap: np.timedelta64  # the median time between rows
    finer: bool
    periods: Timeline | None


def spacing(table: Table, step: str, calendar: Calendar) -> Spacing:
    """Find how far apart a table's rows are. A few stray rows do not change the answer."""
    assert table.dates is not None
    dates = sorted_distinct(table.dates)
    gaps = np.sort(np.diff(dates))
    gap = gaps[(len(gaps) - 1) // 2] if len(gaps) else HOURS[step] * HOUR if step in HOURS else DAY
    for period in ("week", "month", "year"):
        # A week is shorter than a dekad, but too long to be counted wholly in one.
        is_held = DAYS[period] > DAYS[step] or step == "dekad"
        if is_held and abs(gap / DAY / DAYS[period] - 1) < 0.1:
            first = dates[0]
            if period == "year" and (first + DAY).astype("datetime64[M]") > first.astype(
                "datetime64[M]"
            ):
                first -= 360 * DAY  # a year dated at a month's end, ends there
            return Spacing(gap, False, Timeline.between(period, first, dates[-1], table.calendar))
    # For days and weeks, `fill` takes rows ten days apart as readings with gaps between them.
    holds_dekads = step in HOURS or (step in ("day", "week") and not table.options.fill)
    if holds_dekads and _are_dekads(dates, gap, table.calendar):
        return Spacing(gap, False, Timeline.between("dekad", dates[0], dates[-1], table.calendar))
    if step in HOURS:
        return _spacing_for_hours(table, dates, gap, step)
    steps = Timeline.between(step, dates[0], dates[-1], calendar).index(dates)
    return Spacing(gap, len(dates) > 1.5 * len(sorted_distinct(steps)), None)


def _are_dekads(dates: Dates, gap: np.timedelta64, calendar: Calendar) -> bool:
    """Return whether rows keep their place in each dekad, as those ten days apart do not."""
    if not 8 <= gap / DAY <= 11:
        return False
    dekads = dekad_of(dates, calendar)
    since_start = (dates - dekad_start(dekads, calendar)) // DAY
    is_last_day = dekad_of(dates + DAY, calendar) > dekads
    return bool(max(np.bincount(since_start).max(), is_last_day.sum()) >= 0.9 * len(dates))


def _spacing_for_hours(table: Table, dates: Dates, gap: np.timedelta64, step: str) -> Spacing:
    """Rows that do not fit a step a whole number of times get periods of their own."""
    if gap >= 0.9 * DAY.astype("timedelta64[s]"):
        return Spacing(gap, False, Timeline.between("day", dates[0], dates[-1], table.calendar))
    in_a_step = float(HOURS[step] * HOUR / gap)
    if abs(round(in_a_step) / in_a_step - 1) <= _UNEVEN_CLOCK:
        return Spacing(gap, in_a_step > 1.5, None)
    if (count := (dates[-1] - dates[0]) // gap + 1) > MOST_FILLED_ROWS:
        problem = f"the dates span over {MOST_FILLED_ROWS:,} rows, which is too many"
        remedy = "Check the first and the last date."
        raise InputError(table.fault(len(table) - 1, problem, remedy, code=Code.TOO_LARGE))
    first = dates[0] + 1 - gap if ends_its_period(dates) else dates[0]
    minutes = gap / np.timedelta64(1, "m")
    name = f"{minutes:g}-minute period" if minutes % 60 else f"{minutes / 60:g}-hour period"
    return Spacing(gap, False, Timeline(name, first + gap * np.arange(count + 1), table.calendar))


def covered_span(
    table: Table, step: str, calendar: Calendar
) -> tuple[np.datetime64, np.datetime64]:
    """Return when the time that a table's rows stand for begins, and when it is over."""
    table = on_clock_of(table, step)
    assert table.dates is not None
    rows = spacing(table, step, calendar)
    if rows.periods is not None:
        return rows.periods.edges[0], rows.periods.edges[-1]
    first, last = table.dates.min(), table.dates.max()
    if step in HOURS:
        head, tail = (Timeline.of_steps(step, each, 1, calendar) for each in (first, last))
        starts_late = rows.finer and _incomplete_ends(first, last, head, rows.gap)[0]
        ends_early = rows.finer and _incomplete_ends(first, last, tail, rows.gap)[1]
        return head.edges[int(starts_late)], tail.edges[int(not ends_early)]
    touched = Timeline.between(step, first, last, calendar)
    starts_late, ends_early = (
        _incomplete_ends(first, last, touched, rows.gap) if rows.finer else (False, False)
    )
    start, end = touched.edges[0], touched.edges[-1]
    if starts_late:
        start = (first - min(rows.gap, DAY)).astype("datetime64[D]") + DAY
    if ends_early:
        end = (last + min(rows.gap, DAY)).astype("datetime64[D]")
    return start, end


def _incomplete_ends(
    first: np.datetime64, last: np.datetime64, steps: Timeline, gap: np.timedelta64
) -> tuple[bool, bool]:
    """Return whether finer rows leave the first step incomplete, and whether the last."""
    slack = gap if gap <= DAY else 1.5 * gap  # the last ten days of a month may be eleven
    return bool(first - steps.edges[0] >= slack), bool(steps.edges[-1] - last > slack)


def missing_dates(table: Table, dates: Dates, grid: Timeline, rows: Spacing) -> Dates:
    """Return the dates of the rows that are absent between some sorted dates, near the grid."""
    if not rows.finer:
        steps = grid.index(dates)
        absent = np.setdiff1d(np.arange(max(steps[0], 0), min(steps[-1], len(grid))), steps)
        return grid.starts[absent].astype(dates.dtype)
    jumps = np.flatnonzero(np.diff(dates) > 1.5 * rows.gap)
    firsts = dates[jumps] + rows.gap
    firsts += np.maximum((grid.edges[0] - DAY - firsts) // rows.gap, 0) * rows.gap
    ends = np.minimum(dates[jumps + 1] - rows.gap // 2, grid.edges[-1] + DAY)
    if np.maximum((ends - firsts) // rows.gap, 0).sum() > MOST_FILLED_ROWS:
        problem = f"over {MOST_FILLED_ROWS:,} rows are missing, which is too many to fill"
        remedy = f"Check the dates on either side of this gap{OR_MOVE_THE_RUN}."
        row = np.argsort(table.instants)[jumps[np.argmax(ends - firsts)]]
        raise InputError(table.fault(row, problem, remedy, code=Code.TOO_LARGE))
    holes = [np.arange(first, end, rows.gap) for first, end in zip(firsts, ends, strict=True)]
    return np.concatenate([dates[:0], *holes])


def find_row_faults(
    table: Table, dates: Dates, instants: Dates, lines: Ints, grid: Timeline, rows: Spacing
) -> list[Fault]:
    """Find repeated and missing rows.

    `dates` lie on the grid, and are sorted by their `instants`. `lines` are their row numbers.
    """
    if not len(dates):
        return [
            table.fault(
                0,
                f"there are no rows from {grid.dates_text}",
                _COVER_REMEDY,
                code=Code.DATES_NOT_COVERED,
            )
        ]
    steps, precision = grid.index(dates), "datetime64[m]" if grid.under_a_day else "datetime64[D]"

    def when(date: np.datetime64) -> str:
        return date_text(date.astype(precision))

    if rows.finer:
        repeated, jumps = np.diff(instants).astype(int) == 0, np.diff(instants) > 1.5 * rows.gap
        starts_late, ends_early = _incomplete_ends(dates[0], dates[-1], grid, rows.gap)
    else:
        repeated, jumps = np.diff(steps) == 0, np.diff(steps) > 1
        starts_late, ends_early = steps[0] > 0, steps[-1] < len(grid) - 1
    faults = []
    for at in np.flatnonzero(repeated)[:MOST_REPORTED]:
        what = when(dates[at + 1])
        if what != when(dates[at]):
            what = f"the {step_noun(grid.step)} of {what}"
        problem, remedy = f"there is a duplicate row for {what}", "Remove one of the two rows."
        if table.where_hint:
            remedy = f"{remedy[:-1]}, or give the series file the option {table.where_hint}."
        remedy += _hint_of_clock_change(dates[at], rows)
        faults.append(table.fault(lines[at + 1], problem, remedy, code=Code.DUPLICATE_DATE))
    for at in np.flatnonzero(jumps)[:MOST_REPORTED]:
        first = dates[at] + rows.gap if rows.finer else grid.starts[steps[at] + 1]
        problem = f"there is a gap: {when(first)} is missing, "
        problem += f"between {when(dates[at])} and {when(dates[at + 1])}"
        remedy = _FILL_REMEDY + _hint_of_clock_change(dates[at], rows)
        faults.append(table.fault(lines[at + 1], problem, remedy, code=Code.MISSING_DATA))
    if starts_late:
        problem = f"the run's rows start on {when(dates[0])}, "
        problem += f"but the run starts on {when(grid.edges[0])}"
        faults.append(table.fault(lines[0], problem, _COVER_REMEDY, code=Code.DATES_NOT_COVERED))
    if ends_early:
        problem = f"the run's rows end on {when(dates[-1])}, "
        problem += f"but the run goes on to {when(grid.last_day)}"
        faults.append(table.fault(lines[-1], problem, _COVER_REMEDY, code=Code.DATES_NOT_COVERED))
    return faults


def _hint_of_clock_change(date: np.datetime64, rows: Spacing) -> str:
    day = date.astype("datetime64[D]")
    at_night = date - day <= np.timedelta64(3, "h")
    in_spring_or_autumn = day.astype("datetime64[M]").astype(int) % 12 + 1 in (3, 4, 9, 10, 11)
    if rows.gap < DAY and at_night and in_spring_or_autumn:
        return " If the clocks changed that night, export the times in UTC or with their zone."
    return ""
