"""The linear algebra of sharing: where a block's open arcs would go if none had a bound.

Open channels join nodes into clusters, which each have one level: the share of a band that is
left unfilled. Bands act as conductances between clusters, so the levels solve a Laplacian.
Nearly all bands end at the root, whose level is 0, and then each cluster stands alone.
"""

from typing import NamedTuple

import numpy as np

from forebay.framework.arrays import Flags, Floats, Ints
from forebay.simulators.network.compiling import kernel
from forebay.simulators.network.graph import Graph, Indices
from forebay.simulators.network.work_arrays import zeros


class Block(NamedTuple):
    """The working arrays of one block. `nodes` and `arcs` list it; the rest are by node or arc."""

    nodes: Indices
    arcs: Indices
    open: Flags  # whether the arc may move; open channels form a forest
    size: Floats  # of a band; 0 for a channel
    goal: Floats  # the flow at which a band has level 0
    change: Floats
    cluster: Indices  # one node stands for each, and the root for its own
    degree: Indices
    stem: Indices  # the channel from a node towards the one that stands for its cluster
    leaves: Indices
    to_root: Floats  # conductance
    pull: Floats
    level: Floats
    surplus: Floats
    row: Ints  # of a cluster in `between`, or -1
    coupled: Indices
    between: Floats  # conductances among the clusters that bands on links join


def new_block(graph: Graph) -> Block:
    nodes, arcs = graph.nodes + 1, len(graph.tail)
    coupled = min(nodes, 2 * int(graph.band[graph.root_arcs :].sum()))
    return Block(
        nodes=zeros(nodes, np.uint32),
        arcs=zeros(arcs, np.uint32),
        open=zeros(arcs, bool),
        size=zeros(arcs),
        goal=zeros(arcs),
        change=zeros(arcs),
        cluster=zeros(nodes, np.uint32),
        degree=zeros(nodes, np.uint32),
        stem=zeros(nodes, np.uint32),
        leaves=zeros(nodes, np.uint32),
        to_root=zeros(nodes),
        pull=zeros(nodes),
        level=zeros(nodes),
        surplus=zeros(nodes),
        row=zeros(nodes, np.int64),
        coupled=zeros(nodes, np.uint32),
        between=zeros((coupled, coupled)),
    )


@kernel
def find_changes(graph: Graph, block: Block, flow: Floats, nodes: int, arcs: int) -> None:
    """Set `change` for each of the block's arcs, and `level` for each cluster."""
    leaves = _find_clusters(graph, block, nodes, arcs)
    _find_levels(graph, block, flow, nodes, arcs)
    for at in range(arcs):
        arc = block.arcs[at]
        change = 0.0
        if block.open[arc] and block.size[arc] > 0.0:
            change = block.goal[arc] - flow[arc] - block.size[arc] * level_drop(graph, block, arc)
            block.surplus[graph.tail[arc]] -= change
            block.surplus[graph.head[arc]] += change
        block.change[arc] = change
    for at in range(leaves):
        node = block.leaves[at]
        arc, surplus = block.stem[node], block.surplus[node]
        block.change[arc] = surplus if graph.tail[arc] == node else -surplus
        block.surplus[graph.tail[arc] ^ graph.head[arc] ^ node] += surplus


@kernel
def level_drop(graph: Graph, block: Block, arc: int) -> float:
    above: float = block.level[block.cluster[graph.tail[arc]]]
    below: float = block.level[block.cluster[graph.head[arc]]]
    return above - below


@kernel
def _find_clusters(graph: Graph, block: Block, nodes: int, arcs: int) -> int:
    """Group the nodes that open channels join, and return the count of `leaves`.

    The forest is stripped leaf by leaf. At a leaf, the XOR of a node's arcs is its only arc.
    """
    for at in range(nodes):
        node = block.nodes[at]
        block.degree[node], block.stem[node], block.cluster[node] = 0, 0, node
    block.cluster[graph.nodes], block.degree[graph.nodes] = graph.nodes, 0
    for at in range(arcs):
        arc = block.arcs[at]
        if block.open[arc] and block.size[arc] == 0.0:
            for node in (graph.tail[arc], graph.head[arc]):
                block.degree[node] += 1
                block.stem[node] ^= arc
    leaves = 0
    for at in range(nodes):
        node = block.nodes[at]
        while node != graph.nodes and block.degree[node] == 1:
            arc = block.stem[node]
            block.leaves[leaves], block.degree[node] = node, 0
            leaves += 1
            node = graph.head[arc] if graph.tail[arc] == node else graph.tail[arc]
            block.degree[node] -= 1
            block.stem[node] ^= arc
    for at in range(leaves - 1, -1, -1):
        node = block.leaves[at]
        arc = block.stem[node]
        block.cluster[node] = block.cluster[graph.tail[arc] ^ graph.head[arc] ^ node]
    return leaves


@kernel
def _find_levels(graph: Graph, block: Block, flow: Floats, nodes: int, arcs: int) -> None:
    for at in range(nodes):
        node = block.nodes[at]
        block.to_root[node], block.pull[node], block.surplus[node] = 0.0, 0.0, 0.0
        block.row[node] = -1
    rows = 0
    for at in range(arcs):
        arc = block.arcs[at]
        above, below = block.cluster[graph.tail[arc]], block.cluster[graph.head[arc]]
        if not block.open[arc] or above == below:  # as every open channel is
            continue
        block.pull[above] += block.goal[arc] - flow[arc]
        block.pull[below] -= block.goal[arc] - flow[arc]
        if above == graph.nodes or below == graph.nodes:
            block.to_root[min(above, below)] += block.size[arc]
            continue
        for cluster in (above, below):
            if block.row[cluster] < 0:
                block.row[cluster], block.coupled[rows] = rows, cluster
                rows += 1
                for other in range(rows):
                    block.between[other, rows - 1] = 0.0
        first, second = block.row[above], block.row[below]
        block.between[min(first, second), max(first, second)] += block.size[arc]
    for at in range(nodes):
        node = block.nodes[at]
        if block.to_root[node] > 0.0:
            block.level[node] = block.pull[node] / block.to_root[node]
        else:
            block.level[node] = 0.0
    _solve_coupled(block, rows)


@kernel
def _solve_coupled(block: Block, rows: int) -> None:
    """Solve for the coupled levels by Gaussian elimination, which here only adds conductances.

    With no subtraction, no digits are lost.
    """
    between = block.between
    for row in range(rows):
        cluster = block.coupled[row]
        total = block.to_root[cluster]
        for other in range(row + 1, rows):
            total += between[row, other]
        between[row, row] = total
        for other in range(row + 1, rows):
            if between[row, other] > 0.0:
                part = between[row, other] / total
                block.to_root[block.coupled[other]] += part * block.to_root[cluster]
                block.pull[block.coupled[other]] += part * block.pull[cluster]
                for third in range(other + 1, rows):
                    between[other, third] += part * between[row, third]
    for row in range(rows - 1, -1, -1):
        cluster = block.coupled[row]
        pull = block.pull[cluster]
        for other in range(row + 1, rows):
            pull += between[row, other] * block.level[block.coupled[other]]
        block.level[cluster] = pull / between[row, row] if between[row, row] > 0.0 else 0.0
