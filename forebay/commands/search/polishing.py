"""A study's end game: the simulator's own, if it has one for these decisions, or a gradient's."""

from typing import cast

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scores import Scores
from forebay.framework.evaluation.hooks import Polishes
from forebay.framework.search.evaluator import Evaluator
from forebay.framework.search.polishing import polish_by_gradient
from forebay.studies.problem import Plan

_MOST_GRADIENTS, _FEWEST_GRADIENTS = 100, 9


def polish(plan: Plan, evaluator: Evaluator) -> None:
    def score(asked: Floats) -> Scores:
        return evaluator.evaluate(plan.decisions.repair(asked))

    history = evaluator.history
    history.searched = history.count
    try:
        if (better := _simulators_own(plan, history.leaders[history.best])) is not None:
            score(better[None])
        else:
            polish_by_gradient(plan.decisions.space, history, score, _budget(plan))
    except KeyboardInterrupt:
        history.ending = "interrupt"


def _budget(plan: Plan) -> int:
    if plan.polish is not True:
        return plan.polish
    gradient = int((~plan.decisions.space.discrete).sum()) + 8
    return int(np.clip(plan.budget // 2, _FEWEST_GRADIENTS * gradient, _MOST_GRADIENTS * gradient))


def _simulators_own(plan: Plan, best: Floats) -> Floats | None:
    decisions, simulator = plan.decisions, plan.scorer.simulator
    if "polish" not in plan.scorer.capabilities.hooks:
        return None
    rows = best, decisions.space.lower, decisions.space.upper
    values = cast(Polishes, simulator).polish(
        *(decisions.decode(row[None]) for row in rows), plan.scorer.scenarios
    )
    better = best.copy()
    for decision, columns in decisions.slices:
        if (encoded := decision.encoded(values)) is not None:
            if len(encoded) < plan.scorer.description.steps:  # it cannot hold every step's value
                return None
            better[columns] = encoded
    return better if values else None
