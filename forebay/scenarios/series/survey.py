"""What a series file holds, as far as it can be told without a basin."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from forebay.framework.errors import Fault, InputError
from forebay.scenarios.series.formats.workbooks import is_workbook, read_sheets
from forebay.scenarios.series.header_words import IDENTITY, says
from forebay.scenarios.series.missing_values import CleanedColumn
from forebay.scenarios.series.numbers import is_status_word
from forebay.scenarios.series.reading import read_tables
from forebay.scenarios.series.row_spacing import spacing
from forebay.scenarios.series.series_file import OptionNeededError, SeriesFile
from forebay.scenarios.series.tables import Table
from forebay.scenarios.time.calendars import DAY

_MOST_TRIES = 5


class ColumnSurvey(NamedTuple):
    """One column of numbers. `first` and `last` are dates, or the numbers of undated rows."""

    name: str
    unit: str | None
    first: str
    last: str
    values: int
    gaps: int  # between the first value and the last, with the rows that are absent
    lowest: float
    highest: float
    status_words: list[str]
    codes: list[float]  # which are likely to stand for a missing value
    other_words: list[str]


class TableSurvey(NamedTuple):
    table: Table
    step: str | None  # such as "day" or "15 minutes"
    absent_rows: int
    repeated_dates: int
    columns: list[ColumnSurvey]
    without_numbers: list[str]


@dataclass
class Survey:
    """The tables of a file, or of one sheet, and the options with which they were read."""

    options: dict[str, Any]
    tables: list[TableSurvey] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)


def survey_file(path: Path) -> list[Survey]:
    """Survey a file, or each sheet of a workbook. A sheet that cannot be read is a warning."""
    sheets = [x.title for x in read_sheets(path, None, (), every=True)] if is_workbook(path) else []
    if len(sheets) < 2:
        return [_survey(path, {})]
    surveys = []
    for sheet in sheets:
        try:
            surveys.append(_survey(path, {"sheet": sheet}))
        except InputError as error:
            surveys.append(Survey({"sheet": sheet}, warnings=list(error.faults)))
    if not any(each.tables for each in surveys):
        raise InputError(*(fault for each in surveys for fault in each.warnings))
    return surveys


def _survey(path: Path, options: dict[str, Any]) -> Survey:
    """Where the file needs names or a choice of rows, go on with an example, and say so."""
    found = Survey(options)
    while True:
        try:
            tables = read_tables(SeriesFile(path=path.name, **found.options), path.parent, ())
            break
        except OptionNeededError as error:
            if not error.example or len(found.warnings) == _MOST_TRIES:
                raise
            found.options |= error.example
            found.warnings += error.faults
    for table in tables:
        found.warnings += table.warnings
        found.tables.append(_survey_table(table, found.warnings))
    return found


def _survey_table(table: Table, warnings: list[Fault]) -> TableSurvey:
    step, order, places = None, np.arange(len(table)), np.arange(len(table))
    if table.dates is not None:
        order = np.argsort(table.instants, kind="stable")
        step, places = _step_and_places(table, order)
    columns, without_numbers = [], []
    faults: list[Fault] = []
    for at, column in enumerate(table.columns):
        try:
            surveyed = _survey_column(table, at, order, places)
        except InputError as error:
            faults += error.faults
            continue
        if surveyed:
            columns.append(surveyed)
        elif column.names[0]:
            without_numbers.append(column.names[0])
    if faults and not columns:
        raise InputError(faults[0])
    warnings += faults
    absent, repeated = np.maximum(np.diff(places) - 1, 0).sum(), (np.diff(places) == 0).sum()
    return TableSurvey(table, step, int(absent), int(repeated), columns, without_numbers)


def _step_and_places(table: Table, order: np.ndarray) -> tuple[str, np.ndarray]:
    """Name the usual time between rows, and count that many steps to each row."""
    assert table.dates is not None
    apart = spacing(table, "day", table.calendar)
    if apart.periods is not None:
        return apart.periods.step, apart.periods.index(table.dates[order])
    if not apart.finer and apart.gap < 1.5 * DAY:
        return "day", table.dates[order].astype("datetime64[D]").astype(np.int64)
    gaps = np.diff(table.instants[order]) / apart.gap
    places = np.cumsum([0, *np.where(gaps > 0, np.maximum(np.round(gaps), 1), 0)]).astype(np.int64)
    seconds = int(apart.gap / np.timedelta64(1, "s"))
    sizes = {"day": 86_400, "hour": 3600, "minute": 60, "second": 1}
    unit = next(unit for unit, size in sizes.items() if not seconds % size)
    return unit if seconds == sizes[unit] else f"{seconds // sizes[unit]} {unit}s", places


def _survey_column(
    table: Table, at: int, order: np.ndarray, places: np.ndarray
) -> ColumnSurvey | None:
    column = table.columns[at]
    dates = table.dates[order] if table.dates is not None else order.astype("datetime64[D]")
    cleaned = CleanedColumn(table, at, order, dates, places)
    codes = cleaned.suspected_codes()
    known = np.flatnonzero(np.isfinite(cleaned.values) & ~np.isin(cleaned.values, codes))
    numbers = cleaned.values[known]
    if not len(known) or (says(column.names[0], IDENTITY) and not np.ptp(numbers)):
        return None
    texts = {str(column.cells[row]) for row in order[np.isnan(cleaned.values)].tolist()}
    first, last = (
        f"row {row + 1}" if table.dates is None else str(dates[row].astype("datetime64[D]"))
        for row in known[[0, -1]]
    )
    return ColumnSurvey(
        column.names[0] or column.names[-1],
        column.unit,
        first,
        last,
        len(known),
        int(places[known[-1]] - places[known[0]]) + 1 - len(np.unique(places[known])),
        float(numbers.min()),
        float(numbers.max()),
        sorted(filter(is_status_word, texts)),
        codes,
        sorted(text for text in texts if not table.is_gap(text)),
    )
