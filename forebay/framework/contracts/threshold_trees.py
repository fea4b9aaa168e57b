"""Binary trees of thresholds, and how one is stored among a candidate's variables."""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from forebay.framework.arrays import Floats


class Split(NamedTuple):
    """A test of one input. Its threshold is a share of the input's range."""

    input: int
    threshold: float
    below: "Node"
    otherwise: "Node"


Node = Split | int  # a leaf is the index of an action
# For each input, the values that can reach a node: from the first, and under the second.
Region = tuple[tuple[float, float], ...]

# A search reads each tree several times, and most branches of a new tree are those of an old one.
_REMEMBERED = 256  # with many more, collecting garbage would cost what they save


@lru_cache(_REMEMBERED)
def depth_of(node: Node) -> int:
    return 0 if isinstance(node, int) else 1 + max(depth_of(node.below), depth_of(node.otherwise))


@lru_cache(_REMEMBERED)
def count_tests(node: Node) -> int:
    return 0 if isinstance(node, int) else 1 + count_tests(node.below) + count_tests(node.otherwise)


def divide(region: Region, input: int, threshold: float) -> tuple[Region, Region]:
    """Return the parts of a region that lie below a threshold, and at or above it."""
    (low, high), before, after = region[input], region[:input], region[input + 1 :]
    return (*before, (low, threshold), *after), (*before, (threshold, high), *after)


@lru_cache(_REMEMBERED)
def simplified(node: Node, region: Region) -> Node:
    """Drop each test that those above it have settled, or whose two branches are the same."""
    if isinstance(node, int):
        return node
    input, threshold, below, otherwise = node
    low, high = region[input]
    if not low < threshold < high:
        return simplified(otherwise if threshold <= low else below, region)
    if not (isinstance(below, int) and isinstance(otherwise, int)):
        under, over = divide(region, input, threshold)
        below, otherwise = simplified(below, under), simplified(otherwise, over)
    return below if below == otherwise else Split(input, threshold, below, otherwise)


@dataclass(frozen=True, eq=False)
class ThresholdTree:
    """The layout of a tree of thresholds among a candidate's variables.

    The tree is stored full, level by level: each test's input, then each test's threshold, and then
    each leaf's action. So every row is a valid tree, and any optimizer can search it. A branch that
    ends early has the same action in all the leaves under it.

    Attributes:
        inputs: The number of inputs that a test can choose from.
        actions: The number of actions that a leaf can choose from.
        depth: The most tests on the way to a leaf.
    """

    inputs: int
    actions: int
    depth: int
    _trees: dict[bytes, Node] = field(default_factory=dict, init=False, repr=False)  # by their rows

    @property
    def tests(self) -> int:
        return 2**self.depth - 1

    @property
    def width(self) -> int:
        """The number of variables."""
        return 3 * self.tests + 1

    @property
    def everywhere(self) -> Region:
        return ((-math.inf, math.inf),) * self.inputs

    def read(self, row: Floats) -> Node:
        """Return the tree that a row holds, simplified."""
        row = np.asarray(row, dtype=float)
        if (tree := self._trees.get(row.tobytes())) is None:
            numbers, tests = row.tolist(), self.tests
            tree = simplified(
                _read_branch(numbers, tests, 0, numbers[2 * tests :]), self.everywhere
            )
            self._remember(row, tree)
        return tree

    def write_simplified(self, tree: Node) -> Floats:
        """Return the row of a tree that `simplified` gave, which then need not be read again."""
        self._remember(row := np.array(self.write(tree), dtype=float), tree)
        return row

    def _remember(self, row: Floats, tree: Node) -> None:
        if len(self._trees) >= _REMEMBERED:
            self._trees.clear()
        self._trees[row.tobytes()] = tree

    def write(self, tree: Node) -> list[float]:
        """Return the row of a tree that is no deeper than `depth`."""
        tests = self.tests
        row = [0.0] * tests + [0.5] * tests + [0.0] * (tests + 1)
        pending = [(tree, 0, tests + 1)]  # a node, its place, and how many leaves are under it
        while pending:
            node, at, leaves = pending.pop()
            if isinstance(node, int):
                first = tests + (at + 1) * leaves - 1
                row[first : first + leaves] = [node] * leaves
            else:
                row[at], row[tests + at] = node.input, node.threshold
                pending.append((node.below, 2 * at + 1, leaves // 2))
                pending.append((node.otherwise, 2 * at + 2, leaves // 2))
        return row


def _read_branch(numbers: list[float], tests: int, at: int, actions: list[float]) -> Node:
    """Read the branch at a place, given the actions of the leaves under it."""
    if actions.count(actions[0]) == len(actions):
        return int(actions[0])
    half = len(actions) // 2
    below = _read_branch(numbers, tests, 2 * at + 1, actions[:half])
    other = _read_branch(numbers, tests, 2 * at + 2, actions[half:])
    return below if below == other else Split(int(numbers[at]), numbers[tests + at], below, other)
