"""What PEST's template and instruction files have in common, after the PEST++ manual, chapter 2."""

import codecs
import re
from pathlib import Path

from forebay.framework.errors import file_error
from forebay.framework.files.encodings import read_bytes

MOST_BYTES = 2_000_000_000


def model_text(path: Path) -> str:
    """Bytes that are not UTF-8 are carried through unchanged, and so are line ends."""
    raw = read_bytes(path, MOST_BYTES)
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", "replace")
    return raw.decode("utf-8-sig", "surrogateescape")


def lines_of(text: str) -> list[str]:
    """With their ends. A form feed, which old models print, ends no line."""
    return re.findall(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+", text)


def opened(path: Path, tag: str, forbidden: str = "") -> tuple[str, list[str]]:
    """A file's delimiter, and its lines after the first."""
    first, *lines = lines_of(model_text(path)) or [""]
    match = re.fullmatch(rf"\s*{tag}\s+(\S)\s*", first, re.I)
    if not match or match[1].isalnum() or match[1] in forbidden:
        remedy = f'Start it with "{tag} ~", or another sign that the file does not otherwise use.'
        raise file_error(path, f'the first line is not "{tag}" and a delimiter', remedy, 1)
    return match[1], lines


def legible(text: str) -> str:
    return text.encode("utf-8", "replace").decode()
