"""The search loop: ask, evaluate and tell, until the budget is spent or a rule stops it."""

from collections.abc import Callable
from time import monotonic

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.optimizer import Optimizer, Task
from forebay.framework.error_codes import Code
from forebay.framework.errors import RunError
from forebay.framework.search.evaluator import Evaluator, all_failed_error
from forebay.framework.search.history import Ending
from forebay.framework.search.stopping import Stall, Stop


def search(
    optimizer: Optimizer,
    task: Task,
    evaluator: Evaluator,
    *,
    repair: Callable[[Floats], Floats],
    stop: Stop = Stop(),  # noqa: B008
) -> None:
    """Spend exactly the budget of a started task, unless stopped. Ctrl-C keeps the best so far."""
    history = evaluator.history
    began, end = history.count, history.count + task.budget
    stall = Stall(stop.stall, stop.gain)
    deadline = monotonic() + (np.inf if stop.seconds is None else stop.seconds)

    def next_batch() -> Ending | None:
        asked = _check_candidates(optimizer.ask(), len(task.space), may_end=history.count > began)
        if not len(asked):
            return "optimizer"
        candidates = repair(asked[: end - history.count])
        optimizer.tell(candidates, evaluator.evaluate(candidates))
        if history.count == end:
            return "budget"
        if stop.stall and stall.reached(history.count, history.leading):
            return "stall"
        return "time" if evaluator.simulated and monotonic() >= deadline else None

    try:
        # With no variables, there is one candidate.
        ending = None if len(task.space) else _evaluate_only_candidate(evaluator)
        while ending is None:
            ending = next_batch()
    except KeyboardInterrupt:
        if not history.leaders:
            raise
        ending = "interrupt"
    if not history.leaders:
        raise all_failed_error(history.count, history.causes[0])
    history.ending = ending


def _evaluate_only_candidate(evaluator: Evaluator) -> Ending:
    evaluator.evaluate(np.empty((1, 0)))
    return "budget"


def _check_candidates(asked: Floats, variables: int, may_end: bool) -> Floats:
    candidates = np.asarray(asked, dtype=float)
    shaped = candidates.shape[1:] == (variables,) and (may_end or len(candidates))
    if not shaped or np.isnan(candidates).any():
        raise RunError(
            f"The optimizer asked for an array of shape {candidates.shape}. "
            f"ask() must give one or more rows of {variables} numbers, with no NaN.",
            code=Code.BROKEN_CONTRACT,
        )
    return candidates
