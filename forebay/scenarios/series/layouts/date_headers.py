"""Headers that name the parts of a date, or that have a column for each month."""

import re
from typing import NamedTuple

from forebay.scenarios.series import header_words as words
from forebay.scenarios.series.dates import month_number
from forebay.scenarios.series.grids import Grid

_HEADER_ROWS = 300
# How the months begin in French, German, Italian, Portuguese and Spanish, and in Roman numerals.
_OTHER_MONTHS = (
    "(jan|jän|ene|gen).*|i",
    "(feb|f[eé]v).*|ii",
    "(m[aä]r|mrz).*|iii",
    "(apr|a[bv]r).*|iv",
    "(ma[iyg]).*|v",
    "(jun|juin|giu).*|vi",
    "(jul|juil|lug).*|vii",
    "(aug|ago|ao[uû]).*|viii",
    "(sep|set).*|ix",
    "(o[ck]t|ott|out).*|x",
    "nov.*|xi",
    "(d[eé][cz]|dic).*|xii",
)
_OTHER_MONTH = re.compile("|".join(f"(?P<m{n}>{x})" for n, x in enumerate(_OTHER_MONTHS, 1)))


class DateHeader(NamedTuple):
    """A header's row, and the columns in it that hold each part of a date."""

    row: int
    year: int | None
    month: int | None
    day: int | None
    day_of_year: int | None
    months: dict[int, int]  # the month of each column, if there is a column for each


def date_headers(grid: Grid) -> list[DateHeader]:
    """List the rows near the top that could head a table of years, or of days by months."""
    found = (read_date_header(grid, at) for at in range(min(len(grid.rows), _HEADER_ROWS)))
    return [header for header in found if header]


def read_date_header(grid: Grid, at: int) -> DateHeader | None:
    row = grid.rows[at]
    texts = [(column, cell) for column, cell in enumerate(row) if not cell[:1].isdigit()]
    year, month, day, day_of_year = (
        next((column for column, cell in texts if words.says(cell, part)), None)
        for part in (words.YEAR, words.MONTH, words.DAY, words.DAY_OF_YEAR)
    )
    months = _month_columns(row, numbered=year is not None or day is not None)
    is_a_title = year is not None and sum(map(bool, row)) == 2 and len(texts) < len(row)
    if (months and min(months) > 0) or (year is not None and not is_a_title):
        return DateHeader(at, year, month, day, day_of_year, months if min(months or [0]) else {})
    return None


def parse_month(cell: str) -> int | None:
    return int(float(cell)) if re.fullmatch(r"\d\d?(\.0)?", cell) else month_number(cell)


def _month_columns(row: list[str], numbered: bool) -> dict[int, int]:
    if len(row) < 12:
        return {}
    for read in (parse_month if numbered else month_number, _other_month):
        months = {column: month for column, cell in enumerate(row) if (month := read(cell))}
        if sorted(months.values()) == list(range(1, 13)):
            return months
    return {}


def _other_month(cell: str) -> int | None:
    match = _OTHER_MONTH.fullmatch(cell.casefold().strip(".")) if len(cell) < 11 else None
    return int(str(match.lastgroup)[1:]) if match and cell.strip(".").isalpha() else None
