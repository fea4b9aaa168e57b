"""The history of a search: every score, and the candidates worth keeping."""

from array import array
from typing import Literal

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.framework.contracts.scores import Scores
from forebay.framework.evaluation.scoring import Evaluation
from forebay.framework.search import fronts

Ending = Literal["budget", "time", "stall", "optimizer", "interrupt"]

# A long search of many variables improves so often that it could not keep every improvement.
_MOST_KEPT_NUMBERS = 1_000_000


class History:
    """The evaluations of a search, numbered from 0 in the order in which they were asked for."""

    def __init__(self, objectives: int, constraints: int, keep_all: bool = False) -> None:
        self.count = 0
        self.causes: dict[int, str] = {}
        self.searched: int | None = None  # the count when polishing began
        self.ending: Ending = "budget"
        self.keeps_every = 1  # 1 keeps every improvement, 2 every second, and so on
        # The feasible evaluations that no other dominates; until there is one, the least violating.
        self.leaders: dict[int, Floats] = {}
        self.batch_ends = array("q")  # the count after each batch
        # The worst candidate of the first batch, among those that could be run.
        self.first_worst: Floats | None = None
        self._keep_all = keep_all
        self._kept: dict[int, Floats] = {}
        self._improvements = 0
        self._best_rank = np.inf, np.inf  # the violation and objective of a single leader
        self.goals = objectives, constraints
        self._objectives = objectives
        self._table = np.empty((1024, objectives + constraints))

    @property
    def scores(self) -> Scores:
        table = self._table[: self.count]
        return Scores(table[:, : self._objectives], table[:, self._objectives :])

    @property
    def leading(self) -> Scores:
        """The scores of the leaders."""
        return self.scores[np.fromiter(self.leaders, np.int64)]

    @property
    def feasible(self) -> bool:
        return bool(self.leaders) and not self.scores[np.array([min(self.leaders)])].violation[0]

    @property
    def best(self) -> int:
        """The number of the best evaluation. On a front, that is the compromise."""
        return list(self.leaders)[fronts.compromise(self.leading.objectives)]

    @property
    def candidates(self) -> dict[int, Floats]:
        """The candidates of the improvements and the leaders, or with `keep_all` every one."""
        return dict(sorted((self._kept | self.leaders).items(), key=lambda item: item[0]))

    def restore(self, scores: Scores, causes: dict[int, str], kept: dict[int, Floats]) -> None:
        """Begin with an earlier search's evaluations, whose leaders are among the kept."""
        self._table = np.hstack([scores.objectives, scores.violations])
        self.count, self.causes, self._kept = len(scores), causes, kept
        numbers = np.array(sorted(kept), dtype=np.int64)
        numbers = numbers[~scores[numbers].failed]
        feasible = numbers[scores[numbers].violation == 0]
        if self._objectives > 1 and len(feasible):
            numbers = feasible[fronts.undominated(scores.objectives[feasible])]
        else:
            numbers = numbers[scores[numbers].order()[:1]]
        self.leaders = {number: kept[number] for number in numbers.tolist()}
        if len(leading := self.leading):
            self._best_rank = float(leading.violation[0]), float(leading.objectives[0, 0])

    def add(self, candidates: Floats, evaluation: Evaluation) -> None:
        scores, first = evaluation.scores, self.count
        while first + len(scores) > len(self._table):
            self._table = np.concatenate([self._table, np.empty_like(self._table)])
        rows, split = self._table[first : first + len(scores)], self._objectives
        rows[:, :split], rows[:, split:] = scores.objectives, scores.violations
        self.causes.update({first + row: cause for row, cause in evaluation.causes.items()})
        self.count += len(scores)
        if not self.batch_ends and not scores.failed.all():
            self.first_worst = candidates[scores.order()[(~scores.failed).sum() - 1]].copy()
        self.batch_ends.append(self.count)
        if self._keep_all:
            self._kept.update(enumerate(candidates.copy(), first))
        if self._objectives > 1 and (self.feasible or not scores.violation.all()):
            self._extend_front(candidates, scores, first)
        else:
            self._update_best(candidates, scores, first)

    def _update_best(self, candidates: Floats, scores: Scores, first: int) -> None:
        ranks = [*zip(scores.violation.tolist(), scores.objectives[:, 0].tolist(), strict=True)]
        if min(ranks, default=self._best_rank) >= self._best_rank:
            return
        for row, rank in enumerate(ranks):
            if rank < self._best_rank:
                self._best_rank = rank
                self.leaders = {first + row: self._keep_improvement(first + row, candidates[row])}

    def _extend_front(self, candidates: Floats, scores: Scores, first: int) -> None:
        old = self.leaders if self.feasible else {}
        front = self.scores.objectives[list(old)]
        rows: Ints = np.flatnonzero(scores.violation == 0)
        rows = rows[~fronts.is_matched_or_beaten(scores.objectives[rows], front)]
        rows = rows[fronts.undominated(scores.objectives[rows])]
        beaten = fronts.is_matched_or_beaten(front, scores.objectives[rows])
        self.leaders = {n: old[n] for n, out in zip(old, beaten, strict=True) if not out} | {
            first + row: self._keep_improvement(first + row, candidates[row])
            for row in rows.tolist()
        }

    def _keep_improvement(self, number: int, candidate: Floats) -> Floats:
        """Keep an improved candidate. When there are too many, drop every second one."""
        copy = candidate.copy()
        if not self._keep_all:
            if self._improvements % self.keeps_every == 0:
                self._kept[number] = copy
            self._improvements += 1
            if len(self._kept) > max(2, _MOST_KEPT_NUMBERS // max(1, len(candidate))):
                self._kept = dict(list(self._kept.items())[::2])
                self.keeps_every *= 2
        return copy
