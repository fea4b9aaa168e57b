"""PEST template files: a model's input file, with named fields for its values."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from forebay.framework.errors import Fault, InputError, file_error, show_value
from forebay.simulators.external.number_fields import in_field
from forebay.simulators.external.pest_files import legible, opened


class Field(NamedTuple):
    path: str
    item: int | None  # of a list, from 0
    width: int  # its delimiters included
    file: str
    line: int

    def text(self, value: Any, width: int) -> str:
        """In at most `width`, which is that of the path's narrowest field."""
        if isinstance(value, float | np.floating):
            text = in_field(float(value), width)
        else:
            text = str(value)
        if text is None or len(text) > width or not text.isprintable():
            problem = f'{show_value(value)} does not fit the {width} characters of "{self.path}"'
            raise self.refusal(problem, "Widen the field with spaces inside its delimiters.")
        return text

    def taken_from(self, value: Any) -> Any:
        is_list = isinstance(value, list | np.ndarray)
        if self.item is None and (is_list or isinstance(value, dict)):
            remedy = f"Give each item a field: {self.path}[0], {self.path}[1] and so on."
            raise self.refusal(f'"{self.path}" is a list', remedy)
        if self.item is not None and not (is_list and self.item < len(value)):
            problem = f'"{self.path}" has no item {self.item}'
            raise self.refusal(problem, "Items count from 0, in a list that is long enough.")
        return value if self.item is None else value[self.item]

    def refusal(self, problem: str, remedy: str) -> InputError:
        return file_error(self.file, problem, remedy, self.line)


class Template:
    """Names are matched whatever their case, as in PEST; `spellings` has those known so far."""

    def __init__(self, path: Path, spellings: dict[str, str]) -> None:
        delimiter, lines = opened(path, "ptf")
        self._pieces: list[str | Field] = []
        faults, plain = [], []
        for number, line in enumerate(lines, 2):
            parts = line.split(delimiter)
            if len(parts) % 2 == 0 or not all(name.strip() for name in parts[1::2]):
                remedy = "Put one at each end of a name, or choose a sign that the file lacks."
                problem = f'a "{legible(delimiter)}" here does not enclose a name'
                faults.append(Fault(problem, remedy, (), str(path), number))
                continue
            plain.append(parts[0])
            for inside, after in zip(parts[1::2], parts[2::2], strict=True):
                name = legible(inside).strip()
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

    def filled(self, values: Mapping[str, Any], narrowest: Mapping[str, Field]) -> bytes:
        texts = []
        for piece in self._pieces:
            if isinstance(piece, Field):
                value = piece.taken_from(values[piece.path])
                text = narrowest[piece.path].text(value, narrowest[piece.path].width)
                texts.append(text.rjust(piece.width))
            else:
                texts.append(piece)
        return "".join(texts).encode("utf-8", "surrogateescape")


def narrowest_fields(templates: Iterable[Template]) -> dict[str, Field]:
    """By path. All of a path's fields get the digits that fit this one, so that they agree."""
    found: dict[str, Field] = {}
    for field in (field for template in templates for field in template.fields):
        if field.path not in found or field.width < found[field.path].width:
            found[field.path] = field
    return found
