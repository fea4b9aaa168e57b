"""Tables that hold several stations or parameters, and the option `where`, which chooses one."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, input_error, suggest
from forebay.framework.files.yaml_writing import as_yaml
from forebay.scenarios.series.clocks import are_times_through_a_day
from forebay.scenarios.series.header_words import (
    IDENTITY,
    IDENTITY_IF_TEXT,
    NAME_OR_CODE,
    fold_name,
    is_time_header,
    says,
)
from forebay.scenarios.series.layouts.layout import Layout
from forebay.scenarios.series.layouts.sections import TABLE_NUMBER
from forebay.scenarios.series.numbers import is_gap, looks_like_number, parse_number
from forebay.scenarios.series.series_file import CellValue, OptionNeededError, as_list

Where = Mapping[str, CellValue | list[CellValue]]

_MOST_LISTED = 8
_OF_TIME = re.compile(r"time|hour|hh|clock", re.IGNORECASE)
_DECIMAL = re.compile(r"[-+]?\d*[.,]\d*[1-9]\d*")
_STATION_CODE = re.compile(r"(?!(1[3489]|2[01])\d\d$)[A-Za-z]*\d[\w-]{2,}")  # and not a year
# From this share of repeated dates on, a table is of several series and has no mere duplicates.
_MANY_REPEATS = 1 / 5
# A column with no telling name is taken to tell series apart only within these two limits.
_MOST_VALUES_PER_ROW_OF_A_DATE = 4
_MOST_REPEATS_LEFT = 3 / 4


class _Key(NamedTuple):
    """A column that says which series each row belongs to."""

    column: int
    cells: list[str]
    is_named_so: bool
    repeats_left: int  # of dates, among rows with the same value here


def choose_rows(layouts: Sequence[Layout], where: Where) -> list[Layout]:
    """Keep the rows that have these values, and the tables that have such rows."""
    chosen = list(layouts)
    for name, written in where.items():
        having = [(x, at) for x in chosen if (at := x.find(name)) is not None]
        if not having:
            names = dict.fromkeys(x.names[0] for each in chosen for x in each.headings)
            problem = f'{layouts[0].body.file} has no column "{name}"'
            remedy = suggest(name, filter(None, names), "columns")
            raise input_error(problem, remedy, "where", name, code=Code.UNKNOWN_COLUMN)
        columns = [_labels(layout, at) for layout, at in having]
        present = list(dict.fromkeys(cell for cells in columns for cell in cells))
        kept = {cell for value in as_list(written) for cell in _matches(value, present, name)}
        chosen = [
            _chosen(layout, at, rows, written)
            for (layout, at), cells in zip(having, columns, strict=True)
            if (rows := [index for index, cell in enumerate(cells) if cell in kept])
        ]
    return chosen


def _labels(layout: Layout, column: int) -> list[str]:
    """Return a column's cells. Where a merged cell names many rows, each gets its name."""
    cells = layout.body.column(column)
    named = list(filter(None, cells))
    if cells[0] and len(named) < len(cells) and len(set(named)) == len(named):
        for index in range(1, len(cells)):
            cells[index] = cells[index] or cells[index - 1]
    return cells


def _plain(label: str) -> str:
    """A full stop or a wide letter, typed in one row, does not make another station."""
    return fold_name(unicodedata.normalize("NFKC", label)).rstrip(".,; ")


def _matches(value: CellValue, present: list[str], name: str) -> list[str]:
    """Find the cells that say a value: as text, or else as a number, as 00060 says 60."""
    text = _plain(str(value))
    found = [cell for cell in present if _plain(cell) == text]
    if (number := parse_number(str(value), ".")) is not None:
        same = [cell for cell in present if parse_number(cell, ".") == number]
        found = [x for x in same if x.removesuffix(".0") == text] or found or same
    if not found:
        problem = f'none of the rows has "{value}" in the column "{name}"'
        remedy = suggest(str(value), filter(None, present), "values")
        raise input_error(problem, remedy, "where", name, code=Code.UNKNOWN_NAME)
    return found


def _chosen(layout: Layout, column: int, rows: list[int], written: Any) -> Layout:
    """With `where: {station: alder}`, the column "flow" also answers to "alder flow"."""
    headings = list(layout.headings)
    for at in layout.value_columns:
        if at != column and (name := layout.name(at)):
            label = as_list(written)[0]
            headings[at] = headings[at]._replace(names=(*headings[at].names, f"{label} {name}"))
    labels = (*layout.label_columns, column)
    return replace(
        layout.only(rows), headings=headings, label_columns=labels, doubt_of_joining=None
    )


def check_one_series(layout: Layout, where: Where, wanted: Collection[str]) -> str | None:
    """Refuse a table of several series.

    Returns:
        Where only a few dates are repeated, a `where` that would tell their rows apart.
    """
    stamps = layout.stamps or ()
    repeats = len(stamps) - len(set(stamps))
    keys = [
        key for at in _other_columns(layout, where, wanted) if (key := _as_key(layout, at, repeats))
    ]
    if not keys:
        return None
    keys.sort(key=lambda x: (not x.is_named_so, x.repeats_left, x.column in layout.label_columns))
    key, choice = keys[0], {**where, **_example_choice(layout, keys)}
    if not key.is_named_so and layout.name(key.column) != TABLE_NUMBER:
        if repeats < _MANY_REPEATS * len(stamps):
            return f"where: {as_yaml(choice)}"
        _check_not_times(layout, key)
    values = _distinct(key.cells)
    problem = f"this table holds several series, and {_what_differs(layout, key.column, values)}"
    remedy = f"Choose one by giving the series file the option where: {as_yaml(choice)}."
    fault = layout.body.fault(key.cells.index(values[1]), problem, remedy, code=Code.SEVERAL_SERIES)
    raise OptionNeededError(fault, {"where": choice})


