"""Finding the table in a grid: its header, its dates and its rows of numbers."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError
from forebay.scenarios.series.dates import BadDateError, looks_like_date, parse_dates
from forebay.scenarios.series.grids import Grid
from forebay.scenarios.series.numbers import is_gap, looks_like_number
from forebay.scenarios.series.series_file import SeriesFile
from forebay.scenarios.series.tables import Column, Table, fold_name
from forebay.scenarios.series.year_columns import holds_two_year_labels, with_date_column

_SAMPLE_ROWS = 200
_DATE_HEADER = re.compile(r"(date|dates|datetime|timestamp|datum|fecha|تاریخ)( ?\(.*\))?")
_TIME_HEADER = re.compile(
    r"(water )?(year|yr|month|mon|week|day|doy|time|period|mes|mois)( ?no\.?)?"
)
_SUMMARY_LABEL = re.compile(
    r"(?:(?:grand )?(?:(?:sub)?totals?|annual|sum|mean|average|avg|median|min|max)|جمع|میانگین)\b",
    re.IGNORECASE,
)
_MISTYPED_DATE = re.compile(r"\d.*|\w{3,4}\.?[-/ ]\d{4}")
_YEAR_RANGE = re.compile(r"\d{4} ?[-\u2013] ?\d{4}")
_COMPACT_DATE = re.compile(r"([12]\d{3})(0[1-9]|1[0-2])([0-3]\d)?")
_BRACKETED = re.compile(r"(.*?) *[(\[](.+)[)\]]")
_SPREADSHEET_DAY_ZERO = np.datetime64("1899-12-30")


def find_tables(grid: Grid, options: SeriesFile) -> list[Table]:
    """Find one table, or several side by side that each have a column of dates at the left."""
    grid = _with_numbers_as_dates(grid)
    starts = _date_columns(grid)
    starts = [at for at in starts if at - 1 not in starts]  # a period's start and end are one
    if len(starts) < 2:
        return [_build_table(grid, options)]
    blocks = [[row[start:end] for row in grid.rows] for start, end in pairwise([*starts, None])]
    filled = (rows for rows in blocks if any(any(row[1:]) for row in rows))
    return [_build_table(replace(grid, rows=rows), options) for rows in filled]


def _build_table(grid: Grid, options: SeriesFile) -> Table:
    dated = min(_date_columns(grid), default=None)
    if dated is None or holds_two_year_labels(grid, dated):
        grid = with_date_column(grid, options)
        dated = min(_date_columns(grid), default=_column_headed_date(grid))
    above, body = _split_rows(grid, dated, named=options.columns is not None)
    headers = _header_rows([grid.rows[index] for index in above]) if above else []
    width = len(headers[0]) if headers else max(len(grid.rows[index]) for index in body)
    grid.check_widths(body, width)
    columns = [_build_column(grid, headers, body, at) for at in range(width) if at != dated]
    if not columns:
        remedy = "Separate columns with commas."
        raise InputError(
            grid.fault(body[0], "there are dates, but no series", remedy, code=Code.TABLE_LAYOUT)
        )
    for at, name in enumerate((options.columns or [])[: len(columns)]):
        columns[at] = replace(columns[at], names=(name,))
    lines = [grid.lines[index] for index in body]
    table = Table(
        grid.file, columns, None, options, "gregorian", lines, grid.delimiter, grid.warnings
    )
    if dated is None:
        remedy = "If it holds dates, write them like 1972-10-01, or as columns year, month and day."
        warnings = [
            grid.fault(
                body[0],
                f'column "{name}" is not read as dates, so rows count from "start"',
                remedy,
                code=Code.ASSUMPTION,
            )
            for name in (column.names[0] for column in columns)
            if _TIME_HEADER.fullmatch(fold_name(name))
        ]
        return replace(table, warnings=(*table.warnings, *warnings[:1]))
    try:
        dates, calendar = parse_dates(
            [_date_and_time(grid, index, dated) for index in body], options
        )
    except BadDateError as error:
        raise InputError(
            grid.fault(body[error.row], error.problem, error.remedy, code=error.code)
        ) from None
    return replace(table, dates=dates, calendar=calendar)


def _rows_with_numbers(grid: Grid) -> list[int]:
    return [i for i, row in enumerate(grid.rows[:_SAMPLE_ROWS]) if any(map(looks_like_number, row))]


def _date_columns(grid: Grid) -> list[int]:
    numeric = _rows_with_numbers(grid)
    found: list[int] = []
    for column in range(max((len(grid.rows[index]) for index in numeric), default=0)):
        cells = [cell for index in numeric if (cell := grid.cell(index, column))]
        count = sum(looks_like_date(cell) and not looks_like_number(cell) for cell in cells)
        if count and 2 * count >= (len(cells) if count > 1 else len(numeric)):
            found.append(column)
    return found


def _date_and_time(grid: Grid, index: int, dated: int) -> str:
    """Return a row's date, with its time of day if the next column holds that."""
    beside = grid.cell(index, dated + 1)
    return grid.cell(index, dated) + (
        f" {beside}" if re.fullmatch(r"\d\d?(:\d\d){1,2}", beside) else ""
    )


def is_time_header(header: str) -> bool:
    return any(pattern.fullmatch(fold_name(header)) for pattern in (_DATE_HEADER, _TIME_HEADER))


def _column_headed_date(grid: Grid) -> int | None:
    numeric = _rows_with_numbers(grid)
    # Under such a header, cells that are not dates must be reported and not passed over.
    headers = (pair for row in grid.rows[: min(numeric, default=0)] for pair in enumerate(row))
    return next((at for at, name in headers if _DATE_HEADER.fullmatch(fold_name(name))), None)


