"""Differential evolution: by default L-SHADE (Tanabe and Fukunaga 2014), which tunes itself."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from forebay.framework.arrays import Flags, Floats, Ints
from forebay.framework.contracts.optimizer import Task
from forebay.framework.contracts.scores import Scores
from forebay.framework.files.options import Options as BaseOptions
from forebay.optimizers.common import ONE_OBJECTIVE, Chance, Population, Size, first_population
from forebay.optimizers.unit_cube import Cube

# The paper's population starts at 18 a variable, for budgets of 10,000 a variable. Smaller
# budgets need a smaller one, to leave it enough generations.
_MEMBERS_PER_VARIABLE, _BUDGET_PER_MEMBER, _FEWEST = 18, 150, 8
_MEMORY, _ELITE_SHARE, _ARCHIVE_SHARE, _SPREAD = 6, 0.11, 1.4, 0.1


class DifferentialEvolution:
    class Options(BaseOptions):
        population: Annotated[Size, Field(ge=4)] | None = None  # by default, it shrinks
        strategy: Literal["current-to-pbest", "rand"] = "current-to-pbest"
        # F and CR. By default each is drawn round the values that lately succeeded.
        weight: Annotated[float, Field(gt=0, le=2)] | None = None
        crossover: Chance | None = None

    capabilities = ONE_OBJECTIVE

    def __init__(self, options: Options) -> None:
        self._options = options

    def start(self, task: Task) -> None:
        self._task = task
        self._cube = Cube(task.space)
        self._spent = 0
        self._parents = Population.empty(task)  # best first
        self._archive = self._parents.members  # parents that were replaced
        self._memory = np.full((_MEMORY, 2), 0.5)  # F and CR, oldest first
        self._trials = self._cube.points(first_population(task, self._size))

    @property
    def _size(self) -> int:
        task = self._task
        first = min(_MEMBERS_PER_VARIABLE * len(task.space), task.budget / _BUDGET_PER_MEMBER)
        shrunk = _FEWEST + max(first - _FEWEST, _FEWEST) * (1 - self._spent / task.budget)
        return self._options.population or round(shrunk)

    def ask(self) -> Floats:
        if len(self._parents):
            rng, parents = self._task.rng, self._parents.members
            self._rates = self._drawn_rates(len(parents))
            mutants = self._mutants(self._rates[:, :1])
            # Past a bound, go half way from the parent to it.
            edge = np.clip(mutants, 0.0, 1.0)
            mutants = np.where(edge == mutants, mutants, (parents + edge) / 2)
            taken = rng.random(parents.shape) < self._rates[:, 1:]
            taken[np.arange(len(parents)), rng.integers(parents.shape[1], size=len(parents))] = True
            self._trials = np.where(taken, mutants, parents)
        return self._cube.candidates(self._trials)

    def _drawn_rates(self, count: int) -> Floats:
        """F ~ Cauchy(M_F, 0.1) within (0, 1];  CR ~ N(M_CR, 0.1) within [0, 1]"""
        rng, options = self._task.rng, self._options
        centres = self._memory[rng.integers(_MEMORY, size=count)]
        angles = rng.uniform(-np.arctan(centres[:, 0] / _SPREAD), np.pi / 2)
        weights = np.clip(centres[:, 0] + _SPREAD * np.tan(angles), 1e-9, 1.0)
        crossovers = np.clip(rng.normal(centres[:, 1], _SPREAD), 0.0, 1.0)
        rates = np.stack([weights, crossovers], axis=1)
        for column, fixed in enumerate((options.weight, options.crossover)):
            if fixed is not None:
                rates[:, column] = fixed
        return rates

    def _mutants(self, weights: Floats) -> Floats:
        """v = x + F (x_pbest - x) + F (x₁ - x₂);  or, for rand, v = x₃ + F (x₁ - x₂)"""
        rng, parents = self._task.rng, self._parents.members
        own = np.arange(len(parents))
        first = self._other(len(parents), own)
        if self._options.strategy == "rand":
            second = self._other(len(parents), own, first)
            base = parents[self._other(len(parents), own, first, second)]
            return base + weights * (parents[first] - parents[second])
        pool = np.concatenate([parents, self._archive])
        elite = parents[rng.integers(max(2, round(_ELITE_SHARE * len(own))), size=len(own))]
        second = self._other(len(pool), own, first)
        return parents + weights * (elite - parents + parents[first] - pool[second])

    def _other(self, count: int, *taken: Ints) -> Ints:
        """For each row, an index under `count` that it has not taken yet."""
        drawn = self._task.rng.integers(count - len(taken), size=len(taken[0]))
        for skipped in np.sort(taken, axis=0):
            drawn += drawn >= skipped
        return drawn

    def tell(self, candidates: Floats, scores: Scores) -> None:
        self._spent += len(candidates)
        trials = Population(self._cube.as_evaluated(self._trials, candidates), scores)
        if len(self._parents):
            rivals = self._parents[: len(trials)]
            self._learn(scores.beats(rivals.scores), rivals, scores)
            trials = self._parents.replaced(~rivals.scores.beats(scores), trials)
        self._parents = trials.best(self._size)

    def _learn(self, won: Flags, rivals: Population, scores: Scores) -> None:
        """Remember the winners' rates, as Lehmer means weighted by how much they gained."""
        rows = np.flatnonzero(won & ~rivals.scores.failed)
        if not len(rows):
            return
        archive = np.concatenate([self._archive, rivals.members[rows]])
        kept = self._task.rng.permutation(len(archive))[: round(_ARCHIVE_SHARE * self._size)]
        self._archive = archive[kept]
        old, new = rivals.scores[rows], scores[rows]
        nearer = old.violation - new.violation
        gains = np.where(nearer > 0, nearer, old.objectives[:, 0] - new.objectives[:, 0])
        weighted = (gains / gains.max())[:, None] * self._rates[rows]
        means = (weighted * self._rates[rows]).sum(axis=0) / np.maximum(
            weighted.sum(axis=0), 1e-300
        )
        self._memory = np.concatenate([self._memory[1:], means[None]])
