"""Plain data that remembers where each key was written, so that faults can point there."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError, Key, show_value

FORMAT = 1


@dataclass(frozen=True)
class Document:
    """The data of a file, with the line on which each key was written."""

    data: Any
    file: str
    folder: Path = Path()
    lines: Mapping[Key, int] = field(default_factory=dict)
    warnings: tuple[Fault, ...] = ()
    # Mistakes that did not stop the reading, to be reported with the rest.
    faults: tuple[Fault, ...] = ()
    # Values that did not come from the file, each with the key under which it was given.
    replaced: Mapping[Key, Key] = field(default_factory=dict)
    is_stored: bool = False  # in a result, which no longer tells which values were replaced

    def with_value(self, key: Key, value: Any, origin: Key) -> "Document":
        """Return a copy with one value replaced. A fault in it is reported under `origin`."""
        data = _with_value(self.data, key, as_plain_data(value))
        return replace(self, data=data, replaced={**self.replaced, key: origin})

    def locate(self, key: Key, problem: str, remedy: str, *, code: Code) -> Fault:
        """Make a fault at a key, with the line of that key or of the nearest one above it."""
        prefixes = [key[:length] for length in range(len(key), -1, -1)]
        for prefix in prefixes:
            if prefix in self.replaced:
                return Fault(problem, remedy, self.replaced[prefix] + key[len(prefix) :], code=code)
        line = next((self.lines[prefix] for prefix in prefixes if prefix in self.lines), None)
        return Fault(problem, remedy, key, self.file, line, code=code)

    def root(self) -> "Place":
        return Place(self, (), self.data, list(self.faults), list(self.warnings))


def _with_value(data: Any, key: Key, value: Any) -> Any:
    if not key:
        return value
    first = key[0]
    if isinstance(first, int):
        return [*data[:first], _with_value(data[first], key[1:], value), *data[first + 1 :]]
    entries = data if isinstance(data, dict) else {}
    return {**entries, first: _with_value(entries.get(first), key[1:], value)}


def as_plain_data(value: Any) -> Any:
    """Convert what a Python caller passes to what a file would hold. Other objects are kept."""
    if isinstance(value, Mapping):
        return {str(key): as_plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [as_plain_data(item) for item in value]
    if isinstance(value, PurePath | date | np.datetime64):
        return str(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return value


@dataclass(frozen=True)
class Place:
    """A key of a document. All places of one reading share its lists of faults and warnings."""

    document: Document
    key: Key
    value: Any
    faults: list[Fault]
    warnings: list[Fault]

    def at(self, *key: str | int) -> "Place":
        value = self.value
        for part in key:
            if isinstance(value, list) and isinstance(part, int) and part < len(value):
                value = value[part]
            else:
                value = value.get(part) if isinstance(value, dict) else None
        return Place(self.document, self.key + key, value, self.faults, self.warnings)

    def fault(self, problem: str, remedy: str, *, code: Code) -> None:
        self.faults.append(self.document.locate(self.key, problem, remedy, code=code))

    def warn(self, problem: str, remedy: str, *, code: Code) -> None:
        self.warnings.append(self.document.locate(self.key, problem, remedy, code=code))

    def entries(self) -> dict[str, "Place"]:
        """Return the places under a mapping, by name; none if there is no mapping here."""
        names = self.value if isinstance(self.value, dict) else ()
        return {name: self.at(name) for name in names}

    def items(self) -> list["Place"]:
        """Return the places in a list; none if there is no list here."""
        count = len(self.value) if isinstance(self.value, list) else 0
        return [self.at(index) for index in range(count)]

    def is_mapping(self, example: str) -> bool:
        """Return whether the value is a mapping. If it is not, add a fault that shows `example`."""
        if not isinstance(self.value, dict):
            self.fault(
                f"expected keys and values, not {show_value(self.value)}",
                f"Write {example}.",
                code=Code.INVALID_VALUE,
            )
        return isinstance(self.value, dict)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keep the faults of an InputError raised inside, place them here, and carry on."""
        try:
            yield
        except InputError as error:
            for fault in error.faults:
                if fault.file is None:
                    self.at(*fault.key).fault(fault.problem, fault.remedy, code=fault.code)
                else:
                    self.faults.append(fault)

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError(*sorted(self.faults, key=lambda f: (f.file or "", f.line or 0)))


def check_format(root: Place) -> None:
    """Check the key `format`. A later one is refused at once, since its keys may differ."""
    version = root.at("format").value
    if version is None:
        root.at("format").fault(
            "the format version is missing",
            f'Start the file with "format: {FORMAT}".',
            code=Code.MISSING_KEY,
        )
    elif type(version) is int and version > FORMAT:
        remedy = f'Upgrade Forebay, or write "format: {FORMAT}".'
        root.at("format").fault(
            f"format {version} is newer than this version of Forebay reads",
            remedy,
            code=Code.UNSUPPORTED_FORMAT,
        )
        root.raise_faults()
    elif version != FORMAT:
        root.at("format").fault(
            f"{show_value(version)} is not a format version",
            f'Write "format: {FORMAT}".',
            code=Code.UNSUPPORTED_FORMAT,
        )
