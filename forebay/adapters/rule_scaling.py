"""Compiles a rule's inputs and bounds, and finds the ranges that scale them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from forebay.adapters.bounds import Bounds
from forebay.framework.arrays import Floats
from forebay.framework.contracts.simulator import Input
from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, errors_at, input_error, show_value
from forebay.framework.expressions.programs import Assembler, Instruction, Op, ProgramCode, Programs
from forebay.framework.expressions.syntax import Call, Name, Tree, parse_expression
from forebay.framework.expressions.writing import expression_text
from forebay.scenarios.time.units import split_quantity

_DIGITS = 6
_POWERS_OF_TEN = 10.0 ** np.arange(309)
_SAMPLES = 200  # how many combinations of an expression's inputs are tried to find its range


def round_significant(numbers: Any, digits: int = _DIGITS) -> Floats:
    """Round to `digits` significant digits.

    A rule is scored with exactly the numbers that are printed, so they are kept short.
    """
    places = digits - 1 - np.floor(np.log10(np.maximum(np.abs(numbers), 1e-16)))
    power = _POWERS_OF_TEN.take(np.abs(places).astype(np.intp), mode="clip")
    if places.min(initial=1) > 0:
        return np.rint(numbers * power) / power
    return np.where(places > 0, np.rint(numbers * power) / power, np.rint(numbers / power) * power)


def number_code(value: float) -> ProgramCode:
    return [Instruction(Op.NUMBER, float(value))]


class RuleScaling:
    """Holds the code and the range of each input and bound of a rule, for one path.

    `inputs` gives each input's range, or None to take it from the simulator. Inputs or bounds that
    cannot be used raise InputError, the bounds at the key `bounds_key`.
    """

    def __init__(
        self,
        target: Input,
        inputs: Mapping[str, list[float] | None],
        bounds: list[Any] | None,
        bounds_key: tuple[str, ...] = ("bounds",),
    ) -> None:
        self._target = target
        self.assembler = Assembler()
        self.inputs: list[ProgramCode] = []
        ranges = []
        for text, given in inputs.items():
            with errors_at("inputs"):
                tree = parse_expression(text)
                self.inputs.append(self.assembler.code(tree))
                ranges.append(given or self._range_of(tree))
        lows, highs = round_significant(np.reshape(ranges, (-1, 2)).T)
        self.lows = lows
        self.widths = np.where(
            highs > lows, round_significant(highs - lows, 12), np.maximum(abs(lows), 1.0)
        )
        self.unit: str | None = None
        self.has_bounds = bounds is not None
        self._bound_codes: dict[str, ProgramCode] = {}
        if bounds is not None:
            with errors_at(*bounds_key):
                self._read_bounds(bounds)

    def code(self, text: str, **parts: ProgramCode) -> ProgramCode:
        """Compile `text`, in which each name of `parts` stands for its code.

        `low` and `high` stand for the bounds, and `width` for their difference.
        """
        return self.assembler.code(parse_expression(text), self._bound_codes | parts)

    def scaled_input(self, index: int) -> ProgramCode:
        """Return the code of an input, scaled from 0 to 1 over its range."""
        parts = {"start": number_code(self.lows[index]), "span": number_code(self.widths[index])}
        return self.code("(x - start) / span", x=self.inputs[index], **parts)

    def select_by_month(self, codes: list[ProgramCode]) -> ProgramCode:
        branches = [f"m{at} if month == {at + 1} else " for at in range(11)]
        return self.code("".join(branches) + "m11", **{f"m{at}": c for at, c in enumerate(codes)})

    def today(self) -> float | None:
        """Return today's typical value, as a share of the way from the lower to upper bound."""
        today = self._numeric_bounds.today([self._target], ())
        if today is None or self.high <= self.low:
            return None
        return float(np.clip((today[0] - self.low) / (self.high - self.low), 0, 1))

    def _read_bounds(self, bounds: list[Any]) -> None:
        is_expression = [isinstance(each, str) and not split_quantity(each) for each in bounds]
        self._numeric_bounds = Bounds(
            [0 if w else b for b, w in zip(bounds, is_expression, strict=True)]
        )
        self.unit = self._numeric_bounds.unit
        if self.unit and any(is_expression):
            raise input_error(
                "only one bound has a unit",
                "Give both bounds as volumes per step, with no unit.",
                code=Code.WRONG_UNIT,
            )
        (low, lows), (high, highs) = (
            self._expression_bound(each) if expression else self._numeric_bound(each)
            for each, expression in zip(bounds, is_expression, strict=True)
        )
        self.low, self.high = float(lows.min()), float(highs.max())  # at their widest
        if self.low > self.high:
            problem = f"the lower bound, {self.low:g}, is above the upper, {self.high:g}"
            raise input_error(
                problem, "Write the bounds as [lowest, highest].", code=Code.INVALID_BOUNDS
            )
        self.constant_bounds = len(low) == len(high) == 1 and low[0].op == high[0].op == Op.NUMBER
        width = number_code(float(round_significant(self.high - self.low, 12)))
        self._bound_codes = {"low": low, "high": high}
        if lows.max() > highs.min():  # where they cross, the upper one holds
            self._bound_codes["low"] = self.code("min(low, high)")
        self._bound_codes["width"] = width if self.constant_bounds else self.code("high - low")

    def _numeric_bound(self, bound: Any) -> tuple[ProgramCode, Floats]:
        if isinstance(bound, dict) and not isinstance(bound.get("value"), int | float | list):
            remedy = 'Write an expression of volumes per step, such as "2.63 * series(limit)".'
            raise input_error(
                "a rule's bound must be a number, twelve numbers, a column or an expression",
                remedy,
                code=Code.INVALID_VALUE,
            )
        months = self._numeric_bounds.read_to_shape(self._target, bound, (12,), "bounds")
        if (months == months[0]).all():
            return number_code(months[0]), months
        return self.select_by_month([*map(number_code, months)]), months

    def _expression_bound(self, bound: str) -> tuple[ProgramCode, Floats]:
        """Read a bound as a column's name, or else an expression. Return its code and range."""
        tree: Tree = Call("series", (Name(bound),))
        try:
            limits = self._range_of(tree)
        except InputError as column_error:
            try:
                limits = self._range_of(tree := parse_expression(bound))
            except InputError as error:
                raise (column_error if isinstance(tree, Name) else error) from None
        return self.assembler.code(tree), np.array(limits)

    def _range_of(self, tree: Tree) -> list[float]:
        span, programs = self._target.span, Programs.of([tree])
        if span is None:
            remedy = (
                "Set a value that takes a formula, or give each input's range, such as "
                "{x: [0, 10]}."
            )
            raise input_error(
                "the simulator gives no ranges for a formula's inputs at this path",
                remedy,
                code=Code.UNSUITABLE_DECISION,
            )
        limits = np.array([span(expression_text(leaf)) for leaf in programs.leaves]).reshape(-1, 2)
        shares = np.random.default_rng(0).random((len(limits), _SAMPLES))
        shares[:, : _SAMPLES // 2] = shares[:, : _SAMPLES // 2].round()  # corners
        shares[:, :2] = 0, 1
        samples = limits[:, :1] * (1 - shares) + limits[:, 1:] * shares
        numbers = programs.evaluate(0, list(samples))
        if not np.isfinite(numbers).all():
            problem = f"{show_value(expression_text(tree))} is not always a finite number"
            raise input_error(
                problem,
                "Rewrite the expression so that it stays finite, as in log(inflow + 1).",
                code=Code.NOT_FINITE,
            )
        return [float(numbers.min()), float(numbers.max())]
