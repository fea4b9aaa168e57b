"""Translates objectives and constraints into parts of a programme.

A term becomes an expression that can reach the term's value, and that lies on one `side` of it:
above for a term that is minimised, and below for one that is maximised. A term that has no such
expression is refused.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Protocol

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, input_error, show_value
from forebay.framework.evaluation import weighting
from forebay.framework.evaluation.goals import Over
from forebay.framework.expressions.axes import Axis, length_of, places_of_years, spans_of
from forebay.framework.expressions.calendar_measures import CALENDAR_MEASURES
from forebay.framework.expressions.functions import OPERATORS, DatedFunction
from forebay.framework.expressions.syntax import BACK
from forebay.framework.expressions.terms import (
    Applied,
    NotOneNumber,
    Reading,
    Term,
    evaluate,
    outputs_used,
    shared_axis,
    text_of,
)
from forebay.framework.expressions.warmup import ScoredSteps
from forebay.simulators.horizon.affine import Affine
from forebay.simulators.horizon.programme import Programme
from forebay.simulators.horizon.yearly_terms import is_condition, yearly_greatest, yearly_totals

ABOVE, EXACT, BELOW = 1, 0, -1

_STRICT_MARGIN = 1e-6  # of the size of what is compared
_SUPPORTED_TERMS = (
    "Use sums, constant factors, and the indices msi, shortfall, reliability, volume_reliability "
    "and worst_failure. You can also use squares, abs and max where less is better, and min where "
    "more is better."
)
_SUPPORTED_MEASURES = (
    "Use during, yearly_sum, yearly_mean, or the frequency of a comparison. You can also use "
    "yearly_max where less is better, and yearly_min where more is better."
)


class ScenarioOutputs(Protocol):
    """One scenario's outputs, in every step of the run."""

    steps: ScoredSteps

    def constant_values(self, output: str) -> Floats | None:
        """Give an output's numbers, or None if the programme can change them."""

    def read(self, output: str, side: int) -> Affine | None:
        """Give an expression on one side of an output, or None if there is none."""

    def steps_flagged_as_met(self, output: str) -> Floats | None:
        """Give 1 for each step in which decisions ensure a supply, or None if none do."""


