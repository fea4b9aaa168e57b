"""Lines whose cells are separated by blanks, or stand in columns of fixed widths."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from forebay.scenarios.series.clocks import is_clock
from forebay.scenarios.series.dates import month_number
from forebay.scenarios.series.formats.data_lines import runs_of_data
from forebay.scenarios.series.formats.spaced_cells import (
    join_date,
    join_halves_of_day,
    join_thousands,
    names_year_and_month,
)
from forebay.scenarios.series.header_words import HOUR, says
from forebay.scenarios.series.numbers import is_gap, looks_like_number

Span = tuple[int, int]

_WORD = re.compile(r"\S+")
_NAME = re.compile(r"\S+(?: [(\[][^)\]]{1,30}[)\]])?")  # a word, with its unit
_PHRASE = re.compile(r"\S+(?: \S+)*")
_NOT_BLANK = bytes(32 if byte == 32 else 120 for byte in range(256))
_HEADER_LINES = 4


def split_at_blanks(
    lines: Sequence[str], given_names: Sequence[str] = ()
) -> tuple[list[list[str]], set[int]]:
    """Split lines into cells.

    Returns:
        The rows, and the positions of those that lack a cell and do not show which one.
    """
    lines = [line.expandtabs().rstrip() for line in lines]
    runs = runs_of_data(lines)
    if not (names_year_and_month(given_names) or _has_year_and_month_columns(lines, runs)):
        for at in (at for run in runs for at in run):
            lines[at] = join_date(lines[at])
    rows = [line.split() for line in lines]
    if not (body := _body_lines(rows, runs)):
        return rows, set()
    above = _header_lines(lines, body)
    nearest = lines[max((at for at in above if at < body[0]), default=0)] if above else ""
    for at, line in zip(body, _join_spaced_cells([lines[at] for at in body], nearest), strict=True):
        if line != lines[at]:
            lines[at], rows[at] = line, line.split()
    counts = {len(rows[at]) for at in body}
    named = {len(pattern.findall(nearest)) for pattern in (_NAME, _PHRASE)}
    named = {count for count in named if count >= min(counts)}  # or else that line is a title
    shapes = {_blanks_of(lines[at]) for at in body}
    columns = _columns_under_months(nearest, shapes) or _aligned_columns(shapes, counts, named)
    short: set[int] = set()
    if columns is None:
        short = _short_rows(rows, body, max(named, default=max(counts)))
    elif counts != {len(columns)}:
        for at in body:
            rows[at] = [lines[at][start:end].strip() for start, end in columns]
    width = len(columns) if columns else max(counts)
    has_time = any(is_clock(cell) for cell in rows[body[0]][1:2])
    for at, distance in above.items():
        rows[at] = _header_cells(lines[at], width, columns, has_time, distance == 1)
    numbered = [at for at, row in enumerate(rows) if row and row[0][:1].isdigit()]
    for at in range(max([body[-1], *numbered[-1:]]) + 1, len(lines)):
        if rows[at] and rows[at][0].isalpha() and not is_gap(rows[at][0]):  # such as "Page 1"
            rows[at] = [lines[at].strip()]
    return rows, short


def _has_year_and_month_columns(lines: Sequence[str], runs: list[list[int]]) -> bool:
    run = max(runs, key=len)
    above = (_NAME.findall(lines[at]) for at in range(min(run, default=0))[-_HEADER_LINES:])
    return any(
        len(x) >= len(lines[run[0]].split()) and names_year_and_month(x) and _is_a_header(x)
        for x in above
    )


def _is_a_header(names: list[str]) -> bool:
    """A title such as "Flow by month and year" has other words between the two."""
    return any(names_year_and_month(pair) for pair in pairwise(names))


def _join_spaced_cells(lines: list[str], header: str) -> list[str]:
    """Join the words of each time and number, as far as the header shows them to be one cell."""
    first, names = lines[0].split(), _NAME.findall(header)
    unnamed = len(header) - len(header.lstrip()) >= lines[0].index(first[0]) + len(first[0])
    time_unnamed = any(map(is_clock, first[1:2])) and not any(says(x, HOUR) for x in names[1:2])
    named = {len(x) + unnamed + time_unnamed for x in (names, _PHRASE.findall(header)) if x}
    return join_thousands(join_halves_of_day(lines, named), named)


def _columns_under_months(header: str, shapes: set[str]) -> list[Span] | None:
    """A page of part of a year has empty columns, which only its header shows."""
    edges = [end for _, end in _spans(header)]
    if sum(month_number(name) is not None for name in header.split()) != 12:
        return None
    fits = all(end in edges for shape in shapes for _, end in _spans(shape)[1:])
    first_fits = all(_spans(shape)[0][1] <= edges[0] for shape in shapes)
    return list(pairwise([0, *edges])) if fits and first_fits else None


def _body_lines(rows: list[list[str]], runs: list[list[int]]) -> list[int]:
    """List the lines that begin as most do, which leaves out totals and numbered titles."""
    longest = max(reversed(runs), key=len)
    if not longest:
        return []
    usual = Counter(_kind_of(rows[at][0]) for at in longest[:500]).most_common(1)[0][0]
    long_runs = (run for run in runs if len(run) >= min(len(longest), 5))
    return [at for run in long_runs for at in run if _kind_of(rows[at][0]) == usual]


def _kind_of(word: str) -> str:
    return "number" if looks_like_number(word) else "other" if word[-1].isdigit() else "word"


def _header_lines(lines: Sequence[str], body: list[int]) -> dict[int, int]:
    """Find the few lines above each block of the table, and how far above it each one is."""
    found: dict[int, int] = {}
    for before, first in pairwise([-1, *body]):
        if first - before > 1:
            filled = [at for at in range(before + 1, first) if lines[at].strip(" -=_+|")]
            if before < 0 or len(filled) > 1:  # one line between two rows is a row too
                found |= {at: n for n, at in enumerate(filled[: -_HEADER_LINES - 1 : -1], 1)}
    return found


def _blanks_of(line: str) -> str:
    return line.encode("ascii", "replace").translate(_NOT_BLANK).decode()


def _spans(text: str, pattern: re.Pattern[str] = _WORD) -> list[Span]:
    return [match.span() for match in pattern.finditer(text)]


def _aligned_columns(shapes: set[str], counts: set[int], named: set[int]) -> list[Span] | None:
    """Find where the columns stand, or return None if the cells are not lined up.

    Args:
        shapes: Each different pattern of blanks that the lines have.
        counts: The numbers of words that the lines have.
        named: The numbers of names that the header may have.
    """
    words = [_spans(shape) for shape in shapes]
    columns: list[Span] = []
    for start, end in sorted({span for each in words for span in each}):
        if columns and start < columns[-1][1]:
            columns[-1] = (columns[-1][0], max(end, columns[-1][1]))
        else:
            columns.append((start, end))
    starts = [start for start, _ in columns]
    if any(len({bisect_right(starts, x) for x, _ in each}) < len(each) for each in words):
        return _columns_by_right_edges(words)
    padded = 2 * sum("  " in shape for shape in shapes) > len(shapes)
    fits = len(columns) in {max(counts), *named} or (padded and len(counts) > 1)
    return columns if fits else None


def _columns_by_right_edges(words: list[list[Span]]) -> list[Span] | None:
    """Find fields that all end in the same places, as Fortran's do, even where they touch."""
    most = max(map(len, words))
    whole = [each for each in words if len(each) == most]
    edges = [end for _, end in whole[0]]
    padded = any(b[0] - a[1] > 1 for each in whole for a, b in pairwise(each))
    if not padded or not all(end in edges for each in words for _, end in each):
        return None
    return list(pairwise([0, *edges]))


