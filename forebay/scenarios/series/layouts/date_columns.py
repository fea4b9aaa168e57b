"""Finding the columns that hold whole dates, even where they are written as plain numbers."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from forebay.framework.error_codes import Code
from forebay.scenarios.series.dates import looks_like_date
from forebay.scenarios.series.grids import Grid
from forebay.scenarios.series.header_words import DATE, PERIOD, REVISION, is_time_header, says
from forebay.scenarios.series.numbers import looks_like_number

_COMPACT = re.compile(
    r"([12]\d{3})(0[1-9]|1[0-2])(?:([0-3]\d)(?:([0-2]\d)([0-5]\d)?([0-5]\d)?)?)?(?:\.0)?", re.ASCII
)
_YEAR_AND_DAY = re.compile(r"(1[89]\d\d|2[01]\d\d)([0-3]\d\d)(?:\.0)?", re.ASCII)
_DAY_NUMBER = re.compile(r"[1-9]\d{4}(\.\d{1,20})?", re.ASCII)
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
    for column in range(max((len(grid.rows[index]) for index in numeric), default=0)):
        cells = {at: cell for at in numeric if (cell := grid.cell(at, column))[:1].isdigit()}
        for pattern, spell in _SPELLINGS:
            if (first := _first_of_run(cells, pattern)) is None:
                continue
            written = [cell for at, cell in cells.items() if at >= first]
            above = [grid.cell(index, column) for index in range(first)[-20:]]
            if _are_dates(written, above, pattern):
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


def _are_dates(cells: Sequence[str], above: Sequence[str], pattern: re.Pattern[str]) -> bool:
    if any(says(header, DATE) for header in above):
        return True
    numbers = [float(cell) for cell in cells if pattern.fullmatch(cell)]
    in_order = len(numbers) > 2 and sorted(set(numbers)) in (numbers, numbers[::-1])
    if pattern is _DAY_NUMBER:
        return in_order and any(header.casefold() == "month" for header in above)
    named = any(says(header, PERIOD) or is_time_header(header) for header in above)
    steps = [abs(b - a) for a, b in pairwise(sorted(set(numbers)))]
    if pattern is _YEAR_AND_DAY:
        return len(steps) > 1 and 2 * steps.count(1) > len(steps) and (named or in_order)
    # In a long table each date comes many times.
    regular = steps in ([1], [100]) or (len(steps) > 1 and 2 * steps.count(min(steps)) > len(steps))
    regular &= numbers[0] > 1e7
    return in_order or regular or (named and (numbers[0] > 1e7 or len(steps) > 1))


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


def _spell_day_number(match: re.Match[str]) -> str:
    minutes = round(float(match[0]) * 1440)  # spreadsheets save only a few decimals of a day
    return str(_SPREADSHEET_DAY_ZERO + 60 * minutes).replace("T", " ").removesuffix(" 00:00:00")


_SPELLINGS = (
    (_COMPACT, _spell_compact),
    (_YEAR_AND_DAY, _spell_year_and_day),
    (_DAY_NUMBER, _spell_day_number),
)
