"""Formula trees, stored as padded rows of codes in prefix order and handled in batches."""

from dataclasses import dataclass

import numpy as np

from forebay.framework.arrays import Flags, Ints


@dataclass(frozen=True, eq=False)
class Grammar:
    """The layout of a formula tree among a candidate's variables.

    A tree is `size` choices of a code, followed by one real number for each. Code 0 stands for its
    real number. The methods take codes in the shape (candidate, size).

    Attributes:
        arities: The number of operands of each code. The codes with none come first.
        size: The most nodes that a tree can have.
    """

    arities: Ints
    size: int

    @property
    def leaves(self) -> int:
        return int((self.arities == 0).sum())

    def _operands_owed(self, codes: Ints) -> Ints:
        """Count the operands that are still needed after each node."""
        return 1 + np.cumsum(self.arities[codes] - 1, axis=1)

    def close_trees(self, codes: Ints) -> Ints:
        """Replace the last functions by leaves wherever a tree would outgrow its row."""
        owed = self._operands_owed(codes)
        too_long = self.used_nodes(codes) & (np.arange(1, self.size + 1) + owed > self.size)
        return np.where(np.logical_or.accumulate(too_long, axis=1), codes % self.leaves, codes)

    def used_nodes(self, codes: Ints) -> Flags:
        """Return whether each node is part of its tree, and not padding."""
        ended = np.logical_or.accumulate(self._operands_owed(codes) == 0, axis=1)
        return np.column_stack([np.ones(len(codes), dtype=bool), ~ended[:, :-1]])

    def subtree_sizes(self, codes: Ints) -> Ints:
        """Count the nodes under each used node, including that node."""
        owed = self._operands_owed(codes).astype(np.int16)
        at_its_end = owed - self.arities[codes].astype(np.int16)
        ends = np.triu(owed[:, None, :] == at_its_end[:, :, None]).argmax(axis=2)
        return ends + 1 - np.arange(self.size)
