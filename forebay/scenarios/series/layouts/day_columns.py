"""Tables with a row for each month and a column for each day, such as FLOW1 to FLOW31."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from forebay.scenarios.series.numbers import could_be_a_measurement
from forebay.scenarios.series.tables import Column, Table
from forebay.scenarios.time.calendars import month_of, month_start

_NUMBERED = re.compile(r"(\D*?)[ _]?(\d\d?)")


def columns_by_day(names: Iterable[str]) -> dict[str, list[int]]:
    """Find each set of columns that are numbered from 1 to 31, by the word before the numbers."""
    found: dict[str, dict[int, int]] = {}
    for at, name in enumerate(names):
        if numbered := _NUMBERED.fullmatch(name[:100]):
            found.setdefault(numbered[1], {})[int(numbered[2])] = at
    days = list(range(1, 32))
    return {word: [x[day] for day in days] for word, x in found.items() if sorted(x) == days}


def daily_table(monthly: Table, title: str) -> Table | None:
    """Make the daily series of such a table, or return None if this is not one."""
    groups = columns_by_day(column.names[0] for column in monthly.columns)
    if monthly.dates is None or not groups:
        return None
    months = month_of(monthly.dates, monthly.calendar)
    starts, ends = (month_start(each, monthly.calendar) for each in (months, months + 1))
    exists = starts[:, None] + np.arange(31) < ends[:, None]
    columns: list[Column] = []
    for word, positions in groups.items():
        cells = np.array([monthly.columns[at].cells for at in positions], object).T
        # 31 scenarios, unlike 31 days, have a value for the 30th of February.
        if not exists.all() and not any(map(could_be_a_measurement, cells[~exists])):
            given = monthly.options.columns if not columns else None
            name = given[0] if given and len(given) == 1 else word or title
            columns += [] if monthly.find(name) else [Column((name,), cells[exists].tolist())]
    if not columns:
        return None
    rows, days = np.nonzero(exists)
    filled = np.array([bool(cell) for cell in columns[0].cells])
    dates = (starts[rows] + days).astype("datetime64[s]")
    if not filled.any():
        return None
    kept = np.flatnonzero((dates >= dates[filled].min()) & (dates <= dates[filled].max()))
    return replace(
        monthly,
        columns=[replace(each, cells=[each.cells[at] for at in kept.tolist()]) for each in columns],
        dates=dates[kept],
        lines=[monthly.lines[row] for row in rows[kept]] if monthly.lines else None,
        warnings=(),
        is_of_day_columns=True,
    )
