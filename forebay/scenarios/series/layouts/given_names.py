"""The option `columns`, whose names must never land on the wrong columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from forebay.framework.error_codes import Code
from forebay.framework.files.yaml_writing import as_yaml
from forebay.scenarios.series import header_words as words
from forebay.scenarios.series.clocks import are_times_through_a_day
from forebay.scenarios.series.grids import Grid
from forebay.scenarios.series.layouts.counted_dates import counted_dates, filled_width
from forebay.scenarios.series.layouts.day_columns import columns_by_day
from forebay.scenarios.series.layouts.layout import Heading, Layout
from forebay.scenarios.series.layouts.years import year_label
from forebay.scenarios.series.numbers import looks_like_number
from forebay.scenarios.series.series_file import OptionNeededError
from forebay.scenarios.time.calendars import MONTHS

_PART_OF_A_DATE = re.compile(r"year|month|week|day|period")
_SAMPLE_ROWS = 400


def with_given_header(grid: Grid, names: Sequence[str]) -> Grid | None:
    """Head a table with the given names, if they or its first column show that it has years."""
    year = next((at for at, name in enumerate(names) if words.says(name, words.YEAR)), None)
    data = [
        index
        for index, row in enumerate(grid.rows)
        if year_label(grid.cell(index, year or 0)) and sum(map(looks_like_number, row)) > 1
    ]
    if not data:
        return None
    rows = [grid.rows[index] for index in data[:_SAMPLE_ROWS]]
    header, warnings = list(names), grid.warnings
    if year is None:
        parts = counted_dates(rows)
        if parts == {0: "year"} and len(names) == 1 and filled_width(rows) in (13, 14):
            header = ["year", *MONTHS]
            problem = "the twelve columns after the year are taken to run from January to December"
            remedy = 'If they do not, name them, as in "columns: [water year, Oct, Nov, ...]".'
            warnings += (grid.fault(data[0], problem, remedy, code=Code.ASSUMPTION),)
        elif 0 in parts and len(parts) + len(names) == filled_width(rows):
            header = [*parts.values(), *names]
        else:
            return None
    header += [""] * (max(map(len, rows)) - len(header))
    lines = [grid.lines[data[0]], *grid.lines[data[0] :]]
    return replace(grid, rows=[header, *grid.rows[data[0] :]], lines=lines, warnings=warnings)


def require_names(layout: Layout) -> None:
    named = (x.names[0] and not x.names[0].startswith("column ") for x in layout.headings)
    if any(named) or layout.is_spread or (layout.body.delimiter is None and layout.titles):
        return
    example = _example(layout, [])
    remedy = f'Add a header row, or give the series file the option "columns: {as_yaml(example)}".'
    fault = layout.body.fault(0, "the columns have no names", remedy, code=Code.TABLE_LAYOUT)
    raise OptionNeededError(fault, {"columns": example})


def _example(layout: Layout, given: Sequence[str]) -> list[str]:
    """Make a name for every column, and use those that were given for the series."""
    rows = layout.body.rows[:_SAMPLE_ROWS]
    parts = {} if layout.date_columns else counted_dates(rows)
    if parts == {0: "year"} and filled_width(rows) in (13, 14):
        return [*given[:1]] or ["flow"]
    dates = dict(zip(layout.date_columns, ("date", "time", "zone"), strict=False))
    dates |= parts
    if 0 < min(dates, default=0) < filled_width(rows) - len(dates):  # a label, and later a series
        dates[0] = "station"
    after = max(dates, default=-1) + 1
    if dates and are_times_through_a_day([row[after] for row in rows if after < len(row) - 1]):
        dates[after] = "time"
    series = [*given, *(f"series_{n}" for n in range(len(given) + 1, filled_width(rows) + 1))][::-1]
    return [dates[at] if at in dates else series.pop() for at in range(filled_width(rows))]


def with_given_names(layout: Layout, names: Sequence[str]) -> Layout:
    """Name the columns: all of them if there is a name for each, or else the series alone."""
    by_day = columns_by_day(heading.names[0] for heading in layout.headings)
    if layout.is_spread or (by_day and len(names) == 1):
        return layout
    every = [at for at in range(len(layout.headings)) if at not in layout.label_columns]
    filled = max(filled_width([x[: len(every)] for x in layout.body.rows[:_SAMPLE_ROWS]]), 1)
    series = [at for at in layout.value_columns if at < filled] or layout.value_columns
    if filled <= len(names) <= len(every):
        return _named(layout, dict(zip(every, names, strict=False)))
    if not layout.date_columns and _starts_with_a_count(layout):
        raise _count_error(layout, names, filled)
    given, left_over = _pair_in_order(layout, every, names)
    if left_over and len(names) == filled - 1:  # all but the dates themselves
        others = [at for at in every if at != layout.date_columns[0]]
        return _named(layout, dict(zip(others, names, strict=False)))
    of_dates = any(words.says(name, words.DATE, _PART_OF_A_DATE) for name in given.values())
    if left_over or (of_dates and layout.date_columns):
        raise _count_error(layout, names, filled)
    named = _named(layout, given)
    numeric = [at for at in series if any(map(looks_like_number, layout.body.column(at)[:50]))]
    # One name after the dates can only be the first series', whatever flags follow it.
    in_doubt = not layout.date_columns or 1 < len(given) == len(names)
    in_doubt = in_doubt or max(given, default=0) < min(layout.date_columns)  # on a station, perhaps
    if in_doubt and max(numeric, default=0) > max(given):
        problem = f'"columns" names only {len(names)} of {filled} columns, so "{names[0]}" is '
        problem += f"taken for column {series[0] + 1}"
        remedy = f'Name them all, as in "columns: {as_yaml(_example(layout, names))}".'
        return named.with_warning(layout.body.fault(0, problem, remedy, code=Code.ASSUMPTION))
    return named


def _pair_in_order(
    layout: Layout, columns: Sequence[int], names: Sequence[str]
) -> tuple[dict[int, str], list[str]]:
    """Pair the series with their names. A column of dates or times takes only a name for one."""
    given, left = {}, list(names)
    for at in columns:
        if left and at not in layout.date_columns:
            given[at] = left.pop(0)
        elif left and words.names_date_or_time(left[0]):
            left.pop(0)
    return given, left


def _starts_with_a_count(layout: Layout) -> bool:
    rows = layout.body.rows[:_SAMPLE_ROWS]
    cells = [row[0] if row else "" for row in rows]
    counts = [[str(n) for n in range(first, first + len(cells))] for first in (0, 1)]
    return bool(counted_dates(rows)) or (len(cells) > 4 and cells in counts)


def _count_error(layout: Layout, names: Sequence[str], width: int) -> OptionNeededError:
    series = [name for name in names if not words.is_time_header(name)]
    problem = f'the table has {width} columns and "columns" has {len(names)}, so it is not clear '
    problem += "which is which"
    remedy = f'Name every column, as in "columns: {as_yaml(_example(layout, series))}".'
    return OptionNeededError(layout.body.fault(0, problem, remedy, code=Code.TABLE_LAYOUT))


def _named(layout: Layout, names: Mapping[int, str]) -> Layout:
    headings = [
        Heading((names[at],), heading.unit) if at in names else heading
        for at, heading in enumerate(layout.headings)
    ]
    return replace(layout, headings=headings)
