"""Dynamically dimensioned search (Tolson and Shoemaker 2007), for small budgets.

It perturbs the best candidate so far, in fewer and fewer variables as the budget is spent.
"""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from forebay.framework.arrays import Floats
from forebay.framework.contracts.optimizer import Task
from forebay.framework.contracts.scores import Scores
from forebay.framework.files.options import Options as BaseOptions
from forebay.optimizers.operators import redraw_genes
from forebay.optimizers.populations import (
    ONE_OBJECTIVE,
    Population,
    PositiveCount,
    first_population,
)

# The paper starts from the best of max(5, 0.5% of the budget) random candidates.
_MIN_FIRST_BATCH, _FIRST_BATCH_SHARE = 5, 0.005
# On a small budget, one candidate at a time searches best. On a large one, batches search almost
# as well and run faster.
_MAX_BATCHES = 2000


class DynamicallyDimensionedSearch:
    class Options(BaseOptions):
        population: PositiveCount | None = None  # neighbours tried at once
        radius: Annotated[float, Field(gt=0, le=1)] = 0.2  # r, as a share of each range

    capabilities = ONE_OBJECTIVE

    def __init__(self, options: Options) -> None:
        self._options = options

    def start(self, task: Task) -> None:
        self._task = task
        self._size = self._options.population or math.ceil(task.budget / _MAX_BATCHES)
        self._evaluations = 0
        self._best = Population.empty(task)

    def ask(self) -> Floats:
        task, space, rng = self._task, self._task.space, self._task.rng
        if not len(self._best):
            first = max(_MIN_FIRST_BATCH, round(_FIRST_BATCH_SHARE * task.budget), self._size)
            return first_population(task, first)
        best = np.repeat(self._best.members, self._size, axis=0)
        # P(i) = 1 - ln i / ln m, and always at least one variable.
        moving = rng.random(best.shape) < 1 - math.log(self._evaluations) / math.log(task.budget)
        idle = np.flatnonzero(~moving.any(axis=1))
        moving[idle, rng.integers(len(space), size=len(idle))] = True
        step = self._options.radius * (space.upper - space.lower) * rng.standard_normal(best.shape)
        moved = space.snap(self._reflect_at_bounds(best + step))
        unmoved = space.discrete & (moved == best)
        redraw = moving & (unmoved | space.of_kind("binary", "choice"))
        return redraw_genes(rng, space, np.where(moving & ~redraw, moved, best), redraw)

    def _reflect_at_bounds(self, moved: Floats) -> Floats:
        """Bring each step that passed a bound back inside.

        Half of them are mirrored. The rest stop on the bound, since an optimum often lies there.
        """
        space = self._task.space
        edge = np.clip(moved, space.lower, space.upper)
        mirrored = 2 * edge - moved
        inside = (space.lower <= mirrored) & (mirrored <= space.upper)
        return np.where(inside & (self._task.rng.random(moved.shape) < 0.5), mirrored, edge)

    def tell(self, candidates: Floats, scores: Scores) -> None:
        self._evaluations += len(candidates)
        self._best = (Population(candidates, scores) + self._best).best(1)
