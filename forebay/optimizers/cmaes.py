"""CMA-ES (Hansen 2016) from the `cmaes` library, restarted with doubling populations."""

import math
import statistics
from collections import deque
from typing import Annotated

import numpy as np
from pydantic import Field

from forebay.framework.arrays import Floats
from forebay.framework.contracts.optimizer import Task
from forebay.framework.contracts.scores import Scores
from forebay.framework.files.options import Options as BaseOptions
from forebay.framework.files.options import Whole
from forebay.optimizers.blas_threads import on_one_thread
from forebay.optimizers.cma_samples import draw_generation, tell_generation
from forebay.optimizers.penalties import AdaptivePenalties
from forebay.optimizers.populations import ONE_OBJECTIVE, PositiveCount, Share, clip_scores
from forebay.optimizers.unit_cube import UnitCube

MAX_FULL_COVARIANCE = (
    100  # variables; a full covariance of n takes about 50 n² evaluations to learn
)
_MAX_RESTART_POPULATION = 2000
_FOLD_WIDTH = 0.05  # of a variable's range
# The shares of the budget at which `lean` ends, and at which penalties start to force feasibility.
_LEANS_UNTIL, _FORCE_FEASIBLE_FROM = 0.7, 0.8
# Standard deviations of the samples, as shares of a range. At the first the search has settled
# near one optimum, and at the second it has reached that optimum.
_SETTLED_SPREAD, _CONVERGED_SPREAD = 0.003, 1e-10
_STALL_TOLERANCE = 1e-5  # the median score's relative change, over Hansen's span of generations


def default_population(variables: int) -> int:
    return 4 + int(3 * math.log(variables))


def _fold_into_cube(points: Floats) -> Floats:
    """Map any point into the unit cube, by folding it back and forth at the bounds.

    The folds are parabolas, so an optimum on a bound is a smooth minimum like any other.
    """
    period = 2 * (1 + 2 * _FOLD_WIDTH)
    shifted = points + _FOLD_WIDTH
    inside = np.abs(shifted - period * np.rint(shifted / period)) - _FOLD_WIDTH
    low, high = np.maximum(_FOLD_WIDTH - inside, 0.0), np.maximum(inside - 1 + _FOLD_WIDTH, 0.0)
    return inside + (low**2 - high**2) / (4 * _FOLD_WIDTH)


class CMAES:
    class Options(BaseOptions):
        population: Annotated[PositiveCount, Field(ge=4)] | None = None
        sigma: Annotated[float, Field(ge=1e-9, le=1)] = 0.25  # as a share of each range
        diagonal: bool | None = None
        restarts: Annotated[Whole, Field(ge=0)] | None = None  # by default, until the budget ends
        lean: Share = 0.0  # how strongly lower values are favoured

    capabilities = ONE_OBJECTIVE

    def __init__(self, options: Options) -> None:
        self._options = options

    def start(self, task: Task) -> None:
        self._task = task
        self._cube = UnitCube(task.space)
        self._evaluations = self._restarts = 0
        size = self._options.population or default_population(len(task.space))
        self._new_strategy(np.full(len(task.space), 0.5), size)
        self._known = task.known[:size]  # scored first, to choose the start

    def _new_strategy(self, mean: Floats, size: int) -> None:
        options, variables = self._options, len(mean)
        diagonal = variables > MAX_FULL_COVARIANCE if options.diagonal is None else options.diagonal
        seed = int(self._task.rng.integers(2**32))
        from cmaes import CMA, SepCMA  # imported late, since scipy.stats takes a second to load

        kind = SepCMA if diagonal and variables > 1 else CMA
        self._strategy = kind(mean, options.sigma, seed=seed, population_size=size)
        self._penalties = AdaptivePenalties(self._task.constraints, variables)
        self._leaning = options.lean > 0
        self._medians: deque[float] = deque(maxlen=10 + 30 * variables // size)

    def ask(self) -> Floats:
        max_restarts = self._options.restarts
        if len(self._known) or (max_restarts is not None and self._restarts > max_restarts):
            return self._known
        with on_one_thread(len(self._task.space)):
            self._samples = draw_generation(self._strategy)
        self._points = _fold_into_cube(self._samples)
        return self._cube.candidates(self._points)

    def tell(self, candidates: Floats, scores: Scores) -> None:
        self._evaluations += len(candidates)
        if len(self._known) or self._evaluations == self._task.budget:
            self._known, best = self._known[:0], scores.order()[0]
            # An infeasible start is often far from the optimum, so use it only if sigma is given.
            if scores.violation[best] == 0 or "sigma" in self._options.model_fields_set:
                self._new_strategy(
                    self._cube.points(candidates[best]), self._strategy.population_size
                )
            return
        costs = self._penalties.costs(
            clip_scores(scores), self._evaluations > _FORCE_FEASIBLE_FROM * self._task.budget
        )
        spread = self._points.std(axis=0)
        self._leaning &= self._evaluations < _LEANS_UNTIL * self._task.budget
        self._leaning = self._leaning and bool(spread.mean() > _SETTLED_SPREAD)
        # The library is told ranks, because its stopping rule assumes finite scores of about 1.
        ranks = self._add_lean(costs).argsort(kind="stable").argsort()
        with on_one_thread(len(spread)):
            tell_generation(self._strategy, self._samples, ranks)
            has_ended = self._strategy.should_stop()
        stalled = self._has_stalled(costs) and (
            costs.min() == costs.max() or not scores.violation.all()
        )
        if stalled or spread.max() < _CONVERGED_SPREAD or has_ended:
            self._restarts += 1
            size = max(len(costs), min(2 * len(costs), _MAX_RESTART_POPULATION))
            self._new_strategy(self._task.rng.random(len(spread)), size)

    def _has_stalled(self, costs: Floats) -> bool:
        """Record this generation's median cost, and say whether it has stopped changing.

        Variables that have no effect never converge, so their spread alone cannot end a search.
        """
        medians = self._medians
        medians.append(min(statistics.median(costs.tolist()), 1e300))
        unchanged = max(medians) - min(medians) <= _STALL_TOLERANCE * abs(medians[-1])
        return unchanged and len(medians) == medians.maxlen

    def _add_lean(self, costs: Floats) -> Floats:
        """Add a cost that favours lower values of the variables, while `lean` is in force.

        Models clip a value that is too large, such as a release above the water available. Beyond
        that limit all values score alike, so the samples would drift away from the limit, where the
        gains are.
        """
        if not self._leaning or not len(finite := costs[np.isfinite(costs)]):
            return costs
        sizes = (self._points**2).sum(axis=1)
        return costs + self._options.lean * finite.std() * sizes / sizes.std()
