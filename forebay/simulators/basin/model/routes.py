"""Every way that water can pass from one node to another."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import networkx as nx

from forebay.simulators.basin.model.basin_model import BasinModel


class Route(NamedTuple):
    origin: str
    target: str
    kind: Literal["link", "spill", "return"]
    name: str  # of the link, or of the node that spills or returns


def routes(model: BasinModel) -> list[Route]:
    """List the basin's links, spillways and return flows."""
    return [
        *(Route(link.origin, link.target, "link", name) for name, link in model.links.items()),
        *(
            Route(n, each.spill_to, "spill", n)
            for n, each in model.reservoirs.items()
            if each.spill_to
        ),
        *(
            Route(n, each.returns_to, "return", n)
            for n, each in model.demands.items()
            if each.returns_to
        ),
        *(
            Route(n, target, "return", n)
            for n, each in model.districts.items()
            for target in filter(None, (each.drains_to, each.seeps_to))
        ),
    ]


def upstream(model: BasinModel, names: Iterable[str]) -> list[str]:
    """List the reservoirs and junctions whose water can reach these nodes, including them."""
    graph = nx.DiGraph(route[:2] for route in routes(model))
    graph.add_nodes_from(model.nodes)
    above = {each for name in names for each in (name, *nx.ancestors(graph, name))}
    return sorted(above.intersection(model.nodes_of_type("reservoir", "junction")))


def downstream_ranks(model: BasinModel) -> dict[str, int]:
    """Count how many routes downstream each node lies. The nodes of a loop count as one."""
    graph = nx.DiGraph()
    graph.add_nodes_from(model.nodes)
    graph.add_edges_from(route[:2] for route in routes(model) if route.kind != "return")
    loops = nx.condensation(graph)
    levels = {
        loop: depth
        for depth, layer in enumerate(nx.topological_generations(loops))
        for loop in layer
    }
    return {name: levels[loops.graph["mapping"][name]] for name in model.nodes}
