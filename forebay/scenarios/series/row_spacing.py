"""How the rows of a dated table relate to the time steps: their spacing, span and gaps."""

from dataclasses import dataclass

import numpy as np

from forebay.framework.arrays import Ints
from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError
from forebay.scenarios.series.tables import Table
from forebay.scenarios.time.calendars import DAY, Calendar, Dates
from forebay.scenarios.time.timeline import DAYS, Span, Timeline

MOST_FILLED_ROWS = 20_000_000
MOST_REPORTED = 5  # faults of one kind in one column
# The end of a remedy. It is left out for an ensemble, whose dates do not depend on those keys.
OR_MOVE_THE_RUN = ', or move "start" or "end" under time'

_COVER_REMEDY = f"Add the rows{OR_MOVE_THE_RUN}."
_FILL_REMEDY = 'Add the rows, or give the series file the option "fill: linear".'


@dataclass(frozen=True)
class Spacing:
    """How far apart rows are: finer than the steps, one a step, or one for each of `periods`."""

    gap: np.timedelta64  # the median time between rows
    finer: bool
    periods: Timeline | None


def spacing(table: Table, step: Span, calendar: Calendar) -> Spacing:
    """Find how far apart a table's rows are. A few stray rows do not change the answer."""
    assert table.dates is not None
    dates = np.unique(table.dates)
    gaps = np.sort(np.diff(dates))
    gap = gaps[(len(gaps) - 1) // 2] if len(gaps) else DAY
    for period in ("week", "month", "year"):
        if DAYS[period] > DAYS[step] and abs(gap / DAY / DAYS[period] - 1) < 0.1:
            first = dates[0]
            if period == "year" and (first + DAY).astype("datetime64[M]") > first.astype(
                "datetime64[M]"
            ):
                first -= 360 * DAY  # a year dated at a month's end, ends there
            return Spacing(gap, False, Timeline.between(period, first, dates[-1], table.calendar))
    steps = Timeline.between(step, dates[0], dates[-1], calendar).index(dates)
    return Spacing(gap, len(dates) > 1.5 * len(np.unique(steps)), None)


def covered_days(
    table: Table, step: Span, calendar: Calendar
) -> tuple[np.datetime64, np.datetime64]:
    """Return the first and the last day that a table's rows stand for."""
    assert table.dates is not None
    rows = spacing(table, step, calendar)
    first, last = table.dates.min(), table.dates.max()
    touched = rows.periods or Timeline.between(step, first, last, calendar)
    starts_late, ends_early = (
        _incomplete_ends(first, last, touched, rows.gap) if rows.finer else (False, False)
    )
    start, end = touched.edges[0], touched.last_day
    if starts_late:
        start = (first - min(rows.gap, DAY)).astype("datetime64[D]") + DAY
    if ends_early:
        end = (last + min(rows.gap, DAY)).astype("datetime64[D]") - DAY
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
                f"there are no rows from {grid.edges[0]} to {grid.last_day}",
                _COVER_REMEDY,
                code=Code.DATES_NOT_COVERED,
            )
        ]
    days, steps = dates.astype("datetime64[D]"), grid.index(dates)
    if rows.finer:
        repeated, jumps = np.diff(instants).astype(int) == 0, np.diff(instants) > 1.5 * rows.gap
        starts_late, ends_early = _incomplete_ends(dates[0], dates[-1], grid, rows.gap)
    else:
        repeated, jumps = np.diff(steps) == 0, np.diff(steps) > 1
        starts_late, ends_early = steps[0] > 0, steps[-1] < len(grid) - 1
    faults = []
    for at in np.flatnonzero(repeated)[:MOST_REPORTED]:
        what = days[at] if days[at] == days[at + 1] else f"the {grid.step} of {days[at + 1]}"
        problem, remedy = f"there is a duplicate row for {what}", "Remove one of the two rows."
        if table.where_hint:
            remedy = f"{remedy[:-1]}, or give the series file the option {table.where_hint}."
        remedy += _hint_of_clock_change(dates[at], rows)
        faults.append(table.fault(lines[at + 1], problem, remedy, code=Code.DUPLICATE_DATE))
    for at in np.flatnonzero(jumps)[:MOST_REPORTED]:
        first = dates[at] + rows.gap if rows.finer else grid.starts[steps[at] + 1]
        problem = f"there is a gap: {first.astype('datetime64[D]')} is missing, "
        problem += f"between {days[at]} and {days[at + 1]}"
        remedy = _FILL_REMEDY + _hint_of_clock_change(dates[at], rows)
        faults.append(table.fault(lines[at + 1], problem, remedy, code=Code.MISSING_DATA))
    if starts_late:
        problem = f"the run's rows start on {days[0]}, but the run starts on {grid.edges[0]}"
        faults.append(table.fault(lines[0], problem, _COVER_REMEDY, code=Code.DATES_NOT_COVERED))
    if ends_early:
        problem = f"the run's rows end on {days[-1]}, but the run goes on to {grid.last_day}"
        faults.append(table.fault(lines[-1], problem, _COVER_REMEDY, code=Code.DATES_NOT_COVERED))
    return faults


def _hint_of_clock_change(date: np.datetime64, rows: Spacing) -> str:
    day = date.astype("datetime64[D]")
    at_night = date - day <= np.timedelta64(3, "h")
    in_spring_or_autumn = day.astype("datetime64[M]").astype(int) % 12 + 1 in (3, 4, 9, 10, 11)
    if rows.gap < DAY and at_night and in_spring_or_autumn:
        return " If the clocks changed that night, export the times in UTC or with their zone."
    return ""
