"""Reading what a basin's values stand on: its units and its series files."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from forebay.framework.contracts.values import is_number
from forebay.framework.errors import InputError, file_named_at, input_error
from forebay.framework.expressions.programs import Programs
from forebay.framework.expressions.syntax import parse_expression
from forebay.framework.files.documents import Place
from forebay.framework.files.options import Options, parse, parse_partial
from forebay.scenarios.series.reading import read_tables
from forebay.scenarios.series.series_file import SeriesFile
from forebay.scenarios.series.tables import Column, Table
from forebay.scenarios.time.units import DEFAULTS, Unit, parse_unit
from forebay.simulators.basin.model import schema
from forebay.simulators.basin.model.formula_inputs import column_of

_DIMENSIONS = {"volume": "volume", "area": "area", "depth": "length", "level": "length"}
_NEVER_COLUMNS = (
    "type",
    "from",
    "to",
    "name",
    "group",
    "unit",
    "spill_to",
    "drains_to",
    "seeps_to",
)


def read_units(place: Place) -> dict[str, Unit]:
    """Faulty ones are recorded, and stand at their defaults."""
    units = {key: DEFAULTS[text] for key, text in schema.Units()}
    written = parse_partial(place, schema.Units) if isinstance(place.value, dict) else ()
    for key, text in written:
        with place.at(key).collecting():
            unit = parse_unit(text or units[key].text)
            if unit.dimension != _DIMENSIONS[key] or unit.per:
                remedy = f"Use one such as {units[key].text}. A rate goes with its own value."
                raise input_error(f'"{text}" is not a unit of {key}', remedy)
            units[key] = unit
    return units


def named_columns(root: Place) -> list[tuple[str, str]]:
    """Each text among the values that may be a column's name, with the key that holds it."""
    return list(dict.fromkeys(_texts("", [root.at("nodes").value, root.at("links").value])))


def _texts(key: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, str) and key == "formula":
        with suppress(InputError):  # which is reported where the formula is read
            leaves = Programs.of([parse_expression(value)]).leaves
            yield from ((key, name) for leaf in leaves if (name := column_of(leaf)))
    elif isinstance(value, str) and key not in _NEVER_COLUMNS:
        yield key, value
    elif isinstance(value, dict):
        for inner, item in value.items():
            yield from _texts(inner, item)
    elif isinstance(value, list) and not key:
        for item in value:
            yield from _texts(key, item)


def read_series(place: Place, wanted: list[str]) -> list[Table] | None:
    """None if any of the files is faulty."""
    if place.value is None:
        return []
    files = [_read_file(entry, wanted) for entry in place.items() or [place] if entry.value != []]
    if None in files:
        return None
    tables = [table for file in files for table in file or ()]
    place.warnings.extend(warning for table in tables for warning in table.warnings)
    return tables


class _ByStep(Options):
    by_step: Annotated[dict[str, Any], Field(min_length=1)]


def _written_in(place: Place) -> list[Table] | None:
    """Columns in the basin file itself. Like any rows without dates, they count from `start`."""
    if parse(place, _ByStep) is None:
        return None
    tables, columns = [], place.at("by_step").entries()
    for name, entry in columns.items():
        if isinstance(entry.value, list) and entry.value and all(map(is_number, entry.value)):
            column, file = Column((name,), np.array(entry.value, dtype=float)), place.document.file
            tables.append(Table(file, [column], None, SeriesFile(path=file)))
        else:
            entry.fault("this is not a list of numbers", "Give one for each step.")
    return tables if len(tables) == len(columns) else None


def _read_file(place: Place, wanted: list[str]) -> list[Table] | None:
    if isinstance(place.value, Table):
        return [place.value]
    if isinstance(place.value, dict) and "by_step" in place.value:
        return _written_in(place)
    options = None
    if isinstance(place.value, str):
        options = SeriesFile(path=place.value)
    elif place.is_mapping("a file's name, or {path: inflows.csv, ...}"):
        options = parse(place, SeriesFile)
    if options is not None:
        with place.collecting(), file_named_at():
            return read_tables(options, place.document.folder, wanted)
    return None
