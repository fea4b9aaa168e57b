"""The files through which a model answers: by instructions, or as CSV, JSON or NetCDF."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from forebay.framework.errors import InputError, file_error, file_named_at, input_error
from forebay.framework.files.options import Options, Text, resolve_path
from forebay.scenarios.series.grids import Grid, read_grid
from forebay.simulators.external.coupling import Failed, Request
from forebay.simulators.external.input_files import as_entries
from forebay.simulators.external.instructions import Instructions
from forebay.simulators.external.number_fields import fortran_number, not_a_number
from forebay.simulators.external.options import Inside
from forebay.simulators.external.pest_files import legible, model_text

_SUFFIXES = {".csv": "csv", ".tsv": "csv", ".json": "json", ".nc": "netcdf", ".nc4": "netcdf"}


class OutputFile(Options):
    file: Inside
    instructions: Text | None = None
    format: Literal["csv", "json", "netcdf"] | None = None


OutputEntries = Annotated[list[OutputFile], BeforeValidator(as_entries), Field(min_length=1)]


class OutputFiles:
    """Raises InputError."""

    def __init__(self, entries: Sequence[OutputFile], folder: Path) -> None:
        self._readers: list[tuple[Path, Instructions | str]] = []
        self.names: list[str] = []  # those that the instructions read
        for at, each in enumerate(entries):
            if each.instructions is not None:
                with file_named_at("outputs", at, "instructions"):
                    reader = Instructions(path := resolve_path(folder, each.instructions))
                for name in reader.lines.keys() & self.names:
                    problem = f'"{name}" is read by another file too'
                    raise file_error(path, problem, "Rename one.", reader.lines[name])
                self.names += reader.lines
                self._readers.append((Path(each.file), reader))
            elif kind := each.format or _SUFFIXES.get(Path(each.file).suffix.lower()):
                self._readers.append((Path(each.file), kind))
            else:
                remedy = 'Give its "instructions", or its "format": csv, json or netcdf.'
                raise input_error("nothing says how to read this file", remedy, "outputs", at)
        self.open_ended = any(isinstance(reader, str) for _, reader in self._readers)

    def delete(self) -> None:
        """Or a run that wrote nothing would pass for the one before."""
        for path, _ in self._readers:
            path.unlink(missing_ok=True)

    def read(self, request: Request) -> dict[str, Any]:
        """From the current folder. Raises Failed."""
        found: dict[str, Any] = {}
        for path, reader in self._readers:
            if not path.is_file():
                raise FileNotFoundError(path)
            try:
                each = (
                    reader.read(path).items()
                    if isinstance(reader, Instructions)
                    else list(_READERS[reader](path, request))
                )
            except InputError as error:
                raise Failed(str(error)) from None
            for name, value in each:
                twice = Failed(f'{path}: "{name}" is given twice. Rename one.')
                found[name] = twice if name in found else value
        return found


def _csv(path: Path, request: Request) -> Iterator[tuple[str, Any]]:
    """Columns under a header; and with two columns, also rows of a name and its number."""
    grid = read_grid(path, None)
    rows = [at for at, row in enumerate(grid.rows) if any(row)]
    if not rows:
        raise Failed(f"{path} is empty.")
    header, *body = rows
    names = [grid.cell(at, 0) for at in rows]
    paired = all(len(grid.rows[at]) == 2 for at in rows) and not any(
        _number(grid, at, 0) is not None or not name[:1].isalpha()
        for at, name in zip(rows, names, strict=True)
    )
    if paired and len(set(names)) == len(names):
        for at, name in zip(rows, names, strict=True):
            if at != header or _number(grid, at, 1) is not None or name in request.wanted:
                yield name, _column(grid, [at], 1, name)
        if _number(grid, header, 1) is not None:
            return
    if not body:
        raise Failed(f"{path} has no numbers under its header.")
    grid.check_widths(body, len(grid.rows[header]))
    for column, name in enumerate(grid.rows[header]):
        if name and not (paired and column == 0):
            yield name, _column(grid, body, column, name)


def _number(grid: Grid, row: int, column: int) -> float | None:
    text = grid.cell(row, column)
    return fortran_number(text.replace(",", ".") if grid.delimiter == ";" else text)


def _column(grid: Grid, rows: list[int], column: int, name: str) -> Any:
    numbers = []
    for row in rows:
        if (number := _number(grid, row, column)) is None:
            problem = not_a_number(grid.cell(row, column), name)
            return Failed(f"{grid.file}:{grid.lines[row]}: {problem}")
        numbers.append(number)
    return numbers if len(numbers) > 1 else numbers[0]


def _json(path: Path, request: Request) -> Iterator[tuple[str, Any]]:
    try:
        data = json.loads(legible(model_text(path)))
    except json.JSONDecodeError as error:
        raise Failed(f"{path}:{error.lineno}: This is not JSON ({error.msg}).") from None
    if not isinstance(data, dict):
        raise Failed(f'{path} has no names. Write an object, such as {{"cost": 1.5}}.')
    return _flattened(data, "")


def _flattened(data: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in data.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _netcdf(path: Path, request: Request) -> Iterator[tuple[str, Any]]:
    import netCDF4

    try:
        with netCDF4.Dataset(path) as dataset:
            for name, variable in dataset.variables.items():
                asked = request.everything or name in request.wanted
                yield name, np.ma.asarray(variable[...]) if asked else None
    except (OSError, RuntimeError) as error:
        raise Failed(f"{path} cannot be read as NetCDF ({error}).") from None


_READERS = {"csv": _csv, "json": _json, "netcdf": _netcdf}
