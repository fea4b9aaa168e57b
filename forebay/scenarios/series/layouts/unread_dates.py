"""Columns that look like dates in a table that has none, which are never passed over in silence."""

import re
from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault
from forebay.scenarios.series.dates import month_number
from forebay.scenarios.series.header_words import fold_name, is_time_header
from forebay.scenarios.series.layouts.counted_dates import counted_dates
from forebay.scenarios.series.layouts.date_columns import are_months_in_a_row
from forebay.scenarios.series.layouts.layout import Layout
from forebay.scenarios.series.numbers import looks_like_number, parse_number

HOW_TO_WRITE_DATES = "write them like 1972-10-01 09:15, or as columns year, month and day"

_STAMP = re.compile(
    r"\D{0,12}\d{1,4}[^\d]{1,12}\d{1,4}[^\d]{1,12}\d.*|.*\d:\d\d.*"
    r"|(.*\D)?(1[3489]|2[01])\d\d(\D.*)?|\d{8}\D+\d+"
)
_CLOCK = re.compile(r"(\d\d?)[:h](\d\d)|\d{6}\D+(\d\d)\D?(\d\d)")
_TIME_WORD = re.compile(
    r".*(date|time|stamp|datum|fecha|epoch).*|(.* )?(year|month|day|week)( .*)?"
)
_SAMPLE_ROWS = 200


class UnreadDates(NamedTuple):
    name: str
    warning: Fault


def find_unread_dates(layout: Layout, wanted: Collection[str]) -> UnreadDates | None:
    """Find such a column, and refuse the table if it shows several rows to a day."""
    sample = layout.only(range(min(len(layout.body.rows), _SAMPLE_ROWS)))
    used = {layout.find(name) for name in wanted}
    counted = counted_dates(sample.body.rows) if len(sample.body.rows) > 2 else {}
    found = None
    for at in layout.value_columns:
        name, cells = layout.name(at), [cell[:60] for cell in sample.body.column(at) if cell]
        named = is_time_header(name)
        if not cells or (at in used and not named):
            continue
        steps = _regular_steps(cells)
        mentions_time = named or bool(_TIME_WORD.fullmatch(fold_name(name[:100])))
        if not (
            named
            or at in counted
            or _look_like_stamps(cells)
            or _count_time(cells, steps, mentions_time)
        ):
            continue
        label = f'"{name}"' if name else str(at + 1)
        if at not in used and (
            _clocks_run_on(cells) or (mentions_time and _is_within_days(cells, steps))
        ):
            problem = (
                f'column {label} has several rows a day, but "{cells[0]}" is not read as a date'
            )
            remedy = f"To date the rows, {HOW_TO_WRITE_DATES}."
            raise layout.body.error(0, problem, remedy, code=Code.INVALID_DATE)
        problem = f'column {label} is not read as dates, so rows count from "start"'
        remedy = f"If it holds dates, {HOW_TO_WRITE_DATES}."
        warning = layout.body.fault(0, problem, remedy, code=Code.ASSUMPTION)
        found = found or UnreadDates(label, warning)
    return found


def _look_like_stamps(cells: list[str]) -> bool:
    texts = [cell for cell in cells if not looks_like_number(cell)]
    alike = [cell for cell in texts if _STAMP.fullmatch(cell) or month_number(cell)]
    return 2 * len(alike) > len(cells) and len(set(alike)) > 1


def _regular_steps(cells: list[str]) -> list[float]:
    """Return the steps between the cells, if they are numbers that only rise or only fall."""
    numbers = [number for cell in cells if (number := parse_number(cell, ".")) is not None]
    steps = [b - a for a, b in pairwise(numbers)]
    one_way = all(step >= 0 for step in steps) or all(step <= 0 for step in steps)
    return sorted(map(abs, steps)) if len(numbers) == len(cells) and one_way and any(steps) else []


def _count_time(cells: list[str], steps: list[float], mentions_time: bool) -> bool:
    """Return whether numbers are years, months, a spreadsheet's days, or long stamps."""
    if len(steps) < 2:
        return False
    first, usual = parse_number(cells[0], ".") or 0, steps[len(steps) // 2]
    even = steps[0] > 0 and steps[-1] < 1.2 * steps[0]
    years = 1800 <= first < 2200 and steps[-1] <= 1
    days = 10_000 <= first < 60_000 and even and (usual <= 1 or usual == 7 or 28 <= usual <= 31)
    months = are_months_in_a_row([parse_number(cell, ".") or 0 for cell in cells])
    return mentions_time or years or months or days or (first >= 1e8 and even)


def _is_within_days(cells: list[str], steps: list[float]) -> bool:
    if len(steps) < 2:
        return False
    first, usual = parse_number(cells[0], ".") or 0, steps[len(steps) // 2]
    a_day = 86_400_000 if first > 1e11 else 86_400 if first > 1e8 else 1 if first > 1e4 else 0
    return 0 < usual < 0.9 * a_day


def _clocks_run_on(cells: list[str]) -> bool:
    clocks = [tuple(map(int, filter(None, x.groups()))) for x in map(_CLOCK.search, cells) if x]
    is_a_time = all(hour <= 24 and minute < 60 for hour, minute in clocks)
    pairs = list(pairwise(clocks))
    later = sum(b > a for a, b in pairs)
    return is_a_time and len(pairs) > 1 and 10 * later >= 7 * len(pairs)
