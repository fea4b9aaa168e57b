"""Loops of links, on which water must not earn by circling."""

from collections.abc import Iterable, Mapping
from itertools import pairwise

import networkx as nx
import numpy as np

from forebay.framework.arrays import Floats
from forebay.simulators.basin.model.basin_model import BasinModel, Link


def circling_message(name: str, gain: str) -> tuple[str, str]:
    """Return the problem and the remedy for a release or a plant that lies on a loop."""
    return (
        f'"{name}" is on a loop, so water could {gain} by circling',
        'Give a link of the loop a "lag", or break the loop.',
    )


def same_step_loops(model: BasinModel) -> "Loops":
    return Loops(link for link in model.links.values() if not link.lag)


class Loops:
    """The links and nodes that lie on a loop, among the links given."""

    def __init__(self, links: Iterable[Link]) -> None:
        between = [link for link in links if link.origin != link.target]
        graph = nx.DiGraph((link.origin, link.target) for link in between)
        component = {
            node: index
            for index, nodes in enumerate(nx.strongly_connected_components(graph))
            for node in nodes
        }
        self.links = [link for link in between if component[link.origin] == component[link.target]]
        self.nodes = {link.origin for link in self.links}

    def find_negative_cost(self, costs: Mapping[str, Floats]) -> list[str]:
        """List the links of a loop whose cost is negative in some step, if there is one."""
        if all(cost.min() >= 0 for cost in costs.values()):
            return []
        by_step = np.stack(np.broadcast_arrays(*(costs[link.name] for link in self.links)), axis=1)
        for step_costs in np.unique(by_step, axis=0):
            slack = 1e-14 * np.abs(step_costs).max()  # 0.3 - 0.1 - 0.2 is not negative
            graph = nx.DiGraph()
            for index in np.argsort(-step_costs):  # the cheapest of parallel links stays
                link, weight = self.links[index], step_costs[index] + slack
                graph.add_edge(link.origin, link.target, weight=weight, name=link.name)
            start = object()
            graph.add_edges_from([(start, node) for node in graph], weight=0)
            if nx.negative_edge_cycle(graph):
                return [
                    graph.edges[e]["name"] for e in pairwise(nx.find_negative_cycle(graph, start))
                ]
        return []
