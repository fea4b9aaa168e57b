"""A genetic algorithm for mixed variables, real-coded or binary-coded."""

from typing import Annotated, Any, Literal, Self, cast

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
from forebay.optimizers.binary_coding import BinaryCoding
from forebay.optimizers.clustering import cluster_candidates
from forebay.optimizers.populations import (
    ONE_OBJECTIVE,
    Population,
    PositiveCount,
    Probability,
    Share,
    first_population,
)
from forebay.optimizers.tree_operators import TreeOperators

# By default the population starts large, so as not to settle on the first local optimum. It shrinks
# as the budget is spent, to refine the best one (as in Tanabe and Fukunaga 2014).
_BUDGET_PER_MEMBER, _MIN_POPULATION, _MAX_POPULATION = 40, 20, 500
# A small space runs out of new candidates, so the search for them must end.
_TRIES_TO_AVOID_DUPLICATES = 4


def _check_probability_or_pair(value: Any) -> Any:
    chances = value if isinstance(value, list) and len(value) == 2 else [value]
    if value is not None and not all(is_number(chance) and 0 <= chance <= 1 for chance in chances):
        raise ValueError("a probability from 0 to 1, or two as [at the start, at the end]")
    return value


def _check_weight_or_pair(value: Any) -> Any:
    weights = value if isinstance(value, list) and len(value) == 2 else [value]
    if value is not None and not all(is_number(each) and 0 <= each <= 1e100 for each in weights):
        raise ValueError("a weight of 0 or more, or two as [at the start, at the end]")
    return value


