"""The one place that says which steps are scored.

The steps of the warm-up are simulated, but no objective, constraint or table counts them. Only a
look back, as in `storage(dam)[-1]`, reaches into them.
"""

from dataclasses import dataclass, replace

import numpy as np

from forebay.framework.arrays import Ints


@dataclass(frozen=True)
class ScoredSteps:
    """The steps of a run, of which an expression covers those from `first` on."""

    total: int
    warmup: int
    first: int

    @staticmethod
    def of(total: int, warmup: int = 0) -> "ScoredSteps":
        return ScoredSteps(total, warmup, warmup)

    def __len__(self) -> int:
        return self.total - self.first

    @property
    def covered(self) -> slice:
        return slice(self.first, None)

    @property
    def with_warmup(self) -> "ScoredSteps":
        return replace(self, first=0)

    @property
    def without_warmup(self) -> "ScoredSteps":
        return replace(self, first=self.warmup) if self.first != self.warmup else self

    def back(self, count: int) -> Ints:
        """Return the step `count` before each covered step, or at the earliest the run's first."""
        return np.maximum(np.arange(self.first, self.total) - count, 0)
