"""Rows that do not fit their steps, or the spacing of the rows around them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault
from forebay.scenarios.series.row_spacing import Spacing
from forebay.scenarios.series.tables import Table
from forebay.scenarios.time.calendars import DAY
from forebay.scenarios.time.timeline import Timeline

_LEAST_STRETCH = 3  # long gaps in a row, which are then a spacing and not an outage
_ALIKE = 1.15  # the longest of them over the shortest, which allows for the lengths of months


def change_of_spacing(table: Table, grid: Timeline, rows: Spacing) -> Fault | None:
    """Find a stretch of the run in which rows are further apart, as months are before days.

    If those rows are totals, to fill between them would count the same water many times.
    """
    order = np.argsort(table.instants, kind="stable")
    times = table.instants[order]
    if len(times) <= _LEAST_STRETCH:
        return None
    gaps = sliding_window_view(np.diff(times) / rows.gap, _LEAST_STRETCH)
    shortest, longest = gaps.min(axis=1), gaps.max(axis=1)
    in_run = (times[_LEAST_STRETCH:] > grid.edges[0]) & (times[:-_LEAST_STRETCH] < grid.edges[-1])
    found = np.flatnonzero((shortest > 1.5) & (longest < _ALIKE * shortest) & in_run)
    if not len(found):
        return None
    at = found[0]
    problem = f"from {times[at].astype('datetime64[D]')} the rows are "
    problem += (
        f"{_in_words(times[at + 1] - times[at])} apart, but most are {_in_words(rows.gap)} apart"
    )
    if table.options.fill:
        problem += ", so the time between them is filled as if rows were missing"
    remedy = (
        "If they are totals or means over their longer periods, give the whole record at one "
        'spacing. The option "fill" is right only if they are samples, with rows missing between.'
    )
    return table.fault(order[at], problem, remedy, code=Code.MISSING_DATA)


def weeks_in_months(table: Table, column: int, grid: Timeline, rows: Spacing) -> list[Fault]:
    """Warn that the volume of a week, or of two, is not shared between the months that it spans."""
    if grid.step != "month" or rows.gap not in (7 * DAY, 14 * DAY):
        return []
    problem = f'"{table.columns[column].names[0]}" has a row every {_in_words(rows.gap)}, and each '
    problem += (
        "counts wholly in the month of its date, so some months get too much and others too little"
    )
    remedy = "Give the rows by day or by month, or run the basin in steps as long as the rows."
    return [table.fault(0, problem, remedy, code=Code.ASSUMPTION)]


def _in_words(gap: np.timedelta64) -> str:
    seconds = gap / np.timedelta64(1, "s")
    sizes = {"day": 86_400, "hour": 3600, "minute": 60, "second": 1}
    unit = next(unit for unit, size in sizes.items() if seconds >= size)
    count = round(seconds / sizes[unit])
    return f"{count} {unit}{'s' * (count > 1)}"
