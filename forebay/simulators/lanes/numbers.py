"""`Lane`: a number in each lane. Arithmetic on it is recorded, and not carried out.

NumPy's usual functions take it too, so code that is written for arrays can be recorded as it is.
Constants are worked out at once, but only in ways that change no bit of any result.
"""

import math
from collections.abc import Callable
from contextvars import ContextVar
from functools import reduce
from typing import Any, Protocol

import numpy as np

from forebay.framework.arrays import Floats
from forebay.simulators.lanes.operations import GIVE_CONDITIONS, OPERATIONS

_LONGEST_SCANNED = 12  # points of a curve; a longer one is searched by halves


class Recorder(Protocol):
    def record(self, lane: "Lane") -> "Lane": ...
    def by_step(self, numbers: Floats) -> "Lane": ...
    def look_up(self, table: Floats, place: "Lane") -> "Lane": ...


# Each thread records into its own trace, for as long as a `with Trace(...)` lasts.
RECORDER: ContextVar[Recorder] = ContextVar("recorder")


class Lane:
    """A recorded number, or a recorded condition.

    Attributes:
        detail: A constant's value, or whatever else its operation needs.
        size: No value of it is further from 0. It is NaN if the value may be NaN.
    """

    __slots__ = ("detail", "is_condition", "operands", "operation", "size")

    def __init__(
        self,
        operation: str,
        operands: tuple["Lane", ...] = (),
        detail: Any = None,
        size: float = math.nan,
        is_condition: bool = False,
    ) -> None:
        self.operation, self.operands, self.detail = operation, operands, detail
        self.size, self.is_condition = size, is_condition

    def is_always(self, number: float) -> bool:
        return self.operation == "constant" and self.detail == number

    def __bool__(self) -> bool:
        raise TypeError("a recorded condition has no value yet; use choose()")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any) -> "Lane":
        name = ufunc.__name__
        return _OF_NUMPY[name](*operands) if name in _OF_NUMPY else apply(name, *operands)

    def __array_function__(self, function: Any, _: Any, operands: Any, keywords: Any) -> "Lane":
        return _OF_NUMPY[function.__name__](*operands, **keywords)

    def __add__(self, other: Any) -> "Lane":
        return apply("add", self, other)

    def __radd__(self, other: Any) -> "Lane":
        return apply("add", other, self)

    def __sub__(self, other: Any) -> "Lane":
        return apply("subtract", self, other)

    def __rsub__(self, other: Any) -> "Lane":
        return apply("subtract", other, self)

    def __mul__(self, other: Any) -> "Lane":
        return apply("multiply", self, other)

    def __rmul__(self, other: Any) -> "Lane":
        return apply("multiply", other, self)

    def __truediv__(self, other: Any) -> "Lane":
        return apply("divide", self, other)

    def __rtruediv__(self, other: Any) -> "Lane":
        return apply("divide", other, self)

    def __neg__(self) -> "Lane":
        return apply("negative", self)

    def __abs__(self) -> "Lane":
        return apply("absolute", self)

    def __lt__(self, other: Any) -> "Lane":
        return apply("less", self, other)

    def __le__(self, other: Any) -> "Lane":
        return apply("less_equal", self, other)

    def __gt__(self, other: Any) -> "Lane":
        return apply("less", other, self)

    def __ge__(self, other: Any) -> "Lane":
        return apply("less_equal", other, self)

    def __eq__(self, other: Any) -> "Lane":  # type: ignore[override]
        return apply("equal", self, other)

    def __ne__(self, other: Any) -> "Lane":  # type: ignore[override]
        return ~apply("equal", self, other)

    def __and__(self, other: Any) -> "Lane":
        return apply("and", self, other)

    def __or__(self, other: Any) -> "Lane":
        return apply("or", self, other)

    def __invert__(self) -> "Lane":
        return apply("not", self)

    __rand__, __ror__, __hash__ = __and__, __or__, object.__hash__


def constant(value: float | bool) -> Lane:
    if isinstance(value, bool | np.bool_):
        return Lane("constant", (), bool(value), 1.0, is_condition=True)
    return Lane("constant", (), float(value), abs(float(value)))


ZERO, ONE, INFINITY, NEVER, ALWAYS = map(constant, (0.0, 1.0, math.inf, False, True))


def apply(operation: str, *given: Any) -> Lane:
    """Record an operation. An operand may be a plain number, or an array with one for each step."""
    operands = tuple(map(_as_lane, given))
    if operation not in ("and", "or", "not"):
        first = int(operation == "choose")
        if not (first and operands[1].is_condition and operands[2].is_condition):
            operands = (*operands[:first], *map(as_number, operands[first:]))
    if all(each.operation == "constant" for each in operands):
        return constant(OPERATIONS[operation](*(each.detail for each in operands)))
    if (simpler := _simplified(operation, *operands)) is not None:
        return simpler
    is_condition = operation in GIVE_CONDITIONS or operands[-1].is_condition
    return RECORDER.get().record(
        Lane(operation, operands, None, _size(operation, operands), is_condition)
    )


def _as_lane(given: Any) -> Lane:
    if isinstance(given, Lane):
        return given
    if not isinstance(given, np.ndarray):
        return constant(given)
    if given.size == 1:
        return constant(given.item())
    return RECORDER.get().by_step(given)


def as_number(lane: Lane) -> Lane:
    """Turn a condition into 1 or 0."""
    return choose(lane, ONE, ZERO) if lane.is_condition else lane


