"""Variables as strings of bits, most significant first."""

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.space import Space, Variable


class Bits:
    """A real variable takes `length` bits, as even steps from bound to bound.

    A discrete one takes as many as its values need, so that each of them can be reached.
    """

    def __init__(self, space: Space, length: int) -> None:
        self._space = space
        self._range = space.upper - space.lower
        needed = np.maximum(1, np.ceil(np.log2(self._range + 1)))
        lengths = np.where(space.discrete, needed, length).astype(np.int64)
        self._starts = np.cumsum(lengths) - lengths
        self._owner = np.repeat(np.arange(len(space)), lengths)
        self._place = 2.0 ** (np.cumsum(lengths)[self._owner] - 1 - np.arange(lengths.sum()))
        self._steps = 2.0**lengths - 1
        self.genes = Space([Variable("binary", 0, 1)] * len(self._owner))

    def decode(self, genes: Floats) -> Floats:
        counts = np.add.reduceat(genes * self._place, self._starts, axis=1)
        return self._space.snap(self._space.lower + counts / self._steps * self._range)

    def encode(self, candidates: Floats) -> Floats:
        shares = (candidates - self._space.lower) / np.where(self._range > 0, self._range, 1.0)
        return np.rint(shares * self._steps)[:, self._owner] // self._place % 2

    def as_evaluated(self, genes: Floats, evaluated: Floats) -> Floats:
        """With the nearest bits where an adapter repaired a variable."""
        genes = genes[: len(evaluated)]
        repaired = evaluated != self.decode(genes)
        if not repaired.any():
            return genes
        return np.where(repaired[:, self._owner], self.encode(evaluated), genes)
