"""Finding the columns that hold whole dates, even where they are written as plain numbers."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from forebay.framework.error_codes import Code
from forebay.scenarios.series.dates import looks_like_date
from forebay.scenarios.series.grids import Grid
from forebay.scenarios.series.header_words import (
    DATE,
    EVENT,
    REVISION,
    is_time_header,
    names_date_or_time,
    says,
)
from forebay.scenarios.series.numbers import looks_like_number

_COMPACT = re.compile(
    r"([12]\d{3})(0[1-9]|1[0-2])(?:([0-3]\d)(?:([0-2]\d)([0-5]\d)?([0-5]\d)?)?)?(?:\.0)?", re.ASCII
)
_YEAR_AND_DAY = re.compile(r"(1[89]\d\d|2[01]\d\d)([0-3]\d\d)(?:\.0)?", re.ASCII)
_DAY_NUMBER = re.compile(r"[1-9]\d{4}(\.\d{1,20})?", re.ASCII)
_STAMP = r"\d[\d./-]{7,9}[ T]\d\d:\d\d(?::\d\d)?"
_START_AND_END = re.compile(rf"({_STAMP}) ?[-/\u2013] ?{_STAMP}")
_OF_ROWS_OWN_TIME = re.compile(r".*(date|datum|time|start|begin|from|von|desde).*")
_SPREADSHEET_DAY_ZERO = np.datetime64("1899-12-30T00:00:00")


def rows_with_numbers(grid: Grid) -> list[int]:
    return [at for at in grid.sample if any(map(looks_like_number, grid.rows[at]))]


def date_columns(grid: Grid) -> list[int]:
    """List the columns in which most rows have a date."""
    numeric = rows_with_numbers(grid)
    dated: dict[int, set[int]] = {}
    for index in numeric:
        for column, cell in enumerate(grid.rows[index]):
            if len(cell) > 4 and not looks_like_number(cell) and looks_like_date(cell):
                dated.setdefault(column, set()).add(index)
    rows = _below_the_preamble(grid, numeric, set().union(*dated.values()))
    found = [at for at in sorted(dated) if _mostly_dates(grid, at, rows, dated[at])]
    return [at for at in found if dates_the_rows(grid, at, rows)] or found


def main_date_column(grid: Grid) -> int | None:
    """Choose the column that dates the rows: the first, unless another has the better claim."""
    columns = date_columns(grid)
    if len(columns) < 2:
        return min(columns, default=None)
    first, headers = columns[0], _headers_above(grid, columns[0])
    is_of_the_rows = any(is_time_header(x) or says(x, _OF_ROWS_OWN_TIME) for x in headers)
    days = {grid.cell(index, first) for index in rows_with_numbers(grid)}
    for other in columns[1:]:
        names = _headers_above(grid, other)
        if headers and not is_of_the_rows and any(says(name, DATE) for name in names):
            return other
        stamps = {grid.cell(index, other) for index in rows_with_numbers(grid)}
        adds_times = len(stamps) > len(days) and any(":" in stamp for stamp in stamps)
        if adds_times and any(map(names_date_or_time, names)):
            return other
    return first


def dates_an_event(grid: Grid, column: int) -> bool:
    """A date of the year's peak dates its row only where no column gives the year."""
    return any(says(header, EVENT) for header in _headers_above(grid, column)[-1:])


def _headers_above(grid: Grid, column: int) -> list[str]:
    dated = (at for at in rows_with_numbers(grid) if looks_like_date(grid.cell(at, column)))
    rows = [at for at in range(next(dated, 0))[-3:] if sum(map(bool, grid.rows[at])) > 1]
    return [cell for at in rows if (cell := grid.cell(at, column))]


def column_headed_date(grid: Grid) -> int | None:
    """Under such a header, cells that are not dates must be reported and not passed over."""
    top = grid.rows[: min(rows_with_numbers(grid), default=0)]
    headers = (pair for row in top if not _is_a_dated_title(row) for pair in enumerate(row))
    return next((at for at, name in headers if says(name, DATE)), None)


def _is_a_dated_title(row: list[str]) -> bool:
    return any(map(looks_like_date, row))


def _below_the_preamble(grid: Grid, numeric: list[int], dated: set[int]) -> list[int]:
    """Leave out the rows above the longest run of dated rows, which may have dates of their own."""
    with_numbers = set(numeric)
    filled = (at for at in grid.sample if at in with_numbers or _is_text(grid.rows[at]))
    runs = [list(run) for has_date, run in groupby(filled, dated.__contains__) if has_date]
    longest = max(reversed(runs), key=len, default=[])
    return [at for at in numeric if at >= longest[0]] if len(longest) > 1 else numeric


def _is_text(row: list[str]) -> bool:
    return any(row) and not _is_a_dated_title(row)


def _mostly_dates(grid: Grid, column: int, rows: list[int], dated: set[int]) -> bool:
    filled = [at for at in rows if grid.cell(at, column)]
    with_date = [at for at in filled if at in dated]
    if not with_date or 2 * len(with_date) < len(filled if len(with_date) > 1 else rows):
        return False
    later = [at for at in rows if at > with_date[-1]]
    if len(later) <= len(with_date):
        return True
    # These may be a preamble's dates, in a column that the table below does not reach.
    between = grid.rows[with_date[-1] + 1 : later[len(with_date)]]
    return not any(sum(map(bool, x)) > 1 and not any(map(looks_like_number, x)) for x in between)


