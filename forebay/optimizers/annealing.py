"""Simulated annealing (Kirkpatrick and others 1983), in a few chains of which the best go on.

It suits trees of thresholds. Their scores change in jumps, and a branch means little outside its
own tree, so small changes to one tree do better than crossing two.
"""

import math
from collections import deque
from random import Random
from typing import NamedTuple

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.optimizer import Task
from forebay.framework.contracts.scores import Scores
from forebay.framework.files.options import Options as BaseOptions
from forebay.optimizers.populations import (
    ONE_OBJECTIVE,
    PositiveCount,
    Share,
    clip_scores,
    first_population,
)
from forebay.optimizers.threshold_moves import ThresholdMoves, step_of_any_scale, threshold_trees

_FIRST_BATCH_SHARE = 0.02  # of the budget, from which the chains' starts are picked
# Small batches search best, and large ones run fastest.
_BATCHES, _SMALLEST_BATCH, _LARGEST_BATCH = 1250, 4, 256
_REMEMBERED_LOSSES = 500
_VARIABLES_IN_A_TREE = 12  # a tree is changed as often as this many other variables together


class _State(NamedTuple):
    violation: float
    objective: float
    tests: int  # in its trees
    row: Floats


def _rank(state: _State) -> tuple[float, float, int]:
    return state.violation, state.objective, state.tests


class Annealing:
    class Options(BaseOptions):
        population: PositiveCount | None = None  # neighbours tried at once
        chains: PositiveCount | None = None  # at the start; by default half of the population
        heat: Share = 0.2  # the first temperature, as a quantile of the recent losses

    capabilities = ONE_OBJECTIVE

    def __init__(self, options: Options) -> None:
        self._options = options

    def start(self, task: Task) -> None:
        self._task, self._random = task, Random(int(task.rng.integers(2**63)))
        by_budget = min(max(task.budget // _BATCHES, _SMALLEST_BATCH), _LARGEST_BATCH)
        self._size = self._options.population or by_budget
        self._first_chains = self._options.chains or math.ceil(self._size / 2)
        self._trees = [
            (ThresholdMoves(layout, self._random), columns)
            for layout, columns in threshold_trees(task.space)
        ]
        self._others = [at for at, each in enumerate(task.space.variables) if not each.thresholds]
        self._chains: list[_State] = []
        self._evaluations = 0
        # How much worse than their chains the last neighbours were, in violation and in objective.
        self._losses = [deque[float](maxlen=_REMEMBERED_LOSSES) for _ in range(2)]

    def ask(self) -> Floats:
        task, chains = self._task, self._chains
        if not chains:
            count = max(round(_FIRST_BATCH_SHARE * task.budget), self._size, self._first_chains)
            rows = first_population(task, count)
            for row in rows[len(task.known) :]:
                for moves, columns in self._trees:
                    row[columns] = moves.grow()
            return rows
        rows = np.array(
            [chains[at % len(chains)].row for at in range(max(self._size, len(chains)))]
        )
        for row in rows:
            self._move(row)
        return task.space.snap(rows)

    def _move(self, row: Floats) -> None:
        """Change one tree, or else one other variable, and then with even odds another."""
        random, in_trees = self._random, _VARIABLES_IN_A_TREE * len(self._trees)
        if random.randrange(in_trees + len(self._others)) < in_trees:
            moves, columns = random.choice(self._trees)
            row[columns] = moves.neighbour(row[columns])
            return
        self._move_variable(row, random.choice(self._others))
        while random.random() < 0.5:
            self._move_variable(row, random.choice(self._others))

    def _move_variable(self, row: Floats, column: int) -> None:
        variable = self._task.space.variables[column]
        spread = variable.upper - variable.lower
        if variable.kind in ("binary", "choice"):
            ahead = 1 + math.floor(self._random.random() * spread)
            row[column] = variable.lower + (row[column] - variable.lower + ahead) % (spread + 1)
            return
        step = step_of_any_scale(self._random) * spread
        row[column] += (
            step if variable.kind == "real" else math.copysign(math.ceil(abs(step)), step)
        )

    def tell(self, candidates: Floats, scores: Scores) -> None:
        scores = clip_scores(scores)
        pairs = zip(scores.violation.tolist(), scores.objectives[:, 0].tolist(), strict=True)
        states = [
            _State(*pair, sum(moves.count_tests(row[at]) for moves, at in self._trees), row)
            for pair, row in zip(pairs, candidates.copy(), strict=True)
        ]
        self._evaluations += len(states)
        left = max(1 - self._evaluations / self._task.budget, 0.0)
        if chains := self._chains:
            # Taken from the losses, a temperature suits an objective of any size and offset.
            quantile = self._options.heat * left
            heats = [sorted(x)[int(quantile * (len(x) - 1))] if x else 0.0 for x in self._losses]
            accepted = (
                [each for each in states[at :: len(chains)] if self._accepts(chain, each, heats)]
                for at, chain in enumerate(chains)
            )
            states = [
                min(options, key=_rank, default=chain)
                for chain, options in zip(chains, accepted, strict=True)
            ]
        self._chains = sorted(states, key=_rank)[: round(self._first_chains**left)]

    def _accepts(self, old: _State, new: _State, heats: list[float]) -> bool:
        """Apply Metropolis's rule to the violation if it has changed, or else to the objective."""
        if _rank(new) <= _rank(old):
            return True
        if new.violation == math.inf or old.violation == 0 < new.violation:
            return False
        which = int(new.violation == old.violation)
        loss = _rank(new)[which] - _rank(old)[which]
        if loss == 0:  # it has grown a test that does nothing
            return False
        self._losses[which].append(loss)
        return loss < heats[which] * self._random.expovariate(1)
