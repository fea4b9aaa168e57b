"""A flow network as flat arrays, which is all that an engine sees of a basin.

Node `nodes` is the root: everything that is stored, supplied or let out flows to it.
Indices are unsigned, which spares compiled code the test for a negative index.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from forebay.framework.arrays import Flags, Ints

Indices = NDArray[np.uint32]


class Role(IntEnum):
    """What an arc stands for. Among equally cheap flows, a higher role is served first."""

    OVERFLOW = -1  # for water with no way out: keeps every step solvable, and is an error if used
    CHANNEL = 0
    STORAGE = 1
    DEMAND = 2


class Arc(NamedTuple):
    tail: int
    head: int
    role: Role
    is_link: bool = False


class Graph(NamedTuple):
    nodes: int
    arcs: int
    root_arcs: int  # these come first
    storage_arcs: int  # and these first among them
    tail: Indices
    head: Indices
    overflow: Flags
    band: Flags  # whether it is a zone or a tier
    # A second, whole cost that settles ties. No cycle's sum of it reaches half of `tie_span`.
    tie: Ints
    tie_span: int
    tied_within: int  # a reduced price this small comes from counting links alone
    # The arcs at node v are `incident[first[v]:first[v + 1]]`; `opposite` has their other ends.
    first: Indices
    incident: Indices
    opposite: Indices
    first_tree: Indices  # each node's arc towards the root, in the tree that every run starts from


def indices(numbers: Iterable[int]) -> Indices:
    return np.fromiter(numbers, dtype=np.uint32)


def build_graph(nodes: int, arcs: Sequence[Arc]) -> Graph:
    at_node: list[list[tuple[int, int]]] = [[] for _ in range(nodes + 1)]
    for index, arc in enumerate(arcs):
        at_node[arc.tail].append((index, arc.head))
        at_node[arc.head].append((index, arc.tail))
    # Ties go by role, and then to the route with the fewest links, so that nothing circles.
    tied_within = 2 * nodes + 2  # more than two paths to the root have links
    hops = 2 * tied_within + 1
    tie = [arc.is_link - hops * max(arc.role, 0) for arc in arcs]
    roles_on_links = sum(max(arc.role, 0) for arc in arcs if arc.head != nodes)
    return Graph(
        nodes=nodes,
        arcs=len(arcs),
        root_arcs=sum(arc.head == nodes for arc in arcs),
        storage_arcs=sum(arc.role == Role.STORAGE for arc in arcs),
        tail=indices(arc.tail for arc in arcs),
        head=indices(arc.head for arc in arcs),
        overflow=np.array([arc.role == Role.OVERFLOW for arc in arcs], dtype=bool),
        band=np.array([arc.role >= Role.STORAGE for arc in arcs], dtype=bool),
        tied_within=tied_within,
        tie=np.array(tie, dtype=np.int64),
        tie_span=2 * hops * (roles_on_links + Role.DEMAND + 1),
        first=np.cumsum([0, *map(len, at_node[:nodes])]).astype(np.uint32),
        incident=indices(arc for ends in at_node[:nodes] for arc, _ in ends),
        opposite=indices(other for ends in at_node[:nodes] for _, other in ends),
        first_tree=_spanning_tree(nodes, at_node),
    )


def _spanning_tree(root: int, at_node: list[list[tuple[int, int]]]) -> Indices:
    towards_root = {root: 0}
    waiting = deque([root])
    while waiting:
        for arc, other in at_node[waiting.popleft()]:
            if other not in towards_root:
                towards_root[other] = arc
                waiting.append(other)
    return indices(towards_root[node] for node in range(root))
