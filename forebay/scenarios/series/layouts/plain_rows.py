"""The ordinary table: a row for each date, or rows with no dates at all."""

from collections import Counter
from collections.abc import Collection

from forebay.scenarios.series.grids import Grid
from forebay.scenarios.series.header_words import fold_name
from forebay.scenarios.series.layouts.data_rows import FoundRows, dated_rows, undated_rows
from forebay.scenarios.series.layouts.headings import (
    header_rows,
    heads_dates,
    read_headings,
    titles_above,
)
from forebay.scenarios.series.layouts.layout import Layout
from forebay.scenarios.series.numbers import is_gap, is_status_word
from forebay.scenarios.series.series_file import SeriesFile


def with_date_column(grid: Grid, dated: int, options: SeriesFile) -> Layout:
    found = dated_rows(grid, dated)
    return _layout(grid, found, dated, options)


def without_dates(grid: Grid, options: SeriesFile, wanted: Collection[str]) -> Layout:
    top = next((index for index, row in enumerate(grid.rows) if any(row)), 0)
    listed = {code.casefold() for code in options.missing or () if isinstance(code, str)}
    names = {*map(fold_name, wanted), "m"}

    def is_missing(row: int, cell: str) -> bool:
        if not is_status_word(cell):
            return is_gap(cell) or cell.casefold() in listed
        # "dry" and "dis" are names of columns too, and "m" is a unit.
        is_a_name = fold_name(cell) in names or (row == top and not options.columns)
        return not is_a_name or cell == "M"

    return _layout(grid, undated_rows(grid, is_missing), None, options)


def _layout(grid: Grid, found: FoundRows, dated: int | None, options: SeriesFile) -> Layout:
    body = grid.only(found.body)
    headers = header_rows(grid, found.above, dated)
    usual = _usual_width(grid, found)
    fitting = [index for index in headers if len(grid.rows[index]) >= usual]
    if fitting and fitting[0] != headers[0]:  # the first is only a title with as many cells
        headers = headers[headers.index(fitting[0]) :]
    if headers and _is_only_a_preamble(grid, found, headers, dated, options):
        headers = []
    width = len(grid.rows[headers[0]]) if headers else max(map(len, body.rows))
    return Layout(
        body,
        read_headings(grid, headers, max(width, 0 if dated is None else dated + 1)),
        None if dated is None else body.column(dated),
        () if dated is None else (dated,),
        titles=titles_above(grid, headers[0] if headers else found.body[0]),
        warnings=found.warnings,
    )


def _is_only_a_preamble(
    grid: Grid, found: FoundRows, headers: list[int], dated: int | None, options: SeriesFile
) -> bool:
    """Return whether the text above the rows names none of their columns."""
    last = grid.rows[found.above[-1]]
    is_a_label = sum(map(bool, last)) == 1 and last[0].endswith(":")  # such as "Values:"
    if dated is not None and is_a_label and found.has_dated_preamble:
        return True
    if dated is not None and any(heads_dates(grid, index, dated) for index in headers):
        return False
    too_narrow = len(grid.rows[headers[0]]) < _usual_width(grid, found) and dated is not None
    return too_narrow and (options.columns is not None or len(grid.rows[headers[0]]) == 1)


def _usual_width(grid: Grid, found: FoundRows) -> int:
    return Counter(len(grid.rows[index]) for index in found.body[:200]).most_common(1)[0][0]
