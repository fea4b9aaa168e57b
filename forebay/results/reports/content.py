"""The parts of a report, in no particular format."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from forebay.framework.formatting import format_number, join_paragraphs, printable, text_table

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

    def texts(self) -> list[list[str]]:
        return [[self._text(cell) for cell in row] for row in self.rows]

    def _text(self, cell: Any) -> str:
        if is_blank(cell):
            return ""
        if isinstance(cell, float):
            return (
                f"{cell:,.0f}"
                if 10 ** max(self.digits, 4) <= abs(cell) < 1e15
                else format_number(cell, self.digits)
            )
        return f"{cell:,}" if type(cell) is int and cell > 9999 else printable(str(cell))

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.rows, columns=self.header)


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, float) and not math.isfinite(cell))


def without_blanks(name: str, header: Sequence[str], rows: Sequence[Row], **more: Any) -> Table:
    """A table of those columns that hold something."""
    kept = [at for at in range(len(header)) if not all(is_blank(row[at]) for row in rows)]
    return Table(
        name, [header[at] for at in kept], [[row[at] for at in kept] for row in rows], **more
    )


@dataclass(frozen=True)
class Picture:
    name: str
    draw: Callable[[], "Figure"]
    wide: bool = False


@dataclass(frozen=True)
class Section:
    title: str
    words: Sequence[str] = ()  # paragraphs
    tables: Sequence[Table] = ()
    pictures: Sequence[Picture] = ()
    code: Sequence[str] = ()
    data: Callable[[], Iterable[Table]] = tuple  # too long for a page

    def __bool__(self) -> bool:
        return bool(
            any(x.rows for x in self.tables) or self.pictures or self.code or any(self.words)
        )


def tables_of(parts: Sequence[Section], long: bool = True) -> list[Table]:
    """Those of the page, and then the long ones."""
    shown = [each for part in parts for each in part.tables]
    data = [each for part in parts for each in part.data()] if long else []
    return [each for each in (*shown, *data) if each.rows]


def as_text(parts: Iterable[Section]) -> str:
    texts = []
    for part in parts:
        texts.append(printable("\n".join(filter(None, part.words))))
        texts += [text_table(each.header, each.texts(), each.left) for each in part.tables]
    return join_paragraphs(*texts)
