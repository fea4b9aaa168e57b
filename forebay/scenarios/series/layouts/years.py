"""Dates from a year's label, a month and a day, where the year may be a water year."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError
from forebay.scenarios.series.dates import HIJRI_YEARS
from forebay.scenarios.series.grids import Grid
from forebay.scenarios.series.layouts.layout import DAY_OF_YEAR, DateParts, Years
from forebay.scenarios.series.series_file import SeriesFile
from forebay.scenarios.time.calendars import MONTHS

_YEAR_LABEL = re.compile(r"(?:wy ?)?(\d{1,4})(?:\.0)?(?: ?[-/\u2013] ?(\d{2,4}))?", re.IGNORECASE)


def year_label(cell: str) -> tuple[str, bool] | None:
    """Read 1972 or 1972/73, as its first year and whether it names two."""
    label = _YEAR_LABEL.fullmatch(cell)
    if not label or (label[2] and (int(label[2]) - int(label[1])) % 100 != 1):
        return None
    return label[1], bool(label[2])


def year_rows(grid: Grid, header: int, column: int) -> dict[int, tuple[str, bool]]:
    """List the rows that are labelled with one year. Others hold units, totals or means."""
    rows = range(header + 1, len(grid.rows))
    return {index: label for index in rows if (label := year_label(grid.cell(index, column)))}


def check_years(grid: Grid, header: int, column: int) -> None:
    for index in range(header + 1, len(grid.rows)):
        cell = grid.cell(index, column)
        mistyped = cell[:1].isdigit() and not _YEAR_LABEL.fullmatch(cell)
        if mistyped and "total" not in cell.lower() and not re.fullmatch(r"\d+[sn]", cell):
            remedy = "Write only the year's number."
            raise grid.error(index, f'"{cell}" is not a year', remedy, code=Code.INVALID_DATE)


def holds_two_year_labels(grid: Grid, column: int) -> bool:
    """Return whether a column holds years such as 2000-01 and 2001-02, which look like months."""
    cells = [cell for index in grid.sample if (cell := grid.cell(index, column))[:1].isdigit()]
    return 2 * sum(label[1] for cell in cells if (label := year_label(cell))) > len(cells)


def first_month_of(months: Sequence[int], first: DateParts, water_years: bool) -> int:
    """Return the month in which years begin, in a table that lists the months in this order."""
    if (12, 1) in pairwise(months):
        return months[0]
    return _usual_first_month(first.year) if water_years or first.names_both_years else 1


def _usual_first_month(year: str) -> int:
    return 7 if int(year) in HIJRI_YEARS else 10


def calendar_years(
    file: str, rows: Sequence[DateParts], years: Years, options: SeriesFile
) -> tuple[list[int], list[Fault]]:
    """Find the calendar year of each row, and give a warning if that took an assumption."""
    both_years = rows[0].names_both_years
    first = years.first_month or _first_month(rows, years.are_water_years or both_years)
    label, warnings = "start" if both_years or first == 1 else options.year_label, []
    if label is None:
        remedy = 'Give the series file the option "year_label: start" or "year_label: end".'
        if not years.are_water_years:
            problem = f"years begin in month {first}, and may be named for their start or their end"
            raise InputError(Fault(problem, remedy, (), file, years.line, code=Code.AMBIGUOUS_DATE))
        label, problem = "end", "a water year is taken to be named for the year in which it ends"
        warnings.append(Fault(problem, remedy, (), file, years.line, code=Code.ASSUMPTION))
    return [int(x.year) + (0 < x.month < first) - (label == "end") for x in rows], warnings


def has_two_digit_years(rows: Sequence[DateParts]) -> bool:
    return all(len(row.year) == 2 for row in rows)  # and not a count from year 1


def date_texts(rows: Sequence[DateParts], years: Sequence[int]) -> list[str]:
    """Write each row's date in full, given its calendar year."""
    two_digits = has_two_digit_years(rows)
    dates = []
    for row, year in zip(rows, years, strict=True):
        if row.month == DAY_OF_YEAR:
            date = f"{year:04}-{row.day:0>3}"
        elif two_digits:
            date = f"{row.day} {MONTHS[row.month - 1]} {year % 100:02}"
        else:
            date = f"{year:04}-{row.month:02}-{row.day:0>2}"
        dates.append(f"{date} {row.clock}" if row.clock else date)
    return dates


def _first_month(rows: Sequence[DateParts], water_years: bool) -> int:
    """Find the month in which the labelled years begin, which is 1 for calendar years."""
    rows = rows[::-1] if int(rows[0].year) > int(rows[-1].year) else rows
    pairs = list(pairwise(rows))
    wraps = any(a.year == b.year and (a.month, b.month) == (12, 1) for a, b in pairs)
    if not wraps:  # calendar years, or else sorted by month within each label, or too short to show
        return _usual_first_month(rows[0].year) if water_years else 1
    openings = Counter(b.month for a, b in pairs if a.year != b.year)
    return openings.most_common(1)[0][0] if openings else rows[0].month
