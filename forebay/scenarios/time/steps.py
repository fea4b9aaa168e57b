"""The lengths that a step may have, and their names."""

from typing import Any, Literal

from forebay.scenarios.time.units import split_quantity

Step = Literal["hour", "2 h", "3 h", "4 h", "6 h", "8 h", "12 h", "day", "week", "dekad", "month"]

HOURS = {
    "hour": 1,
    **{f"{hours} h": hours for hours in (2, 3, 4, 6, 8, 12)},
}  # of those under a day
# The mean length of each step, and of a year.
DAYS = {
    **{step: hours / 24 for step, hours in HOURS.items()},
    **{"day": 1, "week": 7, "dekad": 365.25 / 36, "month": 365.25 / 12, "year": 365.25},
}

_BY_HOURS = {hours: step for step, hours in HOURS.items()} | {24: "day"}


def read_step(written: Any) -> Any:
    """Give a step in hours its one name. A ValueError says what is wanted instead."""
    amount, unit = (isinstance(written, str) and split_quantity(written)) or (0, "")
    if unit.lower() not in ("h", "hr", "hour", "hours"):
        return written
    if amount not in _BY_HOURS:
        raise ValueError("a whole number of hours that divides a day: 1, 2, 3, 4, 6, 8 or 12")
    return _BY_HOURS[int(amount)]


def step_noun(step: str) -> str:
    """Name a step as a sentence would, as in "month" or "4-hour step"."""
    return f"{step.removesuffix(' h')}-hour step" if step.endswith(" h") else step


def a_step(step: str) -> str:
    """Name a step with its article, as in "a month" or "an hour"."""
    return f"{'an' if step in ('hour', '8 h') else 'a'} {step_noun(step)}"