class GeneticAlgorithm:
    class Options(BaseOptions):
        population: Annotated[PositiveCount, Field(ge=2)] | None = None
        bits: Annotated[Whole, Field(ge=1, le=52)] | None = None  # a float holds no more
        selection: Literal["tournament", "roulette"] = "tournament"
        tournament: Annotated[Whole, Field(ge=1, le=1000)] = 2
        crossover: Probability = 0.9  # for each pair
        crossover_operator: Literal["mixed", "sbx", "single-point", "uniform"] | None = None
        # By default, one gene of a child mutates on average.
        mutation: Annotated[Any, AfterValidator(_check_probability_or_pair)] = None
        mutation_per: Literal["gene", "child"] = "gene"
        mutation_operator: Literal["polynomial", "uniform"] = "polynomial"
        distinct: bool = True  # whether a child that copies a member is mutated again
        # How many parents survive. By default, parents and children compete for all places.
        elites: Annotated[Whole, Field(ge=0)] | None = None
        stall: PositiveCount | None = None  # generations
        gain: Share = GAIN
        # The cost of a unit of violation. Without it, feasible candidates always rank first.
        penalty: Annotated[Any, AfterValidator(_check_weight_or_pair)] = None
        cluster: Share = 0.0  # a radius, as a share of the variables' summed deviations
        parsimony: Share = 0.0  # the share of its score that each node of a tree costs

        @model_validator(mode="after")
        def _check_room_for_children(self) -> Self:
            if self.elites and self.population and self.elites >= self.population:
                raise ValueError("fewer elites than the population")
            return self

    capabilities = ONE_OBJECTIVE

    def __init__(self, options: Options) -> None:
        self._options = options

    def start(self, task: Task) -> None:
        options = self._options
        self._task = task
        self._coding = BinaryCoding(task.space, options.bits) if options.bits else None
        self._gene_space = self._coding.genes if self._coding else task.space
        self._trees = TreeOperators(self._gene_space)
        self._crossover = options.crossover_operator or (
            "single-point" if self._coding else "mixed"
        )
        self._evaluations = self._generation = 0
        self._stall, self._stalled = Stall(options.stall, options.gain), False
        self._parents = Population.empty(task)  # their genes, best first

    @property
    def _population_size(self) -> int:
        budget, fewest = self._task.budget, max(_MIN_POPULATION, 2 * (self._options.elites or 0))
        first = min(budget / _BUDGET_PER_MEMBER, _MAX_POPULATION)
        return self._options.population or max(
            fewest, round(first * (1 - self._evaluations / budget))
        )

    def _current_value(self, setting: Any) -> Any:
        """Return an option's value now. A [start, end] pair changes linearly over the budget."""
        if not isinstance(setting, list):
            return setting
        return setting[0] + (setting[1] - setting[0]) * self._evaluations / self._task.budget

    def ask(self) -> Floats:
        if self._stalled:
            return self._task.known[:0]
        if not len(self._parents):
            return self._first_generation()
        self._children = self._breed(self._population_size - (self._options.elites or 0))
        self._child_candidates = (
            self._coding.decode(self._children) if self._coding else self._children
        )
        if not self._options.cluster:
            return self._child_candidates
        centres, self._clusters = cluster_candidates(
            self._task.space, self._child_candidates, self._options.cluster
        )
        return self._coding.decode(self._coding.encode(centres)) if self._coding else centres

    def _first_generation(self) -> Floats:
        first, known = first_population(self._task, self._population_size), len(self._task.known)
        if self._coding:  # known candidates are scored exactly, and only then rounded to bits
            self._children = self._coding.encode(first)
            first[known:] = self._coding.decode(self._children[known:])
        else:
            self._trees.grow_first_trees(self._task.rng, first[known:])
        return first

    def tell(self, candidates: Floats, scores: Scores) -> None:
        self._evaluations += len(candidates)
        self._generation += 1
        if self._evaluations == self._task.budget:
            return
        if self._options.cluster and len(self._parents):
            alone = np.bincount(self._clusters)[self._clusters, None] == 1
            candidates = np.where(alone, candidates[self._clusters], self._child_candidates)
            scores = scores[self._clusters]
        genes = (
            self._coding.apply_repairs(self._children, candidates) if self._coding else candidates
        )
        # Children come first, so that they win ties and the search can cross a plateau.
        pooled = Population(genes, scores) + self._parents[: self._options.elites]
        self._parents = pooled[self._fitness(pooled).order()[: self._population_size]]
        if self._options.stall:
            self._stalled = self._stall.reached(self._generation, self._parents.scores[:1])

    def _fitness(self, population: Population) -> Scores:
        """Return the scores that selection uses, with `parsimony` and `penalty` added."""
        options, scores = self._options, population.scores
        if not options.parsimony and options.penalty is None:
            return scores
        objectives, succeeded = scores.objectives, ~scores.failed[:, None]
        if options.parsimony:
            nodes = self._trees.count_nodes(population.members)[:, None]
            objectives = objectives + options.parsimony * nodes * np.abs(
                np.where(succeeded, objectives, 0)
            )
        if options.penalty is None:
            return Scores(objectives, scores.violations)
        penalties = self._current_value(options.penalty) * np.where(
            succeeded, scores.violation[:, None], 0.0
        )
        return Scores(objectives + penalties, scores.violations[:, :0])

    def _breed(self, count: int) -> Floats:
        rng, options, parents = self._task.rng, self._options, self._parents
        if options.selection == "roulette":
            mates = operators.roulette(rng, self._fitness(parents), count)
        else:
            mates = operators.tournament(rng, len(parents), count, options.tournament)
        mated = parents.members.take(mates, axis=0)
        children = operators.cross_pairs(
            rng, self._gene_space, mated, self._crossover, options.crossover
        )
        self._trees.cross(rng, mated, children, options.crossover)
        children = self._mutate(children, self._choose_genes_to_mutate(children.shape))
        if options.distinct:
            self._mutate_duplicates(children)
        return children

    def _mutate_duplicates(self, children: Floats) -> None:
        """Mutate, in place, each child that copies a parent or an earlier child."""
        parents, keys = set(_row_bytes(self._parents.members)), _row_bytes(children)
        for _ in range(_TRIES_TO_AVOID_DUPLICATES):
            if not (rows := _repeated(keys, parents)):
                break
            again = children.take(rows, axis=0)
            genes = operators.choose_one_gene(self._task.rng, again.shape, 1.0)
            children[rows] = again = self._mutate(again, genes)
            for row, key in zip(rows, _row_bytes(again), strict=True):
                keys[row] = key

    def _mutate(self, children: Floats, genes: Flags) -> Floats:
        rng, mutate = self._task.rng, operators.MUTATIONS[self._options.mutation_operator]
        mutants = mutate(rng, self._gene_space, children, genes & ~self._trees.columns)
        self._trees.mutate(rng, mutants, genes)
        return mutants

    def _choose_genes_to_mutate(self, shape: tuple[int, ...]) -> Flags:
        rng, chance = self._task.rng, self._current_value(self._options.mutation)
        if self._options.mutation_per == "child":
            return operators.choose_one_gene(rng, shape, 1.0 if chance is None else chance)
        return rng.random(shape) < (min(0.5, 1 / shape[1]) if chance is None else chance)


def _row_bytes(rows: Floats) -> list[bytes]:
    whole_row = np.dtype((np.void, rows.itemsize * rows.shape[1]))
    return cast(list[bytes], np.ascontiguousarray(rows).view(whole_row).ravel().tolist())


def _repeated(keys: list[bytes], taken: set[bytes]) -> list[int]:
    """List the places of the keys that are taken, or that come earlier too."""
    if len(set(keys)) == len(keys):
        return [] if taken.isdisjoint(keys) else [at for at, x in enumerate(keys) if x in taken]
    first: dict[bytes, int] = {}
    return [at for at, key in enumerate(keys) if key in taken or first.setdefault(key, at) != at]
