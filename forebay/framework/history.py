"""The record of a search: every score, and the candidates worth keeping."""

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.scores import Scores
from forebay.framework.scoring import Evaluation


class History:
    """Evaluations are numbered from 0, in the order asked."""

    def __init__(self, keep_all: bool = False) -> None:
        self.count = 0
        self.causes: dict[int, str] = {}
        self.candidates: dict[int, Floats] = {}  # the improvements, or all on request
        self.best: int | None = None  # None until something has not failed
        self.best_violation = np.inf
        self.best_objective = np.inf
        self.interrupted = False
        self._keep_all = keep_all
        self._batches: list[Scores] = []

    @property
    def scores(self) -> Scores:
        return Scores.join(self._batches)

    def add(self, candidates: Floats, evaluation: Evaluation) -> None:
        scores, first = evaluation.scores, self.count
        self._batches.append(scores)
        self.count += len(scores)
        self.causes.update({first + row: cause for row, cause in evaluation.causes.items()})
        ranks = zip(scores.violation.tolist(), scores.objectives[:, 0].tolist(), strict=True)
        for row, rank in enumerate(ranks):
            improves = rank < (self.best_violation, self.best_objective)
            if improves or self._keep_all:
                self.candidates[first + row] = candidates[row].copy()
            if improves:
                self.best, (self.best_violation, self.best_objective) = first + row, rank
