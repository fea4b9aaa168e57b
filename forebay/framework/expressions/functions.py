"""The operators and functions that every expression has.

Operands are arrays on (candidate, scenario, time), in which any axis may have length 1.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.expressions.axes import Axis, StepCalendar
from forebay.framework.expressions.syntax import BACK, INTERP


@dataclass(frozen=True)
class Function:
    """A function that expressions can call."""

    apply: Callable[..., Floats]
    parameters: tuple[str, ...] | None = None  # None: any number of operands
    defaults: Mapping[str, float] = field(default_factory=dict)
    # How many leading operands it reduces over time. They arrive with their full time axis.
    reduces: int = 0
    # The outputs that a bare name stands for, in place of the leading operands.
    of_name: tuple[str, ...] = ()


@dataclass(frozen=True)
class DatedFunction(Function):
    """A function over time that must know which steps its series stand for.

    `apply` is given their axis and the scored steps, before the operands.
    """

    calendar: StepCalendar | None = None
    # `gives(name, axis, steps, *other arguments as written)` refuses what the function cannot take.
    # It returns the axis of the answer, or None if that is one number.
    gives: Callable[..., Axis] | None = None


def _of_many_operands(operator: Callable[..., Any]) -> Function:
    return Function(lambda *operands: reduce(operator, operands))


def _comparison(operator: Callable[..., Any]) -> Function:
    # NaN must stay NaN, or a broken term would pass for a false one.
    return Function(lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, operator(a, b)))


def _choose(condition: Floats, then: Floats, otherwise: Floats) -> Floats:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, then, otherwise))


def steps_back(numbers: Floats, steps: int) -> Floats:
    """Shift a series to `steps` earlier, along the last axis. Its ends fill what lies beyond."""
    return numbers.take(np.arange(numbers.shape[-1]) - steps, axis=-1, mode="clip")


def _interp(x: Floats, *points: Floats) -> Floats:
    """Join points by straight lines. Unlike NumPy's, the points may differ by candidate or step."""
    xs, ys = points[: len(points) // 2], points[len(points) // 2 :]
    found = ys[-1]
    for at in range(len(xs) - 1, 0, -1):
        slope = np.divide(ys[at] - ys[at - 1], xs[at] - xs[at - 1])
        found = np.where(x < xs[at], slope * (x - xs[at - 1]) + ys[at - 1], found)
    return np.where(np.isnan(x), np.nan, np.where(x < xs[0], ys[0], found))


def _over_time(reduction: Callable[..., Any]) -> Function:
    return Function(lambda x: reduction(x, axis=-1, keepdims=True), ("x",), reduces=1)


def _quantile(x: Floats, q: Floats) -> Floats:
    x, q = np.broadcast_arrays(x, q)
    shares = q[..., 0]
    result = np.full(shares.shape, np.nan)
    for share in np.unique(shares[(shares >= 0) & (shares <= 1)]):
        result[shares == share] = np.quantile(x[shares == share], share, axis=-1)
    return result[..., None]


OPERATORS = {
    "+": _of_many_operands(np.add),
    "-": Function(np.subtract),
    "*": Function(np.multiply),
    "/": Function(np.divide),
    "**": Function(np.power),
    "negative": Function(np.negative),
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
    "==": _comparison(np.equal),
    "!=": _comparison(np.not_equal),
    "and": _of_many_operands(np.multiply),
    "if": Function(_choose),
    INTERP: Function(_interp),
    BACK: Function(lambda x, steps: steps_back(x, int(steps.item()))),
}

FUNCTIONS = {
    "abs": Function(np.abs, ("x",)),
    "sqrt": Function(np.sqrt, ("x",)),
    "exp": Function(np.exp, ("x",)),
    "log": Function(np.log, ("x",)),
    "sin": Function(np.sin, ("x",)),
    "cos": Function(np.cos, ("x",)),
    "clip": Function(np.clip, ("x", "low", "high")),
    "sum": _over_time(np.sum),
    "mean": _over_time(np.mean),
    "min": _over_time(np.min),
    "max": _over_time(np.max),
    "last": Function(lambda x: x[..., -1:], ("x",), reduces=1),
    "quantile": Function(_quantile, ("x", "q"), reduces=1),
}

# With several operands, min and max compare them step by step.
AMONG_OPERANDS = {"min": _of_many_operands(np.minimum), "max": _of_many_operands(np.maximum)}
