"""CMA-ES (Hansen 2016) from the `cmaes` library, restarted with doubling populations."""

import math
from collections import deque
from typing import Annotated

import numpy as np
from pydantic import Field

from forebay.framework.arrays import Floats
from forebay.framework.contracts.optimizer import Task
from forebay.framework.contracts.scores import Scores
from forebay.framework.files.options import Options as BaseOptions
from forebay.framework.files.options import Whole
from forebay.optimizers.common import ONE_OBJECTIVE, Chance, Size, tamed
from forebay.optimizers.penalties import Penalties
from forebay.optimizers.unit_cube import Cube

MOST_FULL = 100  # variables; a full covariance of n takes about 50 n² evaluations to learn
_LARGEST_RESTART = 2000
_BEND = 0.05  # of a variable's range
# Shares of the budget, after which the search no longer leans, and then makes for feasibility.
_LEANS_UNTIL, _URGENT_FROM = 0.7, 0.8
# Spreads of the cloud, in shares of a range: its valley is chosen, and its floor is reached.
_SETTLED, _CONVERGED = 0.003, 1e-10
_STILL = 1e-5  # of the median score, over as many generations as Hansen watches


def usual_population(variables: int) -> int:
    return 4 + int(3 * math.log(variables))


def _folded(points: Floats) -> Floats:
    """All of space, folded back and forth into the unit cube.

    The folds are parabolas, so an optimum on a bound is a smooth minimum like any other.
    """
    period = 2 * (1 + 2 * _BEND)
    inside = np.abs(points + _BEND - period * np.rint((points + _BEND) / period)) - _BEND
    low, high = np.maximum(_BEND - inside, 0.0), np.maximum(inside - 1 + _BEND, 0.0)
    return inside + (low**2 - high**2) / (4 * _BEND)


class CMAES:
    class Options(BaseOptions):
        population: Annotated[Size, Field(ge=4)] | None = None
        sigma: Annotated[float, Field(ge=1e-9, le=1)] = 0.25  # as a share of each range
        diagonal: bool | None = None
        restarts: Annotated[Whole, Field(ge=0)] | None = None  # by default, until the budget ends
        lean: Chance = 0.0  # towards lower values

    capabilities = ONE_OBJECTIVE

    def __init__(self, options: Options) -> None:
        self._options = options

    def start(self, task: Task) -> None:
        self._task = task
        self._cube = Cube(task.space)
        self._spent = self._restarts = 0
        size = self._options.population or usual_population(len(task.space))
        self._begin(np.full(len(task.space), 0.5), size)
        self._known = task.known[:size]  # scored first, to choose the start

    def _begin(self, mean: Floats, size: int) -> None:
        options, variables = self._options, len(mean)
        diagonal = variables > MOST_FULL if options.diagonal is None else options.diagonal
        seed = int(self._task.rng.integers(2**32))
        from cmaes import CMA, SepCMA  # which loads scipy.stats, in a second

        kind = SepCMA if diagonal and variables > 1 else CMA
        self._strategy = kind(mean, options.sigma, seed=seed, population_size=size)
        self._penalties = Penalties(self._task.constraints, variables)
        self._leaning = options.lean > 0
        self._medians: deque[float] = deque(maxlen=10 + 30 * variables // size)

    def ask(self) -> Floats:
        most = self._options.restarts
        if len(self._known) or (most is not None and self._restarts > most):
            return self._known
        strategy = self._strategy
        self._drawn = np.array([strategy.ask() for _ in range(strategy.population_size)])
        self._points = _folded(self._drawn)
        return self._cube.candidates(self._points)

    def tell(self, candidates: Floats, scores: Scores) -> None:
        self._spent += len(candidates)
        if len(self._known) or self._spent == self._task.budget:
            self._known, best = self._known[:0], scores.order()[0]
            # An infeasible start is often a far corner, so it counts only if sigma says it is near.
            if scores.violation[best] == 0 or "sigma" in self._options.model_fields_set:
                self._begin(self._cube.points(candidates[best]), self._strategy.population_size)
            return
        costs = self._penalties.costs(tamed(scores), self._spent > _URGENT_FROM * self._task.budget)
        spread = self._points.std(axis=0)
        self._leaning &= self._spent < _LEANS_UNTIL * self._task.budget
        self._leaning &= bool(spread.mean() > _SETTLED)
        # Ranks, because the library's own stopping rule takes scores to be finite and of size 1.
        ranks = np.argsort(np.argsort(self._leant(costs), kind="stable"))
        self._strategy.tell(list(zip(self._drawn, ranks.tolist(), strict=True)))
        stalled = self._stalled(costs) and (
            costs.min() == costs.max() or not scores.violation.all()
        )
        if stalled or spread.max() < _CONVERGED or self._strategy.should_stop():
            self._restarts += 1
            size = max(len(costs), min(2 * len(costs), _LARGEST_RESTART))
            self._begin(self._task.rng.random(len(spread)), size)

    def _stalled(self, costs: Floats) -> bool:
        """Variables that have no effect never converge, so the scores must be watched too."""
        medians = self._medians
        medians.append(min(float(np.median(costs)), 1e300))
        still = max(medians) - min(medians) <= _STILL * abs(medians[-1])
        return still and len(medians) == medians.maxlen

    def _leant(self, costs: Floats) -> Floats:
        """Models clip what is too large, such as a release above what is there. Beyond that all
        values score alike, and the cloud would drift out of sight of the edge, where the gain is.
        """
        sizes, finite = (self._points**2).sum(axis=1), costs[np.isfinite(costs)]
        if not self._leaning or not len(finite):
            return costs
        return costs + self._options.lean * finite.std() * sizes / sizes.std()
