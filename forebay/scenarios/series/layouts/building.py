"""From a table's layout to the table itself, with its dates read."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from forebay.framework.error_codes import Code
from forebay.scenarios.series.dates import BadDateError, RowDates, calendar_of, parse_dates
from forebay.scenarios.series.layouts.layout import Layout
from forebay.scenarios.series.layouts.long_tables import check_one_series
from forebay.scenarios.series.layouts.stated_facts import (
    has_decimal_points,
    stated_codes,
    with_stated_units,
)
from forebay.scenarios.series.layouts.unread_dates import find_unread_dates
from forebay.scenarios.series.layouts.years import date_texts
from forebay.scenarios.series.numbers import could_be_a_measurement, is_blank
from forebay.scenarios.series.series_file import SeriesFile
from forebay.scenarios.series.tables import Column, Table
from forebay.scenarios.time.calendars import DAY, month_start


def build_table(layout: Layout, options: SeriesFile, wanted: Collection[str]) -> Table:
    rows = range(len(layout.body.rows))
    layout.body.check_short_lines(rows)
    layout.body.check_widths(rows, len(layout.headings))
    where_hint = check_one_series(layout, options.where or {}, wanted)
    if layout.doubt_of_joining:
        layout = layout.with_warning(layout.doubt_of_joining)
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
        texts, warnings = date_texts(layout.body.file, layout.stamps, layout.years, options)
        layout = replace(layout, stamps=texts, warnings=(*layout.warnings, *warnings))
        options = options.model_copy(update={"dates": None})
    if layout.is_spread:
        layout = _without_padding(layout, options)
    try:
        dates = parse_dates(layout.stamps or (), options, layout.hour_ending)
    except BadDateError as error:
        raise layout.body.error(error.row, error.problem, error.remedy, code=error.code) from None
    if layout.is_spread:
        return _without_blank_ends(layout, dates)
    return _with_doubt_of_midnight(layout, dates, options), dates


def _without_padding(layout: Layout, options: SeriesFile) -> Layout:
    """Leave out a yearbook's cells for days that do not exist, such as the 30th of February."""
    texts = layout.stamps or ()
    late = {at: x.split("-") for at, x in enumerate(texts) if "-" in x and int(x[-2:]) > 28}
    short = [at for at, x in enumerate(texts) if "-" not in x and int(x.split()[0]) > 28]
    if short:
        remedy = "Write the years in full."
        problem = "a table of days by months cannot be read with years of two digits"
        raise layout.body.error(short[0], problem, remedy, code=Code.AMBIGUOUS_DATE)
    if not late or any(len(parts) != 3 for parts in late.values()):
        return layout
    year, month, day = np.array(list(late.values()), int).T
    months, calendar = 12 * year + month - 1, options.calendar or calendar_of(year.tolist())
    lengths = (month_start(months + 1, calendar) - month_start(months, calendar)) / DAY
    padding = set(np.array(list(late))[day > lengths].tolist())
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
    """Rows from 01:00 to a last one at 00:00 fill whole days only if each time ends its hour."""
    first, second, last = (*np.sort(dates.dates)[:2], *[dates.dates.max()] * 2)[:3]
    since_midnight = [each - each.astype("datetime64[D]") for each in (first, last)]
    if options.dated_at or since_midnight[1] or not 0 < since_midnight[0] == second - first:
        return layout
    problem = "each row is taken to begin at its time, but the times fit periods that end at them"
    remedy = 'Give the series file the option "dated_at: end" or "dated_at: start".'
    return layout.with_warning(layout.body.fault(0, problem, remedy, code=Code.ASSUMPTION))
