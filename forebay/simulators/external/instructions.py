"""Reads PEST instruction files, which say where each number is in a model's output file."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError
from forebay.simulators.external.coupling import EvaluationFailed
from forebay.simulators.external.number_fields import fortran_number, not_a_number_message
from forebay.simulators.external.pest_files import (
    lines_of,
    model_text,
    read_pest_file,
    replace_bad_bytes,
)

Kind = Literal["marker", "lines", "space", "tab", "fixed", "semi-fixed", "free"]

_FORMS: dict[Kind, str] = {
    "lines": r"l(?P<first>\d{1,9})",
    "space": r"w",
    "tab": r"t(?P<first>\d{1,9})",
    "fixed": r"\[(?P<text>[^\]]+)\](?P<first>\d{1,9}):(?P<last>\d{1,9})",
    "semi-fixed": r"\((?P<text>[^)]+)\)(?P<first>\d{1,9}):(?P<last>\d{1,9})",
    "free": r"!(?P<text>[^!]+)!",
}
_READS = ("fixed", "semi-fixed", "free")
_BLANKS = " \t,"  # PEST++ counts a comma as a blank
_WORD, _GAP = re.compile(r"[^ \t,]+"), re.compile(r"[ \t,]+")
_DUMMY = "dum"


class Item(NamedTuple):
    kind: Kind
    line: int  # of the instruction file
    text: str = ""  # a marker's text, or an observation's name
    first: int = 0
    last: int = 0


class Instructions:
    """A parsed instruction file. Building it raises InputError if the file has mistakes."""

    def __init__(self, path: Path) -> None:
        self._file = path
        delimiter, lines = read_pest_file(path, "pif", "![]():&")
        self._rows: list[list[Item]] = []
        self._faults: list[Fault] = []
        self.lines: dict[str, int] = {}  # the line that reads each observation
        for number, line in enumerate(lines, 2):
            self._parse_line(line.strip(" \t\r\n\x1a"), number, delimiter)
        if not self.lines and not self._faults:
            self._fault(
                1,
                "this file reads no number",
                "Name a number to read, as in: l1 !peak!",
                code=Code.TEMPLATE_SYNTAX,
            )
        if self._faults:
            raise InputError(*self._faults[:10])

    def _fault(self, line: int, problem: str, remedy: str, *, code: Code) -> None:
        self._faults.append(
            Fault(replace_bad_bytes(problem), remedy, (), str(self._file), line, code=code)
        )

    def _parse_line(self, line: str, number: int, delimiter: str) -> None:
        if line.count(delimiter) % 2:
            return self._fault(
                number,
                "a marker is not closed",
                "Put a delimiter at each end.",
                code=Code.TEMPLATE_SYNTAX,
            )
        continued = line.startswith("&") and bool(self._rows)
        faults = len(self._faults)
        items = list(self._parse_items(line[continued:], number, delimiter))
        if len(self._faults) > faults or not items:
            return None
        if not continued and items[0].kind not in ("marker", "lines"):
            self._fault(
                number,
                "this instruction does not say which line to read",
                "Start the instruction with l1 or a marker.",
                code=Code.TEMPLATE_SYNTAX,
            )
        if any(item.kind == "lines" for item in items[not continued :]):
            self._fault(
                number,
                "a line advance must come first",
                "Put it at the start of a new line.",
                code=Code.TEMPLATE_SYNTAX,
            )
        for item in items:
            if item.kind in _READS and item.text.casefold() != _DUMMY:
                if item.text in self.lines:
                    self._fault(
                        number,
                        f'"{item.text}" is read twice',
                        "Rename one of the two, or use dum.",
                        code=Code.DUPLICATE,
                    )
                self.lines[item.text] = number
        return self._rows[-1].extend(items) if continued else self._rows.append(items)

    def _parse_items(self, line: str, number: int, delimiter: str) -> Iterator[Item]:
        for at, part in enumerate(line.split(delimiter)):
            if at % 2:
                if not part:
                    self._fault(
                        number,
                        "a marker is empty",
                        "Put the text to find inside it.",
                        code=Code.TEMPLATE_SYNTAX,
                    )
                yield Item("marker", number, part)
                continue
            for word in part.split():
                if item := _parse_item(word, number):
                    yield item
                else:
                    remedy = (
                        "Use l2, w, t20, a marker, [name]1:9, (name)1:9 or !name!; count from 1."
                    )
                    self._fault(
                        number,
                        f'"{word[:40]}" is not an instruction',
                        remedy,
                        code=Code.TEMPLATE_SYNTAX,
                    )

    def read(self, path: Path) -> dict[str, float]:
        """Read the numbers from an output file. A failure names the line in both files."""
        cursor = _Cursor([line.rstrip("\r\n") for line in lines_of(model_text(path))])
        found = {}
        for row in self._rows:
            item = row[0]
            try:
                done = cursor.to_line(row)
                for item, after in zip(row[done:], [*row[done + 1 :], None], strict=False):
                    text = cursor.follow(item, after)
                    if item.kind in _READS and item.text.casefold() != _DUMMY:
                        if (number := fortran_number(text)) is None:
                            raise EvaluationFailed(not_a_number_message(text, item.text))
                        found[item.text] = number
            except EvaluationFailed as error:
                place = f"{path}:{cursor.row + 1}" if cursor.row >= 0 else path
                raise EvaluationFailed(
                    replace_bad_bytes(f"{place}: {error} ({self._file.name}:{item.line})")
                ) from None
        return found


def _parse_item(word: str, line: int) -> Item | None:
    for kind, form in _FORMS.items():
        if match := re.fullmatch(form, word, re.I | re.ASCII):
            parts = match.groupdict()
            first = int(parts.get("first", 1))
            last = int(parts.get("last", first))
            text = replace_bad_bytes(parts.get("text", ""))
            return Item(kind, line, text, first, last) if 1 <= first <= last else None
    return None


class _Cursor:
    """A position in an output file: its row, and the number of characters passed in that row."""

    def __init__(self, lines: list[str]) -> None:
        self._lines = lines
        self.row, self._column = -1, 0

    def to_line(self, items: list[Item]) -> int:
        """Move to the line that the first items name, and give the number of items used.

        Markers that open an instruction must all be found on one line.
        """
        if items[0].kind == "lines":
            if self.row + items[0].first >= len(self._lines):
                raise EvaluationFailed(
                    f"The file ends at line {len(self._lines)}, before the line to read."
                )
            self.row, self._column = self.row + items[0].first, 0
            return 1
        count = next((at for at, item in enumerate(items) if item.kind != "marker"), len(items))
        for row in range(self.row + 1, len(self._lines)):
            column = 0
            for item in items[:count]:
                if (column := self._lines[row].find(item.text, column)) < 0:
                    break
                column += len(item.text)
            else:
                self.row, self._column = row, column
                return count
        markers = " and then ".join(f'"{item.text}"' for item in items[:count])
        raise EvaluationFailed(f"No {'later ' * (self.row >= 0)}line has {markers}.")

    def follow(self, item: Item, after: Item | None) -> str:
        """Move past one item, and give the text that it covers."""
        line, start = self._lines[self.row], self._column
        if item.kind == "marker":
            if (start := line.find(item.text, start)) < 0:
                raise EvaluationFailed(f'The rest of this line has no "{item.text}".')
            end = start + len(item.text)
        elif item.kind == "space":
            if not (gap := _GAP.search(line, start)) or gap.end() == len(line):
                raise EvaluationFailed("This line ends before the next word.")
            end = gap.end()
        elif item.kind == "tab":
            if not start <= (end := item.first) <= len(line):
                raise EvaluationFailed(
                    f"Column {end} is behind the cursor, or beyond this line's end."
                )
        elif item.kind == "fixed":
            start, end = item.first - 1, item.last
        else:
            start, end = _find_word(line, start, item, after)
        self._column = end
        return line[start:end]


def _find_word(line: str, start: int, item: Item, after: Item | None) -> tuple[int, int]:
    semi_fixed = item.kind == "semi-fixed"
    word = _WORD.search(line, item.first - 1 if semi_fixed else start)
    if not word or (semi_fixed and word.start() >= item.last):
        where = f"in columns {item.first} to {item.last}" if semi_fixed else "before this line ends"
        raise EvaluationFailed(f'There is no number for "{item.text}" {where}.')
    start, end = word.span()
    while semi_fixed and start and line[start - 1] not in _BLANKS:
        start -= 1
    if not semi_fixed and after and after.kind == "marker":
        marker = line.find(after.text, start + 1)
        end = min(end, marker) if marker >= 0 else end
    return start, end
