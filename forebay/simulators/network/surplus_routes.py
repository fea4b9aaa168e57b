"""Where surplus water runs to, and what a spillway must cost to be its last resort."""

from collections import defaultdict
from collections.abc import Collection
from functools import cached_property, reduce

import networkx as nx
import numpy as np

from forebay.framework.arrays import Floats
from forebay.simulators.basin.model.basin_model import BasinModel, Link
from forebay.simulators.basin.model.loops import Loops
from forebay.simulators.basin.model.profile import Cycle, Profile
from forebay.simulators.basin.running.inputs import Inputs


def dead_end_nodes(model: BasinModel, limited: Collection[str]) -> set[str]:
    """Find the nodes where surplus is trapped, once it has run down every unlimited link."""
    graph = nx.DiGraph()
    graph.add_nodes_from(model.nodes_of_type("reservoir", "junction"))
    away = object()
    for link in model.links.values():
        to_demand = model.nodes[link.target] == "demand"
        if link.lag and to_demand:  # it arrives whether it is wanted or not
            graph.add_node(link.target)
        if link.name not in limited and (link.lag or not to_demand):
            leaves = model.arrives_as_given(link) or model.nodes[link.target] == "outlet"
            graph.add_edge(link.origin, away if leaves else link.target)
    graph.add_edges_from((name, away) for name, each in model.reservoirs.items() if each.spill_to)
    return {name for ends in nx.attracting_components(graph) for name in ends if name is not away}


def unwanted_delays(model: BasinModel) -> set[str]:
    """Find the ways out of a step that must get no surplus: it would flood a demand, or circle."""
    ways_out = {name for name, link in model.links.items() if model.arrives_as_given(link)}
    looping = {link.name for link in Loops(model.links.values()).links} if ways_out else set()
    return {n for n in ways_out if n in looping or model.nodes[model.links[n].target] == "demand"}


def can_be_bypassed(model: BasinModel, names: Collection[str]) -> bool:
    """Tell whether any of these links lies on a loop, whichever way the loop's links point."""
    if not names:
        return False
    graph = nx.Graph()
    for link in model.links.values():
        if not link.lag and model.nodes[link.target] != "outlet":
            nx.add_path(graph, (link.origin, link.name, link.target))
    bridges = set(map(frozenset, nx.bridges(graph)))
    return any(frozenset((name, model.links[name].origin)) not in bridges for name in names)


class Drainage:
    """Ranks and prices the spillways, so that each is the last resort for surplus water.

    A spillway has no cost of its own. But a reservoir must first fill a zone of negative penalty,
    and use a link that has a cost; so the spillway is priced at the dearest such way below it. A
    higher price would stop water that should come, such as a minimum flow into a full lake.
    """

    def __init__(self, model: BasinModel, with_release: Collection[str]) -> None:
        self._model = model
        # The reservoirs with a release, whose links take no surplus.
        self._with_release = set(with_release)

    @cached_property
    def _reaches(self) -> list[tuple[list[str], list[Link]]]:
        """Each loop or lone node with the links that leave its nodes, from the mouth upward."""
        graph = nx.DiGraph()
        graph.add_nodes_from(sorted(self._model.nodes))
        leaving = defaultdict(list)
        for _, link in sorted(self._model.links.items()):
            if link.origin in self._with_release:
                continue
            leaving[link.origin].append(link)
            if not self._model.arrives_as_given(link):
                graph.add_edge(link.origin, link.target)
        loops = nx.condensation(graph)
        members = (sorted(loops.nodes[index]["members"]) for index in nx.topological_sort(loops))
        return [(names, [link for name in names for link in leaving[name]]) for names in members][
            ::-1
        ]

    @cached_property
    def _ranks(self) -> dict[str, int]:
        ranks: dict[str, int] = {}
        spilling = {name for name, each in self._model.reservoirs.items() if each.spill_to}
        for names, links in self._reaches:
            onward = (link for link in links if not self._model.arrives_as_given(link))
            below = max((ranks.get(link.target, 0) for link in onward), default=0)
            ranks |= dict.fromkeys(names, below + (not spilling.isdisjoint(names)))
        return ranks

    def spills_below(self, reservoir: str) -> int:
        """Count the most spillways on one way down from a reservoir, its own included."""
        return self._ranks[reservoir]

    def spill_costs(self, inputs: Inputs) -> dict[str, Profile]:
        model = self._model
        dearest: dict[str, Floats] = {}  # the most that one more unit could cost from a node
        zero, nowhere = np.zeros((1, 1, 1)), np.full((1, 1, 1), -np.inf)
        for names, links in self._reaches:
            here, ends, within = set(names), [nowhere], zero
            for name in names:
                reservoir, demand = model.reservoirs.get(name), model.demands.get(name)
                bands = reservoir.zones if reservoir else demand.tiers if demand else ()
                ends += [-inputs.by_step(band.penalty) for band in bands]
                if model.nodes[name] == "outlet" or (reservoir and reservoir.spill_to):
                    ends.append(zero)
            for link in links:
                cost = inputs.by_step(f"{link.name}.cost")
                if link.target in here and not link.lag:
                    within = within + np.maximum(cost, 0.0)
                else:
                    onward = cost if model.arrives_as_given(link) else cost + dearest[link.target]
                    capacity = inputs.as_given(f"{link.name}.capacity").by_step(inputs.months)
                    ends.append(np.where(capacity > 0, onward, nowhere))
            dearest |= dict.fromkeys(names, within + reduce(np.maximum, ends))
        return {name: Profile(dearest[name], Cycle.STEP) for name in model.reservoirs}