def _short_rows(rows: list[list[str]], body: list[int], named: int) -> set[int]:
    """Find the rows that stop before the last column of numbers. Flags may come and go."""
    if len({len(rows[at]) for at in body}) == 1:
        return set()
    ends = (n for at in body for n, cell in enumerate(rows[at], 1) if looks_like_number(cell))
    needed = min(named, max(ends, default=0))
    return {at for at in body if 1 < len(rows[at]) < needed}


def _header_cells(
    line: str, width: int, columns: list[Span] | None, has_time: bool, nearest: bool
) -> list[str]:
    """Split a line above the table into a name for each column, if it has them."""
    names, phrases = _NAME.findall(line), _PHRASE.findall(line)
    if has_time and not any(says(name, HOUR) for name in names[1:2]):
        for each in (phrases, names):  # one name stands over both the date and the time
            if len(each) == width - 1 and (len(each) > 1 or nearest):
                return [each[0], "", *each[1:]]
    for each in (names, phrases):
        if len(each) == width:
            return each
    if columns and (len(phrases) > 1 or (nearest and len(names) < width and line[0] == " ")):
        placed = _names_by_position(line, columns)
        return placed if any(placed[1:]) else [line.strip()]
    return names if nearest and len(names) < width else [line.strip()]


def _names_by_position(line: str, columns: list[Span]) -> list[str]:
    """Give each name to the column that it stands over, or else to the nearest one."""
    cells = [""] * len(columns)
    for start, end in _spans(line, _PHRASE):
        over_several = sum(a < end and start < b for a, b in columns) > 1
        words = [(start + a, start + b) for a, b in _spans(line[start:end], _NAME)]
        for first, last in words if over_several else [(start, end)]:
            overlaps = [min(last, b) - max(first, a) for a, b in columns]
            at = overlaps.index(max(overlaps))
            if overlaps[at] > 0 or over_several or not cells[at]:
                cells[at] = f"{cells[at]} {line[first:last]}".strip()
    return cells
