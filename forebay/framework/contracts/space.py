"""The variables that an optimizer searches."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from forebay.framework.arrays import Flags, Floats
from forebay.framework.contracts.threshold_trees import ThresholdTree
from forebay.framework.contracts.trees import Grammar

VariableKind = Literal["real", "integer", "binary", "choice"]


@dataclass(frozen=True)
class Variable:
    """One number that an optimizer searches.

    Attributes:
        kind: "real", "integer", "binary" or "choice". A choice is the index of an option, so its
            order means nothing.
        lower: The lowest value that is allowed.
        upper: The highest value that is allowed.
        label: Its name within its decision, for results.
        tree: For a variable of a formula tree, the tree's grammar. All the variables of one tree
            share the same object.
        thresholds: For a variable of a tree of thresholds, that tree's layout, shared likewise.
    """

    kind: VariableKind
    lower: float
    upper: float
    label: str = ""
    tree: Grammar | None = None
    thresholds: ThresholdTree | None = None


class Space:
    """All the variables of a search. A candidate is a row of floats, one for each variable.

    A variable that is not real takes only whole numbers.

    Args:
        variables: The variables, in the order of a candidate's columns.

    Attributes:
        lower: The lower bounds. Shape (variable,).
        upper: The upper bounds. Shape (variable,).
        discrete: Whether each variable takes only whole numbers. Shape (variable,).
    """

    def __init__(self, variables: Sequence[Variable]) -> None:
        self.variables = tuple(variables)
        self.lower: Floats = np.array([variable.lower for variable in variables], dtype=float)
        self.upper: Floats = np.array([variable.upper for variable in variables], dtype=float)
        self._kinds = np.array([variable.kind for variable in variables], dtype=str)
        self._of_kind: dict[tuple[VariableKind, ...], Flags] = {}
        self.discrete = ~self.of_kind("real")
        self._has_discrete = bool(self.discrete.any())

    def __len__(self) -> int:
        return len(self.variables)

    def of_kind(self, *kinds: VariableKind) -> Flags:
        """Return whether each variable is of one of the given kinds, in the shape (variable,).

        Args:
            *kinds: Any of "real", "integer", "binary" and "choice".
        """
        if kinds not in self._of_kind:
            self._of_kind[kinds] = np.isin(self._kinds, kinds)
        return self._of_kind[kinds].copy()

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw uniform candidates, in the shape (count, variable).

        The ends of a discrete range are as likely as the numbers between them.

        Args:
            rng: The source of random numbers.
            count: The number of candidates to draw.
        """
        margin = 0.5 * self.discrete
        return self.snap(rng.uniform(self.lower - margin, self.upper + margin, (count, len(self))))

    def snap(self, candidates: Floats) -> Floats:
        """Return the nearest valid candidates: within bounds, and whole where they must be.

        Args:
            candidates: Shape (candidate, variable).
        """
        if self._has_discrete:
            candidates = np.where(self.discrete, np.rint(candidates), candidates)
        return np.minimum(np.maximum(candidates, self.lower), self.upper)
