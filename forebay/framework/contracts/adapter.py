"""The Adapter contract."""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.simulator import Input
from forebay.framework.contracts.space import Variable
from forebay.framework.contracts.values import Values


class Adapter(Protocol):
    """One decision's slice of the space. A subclass need only write `bind` and `decode`."""

    def bind(self, inputs: Mapping[str, Input]) -> Sequence[Variable]:
        """Take the inputs that the decision sets, by path, and give its variables."""

    def decode(self, candidates: Floats) -> Values:
        """Turn (candidate, variable) into a batch of values for each path."""

    def repair(self, candidates: Floats) -> Floats:
        """The candidates to evaluate in place of these."""
        return candidates

    def first(self, rng: np.random.Generator, count: int) -> Floats | None:
        """Candidates for a first population, if uniform ones will not do."""
        return None

    def today(self) -> Floats | None:
        """Current practice as one row of variables, if it is known."""
        return None
