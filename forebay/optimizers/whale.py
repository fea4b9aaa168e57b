"""The whale optimisation algorithm (Mirjalili and Lewis 2016)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from forebay.framework.arrays import Floats
from forebay.framework.contracts.optimizer import Task
from forebay.framework.contracts.scores import Scores
from forebay.framework.files.options import Options as BaseOptions
from forebay.optimizers.populations import (
    ONE_OBJECTIVE,
    Population,
    PositiveCount,
    first_population,
)


def move_whales(
    task: Task, whales: Floats, best: Floats, evaluations: int, spiral: float
) -> Floats:
    """Move every whale one step. A, C, p and l are drawn once for each whale, as its authors do.

    It works on the variables as they are, and not on a unit cube, since C·R scales about their
    zero.
    """
    rng, count = task.rng, len(whales)
    a = 2 * (1 - evaluations / task.budget)
    r1, r2, p, u = rng.random((4, count, 1))
    big_a, big_c, turn = 2 * a * r1 - a, 2 * r2, 2 * u - 1
    circling = p < 0.5
    exploring = circling & (np.abs(big_a) >= 1)
    leaders = np.where(exploring, whales[rng.integers(count, size=count)], best)
    # Circling is X ← R - A·|C·R - X|, and the spiral is X ← X* + e^(bl)·cos(2πl)·|X* - X|.
    reach = np.where(circling, -big_a, np.exp(spiral * turn) * np.cos(2 * np.pi * turn))
    distances = np.abs(np.where(circling, big_c, 1.0) * leaders - whales)
    return task.space.snap(leaders + reach * distances)


class Whale:
    class Options(BaseOptions):
        population: Annotated[PositiveCount, Field(ge=2)] = 150
        spiral: Annotated[float, Field(ge=0, le=10)] = 1.0  # b

    capabilities = ONE_OBJECTIVE

    def __init__(self, options: Options) -> None:
        self._options = options

    def start(self, task: Task) -> None:
        self._task = task
        self._evaluations = 0
        self._best = Population.empty(task)

    def ask(self) -> Floats:
        if not len(self._best):
            return first_population(self._task, self._options.population)
        best = self._best.members[0]
        return move_whales(self._task, self._whales, best, self._evaluations, self._options.spiral)

    def tell(self, candidates: Floats, scores: Scores) -> None:
        self._evaluations += len(candidates)
        self._whales = candidates  # every whale moves, for better or worse
        self._best = (self._best + Population(candidates, scores)).best(1)