def _simplified(operation: str, a: Lane, b: Lane = ZERO, c: Lane = ZERO) -> Lane | None:
    if operation in ("add", "multiply", "and", "or", "least", "most"):
        unit = {"multiply": 1.0, "and": True, "least": math.inf, "most": -math.inf}.get(
            operation, 0
        )
        for one, other in ((a, b), (b, a)):
            if one.is_always(unit) and (other.size == other.size or operation[0] not in "lm"):
                return other
            if one.operation == "constant" and operation in ("and", "or"):
                return one
            if one.is_always(0) and operation == "multiply" and other.size < math.inf:
                return ZERO
    if (operation == "subtract" and b.is_always(0)) or (operation == "divide" and b.is_always(1)):
        return a
    if operation in ("add", "subtract") and a.is_always(math.inf) and b.size < math.inf:
        return a
    if operation == "power" and b.is_always(2):
        return a * a
    if operation == "isnan" and a.size == a.size:
        return NEVER
    if operation == "not" and a.operation == "not":
        return a.operands[0]
    if operation == "equal" and b.is_always(0) and _is_one_or_zero(a):
        return ~a.operands[0]
    if operation == "choose" and a.operation == "not":
        return choose(a.operands[0], c, b)
    if operation == "choose" and (a.operation == "constant" or _are_same(b, c)):
        return c if a.is_always(False) else b
    return None


def _is_one_or_zero(x: Lane) -> bool:
    return x.operation == "choose" and x.operands[1].is_always(1) and x.operands[2].is_always(0)


def _are_same(a: Lane, b: Lane) -> bool:
    return a is b or (a.operation == "constant" and b.is_always(a.detail))


def _size(operation: str, operands: tuple[Lane, ...]) -> float:
    sizes = [each.size for each in operands]
    if any(map(math.isnan, sizes)):
        return 1.0 if operation in GIVE_CONDITIONS else math.nan
    if operation in ("add", "subtract", "multiply"):
        if math.inf in sizes:
            return math.nan
        return 2 * (sizes[0] * sizes[1] if operation == "multiply" else sum(sizes))
    if operation in ("divide", "power", "log", "sqrt", "sin", "cos"):
        return math.nan
    return math.inf if operation == "exp" else max(sizes)


def choose(condition: Any, then: Any, otherwise: Any) -> Lane:
    return apply("choose", condition, then, otherwise)


def within(lane: Lane, size: float) -> Lane:
    """Declare that a number is never NaN, nor further from 0 than this, which saves later tests."""
    if lane.operation != "constant":
        lane.size = min(size, lane.size)
    return lane


def _in_pairs(operation: str, terms: tuple[Any, ...]) -> Lane:
    """As a tree, so that the processor can overlap the comparisons."""
    if len(terms) == 1:
        return _as_lane(terms[0])
    half = (len(terms) + 1) // 2
    return apply(operation, _in_pairs(operation, terms[:half]), _in_pairs(operation, terms[half:]))


def least(*terms: Any) -> Lane:
    """Give the least of numbers that are never NaN."""
    return _in_pairs("least", terms)


def most(*terms: Any) -> Lane:
    return _in_pairs("most", terms)


def total(terms: Any) -> Lane:
    return sum(terms, start=ZERO)


def any_of(conditions: Any) -> Lane:
    return reduce(Lane.__or__, conditions, NEVER)


def segment(xs: Floats, ys: Floats, is_past: Callable[[Any, Any], Lane]) -> tuple[Lane, Lane, Lane]:
    """Find the last point of a curve that `is_past(x, y)`, and give its x, its y and its slope.

    Before the first point and after the last, the slope is 0.
    """
    slopes = np.concatenate([[0.0], np.diff(ys) / np.diff(xs), [0.0]])
    columns = np.append(xs[0], xs), np.append(ys[0], ys), slopes
    if len(xs) <= _LONGEST_SCANNED or is_past(xs[0], ys[0]).operation == "constant":
        x, y, slope = (constant(each[0]) for each in columns)
        for own in zip(*(each[1:] for each in columns), strict=True):
            past = is_past(*own[:2])
            x, y, slope = (choose(past, *pair) for pair in zip(own, (x, y, slope), strict=True))
        return x, y, slope
    place, recorder = ZERO, RECORDER.get()
    for bit in reversed(range(len(xs).bit_length())):
        further = least(place + 2**bit, len(xs))
        place = choose(
            is_past(*(recorder.look_up(x, further) for x in columns[:2])), further, place
        )
    x, y, slope = (recorder.look_up(each, place) for each in columns)
    return x, y, slope


def interpolate(at: Lane, xs: Floats, ys: Floats) -> Lane:
    x, y, slope = segment(xs, ys, lambda point, _: at >= point)
    return slope * (at - x) + y


def _keeping_nan(pick: Callable[[Any, Any], Lane]) -> Callable[[Any, Any], Lane]:
    def picked(a: Any, b: Any) -> Lane:
        return choose(apply("isnan", a), a, pick(a, b)) if isinstance(a, Lane) else pick(a, b)

    return picked


def _where(condition: Any, then: Any, otherwise: Any) -> Lane:
    lanes = (as_number(x) if isinstance(x, Lane) else x for x in (then, otherwise))
    return choose(condition, *lanes)


_OF_NUMPY: dict[str, Callable[..., Lane]] = {
    "minimum": _keeping_nan(least),
    "maximum": _keeping_nan(most),
    "greater": lambda a, b: apply("less", b, a),
    "greater_equal": lambda a, b: apply("less_equal", b, a),
    "not_equal": lambda a, b: ~apply("equal", a, b),
    "bitwise_or": lambda a, b: apply("or", a, b),
    "where": _where,
    "clip": lambda x, low, high: _keeping_nan(least)(_keeping_nan(most)(x, low), high),
    "interp": interpolate,
}
