"""Numbers as spreadsheets save them: decimal commas, and marks between thousands."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

DecimalMark = Literal[".", ","]

_SPELLINGS = str.maketrans({"\u2212": "-", "\u066b": ".", "\u066c": " ", "\u2019": " ", "'": " "})


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ]\d{{3}})+"
    digits = rf"(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"[-+]?{digits}(?:[eE][-+]?\d+)?")


_PATTERNS: dict[DecimalMark, re.Pattern[str]] = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def parse_number(text: str, decimal: DecimalMark) -> float | None:
    if not text.isascii() or "'" in text:
        text = unicodedata.normalize("NFKC", text).translate(_SPELLINGS)
    if not _PATTERNS[decimal].fullmatch(text):
        return None
    if decimal == ",":
        return float(text.replace(" ", "").replace(".", "").replace(",", "."))
    return float(text.replace(" ", "").replace(",", ""))


def looks_like_number(text: str) -> bool:
    return parse_number(text, ".") is not None or parse_number(text, ",") is not None


def decimal_mark(cells: Iterable[str], commas_split_cells: bool) -> DecimalMark | None:
    """The mark that the cells show. None if each could be either, as "1,234" could."""
    doubtful = False
    for cell in cells:
        if "," not in cell and "." not in cell:
            continue
        as_point, as_comma = parse_number(cell, "."), parse_number(cell, ",")
        if (as_point is None) != (as_comma is None):
            return "." if as_comma is None else ","
        if as_point is not None and ("," in cell or not commas_split_cells):
            doubtful = True
    return None if doubtful else "."
