"""Trees as padded rows of prefix codes, worked on a batch at a time."""

from dataclasses import dataclass

import numpy as np

from forebay.framework.arrays import Flags, Ints


@dataclass(frozen=True, eq=False)
class Grammar:
    """A tree is `size` choices of a code, and then a real number for each, which code 0 stands for.

    The codes of no operands come first.
    """

    arities: Ints  # by code
    size: int

    @property
    def leaves(self) -> int:
        return int((self.arities == 0).sum())

    def _open(self, codes: Ints) -> Ints:
        """How many operands are still owed after each node."""
        return 1 + np.cumsum(self.arities[codes] - 1, axis=1)

    def closed(self, codes: Ints) -> Ints:
        """Where a tree would outgrow its row, leaves take the place of its last functions."""
        owed = self._open(codes)
        too_long = self.used(codes) & (np.arange(1, self.size + 1) + owed > self.size)
        return np.where(np.logical_or.accumulate(too_long, axis=1), codes % self.leaves, codes)

    def used(self, codes: Ints) -> Flags:
        """The nodes before the padding."""
        ended = np.logical_or.accumulate(self._open(codes) == 0, axis=1)
        return np.column_stack([np.ones(len(codes), dtype=bool), ~ended[:, :-1]])

    def subtree_sizes(self, codes: Ints) -> Ints:
        """Under each used node, itself included."""
        owed = self._open(codes).astype(np.int16)
        at_its_end = owed - self.arities[codes].astype(np.int16)
        ends = np.triu(owed[:, None, :] == at_its_end[:, :, None]).argmax(axis=2)
        return ends + 1 - np.arange(self.size)
