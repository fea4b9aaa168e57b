"""Files that hold several tables, one below another or side by side."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault
from forebay.scenarios.series import header_words as words
from forebay.scenarios.series.dates import looks_like_date
from forebay.scenarios.series.grids import Grid
from forebay.scenarios.series.layouts.data_rows import is_summary
from forebay.scenarios.series.layouts.date_columns import date_columns
from forebay.scenarios.series.layouts.date_headers import date_headers, read_date_header
from forebay.scenarios.series.layouts.layout import Heading, Layout
from forebay.scenarios.series.layouts.years import year_label
from forebay.scenarios.series.numbers import looks_like_number

TABLE_NUMBER = "table"  # the column that is added to say which table a row came from

_PAGE_OR_PERIOD = re.compile(r"page \d+( of \d+)?|\b(1[3489]|2[01])\d\d\b([-/.]\d\d?){0,2}")


def one_below_another(grid: Grid) -> list[Grid]:
    """Cut a grid wherever a new header follows rows of data. Titles stay with their own table."""
    dated = min(date_columns(grid), default=None)
    if dated is not None:
        column, headers = dated, _headers_of_dates(grid, dated)
    elif first := next(iter(date_headers(grid)), None):
        corner = min(first.months, default=1) - 1
        column = next((at for at in (first.year, first.day) if at is not None), corner)
        headers = _headers_of_parts(grid, column, bool(first.months))
    else:
        return [grid]
    starts = [0]
    for header, following in pairwise(headers):
        rows = (at for at in range(following - 1, header, -1) if _is_data(grid, at, column))
        if (last := next(rows, None)) is not None:
            starts.append(last + 1)
        elif _is_an_empty_table(grid, header, following, column):
            starts[-1] = header + 1
    if len(starts) > 1 and not any(
        _is_data(grid, at, column) for at in range(headers[-1] + 1, len(grid.rows))
    ):
        end = starts.pop()  # a footer, or a last table with no rows
    else:
        end = len(grid.rows)
    if starts == [0] and end == len(grid.rows):
        return [grid]
    return [_part(grid, start, stop) for start, stop in pairwise([*starts, end])]


def _headers_of_dates(grid: Grid, column: int) -> list[int]:
    cells = enumerate(grid.column(column))
    texts = (at for at, cell in cells if cell and not cell[0].isdigit())
    named = (at for at in texts if words.is_time_header(grid.cell(at, column)))
    wide = (at for at in named if sum(map(bool, grid.rows[at])) > 1)
    return [at for at in wide if not any(map(looks_like_date, grid.rows[at]))]


def _headers_of_parts(grid: Grid, column: int, by_months: bool) -> list[int]:
    if by_months:
        rows = (at for at, row in enumerate(grid.rows) if len(row) > 12)
        found = (read_date_header(grid, at) for at in rows)
        return [header.row for header in found if header and header.months]
    cells = enumerate(grid.column(column))
    return [at for at, cell in cells if not cell[:1].isdigit() and words.says(cell, words.YEAR)]


def _is_data(grid: Grid, index: int, column: int) -> bool:
    row, cell = grid.rows[index], grid.cell(index, column)
    if looks_like_date(cell) and not year_label(cell):
        return len(row) > 1
    has_values = sum(map(looks_like_number, row)) > looks_like_number(cell)
    return has_values and not is_summary(row) and (bool(year_label(cell)) or not cell)


def _is_an_empty_table(grid: Grid, header: int, following: int, column: int) -> bool:
    same_word = grid.cell(header, column) == grid.cell(following, column)
    return same_word and following - header > 1 and len(grid.rows[header]) > 2


def _part(grid: Grid, start: int, stop: int) -> Grid:
    after = grid.lines[start - 1] if start else 0
    lines = range(after + 1, grid.lines[stop - 1])
    comments = {line: grid.comments[line] for line in lines if line in grid.comments}
    return replace(grid.only(range(start, stop)), comments=comments)


def side_by_side(grid: Grid) -> list[Grid]:
    """Cut a grid into tables that each have a column of dates at the left."""
    dated = date_columns(grid)
    starts = [at for at in dated if at - 1 not in dated]  # a period's start and end are one
    if len(starts) < 2:
        return [grid]
    blocks = [
        replace(grid, rows=[row[start:end] for row in grid.rows], first_column=start)
        for start, end in pairwise([0, *starts[1:], None])
        if start is not None
    ]
    with_numbers = [x for x in blocks if any(any(map(looks_like_number, row)) for row in x.rows)]
    return with_numbers if len(with_numbers) > 1 else [grid]


def join_same_headers(layouts: Sequence[Layout]) -> list[Layout]:
    """Make one of the tables that have the same header, as the pages of a printed record do."""
    groups: dict[object, list[Layout]] = {}
    for layout in layouts:
        names = tuple(words.fold_name(heading.names[0]) for heading in layout.headings)
        kind = layout.date_columns, layout.body.first_column, layout.years and layout.years[1:]
        groups.setdefault((names, kind), []).append(layout)
    return [joined(group) if len(group) > 1 else group[0] for group in groups.values()]


def joined(group: list[Layout]) -> Layout:
    """Make one table of several, with a column that numbers them."""
    first, width = group[0], len(group[0].headings)
    rows = []
    for number, layout in enumerate(group, 1):
        layout.body.check_widths(range(len(layout.body.rows)), width)
        rows += [[*(row + [""] * width)[:width], str(number)] for row in layout.body.rows]
    return replace(
        first,
        body=replace(first.body, rows=rows, lines=[x for each in group for x in each.body.lines]),
        headings=[*first.headings, Heading((TABLE_NUMBER,))],
        stamps=first.stamps and [stamp for each in group for stamp in each.stamps or ()],
        label_columns=(*first.label_columns, width),
        warnings=tuple({x.problem: x for each in group[::-1] for x in each.warnings}.values()),
        doubt_of_joining=_warning_of_titles(group),
    )


def _warning_of_titles(group: list[Layout]) -> Fault | None:
    """Tables under other titles may be other stations', even if their dates follow on."""
    for layout in group[1:]:
        for ours, theirs in zip(group[0].titles[::-1], layout.titles[::-1], strict=False):
            if _without_periods(ours) != _without_periods(theirs):
                problem = f'the table under "{theirs}" is read as going on from that under "{ours}"'
                remedy = f'If they are two series, choose one with "where: {{{TABLE_NUMBER}: 1}}".'
                return layout.body.fault(0, problem, remedy, code=Code.ASSUMPTION)
    return None


def _without_periods(title: str) -> str:
    return " ".join(_PAGE_OR_PERIOD.sub("", title.casefold()).split())
