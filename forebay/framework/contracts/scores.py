"""The scores that an optimizer is told for a batch of candidates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forebay.framework.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Scores:
    """The scores of a batch, one row a candidate. Indexing by rows gives a smaller batch.

    A failed evaluation is infinite in every column, and never NaN.

    Attributes:
        objectives: Shape (candidate, objective). All are to be minimised, so an objective that the
            study maximises has its sign changed.
        violations: Shape (candidate, constraint). Each is 0 where its constraint holds, and
            otherwise the excess, divided by the larger of 1 and the size of the limit.
    """

    objectives: Floats
    violations: Floats

    def __len__(self) -> int:
        return len(self.objectives)

    def __getitem__(self, rows: Ints | slice) -> "Scores":
        return Scores(self.objectives[rows], self.violations[rows])

    @property
    def failed(self) -> Flags:
        """Whether each candidate's evaluation failed."""
        return np.isinf(self.objectives[:, 0])

    @property
    def violation(self) -> Floats:
        """Each candidate's total violation, which is 0 only if it is feasible."""
        total = self.violations.sum(axis=1) if self.violations.size else 0.0
        return np.where(self.failed, np.inf, total)

    def order(self) -> Ints:
        """Return the rows from best to worst: by violation, first objective, and then position."""
        return np.lexsort((self.objectives[:, 0], self.violation))

    def beats(self, other: "Scores") -> Flags:
        """Return, row by row, whether this candidate is strictly better than the other.

        The lower violation wins, and then the lower first objective.

        Args:
            other: Scores with the same number of rows, or with one row.
        """
        mine, theirs = self.violation, other.violation
        ahead = self.objectives[:, 0] < other.objectives[:, 0]
        return (mine < theirs) | ((mine == theirs) & ahead)

    @staticmethod
    def join(parts: Sequence["Scores"]) -> "Scores":
        """Join batches into one.

        Args:
            parts: The batches, in the order that their rows are to have.
        """
        return Scores(
            np.concatenate([part.objectives for part in parts]),
            np.concatenate([part.violations for part in parts]),
        )
