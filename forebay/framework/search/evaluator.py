"""A search's evaluations: each comes from the journal or the workers, and goes into the history."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from forebay.framework.arrays import Flags, Floats, Ints
from forebay.framework.contracts.scores import Scores
from forebay.framework.error_codes import Code
from forebay.framework.errors import RunError
from forebay.framework.evaluation.scoring import Evaluation
from forebay.framework.search.history import History
from forebay.framework.search.journal import Journal

# After this many failures with no success, the fault is the model's and not a candidate's.
GIVE_UP_AFTER = 1000


class _PendingBatch:
    """The scores of a batch, filled in as its tasks finish."""

    def __init__(self, count: int, objectives: int, constraints: int) -> None:
        self.scores = Scores(np.empty((count, objectives)), np.empty((count, constraints)))
        self.causes: dict[int, str] = {}
        self.done: Flags = np.zeros(count, dtype=bool)

    def add(self, rows: Ints, part: Evaluation) -> None:
        self.scores.objectives[rows] = part.scores.objectives
        self.scores.violations[rows] = part.scores.violations
        self.causes |= {int(rows[at]): str(cause) for at, cause in part.causes.items()}
        self.done[rows] = True

    def finished(self) -> Evaluation:
        rows = np.flatnonzero(self.done)
        causes = {int(rows.searchsorted(row)): self.causes[row] for row in sorted(self.causes)}
        return Evaluation(self.scores[rows], causes)


@dataclass
class Evaluator:
    """Scores batches of candidates, and adds them to the history and the journal.

    Attributes:
        history: The evaluations so far.
        spread: Scores candidates on the workers, and yields each task's first row and its scores.
        journal: If given, scores are replayed from it where possible, and new ones are added to it.
        report: Is told of progress: the history, and how many of the current batch are done.
        on_failure: Is told the number and the cause of each new evaluation that fails.
        on_replay: Is told the candidates and the scores that came from the journal.
        give_up_after: The search stops if this many of its first evaluations all fail.
        simulated: The number of candidates that were run, and not replayed.
    """

    history: History
    spread: Callable[[Floats], Iterable[tuple[int, Evaluation]]]
    journal: Journal | None = None
    report: Callable[[History, int], None] = lambda history, done: None
    on_failure: Callable[[int, str], None] = lambda number, cause: None
    on_replay: Callable[[Floats, Scores], None] = lambda candidates, scores: None
    give_up_after: int = GIVE_UP_AFTER
    simulated: int = 0

    def evaluate(self, candidates: Floats) -> Scores:
        """Score a batch. On Ctrl-C, its finished candidates still join the history."""
        history = self.history
        batch = _PendingBatch(len(candidates), *history.goals)
        key = history.searched or 0, history.count
        try:
            for rows, part in self.journal.replay(key, candidates) if self.journal else ():
                self.on_replay(candidates[rows], part.scores)
                batch.add(rows, part)
            self._give_up_if_all_failed(batch)
            missing = (~batch.done).nonzero()[0]
            unscored = candidates.take(missing, axis=0)
            for first, part in self.spread(unscored) if len(missing) else ():
                rows = missing[first : first + len(part.scores)]
                if self.journal:
                    self.journal.add_scores(key, rows, candidates.take(rows, axis=0), part)
                batch.add(rows, part)
                self.simulated += len(rows)
                for at, cause in part.causes.items():
                    self.on_failure(history.count + int(rows[at]), cause)
                self._give_up_if_all_failed(batch)
                if len(rows) < len(missing):
                    self.report(history, int(batch.done.sum()))
        except KeyboardInterrupt:
            if batch.done.any():
                history.add(candidates[batch.done], batch.finished())
            raise
        history.add(candidates, Evaluation(batch.scores, dict(sorted(batch.causes.items()))))
        self.report(history, 0)
        return batch.scores

    def _give_up_if_all_failed(self, batch: _PendingBatch) -> None:
        """Stop if the first evaluations have all failed, whatever the order of finishing."""
        history, more = self.history, self.give_up_after - self.history.count
        if not history.leaders and more > 0 and all(row in batch.causes for row in range(more)):
            raise all_failed_error(self.give_up_after, history.causes.get(0) or batch.causes[0])


class AllEvaluationsFailed(RunError):
    """Every evaluation failed."""


def all_failed_error(count: int, first: str) -> AllEvaluationsFailed:
    return AllEvaluationsFailed(
        first if count == 1 else f"All {count} evaluations failed. The first: {first}",
        code=Code.ALL_FAILED,
    )
