"""The Adapter contract."""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.simulator import Input
from forebay.framework.contracts.space import Variable
from forebay.framework.contracts.values import Values


class Adapter(Protocol):
    """An adapter turns the numbers that an optimizer searches into values for a simulator.

    Each decision of a study has one. A subclass need only write `bind` and `decode`. In every array
    of candidates, the columns are this adapter's own variables.
    """

    def bind(self, inputs: Mapping[str, Input]) -> Sequence[Variable]:
        """Take the inputs that the decision sets, and return the variables to search.

        Args:
            inputs: The simulator's inputs that the decision names, by path.

        Raises:
            InputError: The adapter cannot set these inputs.
        """

    def decode(self, candidates: Floats) -> Values:
        """Return a batch of values for each path, with the candidate as its first axis.

        Args:
            candidates: Shape (candidate, variable).
        """

    def repair(self, candidates: Floats) -> Floats:
        """Return the candidates to evaluate in place of those given, in the same shape.

        Args:
            candidates: Shape (candidate, variable), already within the variables' bounds.
        """
        return candidates

    def first(self, rng: np.random.Generator, count: int) -> Floats | None:
        """Return a first population of shape (count, variable), or None for a uniform one.

        Args:
            rng: The only source of random numbers that may be used.
            count: The number of candidates to draw.
        """
        return None

    def today(self) -> Floats | None:
        """Return current practice as one number for each variable, or None if it is unknown."""
        return None