class GoalTranslator:
    """Translates the terms of goals into linear expressions, for one scenario."""

    def __init__(self, programme: Programme, outputs: ScenarioOutputs, relaxed: bool) -> None:
        self._relaxed = relaxed
        self._in_series = False  # then one number is repeated in every step
        self.was_relaxed = False  # whether a strict comparison was taken to allow equality
        self._programme = programme
        self._outputs = outputs
        self._covered = outputs.steps  # the steps of the term that is being translated
        self._axis: Axis = None  # of that term's operands
        self.flags_counted = 0  # how often a reliability was taken from decisions

    @property
    def _steps(self) -> int:
        return length_of(self._axis, self._covered)

    def constant_values(self, term: Term) -> Floats | None:
        """Give a term's numbers, or None if the programme can change them."""
        found = {}
        for output in outputs_used(term):
            if (numbers := self._outputs.constant_values(output)) is None:
                return None
            found[output] = numbers[None, None]
        try:
            numbers = evaluate(term, found, self._covered).ravel()
        except NotOneNumber:
            raise _unpaired_term(term) from None
        if not np.isfinite(numbers).all():
            raise input_error(
                f"{show_value(text_of(term))} is not a finite number",
                "Look for a division by 0, or the root or logarithm of a negative number.",
                code=Code.NOT_FINITE,
            )
        return numbers

    def expression(self, term: Term, side: int) -> Affine:
        """Translate a term, or raise InputError for the innermost part that is not supported."""
        if (numbers := self.constant_values(term)) is not None:
            return Affine.of(numbers if term.over_time else numbers[:1])
        found, in_series, covered, axis = None, self._in_series, self._covered, self._axis
        if isinstance(term, Reading):
            found = self._outputs.read(term.output, side)
            if found is not None and len(found) == covered.total:
                found = found[covered.covered]
        elif isinstance(term, Applied) and term.name in _TRANSLATIONS:
            try:
                self._in_series, self._axis = term.over_time, shared_axis(term.operands)
                self._covered = covered.without_warmup if term.function.reduces else covered
                self._check_single_numbers(term)
                found = _TRANSLATIONS[term.name](self, term, side)
            finally:
                self._in_series, self._covered, self._axis = in_series, covered, axis
        if found is None:
            raise _unsupported_term(term)
        if term.over_time:
            return found
        return self._programme.shorten(found[:1]) if in_series else found[:1]

    def _check_single_numbers(self, term: Applied) -> None:
        """A value under a factor that has a trend cannot be paired with years or a season."""
        for operand in term.operands if self._axis else ():
            numbers = None if operand.over_time else self.constant_values(operand)
            if numbers is not None and len(numbers) > 1:
                raise _unpaired_term(term)

    def excess(self, small: Term, large: Term) -> Affine:
        """Give an expression that is at least `small` - `large`."""
        both, over_time = (small, large), small.over_time or large.over_time
        difference = Applied("-", OPERATORS["-"], both, over_time, shared_axis(both))
        return self.expression(difference, ABOVE)

    def _series(self, term: Term, side: int) -> Affine:
        return self.expression(term, side).spread(self._steps)

    def _add(self, term: Applied, side: int) -> Affine:
        return reduce(Affine.__add__, (self.expression(each, side) for each in term.operands))

    def _subtract(self, term: Applied, side: int) -> Affine:
        *first, second = term.operands
        return sum((self.expression(each, side) for each in first), -self.expression(second, -side))

    def _scale(self, term: Term, factors: Floats, side: int) -> Affine:
        sign = 1 if factors.min() >= 0 else -1 if factors.max() <= 0 else EXACT
        return self.expression(term, side * sign) * factors

    def _multiply(self, term: Applied, side: int) -> Affine | None:
        first, second = term.operands
        for factor, other in ((first, second), (second, first)):
            if (numbers := self.constant_values(factor)) is not None:
                return self._scale(other, numbers, side)
        return self._square(first, side) if first == second else None

    def _divide(self, term: Applied, side: int) -> Affine | None:
        divisor = self.constant_values(term.operands[1])
        if divisor is not None and not divisor.all():
            raise input_error(
                f"{show_value(text_of(term))} divides by 0",
                "Divide by max(..., 1e-9) instead.",
                code=Code.NOT_FINITE,
            )
        return None if divisor is None else self._scale(term.operands[0], 1 / divisor, side)

    def _power(self, term: Applied, side: int) -> Affine | None:
        exponent = self.constant_values(term.operands[1])
        if exponent is not None and (exponent == 1).all():
            return self.expression(term.operands[0], side)
        is_square = exponent is not None and (exponent == 2).all()
        return self._square(term.operands[0], side) if is_square else None

    def _square(self, term: Term, side: int) -> Affine | None:
        return self._programme.square(self._magnitude(term)) if side == ABOVE else None

    def _magnitude(self, term: Term) -> Affine:
        """Give an expression that is at least as far from 0 as the term."""
        try:
            return self.expression(term, EXACT)
        except InputError:
            for side in (ABOVE, BELOW):
                try:
                    found = self.expression(term, side)
                except InputError:
                    continue
                if self._never_negative(found * side):
                    return found
            raise

    def _never_negative(self, found: Affine) -> bool:
        return bool((self._programme.range(found)[0] >= -1e-12 * self._programme.size(found)).all())

    def _abs(self, term: Applied, side: int) -> Affine | None:
        if side != ABOVE:
            return None
        inner = self._magnitude(term.operands[0])
        return self._extreme([inner, -inner], len(inner), ABOVE)

    def _min_or_max(self, term: Applied, side: int) -> Affine | None:
        if side != (ABOVE if term.name == "max" else BELOW):
            return None
        parts = [self.expression(each, side) for each in term.operands]
        return self._extreme(parts, 1 if term.function.reduces else max(map(len, parts)), side)

    def _extreme(self, parts: Sequence[Affine], count: int, side: int) -> Affine:
        """Give the greatest of the parts if `side` is ABOVE, and otherwise the least."""
        ends = [np.array(self._programme.range(part * side)) for part in parts]
        ends = [each.max(axis=1, keepdims=True) if count == 1 else each for each in ends]
        size = max(self._programme.size(part).max() for part in parts)
        low, high = reduce(np.maximum, ends)
        greatest = self._programme.columns(count, low, high, size=size)
        for part in parts:
            self._programme.at_most(part * side - greatest)
        return greatest * side

    def _sum(self, term: Applied, side: int) -> Affine:
        return self._series(term.operands[0], side).total() * (1 / self._steps) ** (
            term.name == "mean"
        )

    def _last(self, term: Applied, side: int) -> Affine:
        return self._series(term.operands[0], side)[-1:]

    def _during(self, term: Applied, side: int) -> Affine:
        chosen = spans_of(term.axis, self._covered).firsts - self._covered.warmup
        return self._series(term.operands[0], side)[chosen]

    def _year_edges(self, term: Applied) -> Ints:
        assert isinstance(term.function, DatedFunction) and term.function.calendar
        return places_of_years(term.function.calendar, self._axis, self._covered)

    def _yearly_sum(self, term: Applied, side: int) -> Affine:
        edges = self._year_edges(term)
        totals = yearly_totals(self._series(term.operands[0], side), edges)
        return totals * (1 / np.diff(edges)) if term.name == "yearly_mean" else totals

    def _yearly_extreme(self, term: Applied, side: int) -> Affine | None:
        if side != (ABOVE if term.name == "yearly_max" else BELOW):
            return None
        series = self._series(term.operands[0], side) * side
        return yearly_greatest(self._programme, series, self._year_edges(term)) * side

    def _frequency(self, term: Applied, side: int) -> Affine | None:
        if side == EXACT or not is_condition(term.operands[0]):
            return None
        flags, edges = self._series(term.operands[0], side), self._year_edges(term)
        if side == ABOVE:  # whole, so that the solver can branch on a year and not only on a step
            years = yearly_greatest(self._programme, flags, edges, whole=True)
        else:
            years = self._programme.columns(len(edges) - 1, 0.0, 1.0, whole=True)
            self._programme.at_most(years - yearly_totals(flags, edges))
        return years.total() * (1 / len(years))

    def _earlier_step(self, term: Applied, side: int) -> Affine | None:
        count = self.constant_values(term.operands[1])
        earlier = self._covered.back(0 if count is None else int(count[0]))
        self._covered = self._covered.with_warmup  # `expression` restores it
        return self._series(term.operands[0], side)[earlier]

    def _if(self, term: Applied, side: int) -> Affine | None:
        test, then, otherwise = term.operands
        if (numbers := self.constant_values(test)) is None:
            return None
        chosen = numbers != 0
        return self.expression(then, side) * chosen + self.expression(otherwise, side) * ~chosen

    def _comparison(self, term: Applied, side: int) -> Affine | None:
        """Translate a comparison into a flag.

        Where the flag is maximised, 1 means that the comparison holds. Where it is minimised, 0
        means that the comparison does not hold.
        """
        small, large = term.operands if "<" in term.name else term.operands[::-1]
        if side == EXACT:
            return None
        if side == ABOVE:
            small, large = large, small
        excess = self.excess(small, large)
        if ("=" in term.name) == (side == ABOVE):  # the inequality is strict
            self.was_relaxed = self._relaxed
            excess += 0.0 if self._relaxed else _STRICT_MARGIN * self._programme.size(excess).max()
        holds = self._indicator(excess, term)
        return holds if side == BELOW else 1 - holds

    def _indicator(self, excess: Affine, term: Term) -> Affine:
        """Add binary columns that can be 1 only where the excess is at most 0."""
        most = self._programme.range(excess)[1]
        if not np.isfinite(most).all():
            raise input_error(
                f"{show_value(text_of(term))} compares a quantity that has no limit",
                "Give a capacity to the links that carry this water.",
                code=Code.NOT_LINEAR,
            )
        holds = self._programme.columns(len(excess), 1.0 * (most <= 0), 1.0, whole=True)
        self._programme.at_most(excess - (1 - holds) * np.maximum(most, 0.0))
        return holds

    def _performance_index(self, term: Applied, side: int) -> Affine | None:
        series, target, *rest = term.operands
        level = self.constant_values(rest[0]) if rest else np.ones(1)
        if level is None or side != (BELOW if "reliability" in term.name else ABOVE):
            return None
        if term.name == "reliability":
            return self._reliability(term, level)
        if (wanted := self.constant_values(target)) is None:
            raise input_error(
                f"a programme cannot take {text_of(term)}, since it also chooses the target",
                "Give that demand a fixed value, or use sum(shortage(...)).",
                code=Code.NOT_LINEAR,
            )
        wanted = np.broadcast_to(wanted * level, self._steps)
        short = wanted - self._series(series, BELOW)
        if not self._never_negative(short):
            short = self._extreme([short, Affine.of(0.0)], self._steps, ABOVE)
        share = short * (1 / np.where(wanted > 0, wanted, np.inf))
        if term.name == "msi":
            return self._programme.square(share).total() * (100 / self._steps)
        if term.name == "worst_failure":
            return self._extreme([share], 1, ABOVE)
        missing = short.total() * (1 / (wanted.sum() or np.inf))
        return missing if term.name == "shortfall" else 1 - missing

    def _reliability(self, term: Applied, level: Floats) -> Affine:
        series, target, _ = term.operands
        if isinstance(series, Reading) and isinstance(target, Reading) and level.max() <= 1:
            own = target.output == series.output.replace("supply", "required", 1)
            if own and (met := self._outputs.steps_flagged_as_met(series.output)) is not None:
                self.flags_counted += 1
                return Affine.of(met[self._covered.covered].mean())
        excess = self._scale(target, level, ABOVE) - self._series(series, BELOW)
        return self._indicator(excess, term).total() * (1 / self._steps)


