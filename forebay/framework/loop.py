"""Ask, evaluate, tell. The loop owns the budget, the history, progress and stopping."""

from collections.abc import Callable
from time import monotonic

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.errors import RunError
from forebay.framework.executors import Executor
from forebay.framework.history import Ending, History
from forebay.framework.optimizer import Optimizer, Task
from forebay.framework.stopping import Stall, Stop

# After this many failures with no success, the fault is the model's and not a candidate's.
_HOPELESS = 1000


def search(
    optimizer: Optimizer,
    task: Task,
    executor: Executor,
    *,
    repair: Callable[[Floats], Floats],
    stop: Stop = Stop(),  # noqa: B008
    keep_all: bool = False,
    report: Callable[[History], None] = lambda _: None,
) -> History:
    """Spend exactly the budget of a started task, unless stopped. Ctrl-C keeps the best so far."""
    history = History(task.objectives, task.constraints, keep_all)
    stall = Stall(stop.stall, stop.gain)
    deadline = monotonic() + (np.inf if stop.seconds is None else stop.seconds)

    def next_batch() -> Ending | None:
        asked = _checked(optimizer.ask(), len(task.space), may_end=history.count > 0)
        if not len(asked):
            return "optimizer"
        candidates = repair(asked[: task.budget - history.count])
        evaluation = executor.evaluate(candidates)
        history.add(candidates, evaluation)
        optimizer.tell(candidates, evaluation.scores)
        report(history)
        if history.count == task.budget or (history.count >= _HOPELESS and not history.leaders):
            return "budget"
        if stop.stall and stall.reached(history.count, history.leading):
            return "stall"
        return "time" if monotonic() >= deadline else None

    try:
        while (ending := next_batch()) is None:
            pass
    except KeyboardInterrupt:
        if not history.leaders:
            raise
        ending = "interrupt"
    if not history.leaders:
        raise RunError(f"All {history.count} evaluations failed. The first: {history.causes[0]}")
    history.ending = ending
    return history


def single(task: Task, executor: Executor) -> History:
    """With no variables, there is one candidate."""
    history, nothing = History(task.objectives, task.constraints), np.empty((1, 0))
    history.add(nothing, executor.evaluate(nothing))
    if not history.leaders:
        raise RunError(history.causes[0])
    return history


def _checked(asked: Floats, variables: int, may_end: bool) -> Floats:
    candidates = np.asarray(asked, dtype=float)
    shaped = candidates.shape[1:] == (variables,) and (may_end or len(candidates))
    if not shaped or np.isnan(candidates).any():
        raise RunError(
            f"The optimizer asked for an array of shape {candidates.shape}. "
            f"ask() must give one or more rows of {variables} numbers, with no NaN."
        )
    return candidates
