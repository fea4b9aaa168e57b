"""The hybrid of whale search and a GA, of Mohammadi, Mousavi, Farzin and Karami.

Each step makes two populations from the same parents, and the best of all three survive.
"""

from typing import Literal

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.optimizer import Task
from forebay.framework.contracts.scores import Scores
from forebay.optimizers import operators
from forebay.optimizers.populations import ONE_OBJECTIVE, Population, Probability, first_population
from forebay.optimizers.whale import Whale, move_whales


class WhaleGA:
    class Options(Whale.Options):
        crossover: Probability = 0.6  # for each pair
        mutation: Probability = 0.4  # that one gene of a child mutates
        mutation_operator: Literal["polynomial", "uniform"] = "uniform"

    capabilities = ONE_OBJECTIVE

    def __init__(self, options: Options) -> None:
        self._options = options

    def start(self, task: Task) -> None:
        self._task = task
        self._evaluations = 0
        self._parents = Population.empty(task)  # best first

    def ask(self) -> Floats:
        task, options, parents = self._task, self._options, self._parents
        if not len(parents):
            return first_population(task, options.population)
        rng, space = task.rng, task.space
        whales = move_whales(
            task, parents.members, parents.members[0], self._evaluations, options.spiral
        )
        mates = parents.members[operators.roulette(rng, parents.scores, len(parents))]
        children = operators.cross_pairs(rng, space, mates, "single-point", options.crossover)
        genes = operators.choose_one_gene(rng, children.shape, options.mutation)
        mutate = operators.MUTATIONS[options.mutation_operator]
        return np.concatenate([whales, mutate(rng, space, children, genes)])

    def tell(self, candidates: Floats, scores: Scores) -> None:
        self._evaluations += len(candidates)
        pooled = Population(candidates, scores) + self._parents
        self._parents = pooled.best(self._options.population)
