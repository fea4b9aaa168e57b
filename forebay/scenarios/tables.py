"""Finding the table in a grid: its header, its dates and its numbers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.errors import Fault, InputError
from forebay.framework.options import Options, Text, Whole, resolve_path
from forebay.scenarios.dates import BadDateError, DateOrder, looks_like_date, parse_dates
from forebay.scenarios.grids import Grid, read_grid
from forebay.scenarios.numbers import DecimalMark, decimal_mark, looks_like_number, parse_number
from forebay.scenarios.timeline import Dates

_SAMPLE = 200  # rows
_DATE_HEADERS = ("date", "datetime", "timestamp", "dates", "datum", "fecha")
_SUMMARY = re.compile(r"(grand )?(total|sum|mean|average|avg|median|min|max)", re.IGNORECASE)


class SeriesFile(Options):
    """A series file, with the options that settle what its content leaves open."""

    path: Text
    dates: DateOrder | None = None
    first_year: Whole | None = None
    decimal: DecimalMark | None = None


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of cells, dated or not. Cells become numbers only when a column is used."""

    file: str
    names: Sequence[str]
    columns: Sequence[Sequence[str] | Floats]
    dates: Dates | None
    lines: Sequence[int] | None = None
    decimal: DecimalMark | None = "."
    warnings: tuple[Fault, ...] = ()

    def __len__(self) -> int:
        return len(self.columns[0])

    @cached_property
    def _by_folded_name(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for index, name in enumerate(self.names):
            found.setdefault(_folded(name), []).append(index)
        return found

    def find(self, name: str) -> list[int]:
        """The columns of this name, whatever their letter case and padding."""
        return self._by_folded_name.get(_folded(name), [])

    def numbers(self, column: int) -> Floats:
        """NaN where a cell holds no number."""
        cells = self.columns[column]
        if isinstance(cells, np.ndarray):
            return cells
        if self.decimal is None:
            row = next((row for row, cell in enumerate(cells) if re.search("[.,]", cell)), None)
            if row is not None:
                problem = f'"{cells[row]}" is ambiguous: its mark may be decimal, or for thousands'
                remedy = """Give the series file the option decimal: "." or decimal: ","."""
                raise InputError(self.fault(row, problem, remedy))
        return np.array([parse_number(cell, self.decimal or ".") for cell in cells], dtype=float)

    def fault(self, row: int, problem: str, remedy: str) -> Fault:
        return Fault(problem, remedy, (), self.file, self.lines[row] if self.lines else None)


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def table_in_memory(columns: Any) -> Table:
    """From a pandas DataFrame, dated by its index or a column, or a mapping of columns."""
    import pandas as pd

    try:
        frame = pd.DataFrame(dict(columns) if isinstance(columns, Mapping) else columns)
    except (ValueError, TypeError) as error:
        raise InputError(Fault(f"not a table ({error})", "Give columns of one length.")) from None
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    if frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(names="date", allow_duplicates=True)
    rows = [[str(name) for name in frame.columns]]
    rows += [[str(cell) for cell in row] for row in frame.itertuples(index=False)]
    return _table(Grid("series", rows, list(range(len(rows))), ","), SeriesFile(path="series"))


def read_table(source: SeriesFile, folder: Path) -> Table:
    return _table(read_grid(resolve_path(folder, source.path)), source)


def _table(grid: Grid, source: SeriesFile) -> Table:
    def refuse(row: int, problem: str, remedy: str) -> InputError:
        line = grid.lines[row] if grid.lines else None
        return InputError(Fault(problem, remedy, (), grid.file, line))

    dated = _date_column(grid)
    filled = [index for index, row in enumerate(grid.rows) if any(row)]
    data = [index for index in filled if _is_data(grid.rows[index], dated)]
    if not data:
        raise refuse(0, "there are no rows of numbers here", "Put one row a date, under a header.")
    above = [index for index in filled if index < data[0]]
    if not above:
        raise refuse(data[0], "the columns have no names", "Add a header row above the numbers.")
    header = _header([grid.rows[index] for index in above])
    body = _body(grid, range(data[0], len(grid.rows)), data[-1], dated, len(header))
    for index in body:
        if any(grid.rows[index][len(header) :]):
            remedy = "Name every column; put a number that holds a comma in quotes."
            raise refuse(index, f"this row has more cells than the {len(header)} named", remedy)
    columns = [[_cell(grid.rows[index], at) for index in body] for at in range(len(header))]
    if dated is None:
        dated = next((at for at, name in enumerate(header) if _folded(name) in _DATE_HEADERS), None)
    dates = None
    if dated is not None:
        texts = [_with_dashes(text) for text in columns.pop(dated)]
        del header[dated]
        try:
            dates = parse_dates(texts, source.dates, source.first_year)
        except BadDateError as error:
            raise refuse(body[error.row], error.problem, error.remedy) from None
    if not columns:
        raise refuse(above[-1], "there are dates, but no series", "Separate columns with commas.")
    cells = (cell for column in columns for cell in column)
    decimal = source.decimal or decimal_mark(cells, grid.delimiter == ",")
    lines = [grid.lines[index] for index in body]
    return Table(grid.file, header, columns, dates, lines, decimal, grid.warnings)


def _cell(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _with_dashes(text: str) -> str:
    """19721001 and 197210 are dates only in a column that is known to hold dates."""
    compact = re.fullmatch(r"(\d{4})(\d\d)(\d\d)?", text)
    return "-".join(filter(None, compact.groups())) if compact else text


def _date_column(grid: Grid) -> int | None:
    sample = [row for row in grid.rows[:_SAMPLE] if any(row)]
    numeric = [row for row in sample if any(map(looks_like_number, row))]
    for column in range(max(map(len, numeric), default=0)):
        cells = [_cell(row, column) for row in numeric]
        count = sum(looks_like_date(cell) and not looks_like_number(cell) for cell in cells)
        if count and 2 * count >= len(numeric):
            return column
    return None


def _is_data(row: list[str], dated: int | None) -> bool:
    if dated is None:
        return any(map(looks_like_number, row)) and not any(map(_SUMMARY.match, row))
    cell = _cell(row, dated)
    # A mistyped date at either end must be reported, not taken for a title or a total.
    mistyped = cell[:1].isdigit() and any(map(looks_like_number, row[dated + 1 :]))
    return mistyped or (looks_like_date(cell) and len(row) > 1)


def _header(above: list[list[str]]) -> list[str]:
    """The first of the fullest rows: titles are shorter, and units come after."""
    fullest = max(sum(map(bool, row)) for row in above)
    candidates = [row for row in above if sum(map(bool, row)) == fullest]
    header = list(candidates[0] if fullest > 1 else candidates[-1])
    header[0] = header[0].lstrip("# ")
    return header


def _body(grid: Grid, rest: range, last: int, dated: int | None, width: int) -> list[int]:
    """The rows of data, without blank rows, totals and notes."""
    body = []
    for index in rest:
        row = grid.rows[index]
        if not any(row):
            # In a lone column, a blank row is a missing value: skipping it would shift the rest.
            keep = width == 1 and index < last
        elif index <= last:
            keep = True
        else:
            # A row that has lost its date or its numbers is a mistake, and not a note.
            cell = _cell(row, dated) if dated is not None else "note"
            keep = looks_like_date(cell) or not (cell or any(map(_SUMMARY.match, row)))
        if keep:
            body.append(index)
    return body
