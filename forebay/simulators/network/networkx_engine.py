"""A reference engine: networkx's primal network simplex, in whole numbers."""

import math

import networkx as nx
import numpy as np

from forebay.simulators.network.engine import TIED, StepNetwork
from forebay.simulators.network.graph import Graph
from forebay.simulators.network.integer_costs import set_prices

_BITS = 64  # of the step's water: finer than a float, so that rounding to whole units is harmless


class NetworkxEngine:
    def __init__(self, graph: Graph) -> None:
        self._ends = list(zip(graph.tail.tolist(), graph.head.tolist(), strict=True))

    def solve(self, graph: Graph, network: StepNetwork, new: int) -> int:
        supply, upper, cost, flow, tied = network
        water = float(supply.sum())
        shift = _BITS - math.frexp(water)[1]
        price = np.zeros(len(cost), dtype=np.int64)
        set_prices(graph, cost, price)
        digraph = nx.MultiDiGraph()
        supplies = [round(math.ldexp(amount, shift)) for amount in supply]
        digraph.add_nodes_from((node, {"demand": -amount}) for node, amount in enumerate(supplies))
        digraph.add_node(graph.nodes, demand=sum(supplies))
        for arc, ends in enumerate(self._ends):
            capacity = round(math.ldexp(min(upper[arc], 2 * water), shift))
            digraph.add_edge(*ends, key=arc, capacity=capacity, weight=int(price[arc]))
        # Bounds that fit the water only to a float's last digit would be infeasible here.
        last_resort = 2 * sum(map(abs, price.tolist())) + 1
        for node in range(graph.nodes):
            digraph.add_edge(node, graph.nodes, key=-1, capacity=1 << _BITS, weight=last_resort)
        _, flows = nx.network_simplex(digraph)
        # networkx keeps its potentials to itself: shortest paths in the residual graph give some.
        residual = nx.MultiDiGraph()
        residual.add_weighted_edges_from(("start", node, 0) for node in digraph)
        for tail, head, arc, keys in digraph.edges(keys=True, data=True):
            amount = flows[tail][head][arc]
            if arc >= 0:
                flow[arc] = math.ldexp(amount, -shift)
            if amount < keys["capacity"]:
                residual.add_edge(tail, head, weight=keys["weight"])
            if amount > 0:
                residual.add_edge(head, tail, weight=-keys["weight"])
        distance = nx.single_source_bellman_ford_path_length(residual, "start")
        for arc, (tail, head) in enumerate(self._ends):
            tied[arc] = abs(int(price[arc]) + distance[tail] - distance[head]) <= graph.tied_within
        return TIED
