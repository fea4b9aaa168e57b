"""The one place that says which steps are scored.

The steps of the warm-up are simulated, but no objective, constraint or table counts them. Only a
look back, as in `storage(dam)[-1]`, reaches into them.
"""

from dataclasses import dataclass, replace

import numpy as np

from forebay.framework.arrays import Ints


@dataclass(frozen=True)
class ScoredSteps:
    """The steps of a run, of which those from `warmup` up to `end` are scored."""

    total: int
    warmup: int
    end: int
    covers_all: bool = False  # as inside a look back; otherwise an expression covers the scored

    @staticmethod
    def of(total: int, warmup: int = 0) -> "ScoredSteps":
        return ScoredSteps(total, warmup, total)

    def only(self, first: int, end: int) -> "ScoredSteps":
        """Score only the steps from `first` up to `end`. A look back still reaches earlier ones."""
        return ScoredSteps(self.total, max(first, self.warmup), min(end, self.end))

    def __len__(self) -> int:
        return len(range(self.total)[self.covered])

    @property
    def covered(self) -> slice:
        return slice(0, self.total) if self.covers_all else slice(self.warmup, self.end)

    @property
    def numbers(self) -> Ints:
        """The number of each covered step in the run."""
        return np.arange(self.covered.start, self.covered.stop)

    @property
    def with_warmup(self) -> "ScoredSteps":
        return replace(self, covers_all=True)

    @property
    def without_warmup(self) -> "ScoredSteps":
        return replace(self, covers_all=False) if self.covers_all else self

    def back(self, count: int) -> Ints:
        """Return the step `count` before each covered step, or at the earliest the run's first."""
        return np.maximum(self.numbers - count, 0)
