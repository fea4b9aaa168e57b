"""The native engine: a dual network simplex that keeps its tree from step to step.

While costs stand, the last optimal tree stays dual feasible, and new supplies and bounds only
push some of its arcs past their bounds. Each pivot mends one of them. No flow can exceed the
water there is, so every arc has a finite bound, and new costs are met by flipping arcs alone.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload
from numpy.typing import NDArray

from forebay.framework.arrays import Flags, Floats, Ints
from forebay.simulators.network.compiling import OPTIONS, kernel
from forebay.simulators.network.engine import (
    BOUNDS,
    COSTS,
    EVERYTHING,
    FAILED,
    NOISE,
    TIED,
    UNIQUE,
    StepNetwork,
    solve,
)
from forebay.simulators.network.graph import Graph, Indices
from forebay.simulators.network.integer_costs import set_prices
from forebay.simulators.network.spanning_tree import Tree, gather, new_tree, plant, rehang, send
from forebay.simulators.network.work_arrays import zeros

# An arc's state is the direction in which its flow may move.
EMPTY, IN_TREE, FULL = 1, 0, -1
_BLOCK = 64  # nodes that are searched for a pivot together, or a step would cost their square


class Simplex(NamedTuple):
    tree: Tree
    state: NDArray[np.int8]
    flow: Floats  # its own, since the answer is changed by sharing
    price: Ints
    potential: Ints  # the price of the tree's path from each node to the root
    placed: Floats  # the supply that the flows already carry away from each node
    surplus: Floats
    ceiling: Floats  # one number: stands in for any larger bound
    ties: Ints  # one number: how many arcs are tied, the tree's included
    members: Indices
    inside: Flags
    rivals: Indices
    ratios: Ints
    patience: int  # pivots in one solve before Bland's rule, which cannot cycle, takes over


def new_simplex(graph: Graph) -> Simplex:
    nodes, arcs = graph.nodes + 1, len(graph.tail)
    return Simplex(
        tree=new_tree(graph),
        state=zeros(arcs, dtype=np.int8),
        flow=zeros(arcs),
        ties=zeros(1, dtype=np.int64),
        price=zeros(arcs, dtype=np.int64),
        potential=zeros(nodes, dtype=np.int64),
        placed=zeros(nodes),
        surplus=zeros(nodes),
        ceiling=zeros(1),
        members=zeros(nodes, dtype=np.uint32),
        inside=zeros(nodes, dtype=bool),
        rivals=zeros(arcs, dtype=np.uint32),
        ratios=zeros(arcs, dtype=np.int64),
        patience=50 + 5 * arcs,
    )


def _solve(simplex: Simplex, graph: Graph, problem: StepNetwork, new: int) -> int:
    supply, upper, flow = problem.supply, problem.upper, simplex.flow
    if new == EVERYTHING:
        _restart(simplex, graph)
    if new >= COSTS:
        _reprice(simplex, graph, problem.cost)
    water = 0.0
    for node in range(graph.nodes):
        water += supply[node]
    if new >= BOUNDS or not 0.25 * simplex.ceiling[0] < water < 0.75 * simplex.ceiling[0]:
        simplex.ceiling[0] = 2.0 * water if water > 0.0 else 1e-300
        _place_bounds(simplex, graph, upper, flow)
    else:
        _move_bounds(simplex, graph, upper, flow)
    _route_supplies(simplex, graph, supply, flow)
    pivots = _mend(simplex, graph, upper, flow, NOISE * water)
    if pivots < 0:
        return FAILED
    if pivots or new >= COSTS:
        gather(simplex.tree, graph.nodes, graph.nodes, simplex.tree.order)
        simplex.ties[0] = _mark_ties(simplex, graph, problem.tied)
    for arc in range(graph.arcs):
        problem.flow[arc] = flow[arc]
    return TIED if simplex.ties[0] > graph.nodes else UNIQUE


@overload(solve, jit_options={**OPTIONS, "forceinline": True}, strict=False)
def _solve_in_compiled_code(*_: Any) -> Any:
    return _solve


@kernel
def _restart(simplex: Simplex, graph: Graph) -> None:
    plant(graph, simplex.tree)
    for arc in range(graph.arcs):
        simplex.state[arc] = EMPTY
    for node in range(graph.nodes):
        simplex.state[simplex.tree.arc[node]] = IN_TREE


@kernel
def _reduced(simplex: Simplex, graph: Graph, arc: int) -> int:
    gain: int = simplex.potential[graph.tail[arc]] - simplex.potential[graph.head[arc]]
    return int(simplex.price[arc] - gain)


@kernel
def _reprice(simplex: Simplex, graph: Graph, cost: Floats) -> None:
    tree = simplex.tree
    set_prices(graph, cost, simplex.price)
    for position in range(1, graph.nodes + 1):
        node = tree.order[position]
        price = int(tree.sign[node]) * simplex.price[tree.arc[node]]
        simplex.potential[node] = simplex.potential[tree.parent[node]] + price
    for arc in range(graph.arcs):
        if simplex.state[arc] * _reduced(simplex, graph, arc) < 0:
            simplex.state[arc] = -simplex.state[arc]


@kernel
def _place_bounds(simplex: Simplex, graph: Graph, upper: Floats, flow: Floats) -> None:
    ceiling, placed = simplex.ceiling[0], simplex.placed
    for node in range(graph.nodes):
        placed[node] = 0.0
    for arc in range(graph.arcs):
        amount = min(upper[arc], ceiling) * (simplex.state[arc] == FULL)
        flow[arc] = amount
        placed[graph.tail[arc]] += amount
        if arc >= graph.root_arcs:
            placed[graph.head[arc]] -= amount


@kernel
def _move_bounds(simplex: Simplex, graph: Graph, upper: Floats, flow: Floats) -> None:
    for arc in range(graph.moving_arcs):
        if simplex.state[arc] == FULL:
            amount = min(upper[arc], simplex.ceiling[0])
            simplex.placed[graph.tail[arc]] += amount - flow[arc]
            flow[arc] = amount


@kernel
def _route_supplies(simplex: Simplex, graph: Graph, supply: Floats, flow: Floats) -> None:
    """Carry what is not yet placed up the tree, leaves first."""
    tree, surplus = simplex.tree, simplex.surplus
    for position in range(graph.nodes, 0, -1):
        node = tree.order[position]
        amount = surplus[node] + (supply[node] - simplex.placed[node])
        simplex.placed[node] = supply[node]
        surplus[node] = 0.0
        surplus[tree.parent[node]] += amount
        flow[tree.arc[node]] += tree.sign[node] * amount


@kernel
def _mend(simplex: Simplex, graph: Graph, upper: Floats, flow: Floats, noise: float) -> int:
    """Pivot until every tree arc is within its bounds. Gives the count, or -1 if it gave up."""
    pivots, top = 0, 0
    while True:
        cautious = pivots >= simplex.patience
        top = _leaving(simplex, graph, upper, flow, noise, cautious, top - top % _BLOCK)
        if top == graph.nodes:
            return pivots
        _pivot(simplex, graph, upper, flow, top, noise, cautious)
        pivots += 1
        if pivots > simplex.patience + 1000 * graph.arcs:
            return -1


@kernel
def _mark_ties(simplex: Simplex, graph: Graph, tied: Flags) -> int:
    count = 0
    for arc in range(graph.arcs):
        tied[arc] = abs(_reduced(simplex, graph, arc)) <= graph.tied_within
        count += tied[arc]
    return count


@kernel
def _leaving(
    simplex: Simplex,
    graph: Graph,
    upper: Floats,
    flow: Floats,
    noise: float,
    cautious: bool,
    first: int,
) -> int:
    """The node under the arc furthest out of bounds, in the next block that has one; or the root.

    If cautious, it is the first such arc of all.
    """
    top, worst, seen = graph.nodes, 0.0, 0
    while seen < graph.nodes and (cautious or top == graph.nodes):
        end = min(first + _BLOCK, graph.nodes)
        for node in range(first, end):
            arc = simplex.tree.arc[node]
            excess = max(-flow[arc], flow[arc] - min(upper[arc], simplex.ceiling[0]))
            if excess > noise:
                urgency = float(graph.arcs - arc) if cautious else excess
                if urgency > worst:
                    top, worst = node, urgency
        seen, first = seen + end - first, end if end < graph.nodes else 0
    return top


@kernel
def _pivot(
    simplex: Simplex,
    graph: Graph,
    upper: Floats,
    flow: Floats,
    top: int,
    noise: float,
    cautious: bool,
) -> None:
    """Take the arc above `top` out of the tree, and let the cheapest others carry its excess."""
    tree, state, ceiling = simplex.tree, simplex.state, simplex.ceiling[0]
    leaving = tree.arc[top]
    too_much = flow[leaving] > 0.0
    bound = min(upper[leaving], ceiling) if too_much else 0.0
    excess = abs(flow[leaving] - bound)
    outward = 1 if too_much == (tree.sign[top] > 0.0) else -1  # must the subtree export more?
    size = gather(tree, graph.nodes, top, simplex.members)
    count = _find_rivals(simplex, graph, size, outward)
    if count:  # with none, the excess is rounding, since a feasible flow always exists
        while True:
            best = _cheapest(simplex, count)
            arc, ratio = simplex.rivals[best], simplex.ratios[best]
            room = min(upper[arc], ceiling)
            enters = cautious or count == 1 or room >= excess - noise
            amount = state[arc] * (excess if enters else room)
            flow[arc] += amount
            send(graph, tree, flow, arc, amount)
            if enters:
                break
            # Too narrow to take it all: it goes to its other bound, and needs no pivot.
            state[arc] = -state[arc]
            excess -= room
            count -= 1
            simplex.rivals[best], simplex.ratios[best] = (
                simplex.rivals[count],
                simplex.ratios[count],
            )
        member = graph.tail[arc] if state[arc] == outward else graph.head[arc]
        state[arc], state[leaving] = IN_TREE, FULL if too_much else EMPTY
        rehang(graph, tree, top, member, arc)
        for position in range(size):
            simplex.potential[simplex.members[position]] += outward * ratio
    flow[leaving] = bound


@kernel
def _find_rivals(simplex: Simplex, graph: Graph, size: int, outward: int) -> int:
    """List the arcs across the subtree's edge that can move the right way, and their ratios."""
    for position in range(size):
        simplex.inside[simplex.members[position]] = True
    count = 0
    for position in range(size):
        node = simplex.members[position]
        for at in range(graph.first[node], graph.first[node + 1]):
            arc = graph.incident[at]
            exports = simplex.state[arc] if graph.tail[arc] == node else -simplex.state[arc]
            # Written always and kept by counting: no processor could predict this branch.
            simplex.rivals[count] = arc
            count += (exports == outward) & (not simplex.inside[graph.opposite[at]])
    for at in range(count):
        simplex.ratios[at] = abs(_reduced(simplex, graph, simplex.rivals[at]))
    for position in range(size):
        simplex.inside[simplex.members[position]] = False
    return count


@kernel
def _cheapest(simplex: Simplex, count: int) -> int:
    """Equal ratios go to the first arc, as Bland's rule needs."""
    best, least, first = 0, simplex.ratios[0], simplex.rivals[0]
    for at in range(1, count):
        ratio, arc = simplex.ratios[at], simplex.rivals[at]
        if (ratio < least) | ((ratio == least) & (arc < first)):
            best, least, first = at, ratio, arc
    return best
