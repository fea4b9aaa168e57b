"""The variables that a search moves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from forebay.framework.arrays import Flags, Floats
from forebay.framework.contracts.trees import Grammar

VariableKind = Literal["real", "integer", "binary", "choice"]


@dataclass(frozen=True)
class Variable:
    """Bounds are inclusive. A choice is the index of an option, and its order means nothing."""

    kind: VariableKind
    lower: float
    upper: float
    label: str = ""
    tree: Grammar | None = None  # the same object for all the variables of one tree


class Space:
    """Variables side by side: a candidate is a row of floats, whole where the kind is not real."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        self.variables = tuple(variables)
        self.lower: Floats = np.array([variable.lower for variable in variables], dtype=float)
        self.upper: Floats = np.array([variable.upper for variable in variables], dtype=float)
        self._kinds = np.array([variable.kind for variable in variables], dtype=str)
        self._of_kind: dict[tuple[VariableKind, ...], Flags] = {}
        self.discrete = ~self.of_kind("real")

    def __len__(self) -> int:
        return len(self.variables)

    def of_kind(self, *kinds: VariableKind) -> Flags:
        if kinds not in self._of_kind:
            self._of_kind[kinds] = np.isin(self._kinds, kinds)
        return self._of_kind[kinds].copy()

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """Uniform candidates, in which the ends of a discrete range are as likely as the rest."""
        margin = 0.5 * self.discrete
        return self.snap(rng.uniform(self.lower - margin, self.upper + margin, (count, len(self))))

    def snap(self, candidates: Floats) -> Floats:
        """The nearest valid candidates."""
        if self.discrete.any():
            candidates = np.where(self.discrete, np.rint(candidates), candidates)
        return np.minimum(np.maximum(candidates, self.lower), self.upper)
