"""A genetic algorithm for mixed variables.

Taghian et al. (2012) ran it as `{population: 100, crossover: 0.5, mutation: [0.005, 0.03]}`.
"""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from forebay.framework.arrays import Flags, Floats
from forebay.framework.optimizer import Capabilities, Task
from forebay.framework.options import Options as BaseOptions
from forebay.framework.options import Whole
from forebay.framework.scores import Scores
from forebay.framework.values import is_number
from forebay.optimizers.operators import CROSSOVERS, MUTATIONS

# By default the population starts large, lest it settle in the first valley that it meets, and
# shrinks as the budget is spent, to reach that valley's floor (as in Tanabe and Fukunaga 2014).
_BUDGET_PER_MEMBER, _FEWEST, _MOST = 40, 20, 500
# A small space runs out of new candidates, so the search for them must end.
_TRIES_FOR_NOVELTY = 4


def _chance_or_two(value: Any) -> Any:
    chances = value if isinstance(value, list) and len(value) == 2 else [value]
    if value is not None and not all(is_number(chance) and 0 <= chance <= 1 for chance in chances):
        raise ValueError("a chance from 0 to 1, or two as [at the start, at the end]")
    return value


class GeneticAlgorithm:
    class Options(BaseOptions):
        population: Annotated[Whole, Field(ge=2, le=1_000_000)] | None = None
        crossover: Annotated[float, Field(ge=0, le=1)] = 0.9  # the chance for each pair
        # The chance for each gene. By default, one gene of a child mutates on average.
        mutation: Annotated[Any, AfterValidator(_chance_or_two)] = None
        crossover_operator: Literal["mixed", "sbx", "single-point", "uniform"] = "mixed"
        mutation_operator: Literal["polynomial", "uniform"] = "polynomial"
        tournament: Annotated[Whole, Field(ge=1, le=1000)] = 2
        # How many parents survive. By default, parents and children compete for all places.
        elites: Annotated[Whole, Field(ge=0)] | None = None

        @model_validator(mode="after")
        def _leaves_room_for_children(self) -> Self:
            if self.elites and self.population and self.elites >= self.population:
                raise ValueError("fewer elites than the population")
            return self

    capabilities = Capabilities(("real", "integer", "binary", "choice"), constraints=True)

    def __init__(self, options: Options) -> None:
        self._options = options

    def start(self, task: Task) -> None:
        self._task = task
        self._spent = 0
        self._members = task.known[:0]  # best first
        self._scores = Scores(np.empty((0, task.objectives)), np.empty((0, task.constraints)))

    @property
    def _size(self) -> int:
        budget, fewest = self._task.budget, max(_FEWEST, 2 * (self._options.elites or 0))
        first = min(budget / _BUDGET_PER_MEMBER, _MOST)
        return self._options.population or max(fewest, round(first * (1 - self._spent / budget)))

    def ask(self) -> Floats:
        task, options = self._task, self._options
        if not len(self._members):
            first = np.concatenate([task.known, task.space.sample(task.rng, self._size)])
            return first[: self._size]
        children = self._crossed(self._size - (options.elites or 0))
        children = self._mutated(
            children, task.rng.random(children.shape) < self._mutation_chance()
        )
        for _ in range(_TRIES_FOR_NOVELTY):  # scoring a copy would teach nothing
            copies = self._copies(children)
            if not copies.any():
                break
            gene = task.rng.integers(len(task.space), size=(copies.sum(), 1))
            children[copies] = self._mutated(children[copies], np.arange(len(task.space)) == gene)
        return children

    def tell(self, candidates: Floats, scores: Scores) -> None:
        self._spent += len(candidates)
        parents = slice(self._options.elites)
        # Children come first, so that they win ties and the search can cross a plateau.
        members = np.concatenate([candidates, self._members[parents]])
        pooled = Scores.join([scores, self._scores[parents]])
        survivors = pooled.order()[: self._size]
        self._members, self._scores = members[survivors], pooled[survivors]

    def _crossed(self, count: int) -> Floats:
        rng, options = self._task.rng, self._options
        pairs = (count + 1) // 2
        # Members are in order, so a tournament's winner is its lowest index.
        winners = rng.integers(len(self._members), size=(2, pairs, options.tournament)).min(axis=2)
        parents = self._members[winners]
        children = CROSSOVERS[options.crossover_operator](rng, self._task.space, *parents)
        mixed = np.where(rng.random((pairs, 1)) < options.crossover, children, parents)
        return self._task.space.snap(np.concatenate(mixed)[:count])

    def _mutation_chance(self) -> float:
        chance = self._options.mutation
        if chance is None:
            return min(0.5, 1 / len(self._task.space))
        first, last = chance if isinstance(chance, list) else (chance, chance)
        return float(first + (last - first) * self._spent / self._task.budget)

    def _mutated(self, children: Floats, genes: Flags) -> Floats:
        space = self._task.space
        changed = MUTATIONS[self._options.mutation_operator](self._task.rng, space, children)
        return space.snap(np.where(genes, changed, children))

    def _copies(self, children: Floats) -> Flags:
        seen = {member.tobytes() for member in self._members}
        copies = np.zeros(len(children), dtype=bool)
        for row, child in enumerate(children):
            copies[row] = child.tobytes() in seen
            seen.add(child.tobytes())
        return copies
