"""Which nodes and arcs stand for a basin's parts.

Parts are taken in the order of their names, so that the order of a file changes no result.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

from forebay.simulators.basin.model.basin_model import BasinModel, Link
from forebay.simulators.basin.model.formula_inputs import SIMULATED
from forebay.simulators.basin.model.release_order import ReleaseOrder
from forebay.simulators.network.graph import Arc, Role, build_graph
from forebay.simulators.network.surplus_routes import Drainage, dead_end_nodes, unwanted_delays


class Transfer(NamedTuple):
    """A share of some arcs' flow, which the allocation takes as given at another place."""

    owner: str
    arcs: range
    place: int  # the node that it reaches; for a link's loss, the arc that takes it away
    lag: int = 0


class Layout:
    """The nodes and arcs of a basin's flow network.

    Args:
        model: The basin.
        given: The paths that have a value.
        losing: The junctions whose inflow may be negative.
        release_order: The order of the releases, if any of them is a formula.
    """

    def __init__(
        self,
        model: BasinModel,
        given: Collection[str],
        losing: Collection[str],
        release_order: ReleaseOrder | None,
    ) -> None:
        self.model = model
        self.release_order = release_order
        # The reservoirs that have a release, in order; none unless there is a formula.
        self.formula_inputs = release_order.formula_inputs if release_order else {}
        self.in_order = release_order.order if release_order and self.formula_inputs else []
        self._limited = _with_any(model.links, ("capacity", "yearly_cap"), given)
        self._lossy = {name for name in model.links if f"{name}.loss" in given}
        self.reservoirs = sorted(model.reservoirs)
        with_release = [name for name in self.reservoirs if f"{name}.release" in given]
        self.with_gates = sorted(_with_any(self.reservoirs, ("min_release", "max_release"), given))
        # Their links start from a node of their own, and their releases are the only way there.
        self._outlets = {
            name: f"{name}.release" for name in sorted({*with_release, *self.with_gates})
        }
        self.sources = sorted(model.nodes_of_type("source"))
        self.folded = self._demands_without_node()
        others = set(model.nodes_of_type("junction", "demand")) - self.folded.keys()
        # A link with a capacity and a minimum flow has a node of its own, between the two.
        gated = sorted(self._limited & model.demands.keys())
        self.nodes = [*self.reservoirs, *self.sources, *sorted(others), *gated]
        self.nodes += self._outlets.values()
        self.root = len(self.nodes)
        self.index = {name: number for number, name in enumerate(self.nodes)}
        self.drainage = Drainage(model, with_release)
        self._arcs: list[Arc] = []
        self.channels: dict[str, range] = {}  # all of a link's arcs, its minimum flow's included
        self.tiers: dict[str, range] = {}

        # Arcs to the root come first, and among them those whose bounds move within a step.
        self.zones = {
            name: self._add_arcs_to_root(name, Role.STORAGE, len(model.reservoirs[name].zones))
            for name in self.reservoirs
        }
        leaking = [
            link
            for link in self._sorted_links(self._lossy)
            if not model.arrives_as_given(link) and link.target in self.index
        ]
        leaks = {
            link.name: self._add_arcs_to_root(link.target, Role.LINK_LOSS).start for link in leaking
        }
        moving = len(self._arcs)
        # What these carry never entered the basin: a source's unused water, and a negative inflow.
        self.unused = {
            name: self._add_arcs_to_root(name, Role.UNUSED).start for name in self.sources
        }
        for name in sorted(set(losing) & others):
            self._add_arcs_to_root(name, Role.LOSS)
        self.drains = range(moving, len(self._arcs))
        self._add_demands()
        self.spills = {
            name: self._add_arcs(
                [
                    Arc(
                        self.index[name],
                        self.root,
                        Role.SPILL,
                        rank=1 + self.drainage.spills_below(name),
                    )
                ]
            )
            for name in self.reservoirs
            if model.reservoirs[name].spill_to
        }
        held_back = _with_any(self.reservoirs, ("release", "max_release"), given)
        capped = {name for name, link in model.links.items() if link.origin in held_back}
        dead_ends = sorted(
            self.index[name] for name in dead_end_nodes(model, self._limited | capped)
        )
        self.overflows = self._add_arcs([Arc(node, self.root, Role.OVERFLOW) for node in dead_ends])
        self._add_links()
        self.gates = {name: self._add_arcs([self._capacity_arc(name)]).start for name in gated}
        self.releases = self._add_releases(with_release, Role.RELEASE)
        unruled = [name for name in self.with_gates if name not in self.releases]
        floored = _with_any(unruled, ("min_release",), given)
        self.least_releases = self._add_releases(sorted(floored), Role.RELEASE)
        self.free_releases = self._add_releases(unruled, Role.CHANNEL)
        self.graph = build_graph(self.root, self._arcs, moving)
        self.arcs = len(self._arcs)

        returns = list(self._return_transfers())
        self.returns = [transfer for transfer in returns if not transfer.lag]
        self.spilling = [
            Transfer(name, arcs, self.index[target])
            for name, arcs in self.spills.items()
            if (target := str(model.reservoirs[name].spill_to)) in self.index
        ]
        self.spilling += [  # what reaches a reservoir that does not draw upstream is given too
            Transfer(link.name, self.channels[link.name], self.index[link.target])
            for link in self._sorted_links(model.links)
            if model.arrives_as_given(link) and not link.lag
        ]
        self.leaks = [Transfer(name, self.channels[name], arc) for name, arc in leaks.items()]
        self.delays = [transfer for transfer in returns if transfer.lag] + [
            Transfer(link.name, self.channels[link.name], self.index[link.target], link.lag)
            for link in self._sorted_links(model.links)
            if link.lag and link.target in self.index
        ]
        self.transfers = [*self.returns, *self.spilling, *self.leaks, *self.delays]
        quantities = (
            each for formula_inputs in self.formula_inputs.values() for each in formula_inputs
        )
        self.gauges = sorted(
            {(s.kind, m) for s in quantities if s.kind in SIMULATED for m in s.members}
        )

    @property
    def unknowns(self) -> int:
        return len(self.reservoirs) + len(self.transfers) - len(self.delays) + len(self.gauges)

    def add_gauge(self, kind: str, reservoir: str) -> None:
        if (kind, reservoir) not in self.gauges:
            self.gauges.append((kind, reservoir))

    def _add_releases(self, names: Iterable[str], role: Role) -> dict[str, int]:
        arcs = {
            name: Arc(self.index[name], self.index[self._outlets[name]], role) for name in names
        }
        return {name: self._add_arcs([arc]).start for name, arc in arcs.items()}

    def _sorted_links(self, names: Iterable[str]) -> list[Link]:
        return [self.model.links[name] for name in sorted(names)]

    def _demands_without_node(self) -> dict[str, Link]:
        """Find the demands fed by one plain link. Their tiers can start where the link does."""
        feeding = defaultdict(list)
        for link in self.model.links.values():
            feeding[link.target].append(link)
        special = self._limited | self._lossy | self.model.demands.keys()
        return {
            name: link
            for name, (link, *more) in feeding.items()
            if self.model.nodes[name] == "demand" and not (more or link.lag or link.name in special)
        }

    def _add_arcs(self, arcs: list[Arc]) -> range:
        self._arcs += arcs
        return range(len(self._arcs) - len(arcs), len(self._arcs))

    def _add_arcs_to_root(
        self, node: str, role: Role, count: int = 1, is_link: bool = False
    ) -> range:
        return self._add_arcs([Arc(self.index[node], self.root, role, is_link)] * count)

    def _start_node(self, link: Link) -> str:
        return self._outlets.get(link.origin, link.origin)

    def _capacity_arc(self, link: str) -> Arc:
        return Arc(
            self.index[self._start_node(self.model.links[link])], self.index[link], Role.CHANNEL
        )

    def _add_demands(self) -> None:
        for name in sorted(self.model.nodes_of_type("demand")):
            link, count = self.folded.get(name), len(self.model.demands[name].tiers)
            self.tiers[name] = self._add_arcs_to_root(
                self._start_node(link) if link else name, Role.DEMAND, count, bool(link)
            )
            if link:
                self.channels[link.name] = self.tiers[name]

    def _add_links(self) -> None:
        def head(link: Link) -> int:
            is_a_way_out = self.model.arrives_as_given(link)
            return self.root if is_a_way_out else self.index.get(link.target, self.root)

        unwanted = unwanted_delays(self.model)
        links = self._sorted_links(self.model.links.keys() - self.channels.keys())
        for link in sorted(links, key=lambda link: head(link) != self.root):
            ends = self.index.get(link.name, self.index[self._start_node(link)]), head(link)
            demand = self.model.demands.get(link.name)
            tiers = [Arc(*ends, Role.DEMAND, True)] * (len(demand.tiers) if demand else 0)
            arrives_later = self.model.arrives_as_given(link) and link.target in self.index
            role = Role.DELAYED if arrives_later else Role.CHANNEL
            rank = 2 * (link.name in unwanted)  # after an outlet, but before any spillway
            self.channels[link.name] = self._add_arcs([*tiers, Arc(*ends, role, True, rank)])
            if demand:
                self.tiers[link.name] = self.channels[link.name][:-1]

    def _return_transfers(self) -> Iterable[Transfer]:
        for name, demand in sorted(self.model.demands.items()):
            if demand.returns_to in self.index:
                yield Transfer(
                    name, self.tiers[name], self.index[str(demand.returns_to)], demand.lag
                )


def _with_any(names: Iterable[str], keys: Iterable[str], given: Collection[str]) -> set[str]:
    return {name for key in keys for name in names if f"{name}.{key}" in given}
