"""A yearbook's page on its side: a row for each month, and a column for each day."""

import re
from dataclasses import replace

from forebay.framework.errors import Fault
from forebay.scenarios.series.grids import Grid
from forebay.scenarios.series.layouts.data_rows import is_summary
from forebay.scenarios.series.layouts.date_headers import parse_month
from forebay.scenarios.series.layouts.headings import titles_above
from forebay.scenarios.series.layouts.layout import DateParts, Heading, Layout, Page, Years
from forebay.scenarios.series.layouts.sections import joined
from forebay.scenarios.series.layouts.title_years import year_in_titles
from forebay.scenarios.series.layouts.years import first_month_of
from forebay.scenarios.series.numbers import could_be_a_measurement
from forebay.scenarios.series.series_file import SeriesFile

_DAY = re.compile(r"(?:day|d)?[ _]?(\d\d?)[.日]?", re.IGNORECASE)
_ROW_OF_DAYS = re.compile(r"29\D{1,6}30\D{1,6}31")
_YEAR = re.compile(r"(?<![\d.,])(1[3489]|2[01])\d\d(?![.,]?\d)")
_HEADER_ROWS = 50
_LEAST_DAYS = dict(enumerate((31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31), 1))


def with_month_rows(grid: Grid, options: SeriesFile) -> Layout | None:
    """Lay out such pages as one series, or return None if the grid is not of this kind."""
    top = range(min(len(grid.rows), _HEADER_ROWS))
    header = next((at for at in top if _day_columns(grid.rows[at])), None)
    if header is None:
        return None
    days, pages = _day_columns(grid.rows[header]), _pages(grid, header)
    months = {index: month for page in pages for index, month in page.items()}
    # 31 scenarios, unlike 31 days, have a value for the 31st of April.
    no_such_day = [grid.cell(at, days[-1]) for at, month in months.items() if month in (2, 4, 6)]
    if not no_such_day or any(map(could_be_a_measurement, no_such_day)):
        return None
    grid.check_widths(list(months), len(grid.rows[header]))
    layouts, end_of_last = [], 0
    for position, rows in enumerate(pages):
        above = grid.only(range(end_of_last, min(rows) + 1))
        titles = titles_above(
            replace(above, comments={}) if position else above, len(above.rows) - 1
        )
        page = Page(position, len(pages))
        layouts.append(_page_layout(grid, header, rows, titles, options, page))
        end_of_last = max(rows) + 1
    if len(layouts) == 1:
        return layouts[0]
    fullest = max(layouts, key=lambda layout: len(layout.body.rows))  # shows when a year begins
    return replace(joined(layouts), years=fullest.years)


def _page_layout(
    grid: Grid,
    header: int,
    months: dict[int, int],
    titles: tuple[str, ...],
    options: SeriesFile,
    page: Page,
) -> Layout:
    """Lay out one year, given the month of each of its rows."""
    warnings: list[Fault] = []
    names = {grid.cell(index, 0): month for index, month in months.items()}
    label, water_years = year_in_titles(grid, min(months), titles, names, options, page, warnings)
    days = _day_columns(grid.rows[header])
    rows, lines, stamps = [], [], []
    for index, month in months.items():
        if len(grid.rows[index]) <= _LEAST_DAYS[month]:
            grid.check_short_lines([index])
        rows += [[grid.cell(index, at)] for at in days]
        lines += [grid.lines[index]] * 31
        stamps += [DateParts(*label, month, str(day)) for day in range(1, 32)]
    first_month = first_month_of(list(months.values()), stamps[0], water_years)
    return Layout(
        replace(grid, rows=rows, lines=lines, short_lines=frozenset()),
        [Heading(((options.columns or [grid.title])[0],))],
        stamps,
        years=Years(grid.lines[header], water_years, first_month),
        is_spread=True,
        titles=tuple(title for title in titles if not _ROW_OF_DAYS.search(title)),
        warnings=tuple(warnings),
    )


def _day_columns(row: list[str]) -> list[int]:
    found = {at: int(day[1]) for at, cell in enumerate(row) if at and (day := _DAY.fullmatch(cell))}
    return list(found) if list(found.values()) == list(range(1, 32)) else []


def _pages(grid: Grid, header: int) -> list[dict[int, int]]:
    """List each year's rows, with their months.

    A new year begins at a month that comes again, or under a title that names another year.
    """
    pages: list[dict[int, int]] = [{}]
    titled: set[str] = set()
    is_new = False
    for index, row in enumerate(grid.rows):
        month = parse_month(grid.cell(index, 0).removesuffix("月")) if index > header else None
        if month and month <= 12 and len(row) > 1:
            if pages[-1] and (is_new or month in pages[-1].values()):
                pages.append({})
            pages[-1][index], is_new = month, False
        elif sum(map(bool, row)) < 12 and not is_summary(row):
            years = {match[0] for match in _YEAR.finditer(" ".join(row))}
            is_new |= bool(years - titled)
            titled |= years
    return pages
