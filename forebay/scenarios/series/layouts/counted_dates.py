"""Years, months and days that are told by their numbers, where no header names them."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from forebay.scenarios.series.dates import HIJRI_YEARS

_YEARS = (range(1800, 2200), HIJRI_YEARS)


def filled_width(rows: Sequence[Sequence[str]]) -> int:
    return max((at + 1 for row in rows for at, cell in enumerate(row) if cell), default=0)


def counted_dates(rows: Sequence[Sequence[str]]) -> dict[int, str]:
    """Name the columns that count years, months and days, at the left or after a station's."""
    for first in range(3):
        if parts := _date_parts([row[first:] for row in rows]):
            return dict(enumerate(parts, first))
        if len({tuple(row[first : first + 1]) for row in rows}) > 1:
            break
    return {}


def _date_parts(rows: Sequence[Sequence[str]]) -> list[str]:
    counts = []
    for at in range(min(3, filled_width(rows) - 1)):
        cells = [row[at].removesuffix(".0") if at < len(row) else "" for row in rows]
        if not all(cell.isdecimal() and len(cell) < 5 for cell in cells):
            break
        counts.append(list(map(int, cells)))
    if not counts or not any(all(year in span for year in counts[0]) for span in _YEARS):
        return []
    if any(abs(b - a) > 1 for a, b in pairwise(counts[0])):
        return []
    if len(set(counts[0])) == len(rows):
        return ["year"]
    if len(counts) == 1 or not 1 <= min(counts[1]) <= max(counts[1]) <= 366:
        return []
    if max(counts[1]) > 12:
        return ["year", "day of year"]
    is_daily = max(Counter(zip(*counts[:2], strict=True)).values()) > 1
    return ["year", "month", "day"][: 2 + (is_daily and len(counts) > 2)]
