"""A table of series, from whatever kind of file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError
from forebay.scenarios.series.header_words import fold_name
from forebay.scenarios.series.numbers import (
    decimal_marks_in,
    estimated_number,
    is_gap,
    looks_like_number,
    parse_number,
)
from forebay.scenarios.series.series_file import DecimalMark, SeriesFile
from forebay.scenarios.time.calendars import Calendar, Dates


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
    offsets: Ints | None = None  # of each date from UTC, in seconds, if the clocks change
    stated_codes: tuple[float, ...] = ()  # for a missing value, by the file's own account
    unread_dates: str | None = None  # the name of a column that looks like dates, if none was read
    where_hint: str | None = None  # a choice of rows that would leave no date repeated
    is_of_day_columns: bool = False  # made of another table's columns for the days 1 to 31

    def __len__(self) -> int:
        return len(self.columns[0].cells)

    @property
    def instants(self) -> Dates:
        """The rows' dates on a clock that never changes, which show the time between them."""
        assert self.dates is not None
        return self.dates if self.offsets is None else self.dates - self.offsets

    @cached_property
    def missing_codes(self) -> list[float]:
        """The numbers that the option `missing` lists."""
        codes = (self._listed_number(x) if isinstance(x, str) else x for x in self._missing)
        return [code for code in codes if code is not None]

    def _listed_number(self, text: str) -> float | None:
        readings = (parse_number(text, mark) for mark in (self.options.decimal or ".", ".", ","))
        return next((number for number in readings if number is not None), None)

    @property
    def _missing(self) -> list[float | str]:
        return self.options.missing or []

    def is_gap(self, cell: str) -> bool:
        """Return whether a cell that gave no number stands for a missing value."""
        listed = (code.casefold() for code in self._missing if isinstance(code, str))
        return is_gap(cell) or cell.casefold() in listed or self.is_stated_code(cell)

    def is_stated_code(self, cell: str) -> bool:
        return any(parse_number(cell, mark) in self.stated_codes for mark in (".", ","))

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
            if estimates := self.estimates(column):
                cells = [estimates.get(row, cell) for row, cell in enumerate(cells)]
            decimal = self.options.decimal or self._decimal_mark(cells)
            numbers = np.array([parse_number(cell, decimal) for cell in cells], float)
            self._parsed[column] = np.where(np.isin(numbers, self.stated_codes), np.nan, numbers)
        return self._parsed[column].copy()

    def estimates(self, column: int) -> dict[int, str]:
        """Find the numbers that are marked as estimates among plain ones, by their rows."""
        cells = self.columns[column].cells
        if isinstance(cells, np.ndarray):
            return {}
        marked = (row for row, cell in enumerate(cells) if "e" in cell or "E" in cell)
        found = {row: estimated_number(cells[row]) for row in marked}
        numbers = {row: x for row, x in found.items() if x and not self.is_gap(cells[row])}
        return numbers if numbers and any(map(looks_like_number, cells)) else {}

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
