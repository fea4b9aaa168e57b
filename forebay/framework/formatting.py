"""Numbers and tables as plain text. Users' names are printed as typed, and never interpreted."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rich.cells import cell_len

_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class TextResult:
    """A command's answer, as `facts` for programs and as `text` for people."""

    facts: dict[str, Any]
    text: str

    def __str__(self) -> str:
        return self.text


def printable(text: str) -> str:
    """Spell out what would command a terminal, and what XML or UTF-8 cannot hold."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def one_line(text: str) -> str:
    """Spell out line breaks too, so that a name cannot begin a line of its own."""
    return printable(text).replace("\n", r"\n")


def format_number(number: float | None, digits: int = 7) -> str:
    """Write a number to `digits` significant digits, with no exponent for everyday sizes."""
    if number is None:
        return "n/a"
    if math.isfinite(number) and 10**digits - 1 < abs(number) < 1e15:
        return f"{number:.0f}"
    return f"{number + 0.0:.{digits}g}"


def count_of(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def join_paragraphs(*texts: str) -> str:
    return "\n\n".join(filter(None, texts))


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Lay out a table, with its first `left` columns flush left and the rest flush right.

    A table with no rows is the empty text.
    """
    cells = [[one_line(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]

    def pad(column: int, cell: str) -> str:
        space = " " * (widths[column] - cell_len(cell))
        return cell + space if column < left else space + cell

    lines = ["  ".join(pad(*each) for each in enumerate(row)).rstrip() for row in cells]
    return "\n".join(lines) if rows else ""


def format_duration(seconds: float) -> str:
    sizes = {"days": 86_400, "h": 3600, "min": 60, "s": 1}
    unit = next((unit for unit, size in sizes.items() if seconds >= max(1, 1.5 * size - 0.5)), "ms")
    return f"{format_number(float(f'{seconds / sizes.get(unit, 0.001):.2g}'))} {unit}"


def distinct_names(names: Sequence[str]) -> list[str]:
    """Number the second and later uses of a name, as in "run (2)"."""
    seen: dict[str, int] = {}
    distinct = []
    for name in names:
        seen[name] = seen.get(name, 0) + 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct
