"""Telling a table's rows from its titles, totals and notes."""

import re
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault
from forebay.scenarios.series.dates import BadDateError, looks_like_date, parse_dates
from forebay.scenarios.series.grids import Grid
from forebay.scenarios.series.header_words import DATE, SUMMARY_LABEL, says
from forebay.scenarios.series.numbers import is_gap, looks_like_number
from forebay.scenarios.series.series_file import SeriesFile
from forebay.scenarios.time.calendars import DAY

_MISTYPED_DATE = re.compile(r"\d.*|\w{3,4}\.?[-/ ]\d{4}")
_YEAR_RANGE = re.compile(r"\d{4} ?[-\u2013] ?\d{4}")
_MOST_STRAY_ROWS = 30  # dated lines together in a preamble or a footer


class FoundRows(NamedTuple):
    above: list[int]  # those that are not blank
    body: list[int]
    has_dated_preamble: bool = False
    warnings: tuple[Fault, ...] = ()


class _Verdict(NamedTuple):
    is_stray: bool
    warnings: tuple[Fault, ...] = ()  # if the rows are left out, but might have been the table's


def is_summary(row: list[str]) -> bool:
    return any(map(SUMMARY_LABEL.match, row))


def dated_rows(grid: Grid, column: int) -> FoundRows:
    """Find the rows of a table whose dates are in this column."""
    data = [index for index, row in enumerate(grid.rows) if _is_dated(row, column)]
    _require_rows(grid, data)
    kept, warnings = _without_stray_rows(grid, data, column)
    sound, first, last = set(kept), kept[0], kept[-1]
    body = [
        index
        for index in range(first, last + 1)
        if index in sound or (any(grid.rows[index]) and not is_summary(grid.rows[index]))
    ]
    # A row that has lost its date or its numbers is a mistake, and not a note.
    for index in range(last + 1, len(grid.rows)):
        row, cell = grid.rows[index], grid.cell(index, column)
        lost_its_date = not cell and any(map(looks_like_number, row)) and not is_summary(row)
        if not (lost_its_date or looks_like_date(cell)):
            break
        body.append(index)
    above = [index for index in range(first) if any(grid.rows[index])]
    return FoundRows(above, body, data[0] < first, warnings)


def undated_rows(grid: Grid, is_missing: Callable[[int, str], bool]) -> FoundRows:
    """Find the rows of a table with no dates. `is_missing` takes a row's position and a cell."""
    data = [
        index
        for index, row in enumerate(grid.rows)
        if any(map(looks_like_number, row)) or (any(row) and all(is_missing(index, x) for x in row))
        if not is_summary(row)
    ]
    _require_rows(grid, data)
    above = [index for index in range(data[0]) if any(grid.rows[index])]
    lone = len(grid.rows[data[0]]) == 1
    body = [
        index
        for index in range(above[-1] + 1 if above else data[0], data[-1] + 1)
        # Empty cells are missing values: to skip them would shift the rest.
        if (not is_summary(row) if any(row := grid.rows[index]) else lone or len(row) > 1)
    ]
    return FoundRows(above, body, warnings=_doubt_of_last_row(grid, body))


def _doubt_of_last_row(grid: Grid, body: list[int]) -> tuple[Fault, ...]:
    *others, last = (grid.cell(index, 0) for index in body[-50:])
    if (
        not last[:1].isalpha()
        or is_gap(last)
        or not (others and all(map(looks_like_number, others)))
    ):
        return ()
    problem = f'the last row, which begins with "{last}", is read as a step like the others'
    return (grid.fault(body[-1], problem, "Remove it if it is a note.", code=Code.ASSUMPTION),)


def _require_rows(grid: Grid, data: list[int]) -> None:
    if not data:
        problem = "there are no rows of dates and numbers here"
        remedy = "Put one row for each date under a header, and write dates like 1972-10-01."
        raise grid.error(0, problem, remedy, code=Code.TABLE_LAYOUT)


