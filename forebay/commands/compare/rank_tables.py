"""Reads a table to rank, allowing for the titles, units and totals that spreadsheets have."""

import re
from collections import Counter
from collections.abc import Collection
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, file_error, input_error
from forebay.scenarios.series.formats.text import read_grid
from forebay.scenarios.series.formats.workbooks import is_workbook, read_sheets
from forebay.scenarios.series.grids import Grid
from forebay.scenarios.series.header_words import fold_name
from forebay.scenarios.series.numbers import looks_like_number
from forebay.scenarios.series.series_file import SeriesFile
from forebay.scenarios.series.tables import Column, Table

# A first column with one of these headers names the rows, even if it holds numbers.
_NAME_HEADER = re.compile(r"|id|name|no\.?|#|method|option|alternative|point|year")
_SUMMARY_ROW = re.compile(r"(grand )?(total|sum|mean|average)s?:?")


def table_as_grid(table: Any) -> Grid:
    if isinstance(table, str | PathLike):
        if is_workbook(path := Path(table)):
            return read_sheets(path, None, ())[0]
        return read_grid(path, None)
    import pandas as pd

    try:
        frame = pd.DataFrame(table)
    except (ValueError, TypeError) as error:
        raise input_error(
            f"this value cannot be read as a table ({error})",
            "Give the path of a CSV file or a workbook, or a DataFrame.",
            "table",
            code=Code.INVALID_VALUE,
        ) from None
    if not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index(names="name", allow_duplicates=True)
    rows = [[str(cell) for cell in row] for row in (frame.columns, *frame.itertuples(index=False))]
    return Grid("table", rows, list(range(len(rows))), ",")


def _find_rows(grid: Grid) -> tuple[int, list[int], list[str]]:
    """Return the header's row, the rows to rank, and a note on each total that is left out."""
    widest = max((sum(map(bool, row)) for row in grid.rows), default=0)
    filled = [at for at, row in enumerate(grid.rows) if any(row)]
    title_rows = next(
        (n for n, at in enumerate(filled) if sum(map(bool, grid.rows[at])) > (widest > 2)), 0
    )
    if len(filled) < title_rows + 3:
        raise file_error(
            grid.file,
            "the table has fewer than two rows to rank",
            "Give a header row, and then one row for each option.",
            code=Code.TABLE_LAYOUT,
        )
    header, *body = filled[title_rows:]
    first_row = map(_without_percent, grid.rows[body[0]])
    if not any(map(looks_like_number, first_row)) and not grid.cell(body[0], 0):
        body = body[1:]  # a row of units
    summaries = [
        row for row in body[2:][-2:] if _SUMMARY_ROW.fullmatch(fold_name(grid.cell(row, 0)))
    ]
    notes = [f'The row "{grid.cell(row, 0)}" is left out.' for row in summaries]
    return header, [row for row in body if row not in summaries], notes


def read_ranking_columns(
    grid: Grid, asked: Collection[str]
) -> tuple[list[str], dict[str, Floats], list[str]]:
    """Return the rows' names, the columns of numbers, and notes on what was left out.

    `asked` has the folded names of the columns that the user named. Such a column is not taken for
    a count of the rows.
    """
    header, body, notes = _find_rows(grid)
    headers = grid.rows[header]
    grid.check_widths(body, len(headers))
    cells = [[_without_percent(grid.cell(row, at)) for row in body] for at in range(len(headers))]
    used = [at for at in range(len(headers)) if any(cells[at])]
    if all(looks_like_number(headers[at]) for at in used[1:] or used):
        raise _row_error(
            grid,
            header,
            "this row holds numbers where the header should be",
            "Add a row above it with the name of each column.",
            Code.TABLE_LAYOUT,
        )
    numeric = [
        at for at in used if 2 * sum(map(looks_like_number, cells[at])) >= sum(map(bool, cells[at]))
    ]
    row_numbers = [[str(at) for at in range(first, first + len(body))] for first in (0, 1)]
    if (
        not headers[used[0]]
        and cells[used[0]] in row_numbers
        and used[1:]
        and used[1] not in numeric
    ):
        used, numeric = used[1:], numeric[1:]  # an index that pandas wrote, before the names
    first_header = fold_name(headers[used[0]])
    numbered = cells[used[0]] in row_numbers and len(numeric) > 2 and first_header not in asked
    has_names = used[0] not in numeric or numbered or bool(_NAME_HEADER.fullmatch(first_header))
    names = [grid.cell(row, used[0]) if has_names else str(n) for n, row in enumerate(body, 1)]
    ranked_columns = [at for at in numeric if not (has_names and at == used[0])]
    if not ranked_columns:
        raise file_error(
            grid.file,
            "no column holds numbers",
            "Give a column of numbers for each measure to rank by.",
            code=Code.TABLE_LAYOUT,
        )
    _check_names(grid, names, body)
    _check_names(grid, [headers[at] for at in ranked_columns], [header] * len(ranked_columns))
    columns = [Column((headers[at],), cells[at]) for at in ranked_columns]
    lines = [grid.lines[row] for row in body]
    table = Table(
        grid.file, columns, None, SeriesFile(path=grid.file), lines=lines, delimiter=grid.delimiter
    )
    others = [at for at in used[has_names:] if at not in ranked_columns]
    first_texts = {
        at: next(x for x in cells[at] if x and not looks_like_number(x)) for at in others
    }
    notes += [
        f'"{headers[at]}" has text, such as "{x}", and is left out.'
        for at, x in first_texts.items()
    ]
    if numbered and headers[used[0]]:
        notes.append(f'"{headers[used[0]]}" counts the rows, so it is taken for their names.')
    numbers = {column.names[0]: _read_numbers(table, at) for at, column in enumerate(columns)}
    return names, numbers, notes


def _check_names(grid: Grid, names: list[str], rows: list[int]) -> None:
    """Reject the last name that is blank or repeated. `rows` has the row of each name."""
    counts, remedy = Counter(names), "Give each row and column its own name."
    for name, row in zip(names[::-1], rows[::-1], strict=True):
        if not name:
            raise _row_error(grid, row, "a row or a column has no name", remedy, Code.TABLE_LAYOUT)
        if counts[name] > 1:
            raise _row_error(grid, row, f'the name "{name}" is there twice', remedy, Code.DUPLICATE)


def _row_error(table: Grid | Table, row: int, problem: str, remedy: str, code: Code) -> InputError:
    line = table.lines[row] if table.lines else None
    return file_error(table.file, problem, remedy, line, code=code)


def _without_percent(cell: str) -> str:
    return cell.removesuffix("%").rstrip() if cell.endswith("%") else cell


def _read_numbers(table: Table, column: int) -> Floats:
    try:
        numbers = table.numbers(column)
    except InputError as error:  # its remedy names an option that only series files have
        (fault,) = error.faults
        raise file_error(
            table.file,
            fault.problem,
            "Write numbers in the form 1234.5.",
            fault.line,
            code=fault.code,
        ) from None
    for row in np.flatnonzero(~np.isfinite(numbers))[:1].tolist():
        name, cell = table.columns[column].names[0], table.columns[column].cells[row]
        problem = (
            f'"{name}" holds "{cell}", which is not a number' if cell else f'"{name}" is blank'
        )
        code = Code.INVALID_NUMBER if cell else Code.MISSING_DATA
        raise _row_error(
            table, row, problem, "Write the number, or remove that row or column.", code
        )
    return numbers
