"""Sharing water between zones or tiers of equal penalty.

Among the cheapest flows, the one chosen has the least Σ unfilled² / size over those bands. Only
tied arcs, whose reduced cost is zero, can move without raising the cost. Without the root they fall
into blocks, and each block is a small quadratic programme for an active-set method.
"""

from typing import NamedTuple

import numpy as np

from forebay.framework.arrays import Flags, Floats
from forebay.simulators.network.compiling import kernel
from forebay.simulators.network.engine import NOISE
from forebay.simulators.network.graph import HEAD_START, Graph
from forebay.simulators.network.sharing_equations import Block, find_changes, level_drop, new_block
from forebay.simulators.network.work_arrays import zeros

_LEVEL_NOISE = 1e-13


class Sharing(NamedTuple):
    tied: Flags  # by arc, from the engine
    below_dead: Floats  # by arc: the part of its bound that is not part of its size
    seen: Flags
    block: Block


def new_sharing(graph: Graph) -> Sharing:
    arcs = len(graph.tail)
    seen = zeros(graph.nodes + 1, bool)
    return Sharing(zeros(arcs, bool), zeros(arcs), seen, new_block(graph))


@kernel
def share_among_equals(
    graph: Graph, sharing: Sharing, upper: Floats, flow: Floats, water: float
) -> bool:
    """Even out the flows on the tied arcs. Return whether the optimum was reached."""
    noise = NOISE * water
    for node in range(graph.nodes):
        sharing.seen[node] = False
    sharing.seen[graph.nodes] = True
    for arc in range(graph.arcs):
        if sharing.tied[arc] and graph.band[arc] and not sharing.seen[graph.tail[arc]]:
            nodes, arcs, bands = _gather_block(graph, sharing, upper, graph.tail[arc], water)
            if bands > 1 and not _equalise_levels(
                graph, sharing.block, nodes, arcs, upper, flow, noise
            ):
                return False
    return True


@kernel
def _gather_block(
    graph: Graph, sharing: Sharing, upper: Floats, start: int, water: float
) -> tuple[int, int, int]:
    """List the block round a node, and count its nodes, its arcs, and the bands among them."""
    block = sharing.block
    block.nodes[0], sharing.seen[start] = start, True
    done, nodes, arcs, bands = 0, 1, 0, 0
    while done < nodes:
        node = block.nodes[done]
        done += 1
        for at in range(graph.first[node], graph.first[node + 1]):
            arc, other = graph.incident[at], graph.opposite[at]
            if not sharing.tied[arc] or upper[arc] <= 0.0:
                continue
            if not sharing.seen[other]:
                block.nodes[nodes], sharing.seen[other] = other, True
                nodes += 1
            if graph.tail[arc] == node:
                goal = upper[arc] if upper[arc] < np.inf else water  # open ways split evenly
                size = goal - sharing.below_dead[arc]
                if size <= 0.0:
                    size, goal = goal, (1.0 + HEAD_START) * goal
                block.goal[arc] = goal
                block.arcs[arcs], block.size[arc] = arc, size if graph.band[arc] else 0.0
                arcs += 1
                bands += graph.band[arc]
    return nodes, arcs, bands


@kernel
def _equalise_levels(
    graph: Graph, block: Block, nodes: int, arcs: int, upper: Floats, flow: Floats, noise: float
) -> bool:
    """Move towards equal levels. Hold an arc that meets a bound; open one that would help."""
    _open_arcs(graph, block, nodes, arcs, flow, noise)
    patience = 20 + 4 * arcs
    for attempt in range(100 * patience):
        find_changes(graph, block, flow, nodes, arcs)
        reach, blocking = 1.0, -1
        for at in range(arcs):
            arc = block.arcs[at]
            change = block.change[arc]
            space = max(upper[arc] - flow[arc] if change > 0.0 else flow[arc], 0.0)
            if abs(change) > space + noise and space < reach * abs(change):
                reach, blocking = space / abs(change), int(arc)
        for at in range(arcs):
            arc = block.arcs[at]
            flow[arc] += reach * block.change[arc]
        if blocking >= 0:
            block.open[blocking] = False
            continue
        to_open = _best_arc_to_open(graph, block, arcs, upper, flow, noise, attempt > patience)
        if to_open < 0:
            return True
        block.open[to_open] = True
    return False


@kernel
def _open_arcs(
    graph: Graph, block: Block, nodes: int, arcs: int, flow: Floats, noise: float
) -> None:
    """Open every band and a forest of channels, those in use first so that no water circles."""
    leader = block.cluster
    leader[graph.nodes] = graph.nodes
    for at in range(nodes):
        leader[block.nodes[at]] = block.nodes[at]
    for in_use in (True, False):
        for at in range(arcs):
            arc = block.arcs[at]
            if block.size[arc] > 0.0:
                block.open[arc] = True
            elif (flow[arc] > noise) == in_use:
                first, second = graph.tail[arc], graph.head[arc]
                while leader[first] != first:
                    first = leader[first]
                while leader[second] != second:
                    second = leader[second]
                block.open[arc] = first != second
                leader[second] = leader[graph.tail[arc]] = leader[graph.head[arc]] = first


@kernel
def _best_arc_to_open(
    graph: Graph, block: Block, arcs: int, upper: Floats, flow: Floats, noise: float, first: bool
) -> int:
    """Find the held arc that gains most by moving, or -1. Taking the `first` cannot cycle."""
    best, most = -1, 0.0
    for at in range(arcs):
        arc = block.arcs[at]
        if block.open[arc]:
            continue
        room, fall = upper[arc] - flow[arc], level_drop(graph, block, arc)
        own = (block.goal[arc] - flow[arc]) / block.size[arc] if block.size[arc] > 0.0 else 0.0
        gain = own - fall
        if (room if gain > 0.0 else flow[arc]) > noise and abs(gain) > _LEVEL_NOISE * (
            1 + abs(fall)
        ):
            # Of two ways to move water one way, draw back a flow before starting a counterflow.
            worth = abs(gain) if gain > 0.0 else 2.0 * abs(gain)
            if worth > most and not (first and best >= 0):
                best, most = int(arc), worth
    return best