_TRANSLATIONS: dict[str, Callable[[GoalTranslator, Applied, int], Affine | None]] = {
    "+": GoalTranslator._add,
    **dict.fromkeys(("-", "negative"), GoalTranslator._subtract),
    "*": GoalTranslator._multiply,
    "/": GoalTranslator._divide,
    "**": GoalTranslator._power,
    "abs": GoalTranslator._abs,
    **dict.fromkeys(("min", "max"), GoalTranslator._min_or_max),
    **dict.fromkeys(("sum", "mean"), GoalTranslator._sum),
    "last": GoalTranslator._last,
    "during": GoalTranslator._during,
    **dict.fromkeys(("yearly_sum", "yearly_mean"), GoalTranslator._yearly_sum),
    **dict.fromkeys(("yearly_min", "yearly_max"), GoalTranslator._yearly_extreme),
    "frequency": GoalTranslator._frequency,
    BACK: GoalTranslator._earlier_step,
    "if": GoalTranslator._if,
    **dict.fromkeys(("<", "<=", ">", ">="), GoalTranslator._comparison),
    **dict.fromkeys(
        ("msi", "shortfall", "reliability", "volume_reliability", "worst_failure"),
        GoalTranslator._performance_index,
    ),
}


def _unpaired_term(term: Term) -> InputError:
    return input_error(
        f"{show_value(text_of(term))} joins years or a season with a value that differs from step "
        "to step here",
        "Put that value inside the same during() or yearly measure.",
        code=Code.WRONG_LENGTH,
    )


