"""Tables whose dates are in separate columns of year and month, or that have a row a year."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError
from forebay.scenarios.series.dates import HIJRI_YEARS, month_number
from forebay.scenarios.series.grids import Grid
from forebay.scenarios.series.series_file import SeriesFile
from forebay.scenarios.series.tables import fold_name
from forebay.scenarios.time.calendars import MONTHS

_HEADER_ROWS = 50
_WATER_YEAR = ("water year", "wateryear", "wy")
_YEAR = (
    "year",
    "yr",
    "yyyy",
    "calendar year",
    "سال",
    "سال آبی",
    "año",
    "jahr",
    "année",
    *_WATER_YEAR,
)
_MONTH = ("month", "month no", "month number", "mon", "mo", "mm", "ماه", "mes", "monat", "mois")
_DAY = ("day", "date", "dd", "روز", "día", "tag", "jour")
_YEAR_LABEL = re.compile(r"(?:wy ?)?(\d{1,4})(?:\.0)?(?: ?[-/\u2013] ?(\d{2,4}))?", re.IGNORECASE)


class _DatedRow(NamedTuple):
    at: int  # in the grid
    label: re.Match[str]
    month: int
    day: str
    cells: list[str]


def with_date_column(grid: Grid, options: SeriesFile) -> Grid:
    """Rewrite such a table with one column of dates in front. Any other grid is unchanged."""
    for at, row in enumerate(grid.rows[:_HEADER_ROWS]):
        names = [fold_name(cell) for cell in row]
        year, month, day = (
            next((i for i, name in enumerate(names) if name in words), None)
            for words in (_YEAR, _MONTH, _DAY)
        )
        months = _month_headers(row, numbered=year is not None)
        if months and day is not None and names[day] != "date":
            remedy = "Rearrange it with a row for each date."
            raise InputError(
                grid.fault(
                    at, "a table of days by months cannot be read", remedy, code=Code.TABLE_LAYOUT
                )
            )
        if months and min(months) > 0:
            year = min(months) - 1 if year is None else year
            header, rows = (
                [*(options.columns or [grid.title])][:1],
                _read_month_columns(grid, at, year, months),
            )
        elif year is not None and (month is not None or _has_one_row_a_year(grid, at, year)):
            kept = [i for i in range(max(map(len, grid.rows))) if i not in (year, month, day)]
            header, rows = (
                [grid.cell(at, i) for i in kept],
                _read_date_columns(grid, at, year, month, day, kept),
            )
        else:
            continue
        if rows:
            _check_rows(grid, at, year, rows)
            units = (
                []
                if months
                else [i for i in range(at + 1, min(r.at for r in rows)) if any(grid.rows[i])]
            )
            above = [["date", *header], *(["", *(grid.cell(i, c) for c in kept)] for i in units)]
            dates, warnings = _date_texts(grid, at, rows, names[year] in _WATER_YEAR, options)
            return replace(
                grid,
                rows=[
                    *above,
                    *([d, *r.cells] for d, r in zip(dates, rows, strict=True)),
                ],
                lines=[grid.lines[index] for index in (at, *units, *(row.at for row in rows))],
                warnings=(*grid.warnings, *warnings),
            )
    return grid


def holds_two_year_labels(grid: Grid, column: int) -> bool:
    """Return whether a column holds years such as 2000-01 and 2001-02, which look like months."""
    numbered = sum(grid.cell(index, column)[:1].isdigit() for index in range(len(grid.rows)))
    return 2 * sum(bool(label[2]) for _, label in _year_rows(grid, -1, column)) > numbered


def _parse_month(cell: str) -> int | None:
    return int(float(cell)) if re.fullmatch(r"\d\d?(\.0)?", cell) else month_number(cell)


def _month_headers(row: list[str], numbered: bool) -> dict[int, int]:
    """Return the month of each column, if the row names all twelve."""
    found = {
        i: _parse_month(cell) if numbered else month_number(cell) for i, cell in enumerate(row)
    }
    months = {column: month for column, month in found.items() if month}
    return months if sorted(months.values()) == list(range(1, 13)) else {}


def _year_rows(grid: Grid, header: int, year: int) -> list[tuple[int, re.Match[str]]]:
    """List the rows that are labelled with one year. Others hold units, totals or means."""
    labels = [
        (i, _YEAR_LABEL.fullmatch(grid.cell(i, year))) for i in range(header + 1, len(grid.rows))
    ]
    return [(i, m) for i, m in labels if m and (not m[2] or (int(m[2]) - int(m[1])) % 100 == 1)]


def _check_rows(grid: Grid, header: int, year: int, rows: list[_DatedRow]) -> None:
    grid.check_widths(sorted({row.at for row in rows}), len(grid.rows[header]))
    for index in range(header + 1, len(grid.rows)):
        cell = grid.cell(index, year)
        if cell[:1].isdigit() and not _YEAR_LABEL.fullmatch(cell) and "total" not in cell.lower():
            raise InputError(
                grid.fault(
                    index,
                    f'"{cell}" is not a year',
                    "Write only the year's number.",
                    code=Code.INVALID_DATE,
                )
            )


def _has_one_row_a_year(grid: Grid, header: int, year: int) -> bool:
    years = [label[1] for _, label in _year_rows(grid, header, year)]
    filled = sum(map(any, grid.rows[header + 1 :]))
    return len(set(years)) == len(years) > max(1, filled // 2)


def _read_month_columns(
    grid: Grid, header: int, year: int, months: dict[int, int]
) -> list[_DatedRow]:
    rows = [
        _DatedRow(index, label, month, "1", [grid.cell(index, column)])
        for index, label in sorted(_year_rows(grid, header, year), key=lambda each: int(each[1][1]))
        for column, month in months.items()
    ]
    filled = [at for at, row in enumerate(rows) if row.cells[0]]  # the end years may be partial
    return rows[filled[0] : filled[-1] + 1] if filled else []


def _read_date_columns(
    grid: Grid, header: int, year: int, month: int | None, day: int | None, kept: list[int]
) -> list[_DatedRow]:
    rows = []
    labels = dict(_year_rows(grid, header, year))
    label: re.Match[str] | None = None
    for index in range(header + 1, len(grid.rows)):
        cell = "" if month is None else grid.cell(index, month)
        # A merged cell has its year only in its first row.
        merged = not grid.cell(index, year) and _parse_month(cell)
        label = labels.get(index, label)
        if (
            not label
            or not (index in labels or merged)
            or cell.lower() in ("total", "annual", "mean")
        ):
            continue
        if month is None:
            number = 10 if label[2] or fold_name(grid.cell(header, year)) in _WATER_YEAR else 1
        elif (number := _parse_month(grid.cell(index, month)) or 0) not in range(1, 13):
            problem = f'"{grid.cell(index, month)}" is not a month'
            raise InputError(
                grid.fault(
                    index, problem, "Write 1 to 12, or remove the row.", code=Code.INVALID_DATE
                )
            )
        day_text = "1" if day is None else grid.cell(index, day).removesuffix(".0")
        rows.append(_DatedRow(index, label, number, day_text, [grid.cell(index, i) for i in kept]))
    return rows[::-1] if rows and int(rows[0].label[1]) > int(rows[-1].label[1]) else rows


def _first_month(rows: list[_DatedRow], water_years: bool) -> int:
    """Find the month in which the labelled years begin, which is 1 for calendar years."""
    pairs = list(pairwise(rows))
    wraps = any(a.label[1] == b.label[1] and (a.month, b.month) == (12, 1) for a, b in pairs)
    if not wraps and not water_years:
        return 1
    openings = Counter(b.month for a, b in pairs if a.label[1] != b.label[1])
    if not wraps:  # sorted by month within each label, or too short to show
        return 7 if int(rows[0].label[1]) in HIJRI_YEARS else 10
    return openings.most_common(1)[0][0] if openings else rows[0].month


def _date_texts(
    grid: Grid, header: int, rows: list[_DatedRow], water_years: bool, options: SeriesFile
) -> tuple[list[str], list[Fault]]:
    both_years = bool(rows[0].label[2])
    first = _first_month(rows, water_years or both_years)
    label, warnings = "start" if both_years or first == 1 else options.year_label, []
    if label is None:
        remedy = 'Give the series file the option "year_label: start" or "year_label: end".'
        if not water_years:
            problem = f"years begin in month {first}, and may be named for their start or their end"
            raise InputError(grid.fault(header, problem, remedy, code=Code.AMBIGUOUS_DATE))
        label, problem = "end", "a water year is taken to be named for the year in which it ends"
        warnings.append(grid.fault(header, problem, remedy, code=Code.ASSUMPTION))
    two_digits = all(len(row.label[1]) == 2 for row in rows)  # and not a count from year 1
    dates = []
    for row in rows:
        year = int(row.label[1]) + (row.month < first) - (label == "end")
        if two_digits:
            dates.append(f"{row.day} {MONTHS[row.month - 1]} {year % 100:02}")
        else:
            dates.append(f"{year:04}-{row.month:02}-{row.day}")
    return dates, warnings
