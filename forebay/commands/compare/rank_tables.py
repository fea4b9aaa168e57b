"""Reading a table to rank, as people save one."""

import re
from collections import Counter
from collections.abc import Collection
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.errors import InputError, file_error, input_error
from forebay.framework.files.encodings import first_bytes
from forebay.scenarios.series.grids import Grid, read_grid
from forebay.scenarios.series.numbers import looks_like_number
from forebay.scenarios.series.series_file import SeriesFile
from forebay.scenarios.series.tables import Column, Table, fold_name
from forebay.scenarios.series.workbooks import read_sheets

_NAMING = ("", "id", "name", "no", "no.", "#", "method", "option", "alternative", "point", "year")
_SUMMING = re.compile(r"(grand )?(total|sum|mean|average)s?:?")


def grid_of(table: Any) -> Grid:
    if isinstance(table, str | PathLike):
        if first_bytes(path := Path(table)) == b"PK\x03\x04":
            return read_sheets(path, None, ())[0]
        return read_grid(path, None)
    import pandas as pd

    try:
        frame = pd.DataFrame(table)
    except (ValueError, TypeError) as error:
        raise input_error(
            f"not a table ({error})", "Give a file, or a DataFrame.", "table"
        ) from None
    if not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index(names="name", allow_duplicates=True)
    rows = [[str(cell) for cell in row] for row in (frame.columns, *frame.itertuples(index=False))]
    return Grid("table", rows, list(range(len(rows))), ",")


def _rows(grid: Grid) -> tuple[int, list[int], list[str]]:
    """The header, the rows to rank, and a note on any that sums them up."""
    widest = max((sum(map(bool, row)) for row in grid.rows), default=0)
    filled = [at for at, row in enumerate(grid.rows) if any(row)]
    titles = next(
        (n for n, at in enumerate(filled) if sum(map(bool, grid.rows[at])) > (widest > 2)), 0
    )
    if len(filled) < titles + 3:
        raise file_error(
            grid.file, "there are not two rows to rank", "Give a header, and a row each."
        )
    header, *body = filled[titles:]
    if not any(map(looks_like_number, map(_bare, grid.rows[body[0]]))) and not grid.cell(
        body[0], 0
    ):
        body = body[1:]  # units
    sums = [row for row in body[2:][-2:] if _SUMMING.fullmatch(fold_name(grid.cell(row, 0)))]
    notes = [f'The row "{grid.cell(row, 0)}" is left out.' for row in sums]
    return header, [row for row in body if row not in sums], notes


def criteria_in(
    grid: Grid, asked: Collection[str]
) -> tuple[list[str], dict[str, Floats], list[str]]:
    """The rows' names, the columns of numbers, and notes on the others."""
    header, body, notes = _rows(grid)
    heads = grid.rows[header]
    grid.check_widths(body, len(heads))
    cells = [[_bare(grid.cell(row, at)) for row in body] for at in range(len(heads))]
    used = [at for at in range(len(heads)) if any(cells[at])]
    if all(looks_like_number(heads[at]) for at in used[1:] or used):
        raise InputError(
            grid.fault(header, "this row is not a header", "Name each column above it.")
        )
    numeric = [
        at for at in used if 2 * sum(map(looks_like_number, cells[at])) >= sum(map(bool, cells[at]))
    ]
    counts = [[str(at) for at in range(first, first + len(body))] for first in (0, 1)]
    if not heads[used[0]] and cells[used[0]] in counts and used[1:] and used[1] not in numeric:
        used, numeric = used[1:], numeric[1:]  # an index that pandas wrote, before the names
    numbered = (
        cells[used[0]] in counts and len(numeric) > 2 and fold_name(heads[used[0]]) not in asked
    )
    named = used[0] not in numeric or numbered or fold_name(heads[used[0]]) in _NAMING
    names = [grid.cell(row, used[0]) if named else str(n) for n, row in enumerate(body, 1)]
    criteria = [at for at in numeric if not (named and at == used[0])]
    if not criteria:
        raise file_error(grid.file, "no column holds numbers", "Give a column for each criterion.")
    for texts, rows in ((names, body), ([heads[at] for at in criteria], [header] * len(criteria))):
        times = Counter(texts)
        for text, row in zip(texts[::-1], rows[::-1], strict=True):
            if not text or times[text] > 1:
                problem = f'"{text}" is there twice' if text else "a name is missing"
                raise InputError(grid.fault(row, problem, "Give each row and column its own name."))
    columns = [Column((heads[at],), cells[at]) for at in criteria]
    lines = [grid.lines[row] for row in body]
    table = Table(
        grid.file, columns, None, SeriesFile(path=grid.file), lines=lines, delimiter=grid.delimiter
    )
    others = [at for at in used[named:] if at not in criteria]
    texts_of = {at: next(x for x in cells[at] if x and not looks_like_number(x)) for at in others}
    notes += [
        f'"{heads[at]}" has text, such as "{x}", and is left out.' for at, x in texts_of.items()
    ]
    if numbered and heads[used[0]]:
        notes.append(f'"{heads[used[0]]}" counts the rows, so it is taken for their names.')
    return names, {each.names[0]: _numbers(table, at) for at, each in enumerate(columns)}, notes


def _bare(cell: str) -> str:
    return cell.removesuffix("%").rstrip() if cell.endswith("%") else cell


def _numbers(table: Table, column: int) -> Floats:
    try:
        numbers = table.numbers(column)
    except InputError as error:  # whose remedy is a series file's option
        (fault,) = error.faults
        raise file_error(table.file, fault.problem, "Write it like 1234.5.", fault.line) from None
    for row in np.flatnonzero(~np.isfinite(numbers))[:1].tolist():
        name, cell = table.columns[column].names[0], table.columns[column].cells[row]
        problem = (
            f'"{name}" holds "{cell}", which is not a number' if cell else f'"{name}" is blank'
        )
        raise InputError(
            table.fault(row, problem, "Write the number, or remove that row or column.")
        )
    return numbers
