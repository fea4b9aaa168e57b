"""The requirements of a yield, and how it is judged whether they hold."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.evaluation import weighting
from forebay.framework.evaluation.binding import split_output
from forebay.framework.evaluation.goals import Constraint, Over
from forebay.framework.expressions.syntax import Name
from forebay.framework.expressions.terms import Constant, Reading, Term
from forebay.framework.expressions.writing import expression_text
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.indices import INDICES
from forebay.studies.problem import Problem

# A constraint's own tolerance is at least 1e-6 in any unit, which in a large unit is much water,
# and the search would add all of it to the yield. So only rounding is forgiven here.
_TOLERANCE = 1e-9  # of the right side
_LEAST_SCALE = 1e-3  # of a term's usual size. It stands for a right side that is nearer to 0
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_PURE_NUMBERS = {*INDICES, *COMPARISONS, "frequency", "events", "longest"}


def met_in_full(demand: str) -> str:
    name = expression_text(Name(demand))
    return f"supply({name}) >= allowed({name})"


def nothing_unmet(model: BasinModel) -> dict[str, str]:
    """Give the default requirements, each with the demand or minimum flow that it is about."""
    return {met_in_full(name): name for name in model.demands}


@dataclass(frozen=True, eq=False)
class Requirement:
    """A constraint. `measured` is what its `probe` measures: each comparison's gap and right side.

    Each of those is on (scenario, step), or has one column if it is one number for the run.
    """

    constraint: Constraint
    least_scales: tuple[float, ...]  # for each comparison

    @staticmethod
    def of(constraint: Constraint, problem: Problem) -> "Requirement":
        sizes = [max(_usual_size(x, problem) for x in both) for *both, _ in constraint.sides()]
        return Requirement(constraint, tuple(_LEAST_SCALE * (size or 1.0) for size in sizes))

    @property
    def text(self) -> str:
        return self.constraint.text

    @property
    def by_step(self) -> bool:
        return self.constraint.term.over_time

    @property
    def probe(self) -> Constraint:
        """A constraint that pools its scenarios is measured before its sides are compared."""
        return replace(self.constraint, over=Over("mean"))

    @property
    def is_pooled(self) -> bool:
        """Whether the scenarios are combined before the sides are compared."""
        return self.constraint.over is not None and self.constraint.over.kind != "share"

    def excess(self, measured: Sequence[Floats]) -> Floats:
        """Give how far it is broken, on (scenario, step). It holds where that is not above 0."""
        each = zip(measured[::2], measured[1::2], self.constraint.sides(), strict=True)
        with np.errstate(all="ignore"):
            excesses = [
                sign * gap / np.maximum(np.abs(right), least) - _TOLERANCE
                for (gap, right, (*_, sign)), least in zip(each, self.least_scales, strict=True)
            ]
        return np.asarray(np.max(np.broadcast_arrays(*excesses), axis=0))

    def fails_in_set(
        self, measured: Sequence[Floats], fails: Floats, weights: Floats | None
    ) -> bool:
        """Judge a set as a study judges a constraint. `fails` is 0 for a scenario that holds."""
        if (over := self.constraint.over) is None:
            return bool(fails.any())
        if not self.is_pooled:
            return bool(weighting.lower_tail_total(fails, weights, over.share))
        signs = [sign for *_, sign in self.constraint.sides()]
        pooled = [over.combine(x.T, weights, signs[at // 2])[None] for at, x in enumerate(measured)]
        return bool((self.excess(pooled) > 0).any())

    def sides_in_set(
        self, measured: Sequence[Floats], weights: Floats | None
    ) -> tuple[float, float]:
        """Give the left and right side by which a set is judged, of a comparison of two numbers."""
        over, sign = self.constraint.over or Over("worst"), self.constraint.sides()[0][2]
        gaps, rights = (each[:, 0] for each in measured)
        if over.kind == "share":
            gap = sign * weighting.first_to_reach(sign * gaps, weights, over.share)
        else:
            gap = over.combine(gaps, weights, sign)
        right = weighting.mean(rights, weights)
        return float(right + gap), float(right)


def _usual_size(term: Term, problem: Problem) -> float:
    """Estimate the size of the numbers that a term is made from, which sets its rounding."""
    if isinstance(term, Constant):
        return abs(term.value)
    if isinstance(term, Reading):
        model, (kind, subject) = problem.model, split_output(term.output)
        assert model is not None
        if kind == "value":
            is_a_volume = model.kinds[subject].units == "volume"
        else:
            unit = problem.description.outputs[term.output].unit
            is_a_volume = unit == model.units["volume"].text
        return model.usual_volume if is_a_volume else 1.0
    if term.name in _PURE_NUMBERS:
        return 1.0
    sizes = [_usual_size(operand, problem) for operand in term.operands]
    if term.name == "*":
        return sizes[0] * sizes[1]
    if term.name == "/":
        return sizes[0] / (sizes[1] or 1.0)
    return max(sizes) if term.name in ("+", "-") else sizes[0]
