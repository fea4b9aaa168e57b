"""Tables whose dates are in separate columns for the year, the month and the day."""

import re
from collections.abc import Sequence

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault
from forebay.scenarios.series.grids import Grid
from forebay.scenarios.series.header_words import IDENTITY, WATER_YEAR, fold_name, says
from forebay.scenarios.series.layouts.data_rows import is_summary
from forebay.scenarios.series.layouts.date_headers import DateHeader, parse_month
from forebay.scenarios.series.layouts.headings import is_decoration, read_headings, titles_above
from forebay.scenarios.series.layouts.layout import DAY_OF_YEAR, DateParts, Layout, Years
from forebay.scenarios.series.layouts.years import check_years, year_rows
from forebay.scenarios.series.numbers import looks_like_number
from forebay.scenarios.series.series_file import SeriesFile

Labels = dict[int, tuple[str, bool]]

_TOTALS = ("total", "annual", "mean")
_DAY = re.compile(r"\d{1,3}(\.0)?")
_WATER_YEAR = re.compile(r"(water|hydrologic(al)?)[ -]?year")


def with_date_parts(grid: Grid, header: DateHeader, options: SeriesFile) -> Layout | None:
    """Lay out the table under this header, or return None if its columns do not date its rows."""
    assert header.year is not None
    labels = year_rows(grid, header.row, header.year)
    water_years = says(grid.cell(header.row, header.year), WATER_YEAR)
    counted = _day_of_year_column(grid, header, labels, water_years)
    titles = titles_above(grid, header.row)
    warnings: list[Fault] = []
    if counted is not None:
        labels = _with_merged_years(grid, labels, header.year, counted)
        days = {index: grid.cell(index, counted).removesuffix(".0") for index in labels}
        rows = {index: DateParts(*labels[index], DAY_OF_YEAR, days[index]) for index in labels}
    elif header.month is not None:
        rows = _by_month(grid, header, labels)
    elif _has_one_row_a_year(grid, header, labels, options):
        if not water_years and not any(both for _, both in labels.values()):
            water_years, warnings = _titles_say_water_years(grid, header, titles)
        rows = {
            index: DateParts(year, both, 10 if water_years or both else 1, "1")
            for index, (year, both) in labels.items()
        }
    else:
        return None
    if not rows:
        return None
    check_years(grid, header.row, header.year)
    under = [index for index in range(header.row + 1, min(rows)) if any(grid.rows[index])]
    headers = [header.row, *(index for index in under if not is_decoration(grid.rows[index]))]
    parts = [at for at in (header.year, header.month, header.day, counted) if at is not None]
    has_days = counted is not None or None not in (header.month, header.day)
    return Layout(
        grid.only(rows),
        read_headings(grid, headers, len(grid.rows[header.row])),
        list(rows.values()),
        tuple(dict.fromkeys(parts)),
        years=Years(grid.lines[header.row], water_years, has_days=has_days),
        titles=titles,
        warnings=(*warnings, *_doubt_of_undated_rows(grid, rows, parts)),
    )


def _titles_say_water_years(
    grid: Grid, header: DateHeader, titles: Sequence[str]
) -> tuple[bool, list[Fault]]:
    """Trust a line that explains the column, as the USGS's does. Warn of any other mention."""
    assert header.year is not None
    name = grid.cell(header.row, header.year)
    mentions = [x for title in titles if _WATER_YEAR.search(x := fold_name(title[:300]))]
    explanation = re.compile(rf"{re.escape(fold_name(name))}[ :=-]+{_WATER_YEAR.pattern}")
    explained = any(map(explanation.match, mentions))
    if explained or not mentions:
        return explained, []
    problem = f'"{name}" is read as calendar years, but a title speaks of water years'
    remedy = 'If these are water years, head the column "Water year".'
    return False, [grid.fault(header.row, problem, remedy, code=Code.ASSUMPTION)]


def _doubt_of_undated_rows(grid: Grid, rows: dict[int, DateParts], parts: list[int]) -> list[Fault]:
    for index in range(min(rows), max(rows)):
        if index in rows or any(grid.cell(index, at) for at in parts):
            continue
        if any(map(looks_like_number, grid.rows[index])) and not is_summary(grid.rows[index]):
            problem = "this row has numbers but no date, so it is left out, as are any like it"
            remedy = "If it is part of the series, write its date."
            return [grid.fault(index, problem, remedy, code=Code.ASSUMPTION)]
    return []


def _with_merged_years(grid: Grid, labels: Labels, year: int, day: int) -> Labels:
    """A merged cell has its year only in its first row."""
    found, label = {}, None
    for index in range(min(labels), len(grid.rows)):
        label = labels.get(index, label)
        merged = not grid.cell(index, year) and _DAY.fullmatch(grid.cell(index, day))
        if label and (index in labels or merged):
            found[index] = label
    return found


def _day_of_year_column(
    grid: Grid, header: DateHeader, labels: Labels, water_years: bool
) -> int | None:
    """Find the column that counts the days from 1 January, unless a month and a day are given."""
    if water_years or any(both or len(year) == 2 for year, both in labels.values()):
        return None
    if header.month is not None and header.day is not None:
        return None
    column = header.day if header.day_of_year is None else header.day_of_year
    if column is None or (header.month is not None and column == header.day):
        return None
    cells = [grid.cell(index, column).removesuffix(".0") for index in list(labels)[:400]]
    counts = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 4]
    return column if 2 * len(counts) > len(cells) and max(counts) <= 366 else None


def _has_one_row_a_year(
    grid: Grid, header: DateHeader, labels: Labels, options: SeriesFile
) -> bool:
    """Return whether each year has one row, or one for each station of a long table."""
    names = grid.rows[header.row]
    keys = [
        at for at, name in enumerate(names) if says(name, IDENTITY) or name in (options.where or ())
    ]
    rows = [(year, *(grid.cell(index, at) for at in keys)) for index, (year, _) in labels.items()]
    filled = sum(map(any, grid.rows[header.row + 1 :]))
    is_a_row_number = len({row[1:] for row in rows}) == len(rows) > len({row[0] for row in rows})
    return len(set(rows)) == len(rows) > max(1, filled // 2) and not is_a_row_number


def _by_month(grid: Grid, header: DateHeader, labels: Labels) -> dict[int, DateParts]:
    assert header.year is not None and header.month is not None
    rows: dict[int, DateParts] = {}
    label = None
    for index in range(header.row + 1, len(grid.rows)):
        cell = grid.cell(index, header.month)
        day = "1" if header.day is None else grid.cell(index, header.day).removesuffix(".0")
        if not cell and rows and header.day is not None and _DAY.fullmatch(day):
            cell = str(rows[next(reversed(rows))].month)  # its month is in its first row only
        month, label = parse_month(cell), labels.get(index, label)
        merged = month and not grid.cell(index, header.year)  # its year is in its first row only
        if not label or not (index in labels or merged) or cell.lower() in _TOTALS:
            continue
        if month not in range(1, 13):
            remedy = "Write 1 to 12, or remove the row."
            raise grid.error(index, f'"{cell}" is not a month', remedy, code=Code.INVALID_DATE)
        rows[index] = DateParts(*label, month or 1, day)
    return rows
