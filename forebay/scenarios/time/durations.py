"""Lengths of time on the clock, as people write them."""

from typing import Any

from forebay.scenarios.time.units import split_quantity

_SECONDS = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86_400),
}


def seconds_in(written: Any) -> float | None:
    """Convert a time such as "10 min" to seconds. A ValueError says what is wanted instead."""
    if written is None:
        return None
    amount, unit = split_quantity(f"{written} s") or (0, "")  # a plain number is seconds
    seconds = amount * _SECONDS.get(unit.lower().removesuffix(" s"), 0)
    if not seconds > 0:
        raise ValueError("a time above 0, such as 90 s, 10 min, 2 h or 3 days")
    return float(seconds)
