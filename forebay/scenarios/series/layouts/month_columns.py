"""Tables with a column for each month: a row for each year, or a yearbook's row for each day."""

import re
from dataclasses import replace

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault
from forebay.scenarios.series.grids import Grid
from forebay.scenarios.series.header_words import DATE, WATER_YEAR, says
from forebay.scenarios.series.layouts.counted_dates import filled_width
from forebay.scenarios.series.layouts.date_headers import DateHeader
from forebay.scenarios.series.layouts.headings import titles_above
from forebay.scenarios.series.layouts.layout import DateParts, Heading, Layout, Page, Years
from forebay.scenarios.series.layouts.title_years import year_in_titles
from forebay.scenarios.series.layouts.years import check_years, first_month_of, year_rows
from forebay.scenarios.series.numbers import is_gap, parse_number
from forebay.scenarios.series.series_file import SeriesFile

_DAY = re.compile(r"(0?[1-9]|[12]\d|3[01])\.?0?")
_LENGTHS = (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


def with_month_columns(
    grid: Grid, header: DateHeader, options: SeriesFile, page: Page
) -> Layout | None:
    """Lay out such a table as one series, or return None if it has no rows."""
    corner = min(header.months) - 1
    day = _day_column(grid, header, corner)
    year = corner if header.year is None and day is None else header.year
    titles = titles_above(grid, header.row)
    warnings: list[Fault] = []
    if year is None:
        assert day is not None
        months = {grid.cell(header.row, at): month for at, month in header.months.items()}
        above = (*titles, " ".join(grid.rows[header.row][: corner + 1]))
        label, water_years = year_in_titles(
            grid, header.row, above, months, options, page, warnings
        )
        labels = dict.fromkeys(_day_rows(grid, header, day), label)
    else:
        check_years(grid, header.row, year)
        labels = year_rows(grid, header.row, year)
        water_years = says(grid.cell(header.row, year), WATER_YEAR)
        if day is not None:
            labels = _years_of_days(labels, _day_rows(grid, header, day))
    if not labels:
        return None
    grid.check_widths(list(labels), len(grid.rows[header.row]))
    others = [at for at in range(corner + 1) if at not in (year, day)]
    rows, lines, stamps = [], [], []
    for index, label in labels.items():
        number = "1" if day is None else str(int(float(grid.cell(index, day))))
        if day is None:
            warnings += _doubt_of_total(grid, header, index)
        for month, cell in _cells_by_month(grid, header, index, int(number)).items():
            rows.append([cell, *(grid.cell(index, at) for at in others)])
            lines.append(grid.lines[index])
            stamps.append(DateParts(*label, month, number))
    names = [(options.columns or [grid.title])[0], *(grid.cell(header.row, at) for at in others)]
    if options.columns and len(options.columns) > 12:  # they name the months, and not the series
        names[0] = grid.title
    first_month = first_month_of(list(header.months.values()), stamps[0], water_years)
    if first_month != 1 and grid.cell(header.row, corner + 1).removesuffix(".0") in ("1", "01"):
        problem = "the column headed 1 is taken for the calendar's first month, and not for the "
        problem += "first of the water year"
        remedy = "Head the columns with the names of their months."
        warnings.append(grid.fault(header.row, problem, remedy, code=Code.ASSUMPTION))
    return Layout(
        replace(grid, rows=rows, lines=lines, short_lines=frozenset()),
        [Heading((name,)) for name in names],
        stamps,
        label_columns=tuple(range(1, len(names))),
        years=Years(grid.lines[header.row], water_years, first_month),
        is_spread=True,
        titles=titles,
        warnings=tuple(warnings),
    )


def _day_column(grid: Grid, header: DateHeader, corner: int) -> int | None:
    if header.day is not None and not says(grid.cell(header.row, header.day), DATE):
        return header.day
    column = corner if header.day is None else header.day
    if column == header.year:
        return None
    # With no word to say so, the rows are days if the 31st has no value for February.
    last = [at for at in range(header.row, len(grid.rows))[:60] if grid.cell(at, column) == "31"]
    cells = (grid.cell(last[0], at) for at in header.months) if last else ()
    return column if sum(is_gap(x) or x[0] == "-" for x in cells) >= 5 else None


def _day_rows(grid: Grid, header: DateHeader, day: int) -> list[int]:
    rows = []
    for index in range(header.row + 1, len(grid.rows)):
        cell = grid.cell(index, day)
        if _DAY.fullmatch(cell) and float(cell) <= 31:
            rows.append(index)
        elif cell[:1].isdigit() and sum(map(bool, grid.rows[index])) > 6:
            remedy = "Write 1 to 31, or remove the row."
            raise grid.error(index, f'"{cell}" is not a day', remedy, code=Code.INVALID_DATE)
    return rows


def _years_of_days(
    labels: dict[int, tuple[str, bool]], days: list[int]
) -> dict[int, tuple[str, bool]]:
    """A merged cell has its year only in its first row."""
    found, label = {}, None
    for index in sorted({*labels, *days}):
        label = labels.get(index, label)
        if label:
            found[index] = label
    return {index: found[index] for index in days if index in found}


def _cells_by_month(grid: Grid, header: DateHeader, index: int, day: int) -> dict[int, str]:
    if grid.lines[index] in grid.short_lines:
        cells = grid.rows[index][min(header.months) :]
        months = [month for month in header.months.values() if day <= _LENGTHS[month - 1]]
        if day == 29 and len(cells) == 11:
            months.remove(2)
        if day > 28 and len(cells) == len(months):  # only the days that do not exist are left out
            return dict(zip(months, cells, strict=True))
        is_last_year = day == 1 and not any(map(_has_twelve, grid.rows[index + 1 :]))
        if not is_last_year:
            grid.check_short_lines([index])
    return {month: grid.cell(index, column) for column, month in header.months.items()}


def _doubt_of_total(grid: Grid, header: DateHeader, index: int) -> list[Fault]:
    """Where a year stops early and only spaces part the cells, its total slides under a month."""
    after = grid.rows[header.row][max(header.months) + 1 :]
    cells = grid.rows[index][min(header.months) :]
    cells = cells[: filled_width([cells])]
    if grid.delimiter != " " or not after or not 1 < len(cells) <= 12:
        return []
    is_lined_up = grid.lines[index] not in grid.short_lines  # which may be by chance
    numbers = [parse_number(x, ".") or parse_number(x, ",") or 0 for x in cells]
    problem = f'this row lacks some cells, and its last, "{cells[-1]}", may belong under '
    problem += f'"{after[-1]}" and not under a month'
    remedy = "Write NaN for each month that has no value, and for a total that is not given."
    rounding = 1e-9 if is_lined_up else 0.005
    for at in range(max(2 + is_lined_up, len(cells) - len(after)), len(cells)):
        if abs(sum(numbers[:at]) - numbers[at]) < rounding * numbers[at]:
            raise grid.error(index, problem, remedy, code=Code.TABLE_LAYOUT)
    if is_lined_up or len(cells) == 12:
        return []
    return [grid.fault(index, problem, remedy, code=Code.ASSUMPTION)]


def _has_twelve(row: list[str]) -> bool:
    return len(row) > 12 and row[0][:1].isdigit()
