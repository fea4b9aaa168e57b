"""What `check` warns of in a sound basin: parts that cannot do what they seem meant to."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import networkx as nx
import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault
from forebay.results.analysis.formula_review import hidden_column_warnings
from forebay.simulators.basin.model import zones_and_tiers
from forebay.simulators.basin.model.basin_model import BasinModel, Demand, Link
from forebay.simulators.basin.model.routes import routes
from forebay.simulators.basin.running.inputs import Inputs

_START = object()
_LONGEST_ROUTE = 20  # links; so that a long canal does not cost its length squared


class _Warning(NamedTuple):
    path: str
    problem: str
    remedy: str
    code: Code


def basin_warnings(model: BasinModel) -> list[Fault]:
    """List the parts of a valid basin that cannot work as they seem meant to.

    The warnings that hold only where water is allocated a step at a time, with no foresight, have
    the code NO_OUTLET or ONLY_SURPLUS.
    """
    places = model.places
    return [
        places[path].document.locate(places[path].key, problem, remedy, code=code)
        for path, problem, remedy, code in _BasinReview(model).warnings()
    ] + list(hidden_column_warnings(model))


def _downstream(graph: nx.DiGraph, starts: Iterable[str]) -> set[str]:
    joined = nx.DiGraph(list(graph.edges))
    joined.add_node(_START)
    joined.add_edges_from((_START, name) for name in starts)
    return set(nx.descendants(joined, _START))


class _BasinReview:
    def __init__(self, model: BasinModel) -> None:
        self._model = model
        self._inputs = Inputs(model, {}, ScenarioSet())
        self._links_into = defaultdict(list)
        for link in model.links.values():
            self._links_into[link.target].append(link)
        self._gets_unasked_water = {
            r.target for r in routes(model) if r.kind != "link" or model.links[r.name].lag
        }
        self._open_links = {name for name in model.links if self._by_step(f"{name}.capacity").any()}
        self._graph = nx.DiGraph(
            r[:2] for r in routes(model) if r.kind != "link" or r.name in self._open_links
        )

    def _by_step(self, path: str) -> Floats:
        if path in self._inputs.graph.stepwise:  # it may come to anything, so assume the best
            return np.array([0.0 if path.endswith(".loss") else np.inf])
        return self._inputs.by_step(path)[0, 0]

    def _has_release(self, node: str) -> bool:
        return any(self._inputs.has(f"{node}.{key}") for key in ("release", "min_release"))

    def _has_water(self, name: str) -> bool:
        kind = self._model.nodes[name]
        if kind == "reservoir":
            stored = self._by_step(f"{name}.initial")[0] > self._by_step(f"{name}.dead").min()
            rain = (
                self._model.reservoirs[name].area and self._by_step(f"{name}.evaporation").min() < 0
            )
            if stored or rain or self._by_step(f"{name}.loss").min() < 0:
                return True
        if kind == "source":
            return all(self._by_step(f"{name}.{key}").any() for key in ("capacity", "yearly_cap"))
        return kind in ("reservoir", "junction") and self._by_step(f"{name}.inflow").max() > 0

    def _can_flood(self, name: str) -> bool:
        """Tell whether water can come to a node without being asked for."""
        own = f"{name}.inflow" in self._model.kinds and self._by_step(f"{name}.inflow").max() > 0
        return own or name in self._gets_unasked_water

    def _sole_supply_route(self, links: list[Link]) -> list[Link]:
        """Follow these links upstream, for as long as their water has only one way to come."""
        chain: dict[str, Link] = {}
        while len(links) == 1 and links[0].name not in chain and len(chain) < _LONGEST_ROUTE:
            chain[links[0].name], node = links[0], links[0].origin
            passes = self._model.nodes[node] == "junction" and not self._can_flood(node)
            links = self._links_into[node] if passes else []
        return list(chain.values())

    def _greatest_flow(self, links: list[Link], at_the_end: bool) -> Floats:
        """Return the most that these links can carry in each step."""
        if not (chain := self._sole_supply_route(links)):
            return sum((self._by_step(f"{link.name}.capacity") for link in links), np.zeros(1))
        top = chain[-1].origin
        most = self._by_step(f"{top}.capacity") if self._model.nodes[top] == "source" else np.inf
        for link in reversed(chain):
            entering = np.minimum(most, self._by_step(f"{link.name}.capacity"))
            most = entering * (1 - np.minimum(self._by_step(f"{link.name}.loss"), 1 - 1e-12))
        return np.asarray(most if at_the_end else entering)

    def warnings(self) -> Iterator[_Warning]:
        yield from self._demand_warnings()
        yield from self._dead_end_warnings()
        unordered = list(self._unordered_demand_warnings())
        yield from self._lag_warnings(but={link for link, _ in unordered})
        yield from (warning for _, warning in unordered)
        yield from self._reservoir_warnings()

    def _demand_warnings(self) -> Iterator[_Warning]:
        model, costs = self._model, self._delivery_costs()
        wet = _downstream(self._graph, filter(self._has_water, model.nodes))
        for name, demand in model.demands.items():
            link = model.links.get(name)
            if (link.origin if link else name) not in wet:
                yield _Warning(
                    name,
                    f'"{name}" is unreachable: no water can get to it',
                    "Link it to a node that has water.",
                    Code.UNREACHABLE,
                )
            elif name not in model.districts:
                yield from self._tier_warnings(demand, costs)

    def _dead_end_warnings(self) -> Iterator[_Warning]:
        model = self._model
        drained = _downstream(
            nx.restricted_view(self._graph, model.nodes_of_type("demand"), ()).reverse(),
            model.nodes_of_type("outlet"),
        )
        for name in model.nodes_of_type("reservoir", "junction", "source"):
            if name not in self._graph or not self._graph.out_degree(name):
                yield _Warning(
                    name,
                    f'"{name}" is a dead end: nothing leaves it',
                    "Link it to a node downstream, or to an outlet.",
                    Code.DEAD_END,
                )
            elif name not in drained and self._can_flood(name):
                yield _Warning(
                    name,
                    f'"{name}" is a dead end for any surplus: no outlet lies below it',
                    "Link it to an outlet, unless its water can never exceed what is used.",
                    Code.NO_OUTLET,
                )

    def _lag_warnings(self, but: set[str]) -> Iterator[_Warning]:
        model = self._model
        for link in (each for each in model.links.values() if each.name not in but):
            pulled = link.name in model.demands or self._by_step(f"{link.name}.cost").min() < 0
            pulled |= self._has_release(link.origin)
            if (
                link.lag
                and not pulled
                and (link.origin in model.reservoirs or not self._can_flood(link.origin))
            ):
                yield _Warning(
                    link.name,
                    "this link carries only surplus, since water is allocated a step at a time "
                    "and the demands beyond its lag are not seen",
                    'To send water down the link, give it a "min_flow".',
                    Code.ONLY_SURPLUS,
                )

    def _unordered_demand_warnings(self) -> Iterator[tuple[str, _Warning]]:
        """Find each lag that alone reaches a demand, if nothing sends water down it for that."""
        model = self._model
        lagged = [link for link in model.links.values() if link.lag]
        if not lagged:
            return
        unordered = [link for link in lagged if not self._is_ordered(link)]
        ways = nx.DiGraph(r[:2] for r in routes(model) if model.links.get(r.name) not in unordered)
        served = _downstream(ways, filter(self._has_water, model.nodes))
        for link in unordered:
            below = _downstream(self._graph, [link.target]) - served
            for name in sorted(below.intersection(model.nodes_of_type("demand"))):
                served.add(name)
                yield (
                    link.name,
                    _Warning(
                        name,
                        f'water reaches "{name}" only through the lag of "{link.name}", and '
                        "nothing orders any for it",
                        f'Give that link a "min_flow" whose demand is {{formula: "required({name})'
                        f'[+{link.lag}]"}}.',
                        Code.ONLY_SURPLUS,
                    ),
                )

    def _is_ordered(self, link: Link) -> bool:
        """Tell whether something other than a surplus sends water down a link."""
        model, chain = self._model, self._sole_supply_route([link])
        limited = {name for limit in model.limits for _, name in limit.terms}
        return self._has_release(chain[-1].origin) or any(
            x.name in model.demands
            or x.name in limited
            or self._by_step(f"{x.name}.cost").min() < 0
            for x in chain
        )

    def _reservoir_warnings(self) -> Iterator[_Warning]:
        for name, reservoir in self._model.reservoirs.items():
            if self._inputs.has(release := f"{name}.release") and not reservoir.spill_to:
                yield _Warning(
                    release,
                    "the links carry no more than the release, so a flood would have no way out",
                    'Give the reservoir a "spill_to".',
                    Code.NO_OUTLET,
                )
            elif self._inputs.has(gates := f"{name}.max_release") and not reservoir.spill_to:
                problem = (
                    "the links carry no more than this, so a larger flood would have no way out"
                )
                yield _Warning(gates, problem, 'Give the reservoir a "spill_to".', Code.NO_OUTLET)
            for top in filter(None, (zone.limit for zone in reservoir.zones)):
                if 0 < self._by_step(top).max() < self._by_step(f"{name}.dead").min():
                    yield _Warning(
                        top,
                        "the top of the zone is below dead storage, so the zone is empty",
                        'For a share of the capacity, write "40%".',
                        Code.SUSPICIOUS_VALUE,
                    )

    def _delivery_costs(self) -> dict[str, float] | None:
        """Return the least cost of bringing water to each node; None if a link or release earns."""
        model, graph = self._model, nx.MultiDiGraph()
        graph.add_node(_START)
        if model.limits or any(map(self._has_release, model.reservoirs)):
            return None
        for name in filter(self._has_water, model.nodes):
            cost = self._by_step(f"{name}.cost").min() if model.nodes[name] == "source" else 0
            graph.add_edge(_START, name, weight=cost)
        for route in routes(model):
            if route.kind != "link" or model.links[route.name].lag:
                graph.add_edge(_START, route.target, weight=0)
            elif (cost := self._by_step(f"{route.name}.cost").min()) < 0:
                return None
            else:  # a minimum flow may pay for the way so far
                start = _START if route.name in model.demands else route.origin
                graph.add_edge(start, route.target, weight=0 if start is _START else cost)
        return dict(nx.single_source_dijkstra_path_length(graph, _START))

    def _tier_warnings(self, demand: Demand, costs: dict[str, float] | None) -> Iterator[_Warning]:
        model, months = self._model, self._inputs.months
        paths = [demand.path, *(tier.limit for tier in demand.tiers)]
        if (
            not self._inputs.graph.stepwise.isdisjoint(paths)
            or not self._by_step(demand.path).any()
        ):
            return
        links = (
            [model.links[demand.name]]
            if demand.name in model.links
            else self._links_into[demand.name]
        )
        capacity = self._greatest_flow(links, at_the_end=demand.name in model.nodes)
        ranked = sorted(demand.tiers, key=lambda tier: -self._by_step(tier.penalty).mean())
        below = np.zeros(1)
        for tier, edge in zip(
            ranked, zones_and_tiers.tiers(demand, self._inputs, months).edges, strict=True
        ):
            top, penalty = edge.by_step(months)[0, 0], self._by_step(tier.penalty).max()
            what = (
                f'tier "{tier.name}" of "{demand.name}"' if len(ranked) > 1 else f'"{demand.name}"'
            )
            never, path = f"{what} can never be served", tier.penalty.removesuffix(".penalty")
            if not (top > below).any():
                if not tier.limit or self._by_step(tier.limit).any():
                    problem = f"{never}: the tiers above take the whole demand"
                    remedy = "Lower the shares of the tiers above."
                    yield _Warning(path, problem, remedy, Code.NEVER_SERVED)
            elif not ((top > below) & (capacity > below)).any():
                problem = f"{never}: its links cannot carry that much"
                yield _Warning(path, problem, "Raise the links' capacity.", Code.NEVER_SERVED)
            elif costs and demand.name in model.nodes and penalty < costs.get(demand.name, 0):
                problem = f"{what} gets only surplus: water costs {costs[demand.name]:g} to bring"
                remedy = "Raise its penalty above that cost."
                yield _Warning(path, problem, remedy, Code.ONLY_SURPLUS)
            elif dam := self._withholding_reservoir(demand, links, penalty):
                problem = f'{what} gets only surplus: all of "{dam}" has a higher penalty'
                remedy = "Raise its penalty above the reservoir's lowest."
                yield _Warning(path, problem, remedy, Code.ONLY_SURPLUS)
            below = top

    def _withholding_reservoir(
        self, demand: Demand, links: list[Link], penalty: float
    ) -> str | None:
        """Return the reservoir that alone feeds these links, if it would always keep its water."""
        model, chain = self._model, self._sole_supply_route(links)
        reservoir = model.reservoirs.get(chain[-1].origin) if chain else None
        helped = any(link.name in model.demands and link.name != demand.name for link in chain)
        if (
            reservoir is None
            or not reservoir.zones
            or helped
            or self._has_release(reservoir.name)
            or model.limits
            or (demand.name in model.links and model.nodes[links[0].target] != "outlet")
        ):
            return None
        worth = penalty - sum(self._by_step(f"{link.name}.cost").min() for link in chain)
        outbids = all(self._by_step(zone.penalty).min() > worth for zone in reservoir.zones)
        return reservoir.name if outbids else None
