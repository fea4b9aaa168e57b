"""The spanning tree of the network simplex, hung from the root.

The root is nobody's child, so its number also marks the end of a list of children.
"""

from typing import NamedTuple

import numpy as np

from forebay.framework.arrays import Floats
from forebay.simulators.network.compiling import kernel
from forebay.simulators.network.graph import Graph, Indices
from forebay.simulators.network.work_arrays import zeros


class Tree(NamedTuple):
    parent: Indices
    arc: Indices  # to the parent
    sign: Floats  # +1 if that arc points to the parent, else -1
    child: Indices  # the first
    next: Indices  # sibling
    previous: Indices
    order: Indices  # the root, then parents before their children


def new_tree(graph: Graph) -> Tree:
    parent, arc, child, after, before, order = zeros((6, graph.nodes + 1), dtype=np.uint32)
    return Tree(parent, arc, zeros(graph.nodes + 1), child, after, before, order)


@kernel
def reset_tree(graph: Graph, tree: Tree) -> None:
    """Reset the tree to the first one, so that no run depends on the one before."""
    for node in range(graph.nodes + 1):
        tree.child[node] = graph.nodes
    for node in range(graph.nodes):
        _attach(graph, tree, node, graph.first_tree[node])
    list_subtree(tree, graph.nodes, graph.nodes, tree.order)


@kernel
def list_subtree(tree: Tree, root: int, top: int, found: Indices) -> int:
    """List the subtree under `top`, parents first, and count it."""
    found[0] = top
    done, count = 0, 1
    while done < count:
        child = tree.child[found[done]]
        while child != root:
            found[count] = child
            count += 1
            child = tree.next[child]
        done += 1
    return count


@kernel
def move_subtree(graph: Graph, tree: Tree, top: int, node: int, arc: int) -> None:
    """Cut the subtree under `top` loose, and hang it by `arc` from its member `node`."""
    while True:
        parent, old_arc = tree.parent[node], tree.arc[node]
        _detach(tree, graph.nodes, node)
        _attach(graph, tree, node, arc)
        if node == top:
            return
        node, arc = parent, old_arc


@kernel
def send_round_cycle(graph: Graph, tree: Tree, flow: Floats, arc: int, amount: float) -> None:
    """Balance `amount` more on an arc outside the tree, round its cycle through the tree."""
    node = graph.tail[arc]
    while node != graph.nodes:
        flow[tree.arc[node]] -= tree.sign[node] * amount
        node = tree.parent[node]
    node = graph.head[arc]
    while node != graph.nodes:
        flow[tree.arc[node]] += tree.sign[node] * amount
        node = tree.parent[node]


@kernel
def _attach(graph: Graph, tree: Tree, node: int, arc: int) -> None:
    points_up = graph.tail[arc] == node
    parent = graph.head[arc] if points_up else graph.tail[arc]
    tree.parent[node], tree.arc[node] = parent, arc
    tree.sign[node] = 1.0 if points_up else -1.0
    sibling = tree.child[parent]
    tree.next[node], tree.previous[node] = sibling, graph.nodes
    tree.previous[sibling] = node
    tree.child[parent] = node


@kernel
def _detach(tree: Tree, root: int, node: int) -> None:
    before, after = tree.previous[node], tree.next[node]
    if before == root:
        tree.child[tree.parent[node]] = after
    else:
        tree.next[before] = after
    tree.previous[after] = before
