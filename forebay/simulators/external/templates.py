"""Fills in PEST template files, which are a model's input files with named fields for values."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError, file_error, show_value
from forebay.simulators.external.number_fields import format_for_field
from forebay.simulators.external.pest_files import read_pest_file, replace_bad_bytes


class Field(NamedTuple):
    path: str
    item: int | None  # of a list, from 0
    width: int  # its delimiters included
    file: str
    line: int

    def text(self, value: Any, width: int) -> str:
        """Write a value in at most `width` characters, the width of its path's narrowest field."""
        if isinstance(value, float | np.floating):
            text = format_for_field(float(value), width)
        else:
            text = str(value)
        if text is None or len(text) > width or not text.isprintable():
            problem = f'{show_value(value)} does not fit the {width} characters of "{self.path}"'
            raise self.error(
                problem,
                "Widen the field with spaces inside its delimiters.",
                code=Code.FIELD_TOO_NARROW,
            )
        return text

    def select_item(self, value: Any) -> Any:
        is_list = isinstance(value, list | np.ndarray)
        if self.item is None and (is_list or isinstance(value, dict)):
            remedy = f"Give each item a field: {self.path}[0], {self.path}[1] and so on."
            raise self.error(f'"{self.path}" is a list', remedy, code=Code.INVALID_VALUE)
        if self.item is not None and not (is_list and self.item < len(value)):
            problem = f'"{self.path}" has no item {self.item}'
            raise self.error(
                problem,
                "Count the items from 0, and give a list that is long enough.",
                code=Code.WRONG_LENGTH,
            )
        return value if self.item is None else value[self.item]

    def error(self, problem: str, remedy: str, *, code: Code) -> InputError:
        return file_error(self.file, problem, remedy, self.line, code=code)


class Template:
    """A parsed template file.

    Names match in any case, as in PEST. `spellings` maps the case-folded names known so far to
    their spellings, and gains this template's names.
    """

    def __init__(self, path: Path, spellings: dict[str, str]) -> None:
        delimiter, lines = read_pest_file(path, "ptf")
        self._pieces: list[str | Field] = []
        faults, plain = [], []
        for number, line in enumerate(lines, 2):
            parts = line.split(delimiter)
            if len(parts) % 2 == 0 or not all(name.strip() for name in parts[1::2]):
                remedy = (
                    "Put a delimiter at each end of the name, or choose a delimiter that the "
                    "file does not otherwise use."
                )
                problem = f'a "{replace_bad_bytes(delimiter)}" here does not enclose a name'
                faults.append(
                    Fault(problem, remedy, (), str(path), number, code=Code.TEMPLATE_SYNTAX)
                )
                continue
            plain.append(parts[0])
            for inside, after in zip(parts[1::2], parts[2::2], strict=True):
                name = replace_bad_bytes(inside).strip()
                listed = re.fullmatch(r"(.+)\[(\d{1,9})\]", name)
                name, item = (listed[1], int(listed[2])) if listed else (name, None)
                name = spellings.setdefault(name.casefold(), name)
                self._pieces += (
                    "".join(plain),
                    Field(name, item, len(inside) + 2, str(path), number),
                )
                plain = [after]
        self._pieces.append("".join(plain))
        if faults:
            raise InputError(*faults[:10])

    @property
    def fields(self) -> list[Field]:
        return [piece for piece in self._pieces if isinstance(piece, Field)]

    def fill(self, values: Mapping[str, Any], narrowest: Mapping[str, Field]) -> bytes:
        texts = []
        for piece in self._pieces:
            if isinstance(piece, Field):
                value = piece.select_item(values[piece.path])
                text = narrowest[piece.path].text(value, narrowest[piece.path].width)
                texts.append(text.rjust(piece.width))
            else:
                texts.append(piece)
        return "".join(texts).encode("utf-8", "surrogateescape")


def narrowest_fields(templates: Iterable[Template]) -> dict[str, Field]:
    """Find each path's narrowest field. Its other fields get the same digits, so they agree."""
    found: dict[str, Field] = {}
    for field in (field for template in templates for field in template.fields):
        if field.path not in found or field.width < found[field.path].width:
            found[field.path] = field
    return found
