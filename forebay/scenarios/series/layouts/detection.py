"""Finding the tables in a grid, whichever way they are laid out."""

from collections.abc import Collection
from dataclasses import replace

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError
from forebay.scenarios.series.grids import Grid
from forebay.scenarios.series.layouts.building import build_table
from forebay.scenarios.series.layouts.date_columns import (
    column_headed_date,
    dates_an_event,
    dates_the_rows,
    main_date_column,
    rows_with_numbers,
    with_numbers_as_dates,
)
from forebay.scenarios.series.layouts.date_headers import date_headers
from forebay.scenarios.series.layouts.date_parts import with_date_parts
from forebay.scenarios.series.layouts.day_columns import daily_table
from forebay.scenarios.series.layouts.given_names import (
    require_names,
    with_given_header,
    with_given_names,
)
from forebay.scenarios.series.layouts.layout import Layout, Page
from forebay.scenarios.series.layouts.long_tables import choose_rows
from forebay.scenarios.series.layouts.month_columns import with_month_columns
from forebay.scenarios.series.layouts.month_rows import with_month_rows
from forebay.scenarios.series.layouts.plain_rows import with_date_column, without_dates
from forebay.scenarios.series.layouts.sections import (
    join_same_headers,
    one_below_another,
    side_by_side,
)
from forebay.scenarios.series.layouts.times_of_day import with_times_of_day
from forebay.scenarios.series.layouts.years import holds_two_year_labels
from forebay.scenarios.series.series_file import SeriesFile
from forebay.scenarios.series.tables import Table


def find_tables(grid: Grid, options: SeriesFile, wanted: Collection[str] = ()) -> list[Table]:
    """Find each table's layout, name its columns, choose its rows, and read its dates.

    Args:
        wanted: The names of the columns that will be used, as far as they are known.
    """
    sections = one_below_another(with_numbers_as_dates(grid))
    layouts = join_same_headers(
        [
            _find_layout(block, options, wanted, Page(position, len(sections)))
            for position, section in enumerate(sections)
            for block in side_by_side(section)
        ]
    )
    layouts = list(map(with_times_of_day, layouts))
    longest = max(range(len(layouts)), key=lambda at: len(layouts[at].body.rows))
    if options.columns:
        # The names may show which column has the hours.
        layouts[longest] = with_times_of_day(with_given_names(layouts[longest], options.columns))
    require_names(layouts[longest])
    if options.where:
        layouts = choose_rows(layouts, options.where)
    tables = _build_each(layouts, options, wanted)
    return tables + [daily for table in tables if (daily := daily_table(table, grid.title))]


def _find_layout(grid: Grid, options: SeriesFile, wanted: Collection[str], page: Page) -> Layout:
    dated = main_date_column(grid)
    if (
        dated is None
        or holds_two_year_labels(grid, dated)
        or dates_an_event(grid, dated)
        or not dates_the_rows(grid, dated, rows_with_numbers(grid))
    ):
        layout = _by_years(grid, options, page) or with_month_rows(grid, options)
        if not layout and options.columns and (headed := with_given_header(grid, options.columns)):
            layout = _by_years(headed, options, page)
        if layout:
            return layout
    dated = column_headed_date(grid) if dated is None else dated
    if dated is None:
        return without_dates(grid, options, wanted)
    return with_date_column(grid, dated, options)


def _by_years(grid: Grid, options: SeriesFile, page: Page) -> Layout | None:
    for header in date_headers(grid):
        if header.months:
            layout = with_month_columns(grid, header, options, page)
        else:
            layout = with_date_parts(grid, header, options)
        if layout:
            return layout
    return None


def _build_each(layouts: list[Layout], options: SeriesFile, wanted: Collection[str]) -> list[Table]:
    """Build the tables. A fault in one that is not used, beside one that is, is only a warning."""
    used = [any(layout.find(name) is not None for name in wanted) for layout in layouts]
    tables = []
    faults: list[Fault] = []
    for layout, is_used in zip(layouts, used, strict=True):
        try:
            tables.append(build_table(layout, options, wanted))
        except InputError as error:
            if is_used or not any(used):
                raise
            faults += error.faults
    warnings = [
        replace(
            x, problem=f"a table that is not used is left out: {x.problem}", code=Code.ASSUMPTION
        )
        for x in faults
    ]
    return [replace(tables[0], warnings=(*tables[0].warnings, *warnings)), *tables[1:]]