def _is_dated(row: list[str], column: int) -> bool:
    if len(row) <= max(column, 1):
        return False
    cell = row[column]
    # A mistyped date at either end must be reported, not taken for a title or a total.
    may_be_one = bool(_MISTYPED_DATE.fullmatch(cell)) and not _YEAR_RANGE.fullmatch(cell)
    return (may_be_one and any(map(looks_like_number, row[:0:-1]))) or looks_like_date(cell)


def _without_stray_rows(
    grid: Grid, data: list[int], column: int
) -> tuple[list[int], tuple[Fault, ...]]:
    """Leave out the dated lines of a preamble or a footer, which text parts from the table."""
    runs = [[data[0]]]
    for before, index in pairwise(data):
        if index - before > 1 and _are_parted(grid, before, index, column):
            runs.append([])
        runs[-1].append(index)
    longest = max(map(len, runs))
    first = last = max(at for at, run in enumerate(runs) if 2 * len(run) > longest)
    above = below = _Verdict(is_stray=False)
    while first and not (above := _judge_run(grid, runs[first - 1], runs[first], column)).is_stray:
        first -= 1
    while last + 1 < len(runs):
        if (below := _judge_run(grid, runs[last + 1], runs[last], column)).is_stray:
            break
        last += 1
    kept = [index for run in runs[first : last + 1] for index in run]
    return kept, above.warnings + below.warnings


def _are_parted(grid: Grid, before: int, after: int, column: int) -> bool:
    for index in range(before + 1, after):
        row = grid.rows[index]
        lost_its_date = not grid.cell(index, column) and any(map(looks_like_number, row))
        lost_its_numbers = looks_like_date(grid.cell(index, column))
        if any(row) and not (is_summary(row) or lost_its_date or lost_its_numbers):
            return True
    return not _has_values(grid, [after], column)


def _has_values(grid: Grid, rows: list[int], column: int) -> bool:
    cells = ([*grid.rows[index][:column], *grid.rows[index][column + 1 :]] for index in rows)
    return any(any(map(looks_like_number, row)) or all(map(is_gap, row)) for row in cells)


def _judge_run(grid: Grid, run: list[int], table: list[int], column: int) -> _Verdict:
    """Decide whether some dated rows are no part of the table beside them."""
    if len(run) > _MOST_STRAY_ROWS:
        return _Verdict(is_stray=False)
    is_above = run[0] < table[0]
    edge, nearest = (run[-1], table[:2]) if is_above else (run[0], table[:-3:-1])
    cells = [grid.cell(index, column) for index in (edge, *nearest)]
    alike = _shape(cells[0]) == _shape(cells[1])
    between = range(edge, table[0]) if is_above else ()
    header_between = any(says(grid.cell(index, column), DATE) for index in between)
    under_header = is_above and any(says(grid.cell(at, column), DATE) for at in range(run[0])[-3:])
    if not _has_values(grid, run, column) or (header_between and (len(run) < 3 or not alike)):
        return _Verdict(is_stray=True)
    if alike and (under_header or _follow_on(cells)):
        return _Verdict(is_stray=False)
    if alike or under_header or (not is_above and looks_like_date(cells[0])):
        problem = (
            f'the dated lines from here on to the next text are not taken as rows: "{cells[0]}"'
        )
        remedy = "If they are part of the series, remove the text between them and its other rows."
        warning = grid.fault(run[0], problem, remedy, code=Code.ASSUMPTION)
        return _Verdict(is_stray=True, warnings=(warning,))
    return _Verdict(is_stray=True)


def _shape(date: str) -> str:
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", date))


def _follow_on(cells: list[str]) -> bool:
    """Return whether the first date is about as near to the second as that is to the third."""
    for order in ("day-first", "month-first"):
        try:
            dates = parse_dates(cells, SeriesFile(path="", dates=order, first_year=1950)).dates
        except BadDateError:
            continue
        gaps = np.abs(np.diff(dates))
        if len(gaps) < 2 or not gaps[1] or 0 < gaps[0] <= max(3 * gaps[1], DAY):
            return True
    return False
