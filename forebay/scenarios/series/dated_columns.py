"""One column of a dated table, put on a run's steps."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError, input_error
from forebay.scenarios.series.missing_values import ABSENT, CleanedColumn
from forebay.scenarios.series.row_spacing import (
    Spacing,
    find_row_faults,
    missing_dates,
    spacing,
)
from forebay.scenarios.series.short_steps import (
    by_overlap,
    clock_warnings,
    ends_its_period,
    on_clock_of,
)
from forebay.scenarios.series.tables import Table
from forebay.scenarios.series.uneven_rows import change_of_spacing, weeks_in_months
from forebay.scenarios.time.calendars import DAY, Dates, dekad_of, month_of
from forebay.scenarios.time.steps import DAYS, a_step
from forebay.scenarios.time.timeline import Timeline
from forebay.scenarios.time.units import Period

# How rows become steps. Volumes and depths are summed, and levels are averaged. A rate is averaged
# too, and is marked by the period that it is per.
Aggregate = Literal["sum", "mean"] | Period


class _Rows(NamedTuple):
    """A table's rows in the order of time, with those that are absent if they are to be filled."""

    numbers: Ints
    dates: Dates
    instants: Dates


def on_steps(
    table: Table, column: int, timeline: Timeline, aggregate: Aggregate
) -> tuple[Floats, list[Fault]]:
    """Return one number for each step, and the warnings about them."""
    warnings, table = clock_warnings(table, timeline.step), on_clock_of(table, timeline.step)
    apart = spacing(table, timeline.step, timeline.calendar)
    grid = timeline if apart.periods is None else _periods_of_run(apart.periods, timeline)
    is_shared = grid.under_a_day and grid.durations[0] < timeline.durations[0]
    if apart.periods is not None and aggregate == "sum" and not is_shared:
        raise _needs_a_rate(table.columns[column].names[0], grid.step, timeline.step)
    rows = _in_order(table, grid, apart)
    steps = grid.index(rows.dates)
    used = (steps >= 0) & (steps < len(grid))
    times = rows.instants.astype(np.int64) if apart.finer else _step_numbers(grid, rows.dates)
    cleaned = CleanedColumn(table, column, rows.numbers, rows.dates, times)
    rows = _Rows(rows.numbers[used], rows.dates[used], rows.instants[used])
    faults = find_row_faults(table, rows.dates, rows.instants, rows.numbers, grid, apart)
    lacks_rows = ABSENT in rows.numbers or any(x.code is Code.MISSING_DATA for x in faults)
    change = change_of_spacing(table, grid, apart) if lacks_rows else None
    if change and not table.options.fill:
        raise InputError(change)
    doubts = [change] if change else []
    doubts += weeks_in_months(table, column, grid, apart) if aggregate == "sum" else []
    if faults := faults + cleaned.faults(used):
        raise InputError(*faults)
    values, steps = cleaned.values[used], steps[used]
    if apart.periods is not None and grid.under_a_day:
        by_step = by_overlap(values, grid, timeline, summed=aggregate == "sum")
    elif apart.periods is not None:
        by_step = mean_by_day(timeline, values[grid.index(timeline.days)], aggregate)
    elif aggregate == "sum" or not apart.finer:
        by_step = np.bincount(steps, weights=values).astype(float)
    elif apart.gap < DAY:
        weights = _shares_of_time(rows.instants, apart.gap)
        by_step = np.bincount(steps, weights=values * weights) / np.bincount(steps, weights)
    else:
        holding = np.searchsorted(rows.dates.astype("datetime64[D]"), timeline.days, side="right")
        first_of_step = np.repeat(np.searchsorted(steps, np.arange(len(grid))), timeline.day_counts)
        by_step = mean_by_day(timeline, values[np.maximum(holding - 1, first_of_step)], aggregate)
    return by_step, warnings + doubts + cleaned.warnings(used)


def _needs_a_rate(name: str, rows: str, step: str) -> InputError:
    problem = f'"{name}" has one row a {rows}, but the step is {a_step(step)}'
    remedy = f"Give the column's unit, as in {{value: {name}, unit: m3/s}}"
    remedy += f", or unit: Mm3/{rows}." if rows in DAYS else "."
    return input_error(problem, remedy, code=Code.WRONG_TIME_STEP)


def mean_by_day(timeline: Timeline, by_day: Floats, aggregate: Aggregate) -> Floats:
    """Average daily values over each step.

    The days are weighted so that a rate, times the step's length, is the sum of its days' volumes.
    """
    if timeline.step == "day" or timeline.under_a_day:
        return by_day
    shares = timeline.day_shares(None if aggregate == "sum" or aggregate == "mean" else aggregate)
    return timeline.totals(by_day * shares) / timeline.totals(shares)


def _in_order(table: Table, grid: Timeline, apart: Spacing) -> _Rows:
    assert table.dates is not None
    order = np.argsort(table.instants, kind="stable")
    rows = _Rows(order, table.dates[order], table.instants[order])
    if not table.options.fill:
        return rows
    absent = missing_dates(table, rows.instants if apart.finer else rows.dates, grid, apart)
    before = np.searchsorted(rows.instants, absent)
    offsets = (rows.dates - rows.instants)[before - 1]  # the clock of the row before
    added = _Rows(np.full(len(absent), ABSENT), absent + offsets * apart.finer, absent)
    return _Rows(*(np.insert(old, before, new) for old, new in zip(rows, added, strict=True)))


def _step_numbers(grid: Timeline, dates: Dates) -> Ints:
    """Count the steps from the grid's first to each date, however far outside the grid it is."""
    if grid.under_a_day:
        return (dates - grid.edges[0]) // (grid.edges[1] - grid.edges[0])
    days = dates.astype("datetime64[D]")
    if grid.step == "dekad":
        return dekad_of(days, grid.calendar) - dekad_of(grid.edges[:1], grid.calendar)
    if grid.step in ("day", "week"):
        return (days - grid.edges[0]).astype(np.int64) // int(DAYS[grid.step])
    months = month_of(days, grid.calendar) - month_of(grid.edges[:1], grid.calendar)
    return months // 12 if grid.step == "year" else months


def _shares_of_time(instants: Dates, gap: np.timedelta64) -> Floats:
    """Weight rows that come faster than usual, as a logger's do in a flood, by their own time."""
    shares = np.diff(instants) / gap
    extra = np.pad(shares < 0.6, 1)  # a clock's jitter is less, and leaves the rows equal
    shares = np.where((shares < 0.75) | extra[:-2] | extra[2:], np.minimum(shares, 1), 1.0)
    return np.append(1.0, shares) if ends_its_period(instants) else np.append(shares, 1.0)


def _periods_of_run(periods: Timeline, timeline: Timeline) -> Timeline:
    """Return the periods of the rows that the run touches, whether or not the table has them."""
    first = periods.edges[0]
    if periods.under_a_day:
        length = periods.edges[1] - first
        before, after = (
            (timeline.edges[0] - first) // length,
            (first - timeline.edges[-1]) // length,
        )
        return replace(periods, edges=first + length * np.arange(before, 1 - after))
    if periods.step in ("day", "dekad"):
        return Timeline.between(
            periods.step, timeline.edges[0], timeline.last_day, periods.calendar
        )
    while first > timeline.edges[0]:
        first -= {"week": 7, "month": 1, "year": 360}[periods.step] * DAY
        first = Timeline.of_steps(periods.step, first, 0, periods.calendar).edges[0]
    longer = Timeline.between(periods.step, first, timeline.last_day, periods.calendar)
    return longer.cut(max(0, int(longer.index(timeline.edges[:1])[0])), len(longer))
