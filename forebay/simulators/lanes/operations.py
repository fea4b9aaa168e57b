"""What each operation does to one lane. Compiled code must give the same bits."""

import math
from collections.abc import Callable
from typing import Any


def divide(a: float, b: float) -> float:
    if b:
        return a / b
    return math.copysign(math.inf, a) * math.copysign(1.0, b) if a and a == a else math.nan


def power(base: float, exponent: float) -> float:
    sign = math.copysign(1.0, base) if exponent % 2 == 1 else 1.0
    try:
        return math.pow(base, exponent)
    except OverflowError:
        return sign * math.inf
    except ValueError:
        return sign * math.inf if base == 0 else math.nan


def exp(x: float) -> float:
    try:
        return math.exp(x)
    except OverflowError:
        return math.inf


def log(x: float) -> float:
    return math.log(x) if x > 0 else -math.inf if x == 0 else math.nan


def sqrt(x: float) -> float:
    return math.sqrt(x) if x >= 0 else math.nan


def sin(x: float) -> float:
    return math.sin(x) if math.isfinite(x) else math.nan


def cos(x: float) -> float:
    return math.cos(x) if math.isfinite(x) else math.nan


OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": lambda a, b: a + b,
    "subtract": lambda a, b: a - b,
    "multiply": lambda a, b: a * b,
    "negative": lambda a: -a,
    "absolute": abs,
    **{each.__name__: each for each in (divide, power, exp, log, sqrt, sin, cos)},
    # These two are single instructions, which give their second operand if either is NaN.
    "least": lambda a, b: a if a < b else b,
    "most": lambda a, b: a if a > b else b,
    "less": lambda a, b: a < b,
    "less_equal": lambda a, b: a <= b,
    "equal": lambda a, b: a == b,
    "isnan": math.isnan,
    "and": lambda a, b: a and b,
    "or": lambda a, b: a or b,
    "not": lambda a: not a,
    "choose": lambda condition, a, b: a if condition else b,
}
GIVE_CONDITIONS = frozenset(("less", "less_equal", "equal", "isnan", "and", "or", "not"))
