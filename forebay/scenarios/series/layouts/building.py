"""From a table's layout to the table itself, with its dates read."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from forebay.framework.error_codes import Code
from forebay.scenarios.series.dates import BadDateError, RowDates, calendar_of, parse_dates
from forebay.scenarios.series.layouts.layout import DateParts, Layout
from forebay.scenarios.series.layouts.long_tables import check_one_series, doubt_of_stations
from forebay.scenarios.series.layouts.stated_facts import (
    has_decimal_points,
    stated_codes,
    with_stated_units,
)
from forebay.scenarios.series.layouts.unread_dates import find_unread_dates
from forebay.scenarios.series.layouts.years import calendar_years, date_texts, has_two_digit_years
from forebay.scenarios.series.numbers import could_be_a_measurement, is_blank
from forebay.scenarios.series.series_file import SeriesFile
from forebay.scenarios.series.tables import Column, Table
from forebay.scenarios.time.calendars import DAY, Dates, month_start

_MIDNIGHT = re.compile(r"\b0?0:00|T00:?00| 0000\b|\b12:00(:00)? ?[Aa]")


def build_table(layout: Layout, options: SeriesFile, wanted: Collection[str]) -> Table:
    rows = range(len(layout.body.rows))
    layout.body.check_short_lines(rows)
    layout.body.check_widths(rows, len(layout.headings))
    where_hint = check_one_series(layout, options.where or {}, wanted)
    if doubt := layout.doubt_of_joining or doubt_of_stations(layout, options.where or {}, wanted):
        layout = layout.with_warning(doubt)
    layout, dates, unread = with_stated_units(layout), None, None
    if layout.stamps is not None:
        layout, dates = _read_dates(layout, options)
    elif unread := find_unread_dates(layout, wanted):
        layout = layout.with_warning(unread.warning)
    body, kept = layout.body, _kept_columns(layout, wanted)
    if not kept:
        problem, remedy = "there are dates, but no series", "Separate columns with commas."
        raise body.error(0, problem, remedy, code=Code.TABLE_LAYOUT)
    if options.decimal is None and has_decimal_points(layout):
        options = options.model_copy(update={"decimal": "."})
    table = Table(
        body.file,
        [
            Column(layout.headings[at].names, body.column(at), layout.headings[at].unit)
            for at in kept
        ],
        None,
        options,
        lines=body.lines,
        delimiter=body.delimiter,
        warnings=(*body.warnings, *layout.warnings),
        stated_codes=stated_codes(layout),
        unread_dates=unread.name if unread else None,
        where_hint=where_hint,
    )
    if dates is None:
        return table
    return replace(table, dates=dates.dates, calendar=dates.calendar, offsets=dates.offsets)


def _kept_columns(layout: Layout, wanted: Collection[str]) -> list[int]:
    """List the series. A column of hours or of labels is one too, if it is asked for by name."""
    asked = {layout.find(name) for name in wanted} - {None, *layout.date_columns[:1]}
    return sorted({*layout.value_columns, *(at for at in asked if at is not None)})


def _read_dates(layout: Layout, options: SeriesFile) -> tuple[Layout, RowDates]:
    assert layout.stamps is not None
    if layout.years is not None:
        cells = layout.stamps
        years, warnings = calendar_years(layout.body.file, cells, layout.years, options)
        # A month, or a yearbook's day, is a whole period and has no time that could end one.
        dated_at = options.dated_at if layout.years.has_days and not layout.is_spread else None
        options = options.model_copy(update={"dates": None, "dated_at": dated_at})
        texts = date_texts(cells, years)
        layout = replace(layout, stamps=texts, warnings=(*layout.warnings, *warnings))
        if layout.is_spread:
            layout = _without_padding(layout, cells, years, options)
    try:
        dates = parse_dates(layout.stamps or (), options, layout.hour_ending)
    except BadDateError as error:
        raise layout.body.error(error.row, error.problem, error.remedy, code=error.code) from None
    if layout.is_spread:
        return _without_blank_ends(layout, dates)
    return _with_doubt_of_midnight(layout, dates, options), dates


def _without_padding(
    layout: Layout, cells: Sequence[DateParts], years: Sequence[int], options: SeriesFile
) -> Layout:
    """Leave out a yearbook's cells for days that do not exist, such as the 30th of February.

    Args:
        cells: Each cell's date as the table labels it.
        years: Each cell's calendar year.
    """
    texts = layout.stamps or ()
    after_28th = [at for at, cell in enumerate(cells) if int(cell.day) > 28]
    if not after_28th:
        return layout
    if has_two_digit_years(cells):
        remedy = "Write the years in full."
        problem = "a table of days by months cannot be read with years of two digits"
        raise layout.body.error(after_28th[0], problem, remedy, code=Code.AMBIGUOUS_DATE)
    year = np.array([years[at] for at in after_28th])
    month = np.array([cells[at].month for at in after_28th])
    day = np.array([int(cells[at].day) for at in after_28th])
    months, calendar = 12 * year + month - 1, options.calendar or calendar_of(year.tolist())
    lengths = (month_start(months + 1, calendar) - month_start(months, calendar)) / DAY
    padding = set(np.array(after_28th)[day > lengths].tolist())
    for at in sorted(padding):
        if could_be_a_measurement(cell := layout.body.cell(at, 0)):
            problem = f'"{cell}" stands for {texts[at]}, and there is no such date'
            remedy = "Check the table's year, and that this row's cells are under their months."
            raise layout.body.error(at, problem, remedy, code=Code.INVALID_DATE)
    return layout.only([at for at in range(len(texts)) if at not in padding])


def _without_blank_ends(layout: Layout, dates: RowDates) -> tuple[Layout, RowDates]:
    """The first and last years of such a table may be only partly filled in."""
    filled = dates.dates[np.array([not is_blank(cell) for cell in layout.body.column(0)])]
    if not len(filled):
        problem, remedy = "this table has no numbers", "Put each month's value under its name."
        raise layout.body.error(0, problem, remedy, code=Code.TABLE_LAYOUT)
    kept = np.flatnonzero((dates.dates >= filled.min()) & (dates.dates <= filled.max()))
    kept = kept[np.argsort(dates.dates[kept], kind="stable")]
    return layout.only(kept.tolist()), dates._replace(dates=dates.dates[kept])


def _with_doubt_of_midnight(layout: Layout, dates: RowDates, options: SeriesFile) -> Layout:
    """Warn where a row at midnight may well belong to the day before."""
    if options.dated_at:
        return layout
    if _fill_days_only_as_ends(dates.dates):
        reason = "the times fit periods that end at them"
    elif layout.hour_ending and _are_written_at_midnight(layout, dates.dates):
        reason = "the header speaks of periods that end at their times"
    else:
        return layout
    problem = f"each row is taken to begin at its time, but {reason}"
    remedy = 'Give the series file the option "dated_at: end" or "dated_at: start".'
    return layout.with_warning(layout.body.fault(0, problem, remedy, code=Code.ASSUMPTION))


def _fill_days_only_as_ends(dates: Dates) -> bool:
    """Rows from 01:00 to a last one at 00:00 fill whole days only if each time ends its hour."""
    if len(dates) < 2:
        return False
    first, second = np.sort(dates)[:2]
    starts_one_row_late = 0 < _time_of_day(first) == second - first
    return bool(starts_one_row_late and not _time_of_day(dates.max()))


def _are_written_at_midnight(layout: Layout, dates: Dates) -> bool:
    first = (layout.stamps or [""])[0]
    return bool(_MIDNIGHT.search(first)) and not _time_of_day(dates).any()


def _time_of_day(dates: Any) -> Any:
    return dates - dates.astype("datetime64[D]")
