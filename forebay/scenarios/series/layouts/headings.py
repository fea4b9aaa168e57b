"""The names and units of a table's columns, from the rows above it."""

import re
from collections.abc import Sequence

from forebay.scenarios.series.dates import looks_like_date
from forebay.scenarios.series.grids import Grid
from forebay.scenarios.series.header_words import DATE, UNIT, says
from forebay.scenarios.series.layouts.layout import Heading

_BRACKETED = re.compile(r"(.*?) ?[(\[](.+)[)\]]")
_RULE = re.compile(r"[-=_+*| ]*")
_COLUMN_FORMAT = re.compile(r"\d*[sdn]")  # the row under the header, in the USGS's files
_LONGEST_NAME = 500


def header_rows(grid: Grid, above: Sequence[int], dated: int | None) -> list[int]:
    """Pick the rows that name the columns. The first gives each column its own name.

    They run from the first of the fullest rows, since titles are shorter and units follow.
    """
    above = [index for index in above if not is_decoration(grid.rows[index])]
    counts = [sum(map(bool, grid.rows[index])) for index in above]
    if max(counts, default=0) < 2:
        return above[-1:]
    labels = [grid.cell(index, 0).casefold().removeprefix("part ").strip(": ") for index in above]
    for at in range(len(labels)):
        if labels[at : at + 3] == ["a", "b", "c"] and counts[at + 1] > 1 and dated is not None:
            return [x for x in above[at:] if any(grid.rows[x][1:])]  # the parts of HEC-DSS's paths
    rows = above[counts.index(max(counts)) :]
    if dated is None:
        return rows
    headed = [index for index in above if heads_dates(grid, index, dated)]
    if not headed or (rows[0] in headed and rows[0] >= headed[-1] - 2):
        return rows
    own, first = grid.rows[headed[-1]], grid.rows[rows[0]]
    names = list(filter(None, own))
    stands_apart = headed[-1] < rows[0] or len(first) != len(own)
    stands_apart |= any(sum(map(bool, x)) < len(names) for x in grid.rows[rows[0] : headed[-1]])
    is_a_key_and_value = bool(grid.cell(rows[0], dated)) or len(first) > len(own)
    # A word that is repeated may head each series' flags, but not under a row of the same width.
    are_names = len(set(names)) == len(names) or (len(first) > len(own) and len(set(names)) > 2)
    if are_names and len(names) > 1 and stands_apart and is_a_key_and_value:
        return [headed[-1], *(index for index in rows if index != headed[-1])]
    return rows


def heads_dates(grid: Grid, row: int, column: int) -> bool:
    """Return whether a row has "Date" over this column, unlike the title "Date, 2020-05-04"."""
    return says(grid.cell(row, column), DATE) and not any(map(looks_like_date, grid.rows[row]))


def is_decoration(row: list[str]) -> bool:
    """Return whether a row under a header only rules it off, or gives the columns' formats."""
    formats = len(row) > 1 and all(map(_COLUMN_FORMAT.fullmatch, row))
    return formats or all(map(_RULE.fullmatch, row))


def read_headings(grid: Grid, rows: Sequence[int], width: int) -> list[Heading]:
    of_units = [index for index in rows[1:] if any(says(x, UNIT) for x in grid.rows[index][:2])]
    headings = []
    for at in range(width):
        texts = [(index, text) for index in rows if (text := _name_in(grid.cell(index, at)))]
        names = [text for _, text in texts[:1]]
        unit = None
        for position, (index, text) in enumerate(texts):
            if bracketed := _BRACKETED.fullmatch(text[:_LONGEST_NAME]):
                name, stated = bracketed[1].strip(), bracketed[2]  # "river (m3/s)" is "river" too
            elif position:
                name, stated = text, text
            else:
                continue
            names.append(name)
            unit = stated if index >= rows[0] else unit  # and not a line of the preamble
        unit = next((grid.cell(index, at) for index in of_units), unit)
        if grid.delimiter is None:
            names.append(f"column {_column_letters(grid.first_column + at)}")
        headings.append(Heading(tuple(names) or ("",), unit or None))
    return headings


def _name_in(cell: str) -> str:
    is_quoted = len(cell) > 2 and cell[0] == cell[-1] == "'"
    return cell[1:-1] if is_quoted else cell.lstrip("# ")


def _column_letters(column: int) -> str:
    return (_column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def titles_above(grid: Grid, end: int) -> tuple[str, ...]:
    """Return the text of the rows and comments above a row, in their order."""
    texts = {line: text for line, text in grid.comments.items() if line < grid.lines[end]}
    texts |= {grid.lines[at]: " ".join(filter(None, grid.rows[at])) for at in range(end)}
    return tuple(texts[line] for line in sorted(texts) if not _RULE.fullmatch(texts[line]))