def dates_the_rows(grid: Grid, column: int, rows: list[int]) -> bool:
    """A date that is the same in every row, or that says when it was revised, does not."""
    if any(says(grid.cell(at, column), REVISION) for at in range(rows[0])[-5:]):
        return False
    cells = [cell for at in rows if looks_like_date(cell := grid.cell(at, column))]
    return len(cells) < 2 or len(set(cells)) > 1


def with_numbers_as_dates(grid: Grid) -> Grid:
    """Spell out 19721001, 197210010915, 1972275 or a spreadsheet's 26573, if a column is so."""
    numeric = rows_with_numbers(grid)
    is_dated = any(dates_the_rows(grid, at, numeric) for at in date_columns(grid))
    for column in range(max((len(grid.rows[index]) for index in numeric), default=0)):
        cells = {at: cell for at in numeric if (cell := grid.cell(at, column))[:1].isdigit()}
        for pattern, spell in _SPELLINGS:
            if (first := _first_of_run(cells, pattern)) is None:
                continue
            written = [cell for at, cell in cells.items() if at >= first]
            above = [grid.cell(index, column) for index in range(first)[-20:]]
            if _are_dates(written, above, pattern, is_dated):
                grid = _respelt(grid, column, first, pattern, spell)
                break
    return grid


def _first_of_run(cells: dict[int, str], pattern: re.Pattern[str]) -> int | None:
    """Find where cells of this pattern begin, if nearly all from there on are of it."""
    matching = [at for at, cell in cells.items() if pattern.fullmatch(cell)]
    if not matching:
        return None
    before = [cell for at, cell in cells.items() if at < matching[0]]
    all_from_there = 10 * len(matching) >= 9 * (len(cells) - len(before))
    return matching[0] if all_from_there and len(before) <= len(matching) else None


def _are_dates(
    cells: Sequence[str], above: Sequence[str], pattern: re.Pattern[str], is_dated: bool
) -> bool:
    """Where another column `is_dated`, numbers that merely rise are not taken for dates."""
    if pattern is _START_AND_END or any(says(header, DATE) for header in above):
        return True
    numbers = [float(cell) for cell in cells if pattern.fullmatch(cell)]
    in_order = len(numbers) > 2 and sorted(set(numbers)) in (numbers, numbers[::-1])
    if pattern is _DAY_NUMBER:
        return in_order and any(header.casefold() == "month" for header in above)
    named = any(map(is_time_header, above))
    steps = [abs(b - a) for a, b in pairwise(sorted(set(numbers)))]
    if pattern is _YEAR_AND_DAY:
        return len(steps) > 1 and 2 * steps.count(1) > len(steps) and (named or in_order)
    # In a long table each date comes many times.
    regular = steps in ([1], [100]) or (len(steps) > 1 and 2 * steps.count(min(steps)) > len(steps))
    regular &= numbers[0] > 1e7
    if are_months_in_a_row(numbers):  # a few may be the numbers of stations, such as 201001
        regular = in_order or (len(steps) > 10 and not is_dated)
    rising = in_order and not is_dated
    return rising or regular or (named and (numbers[0] > 1e7 or len(steps) > 1))


def are_months_in_a_row(numbers: Sequence[float]) -> bool:
    """Return whether numbers are like 197211, 197212 and 197301, mostly with none left out."""
    if not all(100_000 < x < 300_000 and x % 100 in range(1, 13) for x in numbers):
        return False
    steps = [b - a for a, b in pairwise(sorted({12 * (x // 100) + x % 100 for x in numbers}))]
    return len(steps) > 1 and 2 * steps.count(1) > len(steps)


def _respelt(
    grid: Grid, column: int, first: int, pattern: re.Pattern[str], spell: Callable[..., str]
) -> Grid:
    rows = grid.rows[:first]
    for row in grid.rows[first:]:
        match = pattern.fullmatch(row[column]) if column < len(row) else None
        rows.append([*row[:column], spell(match), *row[column + 1 :]] if match else row)
    if pattern is not _DAY_NUMBER:
        return replace(grid, rows=rows)
    example = f"{grid.rows[first][column]} is {rows[first][column]}"
    problem = f"dates are taken as a spreadsheet's day numbers: {example}"
    warning = grid.fault(first, problem, "Save the column as dates.", code=Code.ASSUMPTION)
    return replace(grid, rows=rows, warnings=(*grid.warnings, warning))


def _spell_compact(match: re.Match[str]) -> str:
    day = "-".join(filter(None, match.groups()[:3]))
    return f"{day} {':'.join(match.groups('00')[3:])}" if match[4] else day


def _spell_year_and_day(match: re.Match[str]) -> str:
    return f"{match[1]}-{match[2]}"


def _spell_start(match: re.Match[str]) -> str:
    return match[1]


def _spell_day_number(match: re.Match[str]) -> str:
    minutes = round(float(match[0]) * 1440)  # spreadsheets save only a few decimals of a day
    return str(_SPREADSHEET_DAY_ZERO + 60 * minutes).replace("T", " ").removesuffix(" 00:00:00")


_SPELLINGS = (
    (_COMPACT, _spell_compact),
    (_YEAR_AND_DAY, _spell_year_and_day),
    (_DAY_NUMBER, _spell_day_number),
    (_START_AND_END, _spell_start),
)
