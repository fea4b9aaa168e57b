"""Differential evolution: by default L-SHADE (Tanabe and Fukunaga 2014), which tunes itself."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from forebay.framework.arrays import Flags, Floats, Ints
from forebay.framework.contracts.optimizer import Task
from forebay.framework.contracts.scores import Scores
from forebay.framework.files.options import Options as BaseOptions
from forebay.optimizers.populations import (
    ONE_OBJECTIVE,
    Population,
    PositiveCount,
    Probability,
    first_population,
)
from forebay.optimizers.unit_cube import UnitCube

# The paper's population starts with 18 members for each variable, but its budgets are 10,000
# evaluations for each. A smaller budget needs fewer members, to leave enough generations.
_MEMBERS_PER_VARIABLE, _BUDGET_PER_MEMBER, _MIN_POPULATION = 18, 150, 8
_MEMORY_LENGTH, _ELITE_SHARE, _ARCHIVE_SHARE, _RATE_SPREAD = 6, 0.11, 1.4, 0.1


class DifferentialEvolution:
    class Options(BaseOptions):
        population: Annotated[PositiveCount, Field(ge=4)] | None = None  # by default, it shrinks
        strategy: Literal["current-to-pbest", "rand"] = "current-to-pbest"
        # F and CR. By default each is drawn near the values that recently succeeded.
        weight: Annotated[float, Field(gt=0, le=2)] | None = None
        crossover: Probability | None = None

    capabilities = ONE_OBJECTIVE

    def __init__(self, options: Options) -> None:
        self._options = options

    def start(self, task: Task) -> None:
        self._task = task
        self._cube = UnitCube(task.space)
        self._evaluations = 0
        self._parents = Population.empty(task)  # best first
        self._archive = self._parents.members  # parents that were replaced
        self._rate_memory = np.full((_MEMORY_LENGTH, 2), 0.5)  # F and CR, oldest first
        self._trials = self._cube.points(first_population(task, self._population_size))

    @property
    def _population_size(self) -> int:
        task = self._task
        first = min(_MEMBERS_PER_VARIABLE * len(task.space), task.budget / _BUDGET_PER_MEMBER)
        shrunk = _MIN_POPULATION + max(first - _MIN_POPULATION, _MIN_POPULATION) * (
            1 - self._evaluations / task.budget
        )
        return self._options.population or round(shrunk)

    def ask(self) -> Floats:
        if len(self._parents):
            rng, parents = self._task.rng, self._parents.members
            self._rates = self._draw_rates(len(parents))
            mutants = self._make_mutants(self._rates[:, :1])
            # Past a bound, go half way from the parent to it.
            edge = np.clip(mutants, 0.0, 1.0)
            mutants = np.where(edge == mutants, mutants, (parents + edge) / 2)
            taken = rng.random(parents.shape) < self._rates[:, 1:]
            taken[np.arange(len(parents)), rng.integers(parents.shape[1], size=len(parents))] = True
            self._trials = np.where(taken, mutants, parents)
        return self._cube.candidates(self._trials)

    def _draw_rates(self, count: int) -> Floats:
        """Draw F ~ Cauchy(M_F, 0.1) within (0, 1] and CR ~ N(M_CR, 0.1) within [0, 1]."""
        rng, options = self._task.rng, self._options
        centres = self._rate_memory[rng.integers(_MEMORY_LENGTH, size=count)]
        angles = rng.uniform(-np.arctan(centres[:, 0] / _RATE_SPREAD), np.pi / 2)
        weights = np.clip(centres[:, 0] + _RATE_SPREAD * np.tan(angles), 1e-9, 1.0)
        crossovers = np.clip(rng.normal(centres[:, 1], _RATE_SPREAD), 0.0, 1.0)
        rates = np.stack([weights, crossovers], axis=1)
        for column, fixed in enumerate((options.weight, options.crossover)):
            if fixed is not None:
                rates[:, column] = fixed
        return rates

    def _make_mutants(self, weights: Floats) -> Floats:
        """Return v = x + F (x_pbest - x) + F (x₁ - x₂); or for `rand`, v = x₃ + F (x₁ - x₂)."""
        rng, parents = self._task.rng, self._parents.members
        own = np.arange(len(parents))
        first = self._draw_other_index(len(parents), own)
        if self._options.strategy == "rand":
            second = self._draw_other_index(len(parents), own, first)
            base = parents[self._draw_other_index(len(parents), own, first, second)]
            return base + weights * (parents[first] - parents[second])
        pool = np.concatenate([parents, self._archive])
        elite = parents[rng.integers(max(2, round(_ELITE_SHARE * len(own))), size=len(own))]
        second = self._draw_other_index(len(pool), own, first)
        return parents + weights * (elite - parents + parents[first] - pool[second])

    def _draw_other_index(self, count: int, *taken: Ints) -> Ints:
        """Draw for each row an index below `count` that is not among that row's `taken`."""
        drawn = self._task.rng.integers(count - len(taken), size=len(taken[0]))
        for skipped in np.sort(taken, axis=0):
            drawn += drawn >= skipped
        return drawn

    def tell(self, candidates: Floats, scores: Scores) -> None:
        self._evaluations += len(candidates)
        trials = Population(self._cube.apply_repairs(self._trials, candidates), scores)
        if len(self._parents):
            rivals = self._parents[: len(trials)]
            self._adapt_rates(scores.beats(rivals.scores), rivals, scores)
            trials = self._parents.replace_rows(~rivals.scores.beats(scores), trials)
        self._parents = trials.best(self._population_size)

    def _adapt_rates(self, won: Flags, rivals: Population, scores: Scores) -> None:
        """Remember the winners' rates, as Lehmer means weighted by how much they gained."""
        rows = np.flatnonzero(won & ~rivals.scores.failed)
        if not len(rows):
            return
        archive = np.concatenate([self._archive, rivals.members[rows]])
        kept = self._task.rng.permutation(len(archive))[
            : round(_ARCHIVE_SHARE * self._population_size)
        ]
        self._archive = archive[kept]
        old, new = rivals.scores[rows], scores[rows]
        violation_drop = old.violation - new.violation
        gains = np.where(
            violation_drop > 0, violation_drop, old.objectives[:, 0] - new.objectives[:, 0]
        )
        weighted = (gains / gains.max())[:, None] * self._rates[rows]
        means = (weighted * self._rates[rows]).sum(axis=0) / np.maximum(
            weighted.sum(axis=0), 1e-300
        )
        self._rate_memory = np.concatenate([self._rate_memory[1:], means[None]])
