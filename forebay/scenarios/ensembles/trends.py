"""Trends: factors that change by year, written as `{years: {2030: 1, 2060: 0.8}}`."""

from typing import Any

import numpy as np

from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error, suggest
from forebay.scenarios.time.curve_points import points_by_year, through_named_years

_KEYS = ("years", "join")


def is_trend(written: Any) -> bool:
    """Tell whether a factor or a value is written by year, with or without a unit around it."""
    return isinstance(written, dict) and ("years" in written or is_trend(written.get("value")))


def trend_points(trend: dict[str, Any]) -> dict[int, float]:
    """Check a trend's keys, and give its factors in the order of their years."""
    for key in sorted(trend.keys() - _KEYS):
        raise input_error("unknown key", suggest(key, _KEYS, "keys"), key, code=Code.UNKNOWN_KEY)
    through_named_years(trend, np.zeros(1, np.int64))
    return points_by_year(trend)


def trend_text(trend: dict[str, Any]) -> str:
    """Word a trend of factors, as in "1 in 2030 to 0.8 in 2060"."""
    word, join = ("from", " and ") if trend.get("join") == "steps" else ("in", " to ")
    return join.join(f"{x:.12g} {word} {year}" for year, x in points_by_year(trend).items())
