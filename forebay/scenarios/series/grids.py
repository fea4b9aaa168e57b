"""A text file or a sheet, as rows of cells."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError

MOST_BYTES = 500_000_000

_SAMPLE_ROWS = 200


@dataclass(frozen=True)
class Grid:
    """The cells of a text file or of a sheet, as text."""

    file: str
    rows: list[list[str]]
    lines: list[int]  # of each row, from 1
    delimiter: str | None  # None for a sheet
    warnings: tuple[Fault, ...] = ()
    title: str = ""  # the file's stem, or the sheet's name
    comments: Mapping[int, str] = field(default_factory=dict)  # by line
    # The lines that lack a cell, where only blanks separate cells and so cannot show which.
    short_lines: frozenset[int] = frozenset()
    first_column: int = 0  # of the sheet, where this is one of several tables side by side

    @property
    def sample(self) -> list[int]:
        """The first rows and some from further on, which are enough to tell a layout by."""
        count = len(self.rows)
        later = range(_SAMPLE_ROWS, count, max(1, count // _SAMPLE_ROWS))
        return [*range(min(count, _SAMPLE_ROWS)), *later]

    def only(self, rows: Iterable[int]) -> "Grid":
        kept = list(rows)
        return replace(self, rows=[self.rows[i] for i in kept], lines=[self.lines[i] for i in kept])

    def column(self, at: int) -> list[str]:
        return [row[at] if at < len(row) else "" for row in self.rows]

    def cell(self, row: int, column: int) -> str:
        return self.rows[row][column] if column < len(self.rows[row]) else ""

    def check_widths(self, rows: Sequence[int], width: int) -> None:
        """Refuse a row that has more cells than the header names.

        A comma in a number pushes a row's cells to the right, even if the last is empty.
        """
        usual = Counter(len(self.rows[index]) for index in rows).most_common(1)[0][0]
        for index in rows if self.delimiter else ():
            row = self.rows[index]
            if any(row[width:]) or (self.delimiter == "," and len(row) > max(width, usual)):
                problem = f"this row has more cells than the {width} named"
                remedy = "Name every column; put a number that holds a comma in quotes."
                raise self.error(index, problem, remedy, code=Code.TABLE_LAYOUT)

    def check_short_lines(self, rows: Sequence[int]) -> None:
        for index in rows if self.short_lines else ():
            if self.lines[index] in self.short_lines:
                problem = "this row lacks a cell, and its spaces do not show which one"
                remedy = "Write NaN for each missing value, or line the columns up."
                raise self.error(index, problem, remedy, code=Code.TABLE_LAYOUT)

    def fault(self, row: int, problem: str, remedy: str, *, code: Code) -> Fault:
        line = self.lines[row] if self.lines else None
        return Fault(problem, remedy, (), self.file, line, code=code)

    def error(self, row: int, problem: str, remedy: str, *, code: Code) -> InputError:
        return InputError(self.fault(row, problem, remedy, code=code))
