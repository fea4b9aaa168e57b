"""A delimited text file, as rows of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError, file_error
from forebay.framework.files.encodings import read_text

MOST_BYTES = 500_000_000

_COMMENT = "\x01"  # stands for a line that is passed over
_SPREADSHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]|#{3,}[,;\t]")
_SAMPLE_LINES = 200


@dataclass(frozen=True)
class Grid:
    """The cells of a text file or of a sheet, as text."""

    file: str
    rows: list[list[str]]
    lines: list[int]  # of each row, from 1
    delimiter: str | None  # None for a sheet
    warnings: tuple[Fault, ...] = ()
    title: str = ""  # the file's stem, or the sheet's name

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
                remedy = "Name every column; put a number that holds a comma in quotes."
                raise InputError(
                    self.fault(
                        index,
                        f"this row has more cells than the {width} named",
                        remedy,
                        code=Code.TABLE_LAYOUT,
                    )
                )

    def fault(self, row: int, problem: str, remedy: str, *, code: Code) -> Fault:
        line = self.lines[row] if self.lines else None
        return Fault(problem, remedy, (), self.file, line, code=code)


def read_grid(path: Path, encoding: str | None) -> Grid:
    text, warning = read_text(path, MOST_BYTES, encoding)
    declared = re.match(r"sep=(.)\n", text)  # Excel's own hint
    text = _mark_comments(text[declared.end() - 1 :] if declared else text)
    delimiter = declared[1] if declared else _detect_delimiter(text)
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: list[list[str]] = []
    lines = []
    try:
        for row in reader:
            if row != [_COMMENT]:
                rows.append([cell.strip() for cell in row])
                lines.append(reader.line_num)
    except csv.Error as error:
        remedy = "Look for a quote that is never closed."
        raise file_error(
            path,
            f"the rows cannot be read ({error})",
            remedy,
            reader.line_num,
            code=Code.TABLE_LAYOUT,
        ) from None
    return Grid(str(path), rows, lines, delimiter, (warning,) if warning else (), path.stem)


def _mark_comments(text: str) -> str:
    """Replace each comment line by a marker, so that line numbers do not change.

    A comment just above the numbers is kept as their header, which is how NumPy writes one.
    """
    if "#" not in text:
        return text
    lines = text.split("\n")
    remarks = [line.startswith("#") and not _SPREADSHEET_ERROR.match(line) for line in lines]
    first = next((at for at, line in enumerate(lines) if line.strip() and not remarks[at]), 0)
    if first and re.match(r" *[-+.\d]", lines[first]) and remarks[first - 1]:
        lines[first - 1], remarks[first - 1] = lines[first - 1].lstrip("# "), False
    return "\n".join(
        _COMMENT if remark else line for line, remark in zip(lines, remarks, strict=True)
    )


def _detect_delimiter(text: str) -> str:
    """Find the mark that splits most lines. Commas are tried last, since they may be decimal."""
    filled = (line for line in io.StringIO(text) if line.strip() not in ("", _COMMENT))
    lines = [re.sub(r'"[^"]*"', "", line).strip(" \n") for line in islice(filled, _SAMPLE_LINES)]
    first = next((at for at, line in enumerate(lines) if re.match(r"[-+.\d]", line)), 0)
    lines = lines[max(first - 1, 0) :]  # from the header on, without the titles
    for mark in ("\t", ";", "|", ","):
        if 2 * sum(mark in line.strip(mark) for line in lines) >= max(len(lines), 1):
            # One column of decimal commas has no comma in its header.
            lone = "," not in lines[0] and all(
                re.fullmatch(r"[-+]?\d+(,\d+)?", s) for s in lines[1:]
            )
            return ";" if mark == "," and lone else mark
    widths = {len(line.split()) for line in lines}
    return " " if len(widths) == 1 and min(widths) > 1 else ","
