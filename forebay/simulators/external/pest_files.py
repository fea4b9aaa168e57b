"""Reads what PEST's template and instruction files share (PEST++ manual, chapter 2)."""

import codecs
import re
from pathlib import Path

from forebay.framework.error_codes import Code
from forebay.framework.errors import file_error
from forebay.framework.files.encodings import read_bytes

MOST_BYTES = 2_000_000_000


def model_text(path: Path) -> str:
    """Read a model's file as text, keeping its line ends and any bytes that are not UTF-8."""
    raw = read_bytes(path, MOST_BYTES)
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", "replace")
    return raw.decode("utf-8-sig", "surrogateescape")


def lines_of(text: str) -> list[str]:
    """Split text into lines with their ends. A form feed, which old models print, is no end."""
    return re.findall(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+", text)


def read_pest_file(path: Path, tag: str, forbidden: str = "") -> tuple[str, list[str]]:
    """Give a file's delimiter, and its lines after the first."""
    first, *lines = lines_of(model_text(path)) or [""]
    match = re.fullmatch(rf"\s*{tag}\s+(\S)\s*", first, re.I)
    if not match or match[1].isalnum() or match[1] in forbidden:
        remedy = f'Start the file with "{tag} ~", or another sign that it does not otherwise use.'
        raise file_error(
            path,
            f'the first line is not "{tag}" and a delimiter',
            remedy,
            1,
            code=Code.TEMPLATE_SYNTAX,
        )
    return match[1], lines


def replace_bad_bytes(text: str) -> str:
    return text.encode("utf-8", "replace").decode()
