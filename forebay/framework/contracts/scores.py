"""What a search is told about a batch."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forebay.framework.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Scores:
    """One row a candidate. A failed evaluation is infinite throughout, and never NaN."""

    objectives: Floats  # (candidate, objective), all to be minimised
    violations: Floats  # (candidate, constraint), 0 where it holds

    def __len__(self) -> int:
        return len(self.objectives)

    def __getitem__(self, rows: Ints | slice) -> "Scores":
        return Scores(self.objectives[rows], self.violations[rows])

    @property
    def failed(self) -> Flags:
        return np.isinf(self.objectives[:, 0])

    @property
    def violation(self) -> Floats:
        """The total violation: 0 exactly where the candidate is feasible."""
        return np.where(self.failed, np.inf, self.violations.sum(axis=1))

    def order(self) -> Ints:
        """Rows from best to worst: by violation, then by the first objective, then by age."""
        return np.lexsort((self.objectives[:, 0], self.violation))

    def beats(self, other: "Scores") -> Flags:
        """Row by row, whether these come strictly before the others in that order."""
        mine, theirs = self.violation, other.violation
        ahead = self.objectives[:, 0] < other.objectives[:, 0]
        return (mine < theirs) | ((mine == theirs) & ahead)

    @staticmethod
    def join(parts: Sequence["Scores"]) -> "Scores":
        return Scores(
            np.concatenate([part.objectives for part in parts]),
            np.concatenate([part.violations for part in parts]),
        )
