"""The operators of tree genetic programming (Koza 1992), on the trees of a space."""

import numpy as np
from numpy.random import Generator

from forebay.framework.arrays import Flags, Floats, Ints
from forebay.framework.contracts.space import Space
from forebay.framework.contracts.trees import Grammar
from forebay.optimizers import operators

_INNER_CUT_SHARE = 0.9  # without this bias, most cuts would only swap leaves
_FIRST_DEPTHS, _GRAFT_DEPTHS = (1, 4), (0, 2)


class TreeOperators:
    """Grows, crosses and mutates the trees among the variables. Without trees, it does nothing."""

    def __init__(self, space: Space) -> None:
        self._space = space
        starts: dict[Grammar, int] = {}
        for column, variable in enumerate(space.variables):
            if variable.tree:
                starts.setdefault(variable.tree, column)
        self._trees = [(tree, slice(at, at + 2 * tree.size)) for tree, at in starts.items()]
        self.columns = np.array([variable.tree is not None for variable in space.variables])

    def count_nodes(self, rows: Floats) -> Ints:
        counts = (
            tree.used_nodes(_node_codes(rows[:, part])).sum(axis=1) for tree, part in self._trees
        )
        return sum(counts, start=np.zeros(len(rows), dtype=np.int64))

    def grow_first_trees(self, rng: Generator, rows: Floats) -> None:
        """Put new random trees into `rows`, in place."""
        for tree, part in self._trees:
            rows[:, part] = self._grow(rng, tree, part, len(rows), _FIRST_DEPTHS)

    def cross(self, rng: Generator, mates: Floats, children: Floats, chance: float) -> None:
        """Give each child its own parent's trees, one of them with a subtree of its mate's."""
        if not self._trees:
            return
        chosen = rng.integers(len(self._trees), size=len(mates))
        chosen[rng.random(len(mates)) >= chance] = -1
        donors = np.roll(mates, len(mates) // 2, axis=0)
        for index, (tree, part) in enumerate(self._trees):
            rows, children[:, part] = chosen == index, mates[:, part]
            children[rows, part] = self._graft(
                rng, tree, part, mates[rows, part], donors[rows, part]
            )

    def mutate(self, rng: Generator, rows: Floats, genes: Flags) -> None:
        """Mutate the trees of `rows` in place, wherever `genes` flags one of their variables.

        A flagged node code grafts in a new subtree. A flagged constant changes a constant in use.
        """
        for tree, part in self._trees:
            regrow, nudge = (half.any(axis=1) for half in np.split(genes[:, part], 2, axis=1))
            codes = _node_codes(rows[:, part])
            constants = tree.used_nodes(codes) & (codes == 0)
            regrow |= nudge & ~constants.any(axis=1)
            nudged = np.zeros(rows.shape, dtype=bool)
            which = part.start + tree.size + _draw_column(rng, 1.0 * constants)
            nudged[np.arange(len(rows)), which] = nudge & ~regrow
            rows[:] = operators.polynomial_mutation(rng, self._space, rows, nudged)
            grafts = self._grow(rng, tree, part, int(regrow.sum()), _GRAFT_DEPTHS)
            rows[regrow, part] = self._graft(rng, tree, part, rows[regrow, part], grafts)

    def _grow(
        self, rng: Generator, tree: Grammar, part: slice, count: int, depths: tuple[int, int]
    ) -> Floats:
        """Grow trees by ramped half-and-half: of random depths, half full and half ragged."""
        kinds, leaves = len(tree.arities), tree.leaves
        codes, rows = np.zeros((count, tree.size), dtype=np.int64), np.arange(count)
        # For each tree, a stack with the depth that each of its open operands may still grow.
        depths_left = np.zeros((count, tree.size + 2), dtype=np.int64)
        depths_left[:, 0] = rng.integers(depths[0], depths[1] + 1, count)
        open_operands = np.ones(count, np.int64)
        ragged = rng.random(count) < 0.5
        for at in range(tree.size):
            if not len(rows := rows[open_operands[rows] > 0]):
                break
            left, chances = depths_left[rows, open_operands[rows] - 1], rng.random((3, len(rows)))
            is_leaf = (left == 0) | (ragged[rows] & (chances[0] < 0.3))
            # A third of leaves are constants, however many inputs there are.
            leaf = np.where(chances[1] < 1 / 3, 0, 1 + chances[2] * (leaves - 1))
            codes[rows, at] = np.where(is_leaf, leaf, leaves + chances[2] * (kinds - leaves))
            depths_left[rows, open_operands[rows] - 1] = depths_left[rows, open_operands[rows]] = (
                left - 1
            )
            open_operands[rows] += tree.arities[codes[rows, at]] - 1
        lower, upper = self._space.lower[part.stop - 1], self._space.upper[part.stop - 1]
        return self._clear_unused(
            tree, part, tree.close_trees(codes), rng.uniform(lower, upper, codes.shape)
        )

    def _graft(
        self, rng: Generator, tree: Grammar, part: slice, receivers: Floats, donors: Floats
    ) -> Floats:
        """Replace a subtree of each receiver by one from its donor, within the size limit."""
        rows, places = np.arange(len(receivers)), np.arange(tree.size)
        receiver, donor = _node_codes(receivers), _node_codes(donors)
        sizes, donor_sizes = tree.subtree_sizes(receiver), tree.subtree_sizes(donor)
        cut = _choose_cut(rng, tree.used_nodes(receiver), sizes)
        room = tree.size - sizes[:, 0] + sizes[rows, cut]
        taken = _choose_cut(
            rng, tree.used_nodes(donor) & (donor_sizes <= room[:, None]), donor_sizes
        )
        start, lost, gained = cut[:, None], sizes[rows, cut, None], donor_sizes[rows, taken, None]
        grafted = (places >= start) & (places < start + gained)
        own = np.where(places < start, places, np.clip(places - gained + lost, 0, tree.size - 1))
        sources = np.where(grafted, 2 * tree.size + taken[:, None] + places - start, own)
        both = np.hstack([receivers, donors])
        codes, constants = (
            np.take_along_axis(both, sources + shift, 1) for shift in (0, tree.size)
        )
        return self._clear_unused(tree, part, codes.astype(np.int64), constants)

    def _clear_unused(self, tree: Grammar, part: slice, codes: Ints, constants: Floats) -> Floats:
        """Join codes and constants, clearing unused places so that equal trees are equal rows."""
        used, unused = tree.used_nodes(codes), self._space.lower[part.stop - 1]
        return np.hstack([codes * used, np.where(used & (codes == 0), constants, unused)])


def _node_codes(rows: Floats) -> Ints:
    return rows[:, : rows.shape[1] // 2].astype(np.int64)


def _draw_column(rng: Generator, weights: Floats) -> Ints:
    """Draw one column for each row, with probabilities in proportion to `weights`."""
    totals = np.cumsum(weights, axis=1)
    return (totals > rng.random((len(weights), 1)) * totals[:, -1:]).argmax(axis=1)


def _choose_cut(rng: Generator, allowed: Flags, sizes: Ints) -> Ints:
    inner = allowed & (sizes > 1)
    takes_inner = inner.any(axis=1) & (rng.random(len(allowed)) < _INNER_CUT_SHARE)
    return _draw_column(rng, 1.0 * np.where(takes_inner[:, None], inner, allowed & ~inner))
