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
from forebay.simulators.network.spanning_tree import (
    Tree,
    list_subtree,
    move_subtree,
    new_tree,
    reset_tree,
    send_round_cycle,
)
from forebay.simulators.network.work_arrays import zeros

# An arc's state is the direction in which its flow may move.
EMPTY, IN_TREE, FULL = 1, 0, -1
_BLOCK = 64  # nodes that are searched for a pivot together, or a step would cost their square


class Simplex(NamedTuple):
    tree: Tree
    state: NDArray[np.int8]
    flow: Floats  # a copy, since sharing changes the answer
    price: Ints
    potential: Ints  # the price of the tree's path from each node to the root
    placed: Floats  # the supply that the flows already carry away from each node
    surplus: Floats
    ceiling: Floats  # one number: stands in for any larger bound
    ties: Ints  # one number: how many arcs are tied, the tree's included
    members: Indices
    inside: Flags
    entering: Indices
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
        entering=zeros(arcs, dtype=np.uint32),
        ratios=zeros(arcs, dtype=np.int64),
        patience=50 + 5 * arcs,
    )


def _solve(simplex: Simplex, graph: Graph, network: StepNetwork, new: int) -> int:
    supply, upper, flow = network.supply, network.upper, simplex.flow
    if new == EVERYTHING:
        _restart(simplex, graph)
    if new >= COSTS:
        _reprice(simplex, graph, network.cost)
    water = 0.0
    for node in range(graph.nodes):
        water += supply[node]
    if new >= BOUNDS or not 0.25 * simplex.ceiling[0] < water < 0.75 * simplex.ceiling[0]:
        simplex.ceiling[0] = 2.0 * water if water > 0.0 else 1e-300
        _place_bounds(simplex, graph, upper, flow)
    else:
        _move_bounds(simplex, graph, upper, flow)
    _route_supplies(simplex, graph, supply, flow)
    pivots = _restore_feasibility(simplex, graph, upper, flow, NOISE * water)
    if pivots < 0:
        return FAILED
    if pivots or new >= COSTS:
        list_subtree(simplex.tree, graph.nodes, graph.nodes, simplex.tree.order)
        simplex.ties[0] = _mark_ties(simplex, graph, network.tied)
    for arc in range(graph.arcs):
        network.flow[arc] = flow[arc]
    return TIED if simplex.ties[0] > graph.nodes else UNIQUE


@overload(solve, jit_options={**OPTIONS, "forceinline": True}, strict=False)
def _solve_in_compiled_code(*_: Any) -> Any:
    return _solve


@kernel
def _restart(simplex: Simplex, graph: Graph) -> None:
    reset_tree(graph, simplex.tree)
    for arc in range(graph.arcs):
        simplex.state[arc] = EMPTY
    for node in range(graph.nodes):
        simplex.state[simplex.tree.arc[node]] = IN_TREE


@kernel
def _reduced_cost(simplex: Simplex, graph: Graph, arc: int) -> int:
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
        if simplex.state[arc] * _reduced_cost(simplex, graph, arc) < 0:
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
def _restore_feasibility(
    simplex: Simplex, graph: Graph, upper: Floats, flow: Floats, noise: float
) -> int:
    """Pivot until every tree arc is within its bounds. Return the count, or -1 on giving up."""
    pivots, top = 0, 0
    while True:
        blands_rule = pivots >= simplex.patience
        top = _find_leaving_arc(simplex, graph, upper, flow, noise, blands_rule, top - top % _BLOCK)
        if top == graph.nodes:
            return pivots
        _pivot(simplex, graph, upper, flow, top, noise, blands_rule)
        pivots += 1
        if pivots > simplex.patience + 1000 * graph.arcs:
            return -1


@kernel
def _mark_ties(simplex: Simplex, graph: Graph, tied: Flags) -> int:
    count = 0
    for arc in range(graph.arcs):
        tied[arc] = abs(_reduced_cost(simplex, graph, arc)) <= graph.tied_within
        count += tied[arc]
    return count


@kernel
def _find_leaving_arc(
    simplex: Simplex,
    graph: Graph,
    upper: Floats,
    flow: Floats,
    noise: float,
    blands_rule: bool,
    first: int,
) -> int:
    """Find the node under the arc furthest out of bounds, in the next block that has one.

    Under Bland's rule it is the first such arc of all. If there is none, return the root.
    """
    top, worst, seen = graph.nodes, 0.0, 0
    while seen < graph.nodes and (blands_rule or top == graph.nodes):
        end = min(first + _BLOCK, graph.nodes)
        for node in range(first, end):
            arc = simplex.tree.arc[node]
            excess = max(-flow[arc], flow[arc] - min(upper[arc], simplex.ceiling[0]))
            if excess > noise:
                urgency = float(graph.arcs - arc) if blands_rule else excess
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
    blands_rule: bool,
) -> None:
    """Take the arc above `top` out of the tree, and let the cheapest others carry its excess."""
    tree, state, ceiling = simplex.tree, simplex.state, simplex.ceiling[0]
    leaving = tree.arc[top]
    too_much = flow[leaving] > 0.0
    bound = min(upper[leaving], ceiling) if too_much else 0.0
    excess = abs(flow[leaving] - bound)
    outward = 1 if too_much == (tree.sign[top] > 0.0) else -1  # must the subtree export more?
    size = list_subtree(tree, graph.nodes, top, simplex.members)
    count = _find_entering_arcs(simplex, graph, size, outward)
    if count:  # with none, the excess is rounding, since a feasible flow always exists
        while True:
            best = _cheapest_entering(simplex, count)
            arc, ratio = simplex.entering[best], simplex.ratios[best]
            room = min(upper[arc], ceiling)
            enters = blands_rule or count == 1 or room >= excess - noise
            amount = state[arc] * (excess if enters else room)
            flow[arc] += amount
            send_round_cycle(graph, tree, flow, arc, amount)
            if enters:
                break
            # Too narrow to take it all: it goes to its other bound, and needs no pivot.
            state[arc] = -state[arc]
            excess -= room
            count -= 1
            simplex.entering[best], simplex.ratios[best] = (
                simplex.entering[count],
                simplex.ratios[count],
            )
        member = graph.tail[arc] if state[arc] == outward else graph.head[arc]
        state[arc], state[leaving] = IN_TREE, FULL if too_much else EMPTY
        move_subtree(graph, tree, top, member, arc)
        for position in range(size):
            simplex.potential[simplex.members[position]] += outward * ratio
    flow[leaving] = bound


@kernel
def _find_entering_arcs(simplex: Simplex, graph: Graph, size: int, outward: int) -> int:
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
            simplex.entering[count] = arc
            count += (exports == outward) & (not simplex.inside[graph.opposite[at]])
    for at in range(count):
        simplex.ratios[at] = abs(_reduced_cost(simplex, graph, simplex.entering[at]))
    for position in range(size):
        simplex.inside[simplex.members[position]] = False
    return count


@kernel
def _cheapest_entering(simplex: Simplex, count: int) -> int:
    """Pick the candidate of least ratio. Ties go to the first arc, as Bland's rule needs."""
    best, least, first = 0, simplex.ratios[0], simplex.entering[0]
    for at in range(1, count):
        ratio, arc = simplex.ratios[at], simplex.entering[at]
        if (ratio < least) | ((ratio == least) & (arc < first)):
            best, least, first = at, ratio, arc
    return best
