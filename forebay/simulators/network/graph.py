"""A flow network as flat arrays, which is all that an engine sees of a basin.

Node `nodes` is the root: everything that is stored, supplied or let out flows to it.
Indices are unsigned, which spares compiled code the test for a negative index.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from forebay.framework.arrays import Flags, Ints

Indices = NDArray[np.uint32]


class Role(Enum):
    """What an arc stands for."""

    LINK_LOSS = auto()
    LOSS = auto()  # a negative inflow
    RELEASE = auto()  # from a reservoir that has one, to where its links start
    DEMAND = auto()
    UNUSED = auto()  # what a source is not asked for
    STORAGE = auto()
    DELAYED = auto()  # a link whose water arrives in a later step, or as given inflow
    CHANNEL = auto()
    SPILL = auto()
    # For water with no way out: it keeps every step solvable, and is an error if used.
    OVERFLOW = auto()


# Among equally cheap flows, which is served first.
_PREFERENCE = {Role.DEMAND: 4, Role.UNUSED: 3, Role.STORAGE: 2, Role.DELAYED: 1}
# In multiples of a cost that outweighs all ordinary costs and all of the releases together.
_URGENCY = {Role.LINK_LOSS: -2, Role.LOSS: -1, Role.OVERFLOW: 1}
# These share with their equals, since which of them takes the water matters later.
_BANDS = (Role.DEMAND, Role.UNUSED, Role.STORAGE, Role.DELAYED, Role.SPILL, Role.RELEASE)
# A zone of no size can have room below dead storage, and then fills before its equals: its level
# starts this far up, where a true 1 / 0 would cost the arithmetic its digits.
HEAD_START = 1e3


class Arc(NamedTuple):
    tail: int
    head: int
    role: Role
    is_link: bool = False
    rank: int = 0  # lowers its preference, so that the spillway furthest down runs first


class Graph(NamedTuple):
    nodes: int
    arcs: int
    root_arcs: int  # these come first
    moving_arcs: int  # and these first among them: their bounds change within a step
    tail: Indices
    head: Indices
    urgency: Ints  # multiples of a cost that outweighs any cycle's own
    urgency_span: int  # one more than the releases, which earn 1 each
    band: Flags  # whether it shares with its equals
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


def build_graph(nodes: int, arcs: Sequence[Arc], moving_arcs: int) -> Graph:
    at_node: list[list[tuple[int, int]]] = [[] for _ in range(nodes + 1)]
    for index, arc in enumerate(arcs):
        at_node[arc.tail].append((index, arc.head))
        at_node[arc.head].append((index, arc.tail))
    # Ties go by role, and then to the route with the fewest links, so that nothing circles.
    tied_within = 2 * nodes + 2  # more than two paths to the root have links
    hops = 2 * tied_within + 1
    weights = [arc.rank - _PREFERENCE.get(arc.role, 0) for arc in arcs]
    tie = [arc.is_link + hops * weight for arc, weight in zip(arcs, weights, strict=True)]
    inside = sum(
        abs(weight) for arc, weight in zip(arcs, weights, strict=True) if arc.head != nodes
    )
    at_root = max(map(abs, weights), default=0)
    span = 1 + sum(arc.role is Role.RELEASE for arc in arcs)
    urgency = {Role.RELEASE: -1} | {role: span * times for role, times in _URGENCY.items()}
    return Graph(
        nodes=nodes,
        arcs=len(arcs),
        root_arcs=sum(arc.head == nodes for arc in arcs),
        moving_arcs=moving_arcs,
        tail=indices(arc.tail for arc in arcs),
        head=indices(arc.head for arc in arcs),
        urgency=np.array([urgency.get(arc.role, 0) for arc in arcs], dtype=np.int64),
        urgency_span=span,
        band=np.array([arc.role in _BANDS for arc in arcs], dtype=bool),
        tied_within=tied_within,
        tie=np.array(tie, dtype=np.int64),
        tie_span=2 * hops * (inside + 2 * at_root + 1),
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
