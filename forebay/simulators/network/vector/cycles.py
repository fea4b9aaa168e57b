"""Listing, once for a network, every move of water that its cheapest flow could ever need.

Costs do not change, so the work of a min-cost flow can be ordered before any water is known.

1. With only the arcs that have no limit, the cheapest flow follows a tree of shortest paths.
2. The other arcs are opened a few at a time, and those to the root last. The flow stays cheapest
   if water is pushed round each cycle through a new arc that saves something, the best first. This
   is the method of successive shortest paths, in which no path ever gets shorter, so that one pass
   over the sorted list is enough.
3. Cycles that cost nothing are ties, and share water among equals.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import networkx as nx
import numpy as np

from forebay.framework.arrays import Floats
from forebay.simulators.network.graph import Graph
from forebay.simulators.network.integer_costs import set_prices

MOST_MOVES = 6000  # in all the cycles together; this many take some seconds to compile
_MOST_NODES, _MOST_TRIES = 400, 300_000


class NeedsSimplex(Exception):
    """The vector engine cannot run a study. The text says why, as it would follow "because"."""


class Move(NamedTuple):
    arc: int
    sign: int  # +1 adds to its flow, and -1 takes from it


Cycle = tuple[Move, ...]
_TOO_MANY = "its water can take too many different paths"


class Cycles:
    """The moves of one network.

    Args:
        unlimited: The arcs that have no upper bound.
        supplied: The nodes that may have water of their own.
        tolls: What each arc loses, which decides between routes of equal cost.

    Attributes:
        tree: Each supplied node and those below it, from the top down, with its arc to the root.
        groups: The cycles to push, in order. Those of a group are equally good, and each ends in
            the arc that it opens.
        ties: The cycles that cost nothing, and that may improve the sharing or the route.
    """

    def __init__(
        self,
        graph: Graph,
        costs: Floats,
        unlimited: Collection[int],
        supplied: Collection[int],
        tolls: Sequence[float],
    ) -> None:
        if graph.nodes > _MOST_NODES:
            raise NeedsSimplex(_TOO_MANY)
        self._graph, self._root, self._tolls = graph, graph.nodes, tolls
        self.tail, self.head = graph.tail.tolist(), graph.head.tolist()
        whole = np.zeros(graph.arcs, np.int64)
        set_prices(graph, costs, whole)
        # The lowest digit of a price counts links, which only chooses among tied routes.
        self._price, self._links = (x.tolist() for x in np.divmod(whole, 2 * graph.tied_within + 1))
        self._moves: list[list[tuple[Move, int]]] = [[] for _ in range(graph.nodes + 1)]
        self._tries = self._listed = 0
        self._carrying: set[int] = set()  # the arcs that may have flow so far
        self.tree = self._shortest_tree(sorted(unlimited), whole.tolist(), supplied)
        self._open(sorted(unlimited))
        self.groups: list[list[Cycle]] = []
        for arcs in self._openings(unlimited):
            self.groups += self._groups_through(arcs)
            self._open(arcs)
        self.ties = self._ties()

    def nodes_of(self, cycle: Cycle) -> list[int]:
        """List the node that each move arrives at."""
        return [(self.head if sign > 0 else self.tail)[arc] for arc, sign in cycle]

    def _shortest_tree(
        self, arcs: Sequence[int], prices: Sequence[int], supplied: Collection[int]
    ) -> list[tuple[int, int]]:
        free, by_price = nx.DiGraph(), nx.DiGraph()
        for each in (free, by_price):
            each.add_nodes_from(range(self._root + 1))
        for arc in sorted(arcs, key=lambda arc: (-prices[arc], -arc)):  # the cheapest comes last
            free.add_edge(self.head[arc], self.tail[arc], weight=prices[arc], arc=arc)
            by_price.add_edge(self.tail[arc], self.head[arc], weight=self._price[arc])
        self._distance = dict(nx.all_pairs_bellman_ford_path_length(by_price))
        routes = nx.single_source_bellman_ford_path(free, self._root)
        if not routes.keys() >= {*supplied}:
            raise NeedsSimplex("some of its water has no way out")
        used = {node for start in supplied for node in routes[start][1:]}
        top_down = sorted(used, key=lambda node: (-len(routes[node]), node))
        tree = [(node, free.edges[routes[node][-2:]]["arc"]) for node in top_down]
        self._carrying |= {arc for _, arc in tree}
        return tree

    def _open(self, arcs: Sequence[int]) -> None:
        for arc in arcs:
            self._moves[self.tail[arc]].append((Move(arc, 1), self.head[arc]))
            self._moves[self.head[arc]].append((Move(arc, -1), self.tail[arc]))

    def _openings(self, unlimited: Collection[int]) -> list[list[int]]:
        """Gather the limited arcs into those that open together, which all end at one node."""
        together = defaultdict(list)
        for arc in sorted({*range(self._graph.arcs)} - {*unlimited}):
            ends = self.head[arc], self.tail[arc] * (self.head[arc] != self._root)
            together[ends].append(arc)
        return [together[ends] for ends in sorted(together)]

    def _paths(self, start: int, within: Collection[int]) -> Iterator[tuple[Cycle, int, int]]:
        """Yield each path that a cheapest flow could leave open, with its last node and price."""
        waiting: list[tuple[Cycle, dict[int, int], int]] = [((), {start: 0}, start)]
        while waiting:
            path, passed, node = waiting.pop()
            yield path, node, passed[node]
            for move, other in self._moves[node]:
                if other in within and other not in passed:
                    price = passed[node] + move.sign * self._price[move.arc]
                    if self._is_possible(passed, other, price):
                        waiting.append(((*path, move), {**passed, other: price}, other))

    def _is_possible(self, passed: dict[int, int], node: int, price: int) -> bool:
        """Arcs with no limit are always open, so no path undercuts them, or is dearer than them."""
        self._tries += 1 + len(passed) // 4
        if self._tries > _MOST_TRIES:
            raise NeedsSimplex(_TOO_MANY)
        back = self._distance[node]
        return all(
            -back.get(other, math.inf) <= price - then <= self._distance[other].get(node, math.inf)
            for other, then in passed.items()
        )

    def _block_of(self, arcs: Sequence[int]) -> Collection[int]:
        """Find the nodes that a cycle through these arcs could pass."""
        ends = self.tail[arcs[0]], self.head[arcs[0]]
        if ends[1] == self._root:
            return range(self._root + 1)
        open_ways = nx.Graph((x, y) for x, moves in enumerate(self._moves) for _, y in moves)
        open_ways.add_edge(*ends)
        return next(set(x) for x in nx.biconnected_components(open_ways) if x >= {*ends})

    def _groups_through(self, arcs: Sequence[int]) -> Iterator[list[Cycle]]:
        leaving = defaultdict(list)
        for arc in arcs:
            leaving[self.tail[arc]].append(arc)
        saving = sorted(
            (price + self._price[arc], self._route(path), (*path, Move(arc, 1)))
            for path, node, price in self._paths(self.head[arcs[0]], self._block_of(arcs))
            for arc in leaving.get(node, ())
            if price + self._price[arc] < 0
        )
        for _, equal in groupby(saving, lambda each: each[0]):
            if group := self._usable([cycle for *_, cycle in equal]):
                yield group

    def _route(self, cycle: Cycle) -> tuple[float, int]:
        tolls = round(sum(sign * self._tolls[arc] for arc, sign in cycle), 12)
        return tolls, sum(sign * self._links[arc] for arc, sign in cycle)

    def _usable(self, cycles: list[Cycle]) -> list[Cycle]:
        """Leave out the cycles that would take back from an arc that can have no flow yet."""
        while True:
            known = len(self._carrying)
            usable = [
                x for x in cycles if all(sign > 0 or arc in self._carrying for arc, sign in x)
            ]
            self._carrying |= {arc for cycle in usable for arc, _ in cycle}
            if len(self._carrying) == known:
                break
        self._listed += sum(map(len, usable))
        if self._listed > MOST_MOVES:
            raise NeedsSimplex(_TOO_MANY)
        return usable

    def _ties(self) -> list[Cycle]:
        """Find each cycle from its lowest node. One through the root has two arcs there."""
        found, band = [], self._graph.band.tolist()
        at_root = [
            [(move.arc, self._price[move.arc]) for move, other in moves if other == self._root]
            for moves in self._moves
        ]
        for start in range(self._root):
            for path, node, price in self._paths(start, range(self._root)):
                found += [
                    (Move(first, -1), *path, Move(last, 1))
                    for first, leaves in at_root[start]
                    for last, enters in at_root[node]
                    if price + enters == leaves and first != last
                ]
                if path and min(self.nodes_of(path)) > start:
                    found += [
                        (*path, move)
                        for move, other in self._moves[node]
                        if other == start and move.arc != path[0].arc
                        if price + move.sign * self._price[move.arc] == 0
                    ]
        useful = [x for x in found if any(band[arc] for arc, _ in x) or self._route(x) < (0, 0)]
        return self._usable(sorted(useful, key=lambda cycle: (self._route(cycle), cycle)))
