"""A table of series, from whatever kind of file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError
from forebay.scenarios.series.dates import PERSIAN_LETTERS
from forebay.scenarios.series.numbers import decimal_marks_in, parse_number
from forebay.scenarios.series.series_file import DecimalMark, SeriesFile
from forebay.scenarios.time.calendars import Calendar, Dates


def fold_name(name: str) -> str:
    """Normalise a header's case, spaces and underscores, so that names can be compared."""
    return " ".join(re.sub("[_\u200c]", " ", name).casefold().translate(PERSIAN_LETTERS).split())


@dataclass(frozen=True)
class Column:
    names: tuple[str, ...]  # the header's, and then any others that it answers to
    cells: Sequence[str] | Floats
    unit: str | None = None  # as the file states it


@dataclass(frozen=True, eq=False)
class Table:
    """A table of series, with or without dates. A column is parsed only when it is used."""

    file: str
    columns: Sequence[Column]
    dates: Dates | None
    options: SeriesFile
    calendar: Calendar = "gregorian"
    lines: Sequence[int] | None = None
    delimiter: str | None = None
    warnings: tuple[Fault, ...] = ()

    def __len__(self) -> int:
        return len(self.columns[0].cells)

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for index, column in enumerate(self.columns):
            for name in dict.fromkeys(map(fold_name, filter(None, column.names))):
                found.setdefault(name, []).append(index)
        return found

    def find(self, name: str) -> list[int]:
        """List the positions of the columns that answer to a name."""
        return self._by_name.get(fold_name(name), [])

    def numbers(self, column: int) -> Floats:
        """Return a column's numbers, with NaN where a cell holds none."""
        cells = self.columns[column].cells
        if isinstance(cells, np.ndarray):
            return cells
        if column not in self._parsed:
            decimal = self.options.decimal or self._decimal_mark(cells)
            self._parsed[column] = np.array([parse_number(cell, decimal) for cell in cells], float)
        return self._parsed[column].copy()

    @cached_property
    def _parsed(self) -> dict[int, Floats]:
        return {}

    def _decimal_mark(self, cells: Sequence[str]) -> DecimalMark:
        """Find the decimal mark from the column's own cells, or else from the other columns."""
        if own := decimal_marks_in(cells):
            return own[0]
        doubtful = "," if self.delimiter in (",", None) else "[.,]"
        rows = (row for row, cell in enumerate(cells) if re.search(doubtful, cell))
        row = next((row for row in rows if parse_number(cells[row], ".") is not None), None)
        if row is None:
            return "."
        texts = (each.cells for each in self.columns if not isinstance(each.cells, np.ndarray))
        others = {mark for each in texts for mark in decimal_marks_in(each)}
        if len(others) == 1:
            return others.pop()
        problem = f'"{cells[row]}" is ambiguous: its mark may be decimal or separate thousands'
        remedy = """Give the series file the option decimal: "." or decimal: ","."""
        raise InputError(self.fault(row, problem, remedy, code=Code.AMBIGUOUS_NUMBER))

    def fault(self, row: int, problem: str, remedy: str, *, code: Code) -> Fault:
        line = self.lines[row] if self.lines else None
        return Fault(problem, remedy, (), self.file, line, code=code)
