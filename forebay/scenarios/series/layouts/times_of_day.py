"""The columns that give each row's time of day and its zone, apart from its date."""

import re
from dataclasses import replace

from forebay.scenarios.series.clocks import is_clock, is_zone_name, zone_offset
from forebay.scenarios.series.header_words import HOUR, MINUTE, PERIOD_END, ZONE, says
from forebay.scenarios.series.layouts.layout import DateParts, Layout

_NO_TIME = re.compile(r"|-+(:-+)+")
_WHOLE = re.compile(r"(\d{1,4})(?:\.0)?", re.ASCII)
_HOURS_AND_MINUTES = re.compile(r"([01]\d|2[0-4])[0-5]\d")
_WITH_SECONDS = re.compile(r"([01]\d|2[0-4])[0-5]\d[0-5]\d")
_ENDS_WITH_TIME = re.compile(r"(^|[ T])\d\d?(:\d\d){1,2}( ?[AaPp][Mm])?$|\d{4} \d{4}$")
_SAMPLE_ROWS = 200


def with_times_of_day(layout: Layout) -> Layout:
    """Add the time and the zone to each row's date, where other columns hold them."""
    if layout.stamps is None or layout.is_spread or layout.has_times:
        return layout
    said = [name for at in layout.date_columns for name in layout.headings[at].names]
    used, clocks = _find_clocks(layout)
    said += [name for at in used for name in layout.headings[at].names]
    layout = replace(
        layout,
        date_columns=(*layout.date_columns, *used),
        has_times=bool(used),
        hour_ending=any(says(name, PERIOD_END) for name in said) or _states_periods(layout),
    )
    if clocks:
        layout = replace(layout, stamps=list(map(_with_clock, layout.stamps or (), clocks)))
    zone = next((at for at in layout.value_columns if _holds_zones(layout, at)), None)
    if zone is None:
        return layout
    stamps = list(map(_with_zone, layout.stamps or (), layout.body.column(zone)))
    return replace(layout, stamps=stamps, date_columns=(*layout.date_columns, zone))


def _states_periods(layout: Layout) -> bool:
    """HEC-DSS marks a total or a mean over the period that ends at each time."""
    return any(x in ("PER-CUM", "PER-AVER") for heading in layout.headings for x in heading.names)


def _sample(layout: Layout, column: int) -> list[str]:
    count = min(len(layout.body.rows), _SAMPLE_ROWS)
    return [layout.body.cell(index, column) for index in range(count)]


def _find_clocks(layout: Layout) -> tuple[list[int], list[str]]:
    """Return the columns that hold the time of day, and each row's time. Both may be empty."""
    after = max(layout.date_columns) + 1
    beside = [at for at in (after, min(layout.date_columns) - 1) if at in layout.value_columns]
    named = [at for at in layout.value_columns if says(layout.name(at), HOUR)]
    for at in dict.fromkeys([*named, *beside]):
        cells = _sample(layout, at)
        filled = [cell for cell in cells if not _NO_TIME.fullmatch(cell)]
        if 2 * sum(map(is_clock, filled)) > len(filled) or (any(cells) and not filled):
            return _written_clocks(layout, at)
        if at in named and _are_times_with_seconds(filled):
            digits = (x and x.zfill(6) for x in layout.body.column(at))
            return [at], [x and f"{x[:2]}:{x[2:4]}:{x[4:]}" for x in digits]
        if not filled or not all(map(_WHOLE.fullmatch, filled)):
            continue
        # Times such as 0015 or 2400 cannot be measurements. CDEC heads them with their zone.
        may_hold_times = at in named or not layout.name(at) or is_zone_name(layout.name(at))
        padded = may_hold_times and all(map(_HOURS_AND_MINUTES.fullmatch, filled))
        if (at in named and _repeats_dates(layout)) or (
            padded and any(x[0] == "0" or x == "2400" for x in filled)
        ):
            return _clocks_from_numbers(layout, at)
    return [], []


def _written_clocks(layout: Layout, column: int) -> tuple[list[int], list[str]]:
    """Read times such as 1:15, with AM or PM if the next column has that."""
    clocks = [x if is_clock(x) else "" for x in layout.body.column(column)]
    if not {x.upper() for x in _sample(layout, column + 1)} <= {"AM", "PM"}:
        return [column], clocks
    pairs = zip(clocks, layout.body.column(column + 1), strict=True)
    return [column, column + 1], [clock and f"{clock} {half}" for clock, half in pairs]


def _are_times_with_seconds(cells: list[str]) -> bool:
    """Return whether cells are like 091500, which a spreadsheet shortens to 91500."""
    longest = max(map(len, cells), default=0)
    return longest == 6 and all(_WITH_SECONDS.fullmatch(cell.zfill(6)) for cell in cells)


def _repeats_dates(layout: Layout) -> bool:
    stamps = (layout.stamps or ())[:_SAMPLE_ROWS]
    return len(set(stamps)) < len(stamps)


def _clocks_from_numbers(layout: Layout, column: int) -> tuple[list[int], list[str]]:
    """Read hours, with their minutes in the next column or in the same number, as in 1315."""
    cells = [cell.removesuffix(".0") for cell in layout.body.column(column)]
    if column + 1 in layout.value_columns and says(layout.name(column + 1), MINUTE):
        minutes = [cell.removesuffix(".0") for cell in layout.body.column(column + 1)]
        if all(x.isdecimal() and len(x) < 3 for x in minutes[:_SAMPLE_ROWS]):
            pairs = zip(cells, minutes, strict=True)
            return [column, column + 1], [f"{hour}:{minute:0>2}" for hour, minute in pairs]
    if any(len(cell) > 2 or cell in ("30", "45") for cell in cells):
        return [column], [f"{cell[:-2] or 0}:{cell[-2:]:0>2}" if cell else "" for cell in cells]
    return [column], [f"{cell}:00" if cell else "" for cell in cells]


def _with_clock(stamp: str | DateParts, clock: str) -> str | DateParts:
    if isinstance(stamp, DateParts):
        return stamp._replace(clock=clock)
    # A workbook's dates come with the time 00:00:00.
    day = stamp.removesuffix(" 00:00:00")
    return f"{day} {clock}" if clock and ":" not in day else stamp


def _holds_zones(layout: Layout, column: int) -> bool:
    name = layout.name(column)
    if not says(name, ZONE) and column != max(layout.date_columns) + 1:
        return False
    cells = list(filter(None, _sample(layout, column)))
    if cells and all(map(is_zone_name, cells)):
        return True
    # "Zone" and "offset" alone may as well be a storage zone or a gauge's offset.
    of_time = says(name, ZONE) and name.casefold() not in ("zone", "offset")
    signed = all(x[0] in "+-" and ":" in x for x in cells)
    return bool(cells) and (of_time or signed) and all(zone_offset(x) is not None for x in cells)


def _with_zone(stamp: str | DateParts, zone: str) -> str | DateParts:
    clock = stamp.clock if isinstance(stamp, DateParts) else stamp
    if (offset := zone_offset(zone)) is None or not _ENDS_WITH_TIME.search(clock[-30:]):
        return stamp
    hours, minutes = divmod(abs(offset) // 60, 60)
    written = f"{clock}{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"
    return stamp._replace(clock=written) if isinstance(stamp, DateParts) else written
