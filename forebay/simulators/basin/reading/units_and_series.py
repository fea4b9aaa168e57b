"""Reading a basin's units and its series files."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from forebay.framework.contracts.values import is_number
from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, file_named_at, input_error
from forebay.framework.expressions.syntax import parse_expression
from forebay.framework.files.documents import Place
from forebay.framework.files.options import Options, parse, parse_partial
from forebay.scenarios.series.reading import read_tables
from forebay.scenarios.series.series_file import SeriesFile
from forebay.scenarios.series.tables import Column, Table
from forebay.scenarios.time.units import DEFAULTS, Unit, parse_unit
from forebay.simulators.basin.model import schema
from forebay.simulators.basin.model.formula_inputs import possible_columns

_DIMENSIONS = {"volume": "volume", "area": "area", "depth": "length", "level": "length"}
_NEVER_COLUMNS = (
    "type",
    "from",
    "to",
    "name",
    "group",
    "unit",
    "combine",
    "join",
    "spill_to",
    "drains_to",
    "seeps_to",
)


def read_units(place: Place) -> dict[str, Unit]:
    """Read the basin's units. A faulty one is reported, and replaced by its default."""
    units = {key: DEFAULTS[text] for key, text in schema.Units()}
    written = parse_partial(place, schema.Units) if isinstance(place.value, dict) else ()
    for key, text in written:
        with place.at(key).collecting():
            unit = parse_unit(text or units[key].text)
            if unit.dimension != _DIMENSIONS[key] or unit.per:
                remedy = (
                    f"Use a unit such as {units[key].text}. Write a rate beside the value that it "
                    "applies to."
                )
                raise input_error(f'"{text}" is not a unit of {key}', remedy, code=Code.WRONG_UNIT)
            units[key] = unit
    return units


def named_columns(root: Place) -> list[tuple[str, str]]:
    """List each text in a basin's values and limits that may name a column, as (key, text)."""
    parameters, limits = root.at("parameters").value, root.at("limits").value
    values = [root.at("nodes").value, root.at("links").value]
    values += [{"value": x} for x in parameters.values()] if isinstance(parameters, dict) else []
    values += [{"formula": x} for x in limits] if isinstance(limits, list) else []
    for trigger in root.at("triggers").entries().values():
        watch, stages = trigger.at("watch").value, trigger.at("stages").value
        values += [{"formula": watch}, {"value": watch}, stages]
    return list(dict.fromkeys(_possible_columns("", values)))


def _possible_columns(key: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, str) and key == "formula":
        with suppress(InputError):  # which is reported where the formula is read
            yield from ((key, name) for name in possible_columns(parse_expression(value)))
    elif isinstance(value, str) and key not in _NEVER_COLUMNS:
        yield key, value
    elif isinstance(value, dict):
        for inner, item in value.items():
            yield from _possible_columns(inner, item)
    elif isinstance(value, list) and not key:
        for item in value:
            yield from _possible_columns(key, item)


def read_series(place: Place, wanted: list[str]) -> list[Table] | None:
    """Read the series files, or return None if any of them has a fault."""
    if place.value is None:
        return []
    files = [_read_file(entry, wanted) for entry in place.items() or [place] if entry.value != []]
    if None in files:
        return None
    tables = [table for file in files for table in file or ()]
    place.warnings.extend(warning for table in tables for warning in table.warnings)
    return tables


class _InlineColumns(Options):
    by_step: Annotated[dict[str, Any], Field(min_length=1)]


def _read_inline_columns(place: Place) -> list[Table] | None:
    """Read columns written in the basin file itself. Having no dates, they begin at `start`."""
    if parse(place, _InlineColumns) is None:
        return None
    tables, columns = [], place.at("by_step").entries()
    for name, entry in columns.items():
        if isinstance(entry.value, list) and entry.value and all(map(is_number, entry.value)):
            column, file = Column((name,), np.array(entry.value, dtype=float)), place.document.file
            tables.append(Table(file, [column], None, SeriesFile(path=file)))
        else:
            entry.fault(
                "this column is not a list of numbers",
                "Give one number for each step.",
                code=Code.INVALID_VALUE,
            )
    return tables if len(tables) == len(columns) else None


def _read_file(place: Place, wanted: list[str]) -> list[Table] | None:
    if isinstance(place.value, Table):
        return [place.value]
    if isinstance(place.value, dict) and "by_step" in place.value:
        return _read_inline_columns(place)
    options = None
    if isinstance(place.value, str):
        options = SeriesFile(path=place.value)
    elif place.is_mapping("a file's name, or {path: inflows.csv, ...}"):
        options = parse(place, SeriesFile)
    if options is not None:
        with place.collecting(), file_named_at():
            return read_tables(options, place.document.folder, wanted)
    return None
