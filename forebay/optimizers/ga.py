"""A genetic algorithm for mixed variables, real-coded or binary-coded."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from forebay.framework.arrays import Flags, Floats
from forebay.framework.contracts.optimizer import Task
from forebay.framework.contracts.scores import Scores
from forebay.framework.contracts.values import is_number
from forebay.framework.files.options import Options as BaseOptions
from forebay.framework.files.options import Whole
from forebay.framework.search.stopping import GAIN, Stall
from forebay.optimizers import operators
from forebay.optimizers.bits import Bits
from forebay.optimizers.clustering import clustered
from forebay.optimizers.common import ONE_OBJECTIVE, Chance, Population, Size, first_population
from forebay.optimizers.subtrees import Forest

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


def _weight_or_two(value: Any) -> Any:
    weights = value if isinstance(value, list) and len(value) == 2 else [value]
    if value is not None and not all(is_number(each) and 0 <= each <= 1e100 for each in weights):
        raise ValueError("a weight of 0 or more, or two as [at the start, at the end]")
    return value


class GeneticAlgorithm:
    class Options(BaseOptions):
        population: Annotated[Size, Field(ge=2)] | None = None
        bits: Annotated[Whole, Field(ge=1, le=52)] | None = None  # a float holds no more
        selection: Literal["tournament", "roulette"] = "tournament"
        tournament: Annotated[Whole, Field(ge=1, le=1000)] = 2
        crossover: Chance = 0.9  # for each pair
        crossover_operator: Literal["mixed", "sbx", "single-point", "uniform"] | None = None
        # By default, one gene of a child mutates on average.
        mutation: Annotated[Any, AfterValidator(_chance_or_two)] = None
        mutation_per: Literal["gene", "child"] = "gene"
        mutation_operator: Literal["polynomial", "uniform"] = "polynomial"
        distinct: bool = True  # whether a child that copies a member is mutated again
        # How many parents survive. By default, parents and children compete for all places.
        elites: Annotated[Whole, Field(ge=0)] | None = None
        stall: Size | None = None  # generations
        gain: Chance = GAIN
        # The cost of a unit of violation. With none, whatever is feasible comes first.
        penalty: Annotated[Any, AfterValidator(_weight_or_two)] = None
        cluster: Chance = 0.0  # of the sum of the variables' deviations
        parsimony: Chance = 0.0  # the share of its score that each node of a tree costs

        @model_validator(mode="after")
        def _leaves_room_for_children(self) -> Self:
            if self.elites and self.population and self.elites >= self.population:
                raise ValueError("fewer elites than the population")
            return self

    capabilities = ONE_OBJECTIVE

    def __init__(self, options: Options) -> None:
        self._options = options

    def start(self, task: Task) -> None:
        options = self._options
        self._task = task
        self._bits = Bits(task.space, options.bits) if options.bits else None
        self._genes = self._bits.genes if self._bits else task.space
        self._forest = Forest(self._genes)
        self._crossover = options.crossover_operator or ("single-point" if self._bits else "mixed")
        self._spent = self._generation = 0
        self._stall, self._stalled = Stall(options.stall, options.gain), False
        self._parents = Population.empty(task)  # their genes, best first

    @property
    def _size(self) -> int:
        budget, fewest = self._task.budget, max(_FEWEST, 2 * (self._options.elites or 0))
        first = min(budget / _BUDGET_PER_MEMBER, _MOST)
        return self._options.population or max(fewest, round(first * (1 - self._spent / budget)))

    def _now(self, setting: Any) -> Any:
        """An option that may move linearly over the budget."""
        if not isinstance(setting, list):
            return setting
        return setting[0] + (setting[1] - setting[0]) * self._spent / self._task.budget

    def ask(self) -> Floats:
        if self._stalled:
            return self._task.known[:0]
        if not len(self._parents):
            return self._first()
        self._children = self._bred(self._size - (self._options.elites or 0))
        self._asked = self._bits.decode(self._children) if self._bits else self._children
        if not self._options.cluster:
            return self._asked
        centres, self._clusters = clustered(self._task.space, self._asked, self._options.cluster)
        return self._bits.decode(self._bits.encode(centres)) if self._bits else centres

    def _first(self) -> Floats:
        first, known = first_population(self._task, self._size), len(self._task.known)
        if self._bits:  # what is known is scored as it is, and only then rounded to bits
            self._children = self._bits.encode(first)
            first[known:] = self._bits.decode(self._children[known:])
        else:
            self._forest.plant(self._task.rng, first[known:])
        return first

    def tell(self, candidates: Floats, scores: Scores) -> None:
        self._spent += len(candidates)
        self._generation += 1
        if self._spent == self._task.budget:
            return
        if self._options.cluster and len(self._parents):
            alone = np.bincount(self._clusters)[self._clusters, None] == 1
            candidates = np.where(alone, candidates[self._clusters], self._asked)
            scores = scores[self._clusters]
        genes = self._bits.as_evaluated(self._children, candidates) if self._bits else candidates
        # Children come first, so that they win ties and the search can cross a plateau.
        pooled = Population(genes, scores) + self._parents[: self._options.elites]
        self._parents = pooled[self._fitness(pooled).order()[: self._size]]
        self._stalled = self._stall.reached(self._generation, self._parents.scores[:1])

    def _fitness(self, population: Population) -> Scores:
        """What selection sees."""
        options, scores = self._options, population.scores
        objectives, sound = scores.objectives, ~scores.failed[:, None]
        if options.parsimony:
            nodes = self._forest.nodes(population.members)[:, None]
            objectives = objectives + options.parsimony * nodes * np.abs(
                np.where(sound, objectives, 0)
            )
        if options.penalty is None:
            return Scores(objectives, scores.violations)
        penalties = self._now(options.penalty) * np.where(sound, scores.violation[:, None], 0.0)
        return Scores(objectives + penalties, scores.violations[:, :0])

    def _bred(self, count: int) -> Floats:
        rng, options, parents = self._task.rng, self._options, self._parents
        if options.selection == "roulette":
            mates = operators.roulette(rng, self._fitness(parents), count)
        else:
            mates = operators.tournament(rng, len(parents), count, options.tournament)
        children = operators.crossed(
            rng, self._genes, parents.members[mates], self._crossover, options.crossover
        )
        self._forest.cross(rng, parents.members[mates], children, options.crossover)
        children = self._mutated(children, self._mutating(children.shape))
        for _ in range(_TRIES_FOR_NOVELTY * options.distinct):  # a copy would teach nothing
            copies = self._copies(children)
            if not copies.any():
                break
            again = children[copies]
            children[copies] = self._mutated(again, operators.one_gene(rng, again.shape, 1.0))
        return children

    def _mutated(self, children: Floats, genes: Flags) -> Floats:
        rng, mutate = self._task.rng, operators.MUTATIONS[self._options.mutation_operator]
        mutants = mutate(rng, self._genes, children, genes & ~self._forest.columns)
        self._forest.mutate(rng, mutants, genes)
        return mutants

    def _mutating(self, shape: tuple[int, ...]) -> Flags:
        rng, chance = self._task.rng, self._now(self._options.mutation)
        if self._options.mutation_per == "child":
            return operators.one_gene(rng, shape, 1.0 if chance is None else chance)
        return rng.random(shape) < (min(0.5, 1 / shape[1]) if chance is None else chance)

    def _copies(self, children: Floats) -> Flags:
        seen = {member.tobytes() for member in self._parents.members}
        copies = np.zeros(len(children), dtype=bool)
        for row, child in enumerate(map(np.ndarray.tobytes, children)):
            copies[row] = child in seen
            seen.add(child)
        return copies
