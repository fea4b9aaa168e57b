"""Reads the files that a model writes, by PEST instructions or as CSV, JSON or NetCDF."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, file_error, file_named_at, input_error
from forebay.framework.files.options import Options, Text, resolve_path
from forebay.framework.files.paths import is_file
from forebay.scenarios.series.formats.text import read_grid
from forebay.scenarios.series.grids import Grid
from forebay.simulators.external.coupling import EvaluationFailed, Request
from forebay.simulators.external.input_files import as_entries
from forebay.simulators.external.instructions import Instructions
from forebay.simulators.external.number_fields import fortran_number, not_a_number_message
from forebay.simulators.external.options import FileInFolder
from forebay.simulators.external.pest_files import model_text, replace_bad_bytes

_SUFFIXES = {".csv": "csv", ".tsv": "csv", ".json": "json", ".nc": "netcdf", ".nc4": "netcdf"}


class OutputFile(Options):
    file: FileInFolder
    instructions: Text | None = None
    format: Literal["csv", "json", "netcdf"] | None = None


OutputEntries = Annotated[list[OutputFile], BeforeValidator(as_entries), Field(min_length=1)]


class OutputFiles:
    """A model's output files, each with the reader that suits it."""

    def __init__(self, entries: Sequence[OutputFile], folder: Path) -> None:
        self._readers: list[tuple[Path, Instructions | str]] = []
        self.names: list[str] = []  # of the outputs that instructions read
        for at, each in enumerate(entries):
            if each.instructions is not None:
                with file_named_at("outputs", at, "instructions"):
                    reader = Instructions(path := resolve_path(folder, each.instructions))
                for name in reader.lines.keys() & self.names:
                    problem = f'"{name}" is read by another file too'
                    raise file_error(
                        path,
                        problem,
                        "Rename one of the two.",
                        reader.lines[name],
                        code=Code.DUPLICATE,
                    )
                self.names += reader.lines
                self._readers.append((Path(each.file), reader))
            elif kind := each.format or _SUFFIXES.get(Path(each.file).suffix.lower()):
                self._readers.append((Path(each.file), kind))
            else:
                remedy = 'Give its "instructions", or its "format": csv, json or netcdf.'
                raise input_error(
                    "nothing says how to read this file",
                    remedy,
                    "outputs",
                    at,
                    code=Code.MISSING_KEY,
                )
        self.open_ended = any(isinstance(reader, str) for _, reader in self._readers)

    def delete(self) -> None:
        """Delete the last run's files, so that they cannot be taken for the next run's."""
        for path, _ in self._readers:
            path.unlink(missing_ok=True)

    def read(self, request: Request) -> dict[str, Any]:
        """Read the outputs by name from the current folder, or raise EvaluationFailed."""
        found: dict[str, Any] = {}
        for path, reader in self._readers:
            if not is_file(path):
                raise FileNotFoundError(path)
            try:
                each = (
                    reader.read(path).items()
                    if isinstance(reader, Instructions)
                    else list(_READERS[reader](path, request))
                )
            except InputError as error:
                raise EvaluationFailed(str(error)) from None
            for name, value in each:
                twice = EvaluationFailed(f'{path}: "{name}" is given twice. Rename one of the two.')
                found[name] = twice if name in found else value
        return found


def _read_csv(path: Path, request: Request) -> Iterator[tuple[str, Any]]:
    """Read columns under a header. A table of two columns may also hold names and numbers."""
    grid = read_grid(path, None)
    rows = [at for at, row in enumerate(grid.rows) if any(row)]
    if not rows:
        raise EvaluationFailed(f"{path} is empty.")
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
        raise EvaluationFailed(f"{path} has no numbers under its header.")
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
            problem = not_a_number_message(grid.cell(row, column), name)
            return EvaluationFailed(f"{grid.file}:{grid.lines[row]}: {problem}")
        numbers.append(number)
    return numbers if len(numbers) > 1 else numbers[0]


def _read_json(path: Path, request: Request) -> Iterator[tuple[str, Any]]:
    try:
        data = json.loads(replace_bad_bytes(model_text(path)))
    except json.JSONDecodeError as error:
        raise EvaluationFailed(
            f"{path}:{error.lineno}: The file is not JSON ({error.msg})."
        ) from None
    if not isinstance(data, dict):
        raise EvaluationFailed(f'{path} has no names. Write an object, such as {{"cost": 1.5}}.')
    return _flatten(data, "")


def _flatten(data: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in data.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _read_netcdf(path: Path, request: Request) -> Iterator[tuple[str, Any]]:
    import netCDF4

    try:
        with netCDF4.Dataset(path) as dataset:
            for name, variable in dataset.variables.items():
                asked = request.everything or name in request.wanted
                yield name, np.ma.asarray(variable[...]) if asked else None
    except (OSError, RuntimeError) as error:
        raise EvaluationFailed(f"{path} cannot be read as NetCDF ({error}).") from None


_READERS = {"csv": _read_csv, "json": _read_json, "netcdf": _read_netcdf}
