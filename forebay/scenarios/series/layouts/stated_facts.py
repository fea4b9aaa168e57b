"""What a file says of its own numbers: their unit, decimal mark and missing-value code."""

import re
from dataclasses import replace

from forebay.scenarios.series.header_words import IDENTITY, UNIT, fold_name, says
from forebay.scenarios.series.layouts.layout import Layout
from forebay.scenarios.series.numbers import looks_like_number, parse_number

_UNIT_LINE = re.compile(rf"(?:{UNIT.pattern})[:;,= ]+(?P<unit>.+)")
_CODE_LINE = re.compile(
    r"(?:missing(?:[ _](?:values?|data))?|no[ _]?data(?:[ _]value)?)"
    r"(?: (?:are |is )?(?:indicated|marked|coded|shown) (?:by|as|with))?"
    r"[:;,= ]+(-?\d{2,9}(?:\.\d+)?)"
)
_WRITES_POINTS = re.compile(r"\b(GRDC|USGS|U\.S\. Geological Survey)\b|-9{3,}\.0+$")
_VALUE = re.compile(r"value|valeur|wert|valor|original|calculated|mean va")
_USGS_COLUMN = re.compile(r"\w*?_(\d{5})(_\d{5})?")
_USGS_UNITS = {"00060": "cfs", "00054": "acre-ft"}


def stated_codes(layout: Layout) -> tuple[float, ...]:
    """Read a line such as "missing values are indicated by -999.000"."""
    lines = (_CODE_LINE.fullmatch(title[:100].casefold().strip(". ")) for title in layout.titles)
    codes = (parse_number(line[1], ".") for line in lines if line)
    # "Missing values: 12" is a count of them.
    return tuple(code for code in codes if code is not None and (code < 0 or "999" in f"{code}"))


def has_decimal_points(layout: Layout) -> bool:
    """Return whether the file is of a kind in which 1.250 can only mean one and a quarter."""
    return any(_WRITES_POINTS.search(title[:100]) for title in layout.titles)


def with_stated_units(layout: Layout) -> Layout:
    """Give the measurements the unit that a column or a title states. It is only checked."""
    in_column, in_titles = _unit_in_a_column(layout), _unit_in_titles(layout)
    headings = list(layout.headings)
    for at in layout.value_columns:
        if usgs := _USGS_COLUMN.fullmatch(layout.name(at)[:100]):
            headings[at] = headings[at]._replace(unit=_USGS_UNITS.get(usgs[1]))
    for at in _measured_columns(layout) if in_column or in_titles else ():
        headings[at] = headings[at]._replace(unit=in_column or headings[at].unit or in_titles)
    return replace(layout, headings=headings)


def _measured_columns(layout: Layout) -> list[int]:
    rows = layout.body.only(range(min(len(layout.body.rows), 50)))
    columns = [at for at in layout.value_columns if not says(layout.name(at), IDENTITY)]
    numeric = [at for at in columns if any(map(looks_like_number, rows.column(at)))]
    named = [at for at in columns if says(layout.name(at), _VALUE)]
    return named or (numeric if len(numeric) == 1 else [])


def _unit_in_a_column(layout: Layout) -> str | None:
    columns = (at for at in range(len(layout.headings)) if says(layout.name(at), UNIT))
    return next((layout.body.cell(0, at) for at in columns), None)


def _unit_in_titles(layout: Layout) -> str | None:
    for title in layout.titles:
        if line := _UNIT_LINE.fullmatch(fold_name(title[:100])):
            return " ".join(title.split())[-len(line["unit"]) :]
    return None
