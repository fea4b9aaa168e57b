"""Numbers as spreadsheets save them: decimal commas, and marks between thousands."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from itertools import islice

from forebay.scenarios.series.series_file import DecimalMark

_SPELLINGS = str.maketrans({"\u2212": "-", "\u066b": ".", "\u066c": " ", "\u2019": " ", "'": " "})
_GAP = re.compile(
    r"|nan|na|n/a|null|none|nat|<na>|missing|[-?*.]+|#[a-z/0]*[!?]?|#+", re.IGNORECASE
)
# What agencies write in place of a value: the USGS's status codes, CDEC's, and plain words.
_STATUS_WORD = re.compile(
    r"ice|eqp|ssn|bkw|dis|dry|fld|mnt|pr|rat|tst|zfl|art|brt|m"
    r"|n\.? ?[ad]\.?|no ?(data|record|value)|not available|miss|gap|lücke|luecke|[\u2013\u2014]+",
    re.IGNORECASE,
)
_CODE_WITH_POINT = re.compile(r"-(99|777|999)\.000")
_ESTIMATE = re.compile(r"[eE] ?([\d.,]*\d)|([\d.,]*\d) ?[eE]")
_SAMPLE_CELLS = 5000


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ]\d{{3}})+"
    digits = rf"(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"[-+]?{digits}(?:[eE][-+]?\d+)?")


_PATTERNS: dict[DecimalMark, re.Pattern[str]] = {
    ".": _number_pattern(".", ","),
    ",": _number_pattern(",", "."),
}


class WorkbookNumber(str):
    """The text of a cell that a workbook holds as a number, whose point is never in doubt."""


def parse_number(text: str, decimal: DecimalMark) -> float | None:
    if isinstance(text, WorkbookNumber):
        return float(text)
    if not text.isascii() or "'" in text:
        text = unicodedata.normalize("NFKC", text).translate(_SPELLINGS)
    if not _PATTERNS[decimal].fullmatch(text):
        return None
    if decimal == ",":
        return float(text.replace(" ", "").replace(".", "").replace(",", "."))
    return float(text.replace(" ", "").replace(",", ""))


def looks_like_number(text: str) -> bool:
    if text.replace(".", "", 1).isdecimal():  # most cells, so it is worth a short cut
        return True
    return parse_number(text, ".") is not None or parse_number(text, ",") is not None


def estimated_number(text: str) -> str | None:
    """Return the number in a cell such as "e104", which a yearbook marks as an estimate."""
    match = _ESTIMATE.fullmatch(text)
    return match and (match[1] or match[2])


def is_gap(text: str) -> bool:
    """Return whether a cell says that it has no value, as opposed to holding other text."""
    return bool(_GAP.fullmatch(text)) or is_status_word(text)


def is_blank(text: str) -> bool:
    """Return whether a cell is empty, or has only the dashes that stand for an empty one."""
    return not text.strip("-\u2013\u2014")


def is_status_word(text: str) -> bool:
    """Return whether a cell says why it has no value, as "Ice" does."""
    return bool(_STATUS_WORD.fullmatch(text))


def decimal_marks_in(cells: Iterable[str]) -> list[DecimalMark]:
    """List the decimal marks of the cells that can be read only one way, the commonest first."""
    marks: Counter[DecimalMark] = Counter()
    for cell in islice((cell for cell in cells if "," in cell or "." in cell), _SAMPLE_CELLS):
        as_point, as_comma = parse_number(cell, "."), parse_number(cell, ",")
        if _CODE_WITH_POINT.fullmatch(cell):
            marks["."] += 1
        elif (as_point is None) != (as_comma is None):
            marks["." if as_comma is None else ","] += 1
    return [mark for mark, _ in marks.most_common()]


def could_be_a_measurement(cell: str) -> bool:
    """Return whether a cell holds more than the blank, zero or code that pads a short month."""
    number = parse_number(cell, ".") or parse_number(cell, ",") or 0
    return number > 0 and not re.fullmatch(r"9{3,}([.,][09]*)?", cell)
