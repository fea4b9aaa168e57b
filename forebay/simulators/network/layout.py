"""Which nodes and arcs stand for a basin's parts.

Parts are taken in the order of their names, so that the order of a file changes no result.
"""

from collections import defaultdict
from collections.abc import Collection

from forebay.simulators.basin.model import Link, Model
from forebay.simulators.network.graph import Arc, Role, build_graph


class Layout:
    """`limited` are the links that have a capacity."""

    def __init__(self, model: Model, limited: Collection[str]) -> None:
        self.model = model
        self.limited = limited
        self.reservoirs = sorted(model.reservoirs)
        self.folded = self._foldable()
        self.nodes = self.reservoirs + [
            name
            for name, kind in sorted(model.nodes.items())
            if kind == "junction" or (kind == "demand" and name not in self.folded)
        ]
        # A link with a capacity and a minimum flow has a node of its own, between the two.
        self.nodes += sorted(name for name in limited if name in model.demands)
        self.root = len(self.nodes)
        self.index = {name: number for number, name in enumerate(self.nodes)}
        self.zones: dict[str, range] = {}
        self.tiers: dict[str, range] = {}
        self.channels: dict[str, range] = {}  # all of a link's arcs, its minimum flow's included
        self.gates: dict[str, int] = {}  # the arcs that lead to such nodes
        self._arcs: list[Arc] = []
        self._add_arcs()
        self.graph = build_graph(self.root, self._arcs)
        self.arcs = len(self._arcs)
        self.returning = [
            name
            for name, demand in sorted(model.demands.items())
            if demand.returns_to in self.index
        ]

    def _foldable(self) -> dict[str, Link]:
        """A demand fed by one plain link needs no node: its tiers leave from the link's source."""
        feeding = defaultdict(list)
        for link in self.model.links.values():
            feeding[link.target].append(link)
        return {
            name: links[0]
            for name, links in feeding.items()
            if self.model.nodes[name] == "demand" and len(links) == 1 and self._is_plain(links[0])
        }

    def _is_plain(self, link: Link) -> bool:
        return link.name not in self.limited and link.name not in self.model.demands

    def _add_arcs(self) -> None:
        model, root = self.model, self.root
        for name in self.reservoirs:
            arc = Arc(self.index[name], root, Role.STORAGE)
            self.zones[name] = self._add([arc] * len(model.reservoirs[name].zones))
        for name in sorted(model.demands.keys() & model.nodes.keys()):
            link = self.folded.get(name)
            arc = Arc(self.index[link.source if link else name], root, Role.DEMAND, bool(link))
            self.tiers[name] = self._add([arc] * len(model.demands[name].tiers))
            if link:
                self.channels[link.name] = self.tiers[name]
        self.overflows = self._add([Arc(node, root, Role.OVERFLOW) for node in self._may_back_up()])
        links = [link for link in model.links.values() if link.name not in self.channels]
        for link in sorted(links, key=lambda link: (link.target in self.index, link.name)):
            ends = (
                self.index.get(link.name, self.index[link.source]),
                self.index.get(link.target, root),
            )
            tiers = len(model.demands[link.name].tiers) if link.name in model.demands else 0
            arcs = [Arc(*ends, Role.DEMAND, True)] * tiers + [Arc(*ends, Role.CHANNEL, True)]
            self.channels[link.name] = self._add(arcs)
            if tiers:
                self.tiers[link.name] = self.channels[link.name][:tiers]
        for name in (name for name in self.nodes if name in model.links):
            gate = Arc(self.index[model.links[name].source], self.index[name], Role.CHANNEL)
            self.gates[name] = self._add([gate]).start

    def _add(self, arcs: list[Arc]) -> range:
        self._arcs += arcs
        return range(len(self._arcs) - len(arcs), len(self._arcs))

    def _may_back_up(self) -> list[int]:
        """The nodes with no unlimited route to an outlet. Demands take only what they want."""
        sources = defaultdict(list)
        for link in self.model.links.values():
            if link.name not in self.limited:
                sources[link.target].append(link.source)
        safe = {name for name, kind in self.model.nodes.items() if kind in ("outlet", "demand")}
        waiting = [name for name in safe if self.model.nodes[name] == "outlet"]
        while waiting:
            found = set(sources[waiting.pop()]) - safe
            safe |= found
            waiting += found
        return [
            self.index[name] for name in self.nodes if name not in safe and name in self.model.nodes
        ]
