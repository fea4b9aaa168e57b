"""The points of a curve by date or by year, which values and trends write in the same way."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.framework.contracts.values import is_number
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error, show_value

_JOINS = ("lines", "steps")
_EXAMPLES = {"dates": "{dates: {10-01: 975, 11-20: 400}}", "years": "{years: {2030: 1, 2060: 1.3}}"}


def points_by_year(form: dict[str, Any]) -> dict[int, float]:
    """Read the points of a curve through years, in the order of the years."""
    points = {}
    for text, number in read_points(form, "years"):
        if not re.fullmatch(r"[1-9][0-9]{0,3}", text):
            remedy = "Name each year by the calendar year in which it ends, as in 2030."
            raise input_error(
                f'"{text}" is not a year', remedy, "years", text, code=Code.INVALID_VALUE
            )
        points[int(text)] = number
    return dict(sorted(points.items()))


def through_named_years(form: dict[str, Any], names: Ints) -> Floats:
    """Return the curve in each of these years. It is level beyond its ends."""
    years, numbers = np.array([*points_by_year(form).items()]).T
    if holds_each_point(form):
        return np.asarray(numbers[np.maximum(np.searchsorted(years, names, side="right") - 1, 0)])
    return np.asarray(np.interp(names, years, numbers))


def read_points(form: dict[str, Any], key: str) -> Iterator[tuple[str, float]]:
    if not isinstance(form[key], dict) or not form[key]:
        raise input_error(
            f'"{key}" needs at least one point, and has {show_value(form[key])}',
            f"Write it like {_EXAMPLES[key]}.",
            key,
            code=Code.INVALID_VALUE,
        )
    for at, number in form[key].items():
        if not is_number(number) or not np.isfinite(float(number)):
            raise input_error(
                f"{show_value(number)} is not a number",
                f"Give a finite number at each point, as in {_EXAMPLES[key]}.",
                key,
                str(at),
                code=Code.INVALID_NUMBER,
            )
        yield str(at), float(number)


def holds_each_point(form: dict[str, Any]) -> bool:
    if (join := form.get("join", "lines")) not in _JOINS:
        raise input_error(
            f"{show_value(join)} is not a way to join the points",
            'Write "lines" for straight lines, or "steps" to hold each point until the next.',
            "join",
            code=Code.INVALID_VALUE,
        )
    return bool(join == "steps")
