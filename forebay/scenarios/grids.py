"""A delimited text file, as rows of cells."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from forebay.framework.errors import Fault, InputError
from forebay.framework.text import read_text
from forebay.scenarios.numbers import is_gap

MOST_BYTES = 500_000_000

_SAMPLE = 200  # lines


@dataclass(frozen=True)
class Grid:
    file: str
    rows: list[list[str]]
    lines: list[int]  # of each row, from 1
    delimiter: str | None  # None for a sheet
    warnings: tuple[Fault, ...] = ()
    title: str = ""  # the file's stem, or the sheet's name

    def cell(self, row: int, column: int) -> str:
        return self.rows[row][column] if column < len(self.rows[row]) else ""

    def fault(self, row: int, problem: str, remedy: str) -> Fault:
        return Fault(problem, remedy, (), self.file, self.lines[row] if self.lines else None)


def read_grid(path: Path, encoding: str | None) -> Grid:
    text, warning = read_text(path, MOST_BYTES, encoding)
    if declared := re.match(r"sep=(.)\n", text):  # Excel's own hint
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = _delimiter(text)
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: list[list[str]] = []
    lines = []
    try:
        for row in reader:
            comment = row and row[0].startswith("#") and not is_gap(row[0].strip())
            if not comment or not rows:  # the first line may be a header, as NumPy writes it
                rows.append([cell.strip() for cell in row])
                lines.append(reader.line_num)
    except csv.Error as error:
        remedy = "Look for a quote that is never closed."
        raise InputError(Fault(str(error), remedy, (), str(path), reader.line_num)) from None
    return Grid(str(path), rows, lines, delimiter, (warning,) if warning else (), path.stem)


def _delimiter(text: str) -> str:
    """The mark that splits most lines evenly. Commas yield, since they may be decimal."""
    lines = [line for line in text.split("\n", _SAMPLE)[:_SAMPLE] if line.strip()]
    unquoted = [re.sub(r'"[^"]*"', "", line).strip(" ") for line in lines]
    for mark in ("\t", ";", "|", ","):
        holding = sum(mark in line.strip(mark) for line in unquoted)
        if 2 * holding > len(lines):
            # One column of decimal commas has no comma in its header.
            if mark == "," and all(re.fullmatch(r"[^,\d]+.*|[-+]?\d+(,\d+)?", s) for s in unquoted):
                return "," if holding == len(lines) or "," in unquoted[0] else ";"
            return mark
    widths = Counter(len(line.split()) for line in unquoted)
    return " " if len(widths) == 1 and min(widths) > 1 else ","