def _with_numbers_as_dates(grid: Grid) -> Grid:
    """Spell out 19721001, 197210 or a spreadsheet's 26573 as dates, if a whole column is so."""
    numeric = _rows_with_numbers(grid)
    for column in range(max((len(grid.rows[index]) for index in numeric), default=0)):
        cells = [cell for index in numeric if (cell := grid.cell(index, column))[:1].isdigit()]
        above = [fold_name(grid.cell(index, column)) for index in range(numeric[0])]
        named = any(map(_DATE_HEADER.fullmatch, above))
        if not cells or not all(cell.isdecimal() and len(cell) < 20 for cell in cells):
            continue
        numbers = [int(cell) for cell in cells]
        in_order = len(cells) > 2 and sorted(set(numbers)) in (numbers, numbers[::-1])
        if (named or in_order) and all(map(_COMPACT_DATE.fullmatch, cells)):
            spell, warnings = _compact_as_date, []
        elif (named or (in_order and "month" in above)) and all(
            10_000 <= number < 100_000 for number in numbers
        ):
            example = f"{cells[0]} is {_day_number_as_date(cells[0])}"
            problem = f"dates are taken as a spreadsheet's day numbers: {example}"
            spell, warnings = (
                _day_number_as_date,
                [
                    grid.fault(
                        numeric[0], problem, "Save the column as dates.", code=Code.ASSUMPTION
                    )
                ],
            )
        else:
            continue
        rows = [[spell(c) if at == column else c for at, c in enumerate(row)] for row in grid.rows]
        return replace(grid, rows=rows, warnings=(*grid.warnings, *warnings))
    return grid


def _compact_as_date(cell: str) -> str:
    compact = _COMPACT_DATE.fullmatch(cell)
    return "-".join(filter(None, compact.groups())) if compact else cell


def _day_number_as_date(cell: str) -> str:
    return str(_SPREADSHEET_DAY_ZERO + int(cell)) if re.fullmatch(r"\d{5}", cell) else cell


def _is_data(grid: Grid, index: int, dated: int | None) -> bool:
    row = grid.rows[index]
    if dated is None:
        numbers = any(map(looks_like_number, row)) or (any(row) and all(map(is_gap, row)))
        return numbers and not any(map(_SUMMARY_LABEL.match, row))
    cell = grid.cell(index, dated)
    # A mistyped date at either end must be reported, not taken for a title or a total.
    mistyped = bool(_MISTYPED_DATE.fullmatch(cell)) and not _YEAR_RANGE.fullmatch(cell)
    return (looks_like_date(cell) and len(row) > 1) or (
        mistyped and any(map(looks_like_number, row[1:]))
    )


def _split_rows(grid: Grid, dated: int | None, named: bool) -> tuple[list[int], list[int]]:
    """Return the rows above the data, and the rows of data without blanks, totals and notes."""
    filled = [index for index, row in enumerate(grid.rows) if any(row)]
    data = [index for index in filled if _is_data(grid, index, dated)]
    if dated is not None:  # a title may hold a date too, but it stands above the header
        headers = [
            i
            for i in filled[:_SAMPLE_ROWS]
            if _DATE_HEADER.fullmatch(fold_name(grid.cell(i, dated)))
        ]
        if headers and sum(index < headers[0] for index in data) < 3:
            data = [index for index in data if index > headers[0]]
    if not data:
        remedy = "Put one row for each date under a header, and write dates like 1972-10-01."
        raise InputError(
            grid.fault(
                0, "there are no rows of dates and numbers here", remedy, code=Code.TABLE_LAYOUT
            )
        )
    above = [index for index in filled if index < data[0]]
    if not above and not named:
        remedy = 'Add a header row, or give the series file the option "columns: [name, ...]".'
        raise InputError(
            grid.fault(data[0], "the columns have no names", remedy, code=Code.TABLE_LAYOUT)
        )
    sound = set(data)
    lone = len(grid.rows[data[0]]) == 1
    body: list[int] = []
    for index in range(above[-1] + 1 if above else data[0], len(grid.rows)):
        row = grid.rows[index]
        if not any(row):
            # Without dates, empty cells are missing values: to skip them would shift the rest.
            keep = dated is None and index < data[-1] and (lone or len(row) > 1)
        elif index <= data[-1]:
            keep = index in sound or not any(map(_SUMMARY_LABEL.match, row))  # but not a subtotal
        else:  # a row that has lost its date or its numbers is a mistake, and not a note
            cell = "note" if dated is None else grid.cell(index, dated)
            after_blank = not any(grid.rows[index - 1]) or index - 1 not in body[-1:]
            keep = looks_like_date(cell) or not (
                cell or after_blank or any(map(_SUMMARY_LABEL.match, row))
            )
        if keep:
            body.append(index)
    return above, body


def _header_rows(above: list[list[str]]) -> list[list[str]]:
    """Return the header rows, from the first of the fullest. Titles are shorter; units follow."""
    counts = [sum(map(bool, row)) for row in above]
    return above[counts.index(max(counts)) :] if max(counts) > 1 else above[-1:]


def _build_column(grid: Grid, headers: list[list[str]], body: list[int], at: int) -> Column:
    texts = [row[at].lstrip("# ") for row in headers if at < len(row) and row[at]]
    names, unit = texts[:1], None
    for position, text in enumerate(texts):
        if bracketed := _BRACKETED.fullmatch(text):  # "river (m3/s)" answers to "river" too
            names, unit = [*names, bracketed[1]], bracketed[2]
        elif position:
            names, unit = [*names, text], text
    if grid.delimiter is None:
        names.append(f"column {_column_letters(at)}")
    return Column(tuple(names) or ("",), [grid.cell(index, at) for index in body], unit)


def _column_letters(column: int) -> str:
    return (_column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
