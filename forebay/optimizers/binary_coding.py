"""Encodes search variables as strings of bits, most significant first."""

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.space import Space, Variable


class BinaryCoding:
    """Converts candidates to and from the bits of a binary-coded genetic algorithm.

    A real variable takes `length` bits, which give even steps between its bounds. A discrete
    variable takes as many bits as it needs to reach each of its values.
    """

    def __init__(self, space: Space, length: int) -> None:
        self._space = space
        self._range = space.upper - space.lower
        needed = np.maximum(1, np.ceil(np.log2(self._range + 1)))
        lengths = np.where(space.discrete, needed, length).astype(np.int64)
        self._first_bits = np.cumsum(lengths) - lengths
        self._variable_of_bit = np.repeat(np.arange(len(space)), lengths)
        self._place_values = 2.0 ** (
            np.cumsum(lengths)[self._variable_of_bit] - 1 - np.arange(lengths.sum())
        )
        self._largest_codes = 2.0**lengths - 1
        self.genes = Space([Variable("binary", 0, 1)] * len(self._variable_of_bit))

    def decode(self, genes: Floats) -> Floats:
        counts = np.add.reduceat(genes * self._place_values, self._first_bits, axis=1)
        return self._space.snap(self._space.lower + counts / self._largest_codes * self._range)

    def encode(self, candidates: Floats) -> Floats:
        shares = (candidates - self._space.lower) / np.where(self._range > 0, self._range, 1.0)
        return (
            np.rint(shares * self._largest_codes)[:, self._variable_of_bit]
            // self._place_values
            % 2
        )

    def apply_repairs(self, genes: Floats, evaluated: Floats) -> Floats:
        """Return the genes, with the nearest bits put in wherever an adapter repaired a value."""
        genes = genes[: len(evaluated)]
        repaired = evaluated != self.decode(genes)
        if not repaired.any():
            return genes
        return np.where(repaired[:, self._variable_of_bit], self.encode(evaluated), genes)
