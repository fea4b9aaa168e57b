"""Ask, evaluate, tell. The loop owns the budget, the history, progress and stopping."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.decisions import Decisions
from forebay.framework.errors import RunError
from forebay.framework.executors import Executor
from forebay.framework.history import History
from forebay.framework.optimizer import Optimizer, Task
from forebay.framework.scoring import Scorer

# After this many failures with no success, the fault is the model's and not a candidate's.
_HOPELESS = 1000


@dataclass(frozen=True)
class Progress:
    evaluations: int
    budget: int
    best: float | None  # the first objective of the best so far, with its own sign
    feasible: bool


def search(
    optimizer: Optimizer,
    decisions: Decisions,
    scorer: Scorer,
    executor: Executor,
    *,
    budget: int,
    seed: int,
    keep_all: bool = False,
    report: Callable[[Progress], None] | None = None,
) -> History:
    """Spend exactly `budget` evaluations. Ctrl-C ends early, and keeps the best so far."""
    rng = np.random.default_rng(seed)
    counts = len(scorer.objectives), len(scorer.constraints)
    optimizer.start(Task(decisions.space, *counts, budget, rng, decisions.today(rng)))
    history = History(keep_all)
    try:
        while history.count < budget and (history.best is not None or history.count < _HOPELESS):
            asked = _checked(optimizer.ask(), len(decisions.space))
            candidates = decisions.repair(asked[: budget - history.count])
            evaluation = executor.evaluate(candidates)
            history.add(candidates, evaluation)
            # Copies, so that a search which works in place cannot rewrite the history.
            optimizer.tell(candidates, evaluation.scores[np.arange(len(candidates))])
            if report:
                best = scorer.objectives[0].sign * history.best_objective
                shown = None if history.best is None else best
                report(Progress(history.count, budget, shown, history.best_violation == 0))
    except KeyboardInterrupt:
        if history.best is None:
            raise
        history.interrupted = True
    if history.best is None:
        raise RunError(f"All {history.count} evaluations failed. The first: {history.causes[0]}")
    return history


def _checked(asked: Floats, variables: int) -> Floats:
    candidates = np.asarray(asked, dtype=float)
    if candidates.shape[1:] != (variables,) or not len(candidates) or np.isnan(candidates).any():
        raise RunError(
            f"The optimizer asked for an array of shape {candidates.shape}. "
            f"ask() must give one or more rows of {variables} numbers, with no NaN."
        )
    return candidates
