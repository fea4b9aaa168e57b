"""Polishing a search's best candidate: by the simulator if it can, or else by gradients."""

from typing import cast

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scores import Scores
from forebay.framework.evaluation.hooks import Polishes
from forebay.framework.search.evaluator import Evaluator
from forebay.framework.search.polishing import polish_by_gradient
from forebay.studies.problem import Problem

_MOST_GRADIENTS, _FEWEST_GRADIENTS = 100, 9


def polish(problem: Problem, evaluator: Evaluator) -> None:
    def score(asked: Floats) -> Scores:
        return evaluator.evaluate(problem.decisions.repair(asked))

    history = evaluator.history
    history.searched = history.count
    try:
        if (better := _polished_by_simulator(problem, history.leaders[history.best])) is not None:
            score(better[None])
        else:
            polish_by_gradient(problem.decisions.space, history, score, _budget(problem))
    except KeyboardInterrupt:
        history.ending = "interrupt"


def _budget(problem: Problem) -> int:
    if problem.search.polish is not True:
        return problem.search.polish
    gradient = int((~problem.decisions.space.discrete).sum()) + 8
    return int(
        np.clip(
            problem.search.budget // 2, _FEWEST_GRADIENTS * gradient, _MOST_GRADIENTS * gradient
        )
    )


def _polished_by_simulator(problem: Problem, best: Floats) -> Floats | None:
    decisions, simulator = problem.decisions, problem.scorer.simulator
    if "polish" not in problem.scorer.capabilities.hooks:
        return None
    space = decisions.space
    start, lowest, highest = (decisions.decode(x[None]) for x in (best, space.lower, space.upper))
    values = cast(Polishes, simulator).polish(start, lowest, highest, problem.scorer.scenarios)
    better = best.copy()
    for decision, columns in decisions.slices:
        if (encoded := decision.encode(values)) is not None:
            if len(encoded) < problem.scorer.description.steps:  # it cannot hold every step's value
                return None
            better[columns] = encoded
    return better if values else None
