"""A rule's inputs and bounds for one path: their code, and the ranges that scale them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from forebay.adapters.bounds import Bounds
from forebay.framework.arrays import Floats
from forebay.framework.contracts.simulator import Input
from forebay.framework.errors import InputError, errors_at, input_error, show_value
from forebay.framework.expressions.programs import Assembler, Instruction, Op, ProgramCode, Programs
from forebay.framework.expressions.syntax import Call, Name, Tree, parse_expression
from forebay.framework.expressions.writing import expression_text
from forebay.scenarios.time.units import split_quantity

_DIGITS = 6
_POWERS_OF_TEN = 10.0 ** np.arange(309)
_SAMPLES = 200  # of an expression's leaves, to find its range


def rounded(numbers: Any, digits: int = _DIGITS) -> Floats:
    """A rule is scored with the very numbers that are printed, so they are kept short."""
    places = digits - 1 - np.floor(np.log10(np.maximum(np.abs(numbers), 1e-16)))
    power = _POWERS_OF_TEN.take(np.abs(places).astype(np.intp), mode="clip")
    if places.min(initial=1) > 0:
        return np.rint(numbers * power) / power
    return np.where(places > 0, np.rint(numbers * power) / power, np.rint(numbers / power) * power)


def number(value: float) -> ProgramCode:
    return [Instruction(Op.NUMBER, float(value))]


class Scales:
    """`inputs` have their own ranges, or None for the simulator's. Raises InputError."""

    def __init__(
        self, target: Input, inputs: Mapping[str, list[float] | None], bounds: list[Any]
    ) -> None:
        self._target = target
        self.assembler = Assembler()
        self.inputs: list[ProgramCode] = []
        ranges = []
        for text, given in inputs.items():
            with errors_at("inputs"):
                tree = parse_expression(text)
                self.inputs.append(self.assembler.code(tree))
                ranges.append(given or self._range(tree))
        lows, highs = rounded(np.reshape(ranges, (-1, 2)).T)
        self.lows = lows
        self.widths = np.where(highs > lows, rounded(highs - lows, 12), np.maximum(abs(lows), 1.0))
        with errors_at("bounds"):
            self._read_bounds(bounds)

    def code(self, text: str, **parts: ProgramCode) -> ProgramCode:
        """`low` and `high` stand for the bounds, and `width` for their difference."""
        return self.assembler.code(parse_expression(text), self._bounds | parts)

    def scaled(self, index: int) -> ProgramCode:
        """An input, as 0 to 1 over its range."""
        parts = {"start": number(self.lows[index]), "span": number(self.widths[index])}
        return self.code("(x - start) / span", x=self.inputs[index], **parts)

    def by_month(self, codes: list[ProgramCode]) -> ProgramCode:
        branches = [f"m{at} if month == {at + 1} else " for at in range(11)]
        return self.code("".join(branches) + "m11", **{f"m{at}": c for at, c in enumerate(codes)})

    def today(self) -> float | None:
        """Today's typical value, as a share of the way from the lower bound to the upper."""
        today = self._numeric.today([self._target], ())
        if today is None or self.high <= self.low:
            return None
        return float(np.clip((today[0] - self.low) / (self.high - self.low), 0, 1))

    def _read_bounds(self, bounds: list[Any]) -> None:
        worded = [isinstance(each, str) and not split_quantity(each) for each in bounds]
        self._numeric = Bounds([0 if w else b for b, w in zip(bounds, worded, strict=True)])
        self.unit = self._numeric.unit
        if self.unit and any(worded):
            raise input_error("only one bound has a unit", "Give both as volumes a step.")
        self._bounds: dict[str, ProgramCode] = {}
        (low, lows), (high, highs) = (
            self._worded(each) if words else self._numbers(each)
            for each, words in zip(bounds, worded, strict=True)
        )
        self.low, self.high = float(lows.min()), float(highs.max())  # at their widest
        if self.low > self.high:
            problem = f"the lower bound, {self.low:g}, is above the upper, {self.high:g}"
            raise input_error(problem, "Write [lowest, highest].")
        self.steady = len(low) == len(high) == 1 and low[0].op == high[0].op == Op.NUMBER
        width = number(float(rounded(self.high - self.low, 12)))
        self._bounds = {"low": low, "high": high}
        if lows.max() > highs.min():  # where they cross, the upper one holds
            self._bounds["low"] = self.code("min(low, high)")
        self._bounds["width"] = width if self.steady else self.code("high - low")

    def _numbers(self, bound: Any) -> tuple[ProgramCode, Floats]:
        if isinstance(bound, dict) and not isinstance(bound.get("value"), int | float | list):
            remedy = 'Write an expression of volumes a step, such as "2.63 * series(limit)".'
            raise input_error("a rule's bound cannot have this form", remedy)
        months = self._numeric.shaped(self._target, bound, (12,), "bounds")
        steady = (months == months[0]).all()
        return number(months[0]) if steady else self.by_month([*map(number, months)]), months

    def _worded(self, bound: str) -> tuple[ProgramCode, Floats]:
        """A column, or else an expression."""
        tree: Tree = Call("series", (Name(bound),))
        try:
            ends = self._range(tree)
        except InputError as as_a_column:
            try:
                ends = self._range(tree := parse_expression(bound))
            except InputError as error:
                raise (as_a_column if isinstance(tree, Name) else error) from None
        return self.assembler.code(tree), np.array(ends)

    def _range(self, tree: Tree) -> list[float]:
        span, programs = self._target.span, Programs.of([tree])
        if span is None:
            remedy = "Set a reservoir's release; or give each input's range, as {x: [0, 10]}."
            raise input_error("this path does not say what a formula can see", remedy)
        ends = np.array([span(expression_text(leaf)) for leaf in programs.leaves]).reshape(-1, 2)
        shares = np.random.default_rng(0).random((len(ends), _SAMPLES))
        shares[:, : _SAMPLES // 2] = shares[:, : _SAMPLES // 2].round()  # corners
        shares[:, :2] = 0, 1
        samples = ends[:, :1] * (1 - shares) + ends[:, 1:] * shares
        numbers = programs.evaluate(0, list(samples))
        if not np.isfinite(numbers).all():
            problem = f"{show_value(expression_text(tree))} is not always a finite number"
            raise input_error(problem, "Protect it, as in log(inflow + 1).")
        return [float(numbers.min()), float(numbers.max())]