def doubt_of_stations(layout: Layout, where: Where, wanted: Collection[str]) -> Fault | None:
    """Warn of a column that may name several stations, whose dates follow on from one another."""
    for at in _other_columns(layout, where, wanted) if layout.date_columns else ():
        name = layout.name(at)
        is_named = says(name, NAME_OR_CODE)
        if not name or is_time_header(name) or not (is_named or at < layout.date_columns[0]):
            continue
        cells = _labels(layout, at)
        values = _distinct(cells)
        are_labels = says(name, IDENTITY_IF_TEXT) and not any(map(looks_like_number, values))
        are_labels = are_labels or all(map(_STATION_CODE.fullmatch, values))
        if are_labels and 1 < len(values) <= len(cells) / 2 and _come_in_blocks(cells, len(values)):
            problem = f'column "{name}" changes from "{values[0]}" to "{values[1]}", but the rows '
            problem += "are read as one series"
            choice = as_yaml({**where, name: _as_written(values[0])})
            remedy = f"If they are of several stations, choose one with the option where: {choice}."
            return layout.body.fault(cells.index(values[1]), problem, remedy, code=Code.ASSUMPTION)
    return None


def _other_columns(layout: Layout, where: Where, wanted: Collection[str]) -> list[int]:
    """List the columns that are not dates, are not used, and have not been chosen by."""
    passed_over = {layout.find(name) for name in (*where, *wanted)} | set(layout.date_columns)
    return [at for at in range(len(layout.headings)) if at not in passed_over]


def _distinct(cells: list[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, cells)))


def _example_choice(layout: Layout, keys: list[_Key]) -> dict[str, CellValue]:
    """Choose the first series by the best key, and by a second if that leaves several series."""
    best, value = keys[0], _distinct(keys[0].cells)[0]
    choice = {layout.name(best.column): _as_written(value)}
    for other in keys[1:]:
        left = [b for a, b in zip(best.cells, other.cells, strict=True) if a == value]
        if other.is_named_so and len(set(left)) > 1:
            return choice | {layout.name(other.column): _as_written(left[0])}
    return choice


def _check_not_times(layout: Layout, key: _Key) -> None:
    """To choose one time of day would pass off an hour's value as the day's."""
    name, first = layout.name(key.column), _distinct(key.cells)[0]
    if are_times_through_a_day(key.cells):
        remedy = 'If it does, name it "time", in the header or in the option "columns".'
    elif _OF_TIME.search(name):
        remedy = "Write times like 09:15."
    else:
        return
    problem = f'column "{name}" seems to give the time of day, but "{first}" is not read so'
    raise layout.body.error(0, problem, remedy, code=Code.INVALID_DATE)


def _as_written(cell: str) -> CellValue:
    return int(cell) if re.fullmatch(r"[1-9][0-9]{0,14}", cell) else str(cell)


def _what_differs(layout: Layout, column: int, values: list[str]) -> str:
    if column in layout.label_columns and layout.name(column) == TABLE_NUMBER:
        return f"they stand in {len(values)} tables with the same header"
    listed = ", ".join(f'"{value}"' for value in values[:_MOST_LISTED])
    more = f" and {len(values) - _MOST_LISTED:,} more" if len(values) > _MOST_LISTED else ""
    return f'the column "{layout.name(column)}" tells them apart by its values {listed}{more}'


def _as_key(layout: Layout, column: int, repeats: int) -> _Key | None:
    name = layout.name(column)
    if not name or not (repeats or says(name, IDENTITY, IDENTITY_IF_TEXT)):
        return None
    cells = _labels(layout, column)
    values = {cell for cell in set(cells) if cell}
    if len({fold_name(value).removesuffix(".0") for value in values}) < 2:
        return None
    is_text = not any(map(looks_like_number, values)) and not all(map(is_gap, values))
    is_named_so = says(name, IDENTITY) or (is_text and says(name, IDENTITY_IF_TEXT))
    stamps = layout.stamps or ()
    left = len(stamps) - len(set(zip(stamps, cells, strict=False)))
    if left < repeats:
        most_in_a_date = max(Counter(stamps).values())
        is_few = len(values) <= max(most_in_a_date, len(cells) // 2)
        if not is_named_so:
            is_few &= len(values) <= _MOST_VALUES_PER_ROW_OF_A_DATE * most_in_a_date
            is_few &= left <= _MOST_REPEATS_LEFT * repeats
            is_few &= not any(map(_DECIMAL.fullmatch, values))
        return _Key(column, cells, is_named_so, left) if is_few else None
    # With no date to tell apart, a name may be an observer's.
    is_named_so &= not says(name, NAME_OR_CODE)
    if is_named_so and _changes_as_a_label_does(cells, len(values), is_text):
        return _Key(column, cells, True, left)
    return None


def _changes_as_a_label_does(cells: list[str], count: int, is_text: bool) -> bool:
    """Stations come in blocks or by turns, unlike row numbers and measurements."""
    if is_text:
        return count < len(cells)
    by_turns = cells[count:] == cells[:-count]
    return 2 * count <= len(cells) and (by_turns or _come_in_blocks(cells, count))


def _come_in_blocks(cells: list[str], count: int) -> bool:
    """Return whether each of `count` values has all its rows together."""
    return sum(a != b for a, b in pairwise(cells)) < count
