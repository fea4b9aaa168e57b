"""Grids that spell their dates apart: by year and month columns, or as a row for each year."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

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
_LABEL = re.compile(r"(?:wy ?)?(\d{1,4})(?:\.0)?(?: ?[-/\u2013] ?(\d{2,4}))?", re.IGNORECASE)


class _Row(NamedTuple):
    at: int  # in the grid
    label: re.Match[str]
    month: int
    day: str
    cells: list[str]


def with_date_column(grid: Grid, options: SeriesFile) -> Grid:
    """The same with one column of dates in front, if it is such a grid."""
    for at, row in enumerate(grid.rows[:_HEADER_ROWS]):
        names = [fold_name(cell) for cell in row]
        year, month, day = (
            next((i for i, name in enumerate(names) if name in words), None)
            for words in (_YEAR, _MONTH, _DAY)
        )
        months = _month_headers(row, numbered=year is not None)
        if months and day is not None and names[day] != "date":
            remedy = "Rearrange it with a row for each date."
            raise InputError(grid.fault(at, "a table of days by months cannot be read", remedy))
        if months and min(months) > 0:
            year = min(months) - 1 if year is None else year
            header, rows = (
                [*(options.columns or [grid.title])][:1],
                _by_year(grid, at, year, months),
            )
        elif year is not None and (month is not None or _one_row_a_year(grid, at, year)):
            kept = [i for i in range(max(map(len, grid.rows))) if i not in (year, month, day)]
            header, rows = (
                [grid.cell(at, i) for i in kept],
                _by_row(grid, at, year, month, day, kept),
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
            dates, warnings = _dates(grid, at, rows, names[year] in _WATER_YEAR, options)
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
    """Such as 2000-01 and 2001-02, which would pass for months."""
    numbered = sum(grid.cell(index, column)[:1].isdigit() for index in range(len(grid.rows)))
    return 2 * sum(bool(label[2]) for _, label in _labelled(grid, -1, column)) > numbered


def _month(cell: str) -> int | None:
    return int(float(cell)) if re.fullmatch(r"\d\d?(\.0)?", cell) else month_number(cell)


def _month_headers(row: list[str], numbered: bool) -> dict[int, int]:
    """Months by column, if the row names all twelve."""
    found = {i: _month(cell) if numbered else month_number(cell) for i, cell in enumerate(row)}
    months = {column: month for column, month in found.items() if month}
    return months if sorted(months.values()) == list(range(1, 13)) else {}


def _labelled(grid: Grid, header: int, year: int) -> list[tuple[int, re.Match[str]]]:
    """The rows of single years. Any others are units, totals or means, or leave a gap."""
    labels = [(i, _LABEL.fullmatch(grid.cell(i, year))) for i in range(header + 1, len(grid.rows))]
    return [(i, m) for i, m in labels if m and (not m[2] or (int(m[2]) - int(m[1])) % 100 == 1)]


def _check_rows(grid: Grid, header: int, year: int, rows: list[_Row]) -> None:
    grid.check_widths(sorted({row.at for row in rows}), len(grid.rows[header]))
    for index in range(header + 1, len(grid.rows)):
        cell = grid.cell(index, year)
        if cell[:1].isdigit() and not _LABEL.fullmatch(cell) and "total" not in cell.lower():
            raise InputError(grid.fault(index, f'"{cell}" is not a year', "Write only its number."))


def _one_row_a_year(grid: Grid, header: int, year: int) -> bool:
    years = [label[1] for _, label in _labelled(grid, header, year)]
    filled = sum(map(any, grid.rows[header + 1 :]))
    return len(set(years)) == len(years) > max(1, filled // 2)


def _by_year(grid: Grid, header: int, year: int, months: dict[int, int]) -> list[_Row]:
    rows = [
        _Row(index, label, month, "1", [grid.cell(index, column)])
        for index, label in sorted(_labelled(grid, header, year), key=lambda each: int(each[1][1]))
        for column, month in months.items()
    ]
    filled = [at for at, row in enumerate(rows) if row.cells[0]]  # the end years may be partial
    return rows[filled[0] : filled[-1] + 1] if filled else []


def _by_row(
    grid: Grid, header: int, year: int, month: int | None, day: int | None, kept: list[int]
) -> list[_Row]:
    rows = []
    labels = dict(_labelled(grid, header, year))
    label: re.Match[str] | None = None
    for index in range(header + 1, len(grid.rows)):
        cell = "" if month is None else grid.cell(index, month)
        merged = not grid.cell(index, year) and _month(cell)  # its year is only in its first row
        label = labels.get(index, label)
        if (
            not label
            or not (index in labels or merged)
            or cell.lower() in ("total", "annual", "mean")
        ):
            continue
        if month is None:
            number = 10 if label[2] or fold_name(grid.cell(header, year)) in _WATER_YEAR else 1
        elif (number := _month(grid.cell(index, month)) or 0) not in range(1, 13):
            problem = f'"{grid.cell(index, month)}" is not a month'
            raise InputError(grid.fault(index, problem, "Write 1 to 12, or remove the row."))
        day_text = "1" if day is None else grid.cell(index, day).removesuffix(".0")
        rows.append(_Row(index, label, number, day_text, [grid.cell(index, i) for i in kept]))
    return rows[::-1] if rows and int(rows[0].label[1]) > int(rows[-1].label[1]) else rows


def _first_month(rows: list[_Row], water_years: bool) -> int:
    """Of the year that the labels count: not 1 if months wrap round within a label."""
    pairs = list(pairwise(rows))
    wraps = any(a.label[1] == b.label[1] and (a.month, b.month) == (12, 1) for a, b in pairs)
    if not wraps and not water_years:
        return 1
    openings = Counter(b.month for a, b in pairs if a.label[1] != b.label[1])
    if not wraps:  # sorted by month within each label, or too short to show
        return 7 if int(rows[0].label[1]) in HIJRI_YEARS else 10
    return openings.most_common(1)[0][0] if openings else rows[0].month


def _dates(
    grid: Grid, header: int, rows: list[_Row], water_years: bool, options: SeriesFile
) -> tuple[list[str], list[Fault]]:
    both_years = bool(rows[0].label[2])
    first = _first_month(rows, water_years or both_years)
    label, warnings = "start" if both_years or first == 1 else options.year_label, []
    if label is None:
        remedy = 'Give the series file the option "year_label: start" or "year_label: end".'
        if not water_years:
            problem = f"years begin in month {first}, and may be named for their start or their end"
            raise InputError(grid.fault(header, problem, remedy))
        label, problem = "end", "a water year is taken to be named for the year in which it ends"
        warnings.append(grid.fault(header, problem, remedy))
    two_digits = all(len(row.label[1]) == 2 for row in rows)  # and not a count from year 1
    dates = []
    for row in rows:
        year = int(row.label[1]) + (row.month < first) - (label == "end")
        if two_digits:
            dates.append(f"{row.day} {MONTHS[row.month - 1]} {year % 100:02}")
        else:
            dates.append(f"{year:04}-{row.month:02}-{row.day}")
    return dates, warnings
