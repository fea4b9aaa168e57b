"""Objectives and constraints, which turn a simulator's outputs into scores."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.framework.evaluation import weighting
from forebay.framework.expressions.axes import axis_text
from forebay.framework.expressions.terms import (
    Applied,
    NotOneNumber,
    Term,
    axis_of,
    evaluate,
    evaluate_together,
)
from forebay.framework.expressions.warmup import ScoredSteps

TOLERANCE = 1e-6  # of max(1, |right side|)

# The signs of (left - right) that break each comparison.
_BREAKING_SIGNS = {"<": (1,), "<=": (1,), ">": (-1,), ">=": (-1,), "==": (1, -1)}
_REDUCE_REMEDY = "Make it one number with sum(), mean(), min(), max(), last() or an index."


@dataclass(frozen=True)
class Over:
    """How the values of the scenarios are combined into one."""

    kind: Literal["mean", "worst", "quantile", "cvar", "share"] = "mean"
    share: float = 0.0

    def combine(self, values: Floats, weights: Floats | None, bad_sign: int) -> Floats:
        """Reduce the last axis. `bad_sign` is +1 where large values are bad, else -1."""
        if values.shape[-1] == 1:
            return values[..., 0]
        values, weights = weighting.counted(values, weights)
        if self.kind in ("mean", "share"):
            combined = weighting.mean(values, weights)
        elif self.kind == "worst":
            combined = bad_sign * weighting.highest(bad_sign * values, weights)
        elif self.kind == "cvar":
            combined = bad_sign * weighting.upper_tail_mean(
                bad_sign * values, weights, 1 - self.share
            )
        else:
            combined = weighting.quantile(values, weights, self.share)
        return np.where(np.isfinite(values).all(axis=-1), combined, np.nan)


@dataclass(frozen=True)
class Objective:
    name: str
    term: Term
    maximize: bool = False
    over: Over = Over()
    reference: float | None = None  # the worst value that counts towards a hypervolume
    text: str = ""  # the expression, as the study writes it

    def __post_init__(self) -> None:
        if self.over.kind == "share":
            Constraint(self.name, self.term)
        elif self.term.over_time:
            raise input_error(
                f"the objective gives a value for {axis_text(axis_of(self.term))}",
                _REDUCE_REMEDY,
                code=Code.NOT_ONE_NUMBER,
            )

    @property
    def sign(self) -> int:
        """The factor that turns the objective into something to minimise, and back."""
        return -1 if self.maximize else 1

    def measure(self, outputs: Mapping[str, Floats], steps: ScoredSteps) -> list[Floats]:
        """Evaluate the objective in each scenario, in the shape (candidate, scenario, 1)."""
        if self.over.kind == "share":
            excess = sum(Constraint(self.name, self.term).measure(outputs, steps), np.zeros(1))
            return [np.where(np.isnan(excess), np.nan, excess == 0)]
        values = evaluate(self.term, outputs, steps)
        if values.shape[-1] > 1:  # only now is an open-ended simulator's output seen
            raise NotOneNumber(f"is {values.shape[-1]:,} numbers. {_REDUCE_REMEDY}")
        return [values]

    def by_scenario(self, measured: Sequence[Floats]) -> Floats:
        """Return one candidate's value in each scenario."""
        return measured[0][0, :, 0]

    def value(self, measured: Sequence[Floats], weights: Floats | None) -> Floats:
        """Combine the scenarios into one value for each candidate."""
        return self.over.combine(_scenarios_last(measured[0])[:, 0], weights, self.sign)


@dataclass(frozen=True)
class Constraint:
    text: str
    term: Term
    over: Over | None = None  # None: in every scenario
    tolerance: float = TOLERANCE

    def __post_init__(self) -> None:
        self._comparisons()

    def _comparisons(self) -> list[Applied]:
        term = self.term
        chain = term.operands if isinstance(term, Applied) and term.name == "and" else (term,)
        found = [t for t in chain if isinstance(t, Applied) and t.name in _BREAKING_SIGNS]
        if len(found) != len(chain):
            raise input_error(
                "a constraint must be a comparison",
                "Compare with <=, >= or ==.",
                code=Code.NOT_A_COMPARISON,
            )
        return found

    def sides(self) -> list[tuple[Term, Term, int]]:
        """List each left and right side, with the sign of left - right that is a violation."""
        return [
            (comparison.operands[0], comparison.operands[1], sign)
            for comparison in self._comparisons()
            for sign in _BREAKING_SIGNS[comparison.name]
        ]

    @property
    def _is_pooled(self) -> bool:
        """Whether the scenarios are combined before the sides are compared."""
        return self.over is not None and self.over.kind != "share"

    def measure(self, outputs: Mapping[str, Floats], steps: ScoredSteps) -> list[Floats]:
        """Give each comparison's violation by scenario; or its gap and its scale, if pooled."""
        measured: list[Floats] = []
        for first, second, sign in self.sides():
            left, right = evaluate_together((first, second), outputs, steps)
            gap, scale = np.broadcast_arrays(left - right, right)
            measured += (
                [gap, scale] if self._is_pooled else [self._excess(gap, scale, sign)[..., None]]
            )
        return measured

    def by_scenario(self, measured: Sequence[Floats]) -> Floats:
        """Return one candidate's violation in each scenario, as if that were the only one."""
        if not self._is_pooled:
            return sum(measured, np.zeros(1))[0, :, 0]
        each = zip(measured[::2], measured[1::2], self.sides(), strict=True)
        return sum((self._excess(gap, scale, side[2]) for gap, scale, side in each), np.zeros(1))[0]

    def _excess(self, gap: Floats, scale: Floats, sign: int) -> Floats:
        excess = sign * gap / np.maximum(1.0, np.abs(scale))
        return np.where(excess <= self.tolerance, 0.0, excess).sum(axis=-1)

    def value(self, measured: Sequence[Floats], weights: Floats | None) -> Floats:
        """Return the violation: the scaled excess, summed over steps and scenarios, or 0."""
        if self.over is None or not self._is_pooled:
            each = np.ascontiguousarray(sum(measured, np.zeros(1))[..., 0])
            if self.over is None:
                return weighting.total(each, weights)
            # Sum over the scenarios nearest to holding, so that a search has a slope to follow.
            return weighting.lower_tail_total(each, weights, self.over.share)
        total = np.zeros(1)
        for at, (*_, sign) in enumerate(self.sides()):
            pair = (_scenarios_last(each) for each in measured[2 * at : 2 * at + 2])
            gap, scale = (self.over.combine(each, weights, sign) for each in pair)
            total = total + self._excess(gap, scale, sign)
        return total


def _scenarios_last(values: Floats) -> Floats:
    return np.ascontiguousarray(values.swapaxes(1, 2))
