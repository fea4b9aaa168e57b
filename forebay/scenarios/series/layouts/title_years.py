"""The year of a yearbook's page, which only its titles give."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault
from forebay.scenarios.series.grids import Grid
from forebay.scenarios.series.header_words import SUMMARY_LABEL, YEAR
from forebay.scenarios.series.layouts.layout import Page
from forebay.scenarios.series.series_file import SeriesFile

_PERSIAN_DIGITS = {zero + n: str(n) for zero in (0x660, 0x6F0) for n in range(10)}
_NUMBER = r"(?<![\d.,/-])({years})(?: ?[-/\u2013] ?(\d{{4}}|\d\d))?(?![-/.,]?\d)"
_GREGORIAN = re.compile(_NUMBER.format(years=r"1[89]\d\d|2[01]\d\d"))
_HIJRI = re.compile(_NUMBER.format(years=r"1[34]\d\d"))
_LATER_YEAR_FIRST = re.compile(r"(?<![\d/-])(\d{4}|\d\d) ?[-/\u2013] ?(1[34]\d\d)(?![-/]?\d)")
_ENDS_WITH_YEAR_WORD = re.compile(rf"(^|\W)({YEAR.pattern}|yearbook|\w+jahr)\W*$", re.IGNORECASE)
_WATER_YEAR = re.compile(r"water[ -]?(year|yr)|\bwy|hydrologi|abflussjahr", re.IGNORECASE)
_TOTALS = re.compile(rf"{SUMMARY_LABEL.pattern}\s+\d", re.IGNORECASE)


def year_in_titles(
    grid: Grid,
    header: int,
    titles: Sequence[str],
    months: Mapping[str, int],
    options: SeriesFile,
    page: Page,
    warnings: list[Fault],
) -> tuple[tuple[str, bool], bool]:
    """Return the page's year as `year_label` does, and whether it is called a water year.

    Args:
        header: The row at which to report a fault.
        months: Each month's number by its name in the table, in the table's order.
        warnings: Where to add a warning, if the year is only likely.
    """
    lines = [x[:300].translate(_PERSIAN_DIGITS) for x in titles[-30:]]
    lines = [line for line in lines if not _TOTALS.search(line.lower())]
    water_years = any(map(_WATER_YEAR.search, lines))
    hijri = options.calendar == "solar-hijri" or any(
        x.casefold() in ("mehr", "مهر") for x in months
    )
    pattern, crosses_new_year = (
        _HIJRI if hijri else _GREGORIAN,
        (12, 1) in pairwise(months.values()),
    )
    if hijri:
        lines = [_LATER_YEAR_FIRST.sub(_earlier_year_first, line) for line in lines]
    found = [(line, match) for line in lines for match in pattern.finditer(line)]
    stated = [line for line, match in found if _is_called_a_year(line, match)]
    if stated:
        found = [
            (x, match) for x, match in found if x == stated[-1] and _is_called_a_year(x, match)
        ]
    candidates = [match for _, match in found]
    in_name = _one_label(list(pattern.finditer(grid.title.replace("_", " "))))
    label = _one_label(candidates) if candidates else in_name
    if label and label[1] and not (crosses_new_year or water_years):
        label = None
    if options.first_year is not None and (label is None or page.count == 1):
        return (str(options.first_year + page.index), crosses_new_year), False
    remedy = 'Give the series file the option "first_year", which is the year of its first day.'
    if label is None:
        problem = "no title above this table of days by months says which year it is of"
        raise grid.error(header, problem, remedy, code=Code.AMBIGUOUS_DATE)
    if not stated and options.first_year is None and not page.index:
        problem = f"this table of days by months is taken to be of {label[0]}, from its title"
        warnings.append(grid.fault(header, problem, remedy, code=Code.ASSUMPTION))
    elif in_name and page.count == 1 and not _years_of(in_name) & _years_of(label):
        problem = f"this table of days by months is taken to be of {label[0]}, from its title, "
        problem += f'though its sheet or file is named "{grid.title}"'
        warnings.append(grid.fault(header, problem, remedy, code=Code.ASSUMPTION))
    return label, water_years and crosses_new_year


def _years_of(label: tuple[str, bool]) -> set[int]:
    year, names_both_years = label
    return {int(year), int(year) + names_both_years}


def _earlier_year_first(match: re.Match[str]) -> str:
    """Text that runs from the right has the water year 1381-82 as 82-1381."""
    later, earlier = int(match[1]), int(match[2])
    return f"{earlier}-{earlier + 1}" if (later - earlier) % 100 == 1 else match[0]


def _is_called_a_year(line: str, match: re.Match[str]) -> bool:
    alone = line.strip(" 年") == match[0]
    spelt_out = "water year" in line.casefold()  # "WATER YEAR OCTOBER 2002 TO SEPTEMBER 2003"
    return alone or spelt_out or bool(_ENDS_WITH_YEAR_WORD.search(line[: match.start()]))


def _one_label(matches: list[re.Match[str]]) -> tuple[str, bool] | None:
    """Return the one year, or the two in a row, that these name; or None if they name others."""
    years = {int(match[1]) for match in matches}
    years |= {int(x[1]) + (int(x[2]) - int(x[1])) % 100 for x in matches if x[2]}
    if not years or max(years) - min(years) > 1:
        return None
    return str(min(years)), len(years) == 2
