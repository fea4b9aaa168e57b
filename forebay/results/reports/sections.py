"""The parts of a report, which every writer takes: for the terminal, the web page and tables."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Protocol

from forebay.framework.formatting import format_number, printable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Row = Sequence[Any]  # of text, numbers and dates; None or NaN where there is none


@dataclass(frozen=True)
class Table:
    name: str
    header: Sequence[str]
    rows: Sequence[Row]
    left: int = 1  # how many columns name the row
    digits: int = 4
    note: str = ""
    decimals: int | None = None  # in place of `digits`, which are significant ones

    def texts(self, thousands: bool = True) -> list[list[str]]:
        """Return the cells as text. With `thousands`, large numbers have commas."""
        return [[self._text(cell, thousands) for cell in row] for row in self.rows]

    def _text(self, cell: Any, thousands: bool) -> str:
        if is_blank(cell):
            return ""
        if isinstance(cell, float):
            if self.decimals is not None:
                return f"{cell:.{self.decimals}f}"
            if thousands and 10 ** max(self.digits, 4) <= abs(cell) < 1e15:
                return f"{cell:,.0f}"
            return format_number(cell, self.digits)
        return f"{cell:,}" if type(cell) is int and cell > 9999 else printable(str(cell))

    def for_terminal(self, digits: int, heading: str | None = None) -> "Table":
        """Return it with more digits. `heading` tops its first column, in place of a name."""
        return replace(self, digits=digits, header=[heading or self.header[0], *self.header[1:]])

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.rows, columns=self.header)


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, float) and not math.isfinite(cell))


def without_blanks(name: str, header: Sequence[str], rows: Sequence[Row], **more: Any) -> Table:
    """Make a table of only those columns that hold something."""
    kept = [
        at for at in range(len(header)) if not (rows and all(is_blank(row[at]) for row in rows))
    ]
    return Table(
        name, [header[at] for at in kept], [[row[at] for at in kept] for row in rows], **more
    )


@dataclass(frozen=True)
class Picture:
    """A plot that is drawn only when it is wanted."""

    name: str
    draw: Callable[[], "Figure"]
    wide: bool = False


@dataclass(frozen=True)
class Section:
    title: str
    paragraphs: Sequence[str] = ()
    tables: Sequence[Table] = ()
    pictures: Sequence[Picture] = ()
    code: Sequence[str] = ()
    long_tables: Callable[[], Iterable[Table]] = tuple  # for export only

    def __bool__(self) -> bool:
        return bool(
            any(x.rows for x in self.tables) or self.pictures or self.code or any(self.paragraphs)
        )


class Findings(Protocol):
    """What a result shows, worked out once, from which every format is written."""

    def sections(self, brief: bool = False) -> list[Section]:
        """Return the report. A `brief` one is for the terminal, and must not import matplotlib."""

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""


def tables_of(sections: Sequence[Section], long: bool = True) -> list[Table]:
    """List the page's tables, and then the long ones."""
    shown = [table for section in sections for table in section.tables]
    exported = [table for section in sections for table in section.long_tables()] if long else []
    return [table for table in (*shown, *exported) if table.rows]
