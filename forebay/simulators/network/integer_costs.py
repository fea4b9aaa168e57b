"""Costs as whole numbers, so that every comparison in the simplex, and every tie, is exact."""

import math

from forebay.framework.arrays import Floats, Ints
from forebay.simulators.network.compiling import kernel
from forebay.simulators.network.graph import Graph

_LARGEST_PRICE = 2.0**59  # reduced costs reach 10 times the dearest cycle, and must fit in 63 bits
_FINEST = 1e14  # on a finer grid, a float's own rounding would tell 0.1 + 0.2 from 0.3


@kernel
def cycle_cost_bound(graph: Graph, cost: Floats) -> float:
    """Bound the cost of any cycle, which has at most two arcs at the root."""
    at_root, inside = 0.0, 0.0
    for arc in range(graph.root_arcs):
        at_root = max(at_root, abs(cost[arc]))
    for arc in range(graph.root_arcs, graph.arcs):
        inside += abs(cost[arc])
    return 2.0 * at_root + inside


@kernel
def price_scale(graph: Graph, cost: Floats) -> float:
    """Choose the power of ten that makes costs whole, so that decimal costs stay exact."""
    cycle_cost = max(cycle_cost_bound(graph, cost), 1e-200)
    room = _LARGEST_PRICE / graph.tie_span / graph.urgency_span
    return 10.0 ** float(math.floor(math.log10(min(_FINEST, room) / cycle_cost)))


@kernel
def set_prices(graph: Graph, cost: Floats, price: Ints) -> None:
    scale = price_scale(graph, cost)
    urgent = round(cycle_cost_bound(graph, cost) * scale) + graph.arcs
    for arc in range(graph.arcs):
        whole = graph.urgency[arc] * urgent + round(cost[arc] * scale)
        price[arc] = whole * graph.tie_span + graph.tie[arc]
