"""Cells that have a blank inside them, in lines whose cells are also separated by blanks.

Each is made one word of the same length, so that the columns stay where they are.
"""

import re
from collections.abc import Collection, Sequence

from forebay.scenarios.series.dates import month_number
from forebay.scenarios.series.header_words import MONTH, YEAR, says

_DATE = re.compile(r"(?<!\S)((?:\d\d? )?([A-Za-z]{3,9}) (?:\d\d?,? )?\d{4})(?!\S)")
_HALF_OF_DAY = re.compile(r"(?<=\d:\d\d) ([AaPp][Mm])(?!\S)")
_THOUSANDS = re.compile(r"(?<=\s\s)[-+]?[1-9]\d{0,2}(?:\s\d{3})+(?:[.,]\d+)?(?=\s\s|$)")


def names_year_and_month(names: Sequence[str]) -> bool:
    """Under such names, "Jan 2003" is two cells, and so is a month beside a flow of 1950."""
    return any(says(name, YEAR) for name in names) and any(says(name, MONTH) for name in names)


def join_date(line: str) -> str:
    """Make "1 Jan 2003" one word."""
    date = _DATE.search(line)
    if not date or not month_number(date[2]):
        return line
    if not line[date.end() :].strip() and not line[: date.start()].strip():  # a title
        return line
    if date[1].count(" ") == 1 and not 1800 < int(date[1][-4:]) < 2200:
        return line
    return line[: date.start(1)] + re.sub("[ ,]", "-", date[1]) + line[date.end(1) :]


def join_halves_of_day(lines: list[str], named: Collection[int]) -> list[str]:
    """Make "1:15 PM" one word, unless the header has a name for each of the two.

    Args:
        named: The numbers of cells that the header may stand over.
    """
    if not _HALF_OF_DAY.search(lines[0]) or len(lines[0].split()) in named:
        return lines
    return [_HALF_OF_DAY.sub(r"\1 ", line).rstrip() for line in lines]


def join_thousands(lines: list[str], named: Collection[int]) -> list[str]:
    """Make "1 025.5" one word, if the header or the other lines show that it is one cell."""
    joined = [_THOUSANDS.sub(lambda x: "'".join(x[0].split()), line) for line in lines]
    if joined == lines:
        return lines
    before, after = ({len(line.split()) for line in each} for each in (lines, joined))
    evens_the_rows = len(before) > len(after) == 1
    if max(after) in named:
        return joined if evens_the_rows or max(before) not in named else lines
    return joined if evens_the_rows and max(before) not in named else lines
