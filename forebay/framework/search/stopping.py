"""Reasons to end a search before its budget is spent."""

from dataclasses import dataclass

import numpy as np

from forebay.framework.contracts.scores import Scores
from forebay.framework.search import fronts

GAIN = 1e-4  # the default, from Cai, McKinney and Lasdon (2001)


@dataclass(frozen=True)
class Stop:
    """When to end a search early: after `seconds`, or after `stall` evaluations of little gain."""

    seconds: float | None = None
    stall: int | None = None
    gain: float = GAIN


class Stall:
    """Detects that the best scores have improved by at most the share `gain` for `patience`."""

    def __init__(self, patience: int | None, gain: float) -> None:
        self._patience = patience
        self._gain = gain
        self._since = 0
        self._best: Scores | None = None  # as they were at the last gain

    def reached(self, now: int, best: Scores) -> bool:
        """Return whether the search has stalled.

        `now` is in the unit of `patience`, such as evaluations. `best` is one row, or a feasible
        front.
        """
        if self._patience is None or not len(best):
            return False
        if self._best is None or self._has_improved(self._best, best):
            self._since, self._best = now, best
        return now - self._since >= self._patience

    def _has_improved(self, old: Scores, new: Scores) -> bool:
        if old.violation[0] > 0:
            return bool(new.violation[0] < old.violation[0] * (1 - self._gain))
        worth_noting = old.objectives - self._gain * np.abs(old.objectives)
        return not fronts.is_matched_or_beaten(new.objectives, worth_noting).all()