def _unsupported_term(term: Term) -> InputError:
    is_measure = isinstance(term, Applied) and term.name in CALENDAR_MEASURES
    return input_error(
        f"a programme cannot take {text_of(term)[:200]} as it is used here",
        _SUPPORTED_MEASURES if is_measure else _SUPPORTED_TERMS,
        code=Code.NOT_LINEAR,
    )


def combine_scenarios(
    programme: Programme, parts: Sequence[Affine], over: Over, weights: Floats | None
) -> Affine:
    """Give an expression that is at least the scenarios' combined value. Larger is worse."""
    if over.kind == "share":
        raise input_error(
            "a programme cannot count the share of scenarios in which a condition holds",
            "Combine the scenarios by cvar, mean or worst.",
            code=Code.NOT_LINEAR,
        )
    if len(parts) == 1:
        return parts[0]
    shares = weighting.shares(weights, len(parts))
    if over.kind == "mean":
        return reduce(Affine.__add__, map(Affine.__mul__, parts, shares))
    if over.kind == "quantile":
        raise input_error(
            "a programme cannot take a quantile of scenarios",
            "Combine the scenarios by cvar, mean or worst.",
            code=Code.NOT_LINEAR,
        )
    # Rockafellar and Uryasev: the least of t + E[max(x - t, 0)] / (1 - q).
    count = max(map(len, parts))
    size = programme.size(parts[0]).max()
    found = threshold = programme.columns(count, -np.inf, size=size)
    for part, share in zip(parts, shares, strict=True):
        beyond = programme.columns(count, 0.0, np.inf if over.kind == "cvar" else 0.0, size=size)
        programme.at_most(part - threshold - beyond)
        found = found + beyond * (share / (1 - over.share))
    return found
