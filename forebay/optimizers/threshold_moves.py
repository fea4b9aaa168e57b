"""Small random changes to a tree of thresholds, for a search to try."""

from collections.abc import Callable
from functools import lru_cache
from random import Random
from typing import NamedTuple

from forebay.framework.arrays import Floats
from forebay.framework.contracts.space import Space
from forebay.framework.contracts.threshold_trees import (
    Node,
    Region,
    Split,
    ThresholdTree,
    count_tests,
    depth_of,
    divide,
    simplified,
)

_DECADES = 2.5  # a step is from a whole range down to this many powers of ten less
_TRIES = 20  # a tiny tree may have no neighbour


def threshold_trees(space: Space) -> list[tuple[ThresholdTree, slice]]:
    """List the trees of thresholds among the variables, each with its columns."""
    starts: dict[ThresholdTree, int] = {}
    for column, variable in enumerate(space.variables):
        if variable.thresholds:
            starts.setdefault(variable.thresholds, column)
    return [(layout, slice(at, at + layout.width)) for layout, at in starts.items()]


def step_of_any_scale(random: Random) -> float:
    """Draw a step, as a share of a range. Nothing says what size suits, so all sizes are tried."""
    return random.gauss() * 0.5 * 10 ** (-_DECADES * random.random())


class _Site(NamedTuple):
    """A node, with where it stands in its tree."""

    node: Node
    way: tuple[bool, ...]  # from the root: whether each test on the way holds
    region: Region


@lru_cache(16)  # a chain tries many neighbours of one tree
def _sites_of(tree: Node, inputs: int) -> list[_Site]:
    sites = [_Site(tree, (), ((0.0, 1.0),) * inputs)]
    for node, way, region in sites:
        if isinstance(node, Split):
            under, over = divide(region, node.input, node.threshold)
            sites.append(_Site(node.below, (*way, True), under))
            sites.append(_Site(node.otherwise, (*way, False), over))
    return sites


class ThresholdMoves:
    """Grows and changes trees of one layout, which it takes and gives as rows."""

    def __init__(self, layout: ThresholdTree, random: Random) -> None:
        self._layout, self._random = layout, random
        odds: dict[Callable[[list[_Site]], tuple[_Site, Node] | None], int] = {
            self._shift_threshold: 4,
            self._change_action: 2,
            self._split_leaf: 3,
            self._insert_test: 3,
            self._remove_test: 1,
            self._replace_test: 1,
            self._lift_test: 3,
        }
        self._moves = [move for move, count in odds.items() for _ in range(count)]

    def count_tests(self, row: Floats) -> int:
        return count_tests(self._layout.read(row))

    def grow(self) -> list[float]:
        """Draw a small tree. Further tests are better added as each proves its worth."""
        tree: Node = self._random.randrange(self._layout.actions)
        for _ in range(self._random.randint(1, 4)):
            if change := self._split_leaf(self._sites(tree)):
                tree = _replaced(tree, change[0].way, change[1])
        return self._layout.write(simplified(tree, self._layout.everywhere))

    def neighbour(self, row: Floats) -> Floats:
        """Return a tree that differs by one move, apart from the order of its tests."""
        layout, tree = self._layout, self._layout.read(row)
        sites = self._sites(tree)
        for _ in range(_TRIES):
            move = self._random.choice(self._moves)
            if not (change := move(sites)):
                continue
            moved = simplified(_replaced(tree, change[0].way, change[1]), layout.everywhere)
            if moved != tree and depth_of(moved) <= layout.depth:
                tree = moved
                if move != self._lift_test:
                    break
                sites = self._sites(tree)
        return layout.write_simplified(tree)

    def _sites(self, tree: Node) -> list[_Site]:
        return _sites_of(tree, self._layout.inputs)

    def _a_test(self, sites: list[_Site]) -> tuple[_Site, Split] | None:
        tests = [(site, site.node) for site in sites if isinstance(site.node, Split)]
        return self._random.choice(tests) if tests else None

    def _new_test(self, region: Region, one: Node, other: Node) -> Split:
        input = self._random.randrange(self._layout.inputs)
        low, high = region[input]
        branches = (one, other) if self._random.random() < 0.5 else (other, one)
        return Split(input, self._random.uniform(low, high), *branches)

    def _shift_threshold(self, sites: list[_Site]) -> tuple[_Site, Node] | None:
        if not (chosen := self._a_test(sites)):
            return None
        site, test = chosen
        low, high = site.region[test.input]
        threshold = test.threshold + step_of_any_scale(self._random)
        return (site, test._replace(threshold=threshold)) if low < threshold < high else None

    def _change_action(self, sites: list[_Site]) -> tuple[_Site, Node] | None:
        leaves = [site for site in sites if isinstance(site.node, int)]
        return self._random.choice(leaves), self._random.randrange(self._layout.actions)

    def _split_leaf(self, sites: list[_Site]) -> tuple[_Site, Node] | None:
        return self._insert_test([site for site in sites if isinstance(site.node, int)])

    def _insert_test(self, sites: list[_Site]) -> tuple[_Site, Node] | None:
        """Give a part of a node's region to a new leaf, by one test or by two.

        An action often pays only where two things hold, such as a full lake in the wet season.
        """
        site = self._random.choice(sites)
        if len(site.way) == self._layout.depth:
            return None
        action = self._random.randrange(self._layout.actions)
        test = self._new_test(site.region, site.node, action)
        if len(site.way) + 1 < self._layout.depth and self._random.random() < 0.5:
            is_below = test.below == action
            region = divide(site.region, test.input, test.threshold)[not is_below]
            corner = self._new_test(region, site.node, action)
            test = test._replace(below=corner) if is_below else test._replace(otherwise=corner)
        return site, test

    def _remove_test(self, sites: list[_Site]) -> tuple[_Site, Node] | None:
        if not (chosen := self._a_test(sites)):
            return None
        site, test = chosen
        return site, self._random.choice((test.below, test.otherwise))

    def _replace_test(self, sites: list[_Site]) -> tuple[_Site, Node] | None:
        if not (chosen := self._a_test(sites)):
            return None
        site, test = chosen
        return site, self._new_test(site.region, test.below, test.otherwise)

    def _lift_test(self, sites: list[_Site]) -> tuple[_Site, Node] | None:
        """Ask a test before its parent. The tree does the same, but has other neighbours."""
        if not (chosen := self._a_test(sites)):
            return None
        site, test = chosen
        child = self._random.choice((test.below, test.otherwise))
        if isinstance(child, int):
            return None
        return site, child._replace(below=test, otherwise=test)


def _replaced(tree: Node, way: tuple[bool, ...], node: Node) -> Node:
    if not way:
        return node
    assert isinstance(tree, Split)
    input, threshold, below, otherwise = tree
    if way[0]:
        return Split(input, threshold, _replaced(below, way[1:], node), otherwise)
    return Split(input, threshold, below, _replaced(otherwise, way[1:], node))
