"""What `check` warns of in a sound basin: parts that cannot do what they seem meant to."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import networkx as nx
import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.errors import Fault
from forebay.simulators.basin.model import zones_and_tiers
from forebay.simulators.basin.model.basin_model import BasinModel, Demand, Link
from forebay.simulators.basin.model.routes import routes
from forebay.simulators.basin.running.inputs import Inputs

_Note = tuple[str, str, str]  # the path that it is about, the problem, and the remedy
_START = object()
_LONGEST_CHAIN = 20  # links; so that a long canal does not cost its length squared


def basin_warnings(model: BasinModel) -> list[Fault]:
    places = model.places
    return [
        places[path].document.locate(places[path].key, *rest)
        for path, *rest in _Adviser(model).notes()
    ]


def _downstream(graph: nx.DiGraph, starts: Iterable[str]) -> set[str]:
    joined = nx.DiGraph(list(graph.edges))
    joined.add_node(_START)
    joined.add_edges_from((_START, name) for name in starts)
    return set(nx.descendants(joined, _START))


class _Adviser:
    def __init__(self, model: BasinModel) -> None:
        self._model = model
        self._inputs = Inputs(model, {}, ScenarioSet())
        self._feeding = defaultdict(list)
        for link in model.links.values():
            self._feeding[link.target].append(link)
        self._given = {
            r.target for r in routes(model) if r.kind != "link" or model.links[r.name].lag
        }
        self._open = {name for name in model.links if self._numbers(f"{name}.capacity").any()}
        self._graph = nx.DiGraph(
            r[:2] for r in routes(model) if r.kind != "link" or r.name in self._open
        )

    def _numbers(self, path: str) -> Floats:
        return self._inputs.by_step(path)[0, 0]

    def _has_water(self, name: str) -> bool:
        kind = self._model.nodes[name]
        if kind == "reservoir":
            stored = self._numbers(f"{name}.initial")[0] > self._numbers(f"{name}.dead").min()
            rain = (
                self._model.reservoirs[name].area and self._numbers(f"{name}.evaporation").min() < 0
            )
            if stored or rain or self._numbers(f"{name}.loss").min() < 0:
                return True
        if kind == "source":
            return all(self._numbers(f"{name}.{key}").any() for key in ("capacity", "yearly_cap"))
        return kind in ("reservoir", "junction") and self._numbers(f"{name}.inflow").max() > 0

    def _can_flood(self, name: str) -> bool:
        """Whether water comes to a node unasked."""
        own = f"{name}.inflow" in self._model.kinds and self._numbers(f"{name}.inflow").max() > 0
        return own or name in self._given

    def _chain(self, links: list[Link]) -> list[Link]:
        """The links up from these, for as long as all their water has only one way to come."""
        chain: dict[str, Link] = {}
        while len(links) == 1 and links[0].name not in chain and len(chain) < _LONGEST_CHAIN:
            chain[links[0].name], node = links[0], links[0].source
            passes = self._model.nodes[node] == "junction" and not self._can_flood(node)
            links = self._feeding[node] if passes else []
        return list(chain.values())

    def _most(self, links: list[Link], at_the_end: bool) -> Floats:
        """The most that these links can carry in each step."""
        if not (chain := self._chain(links)):
            return sum((self._numbers(f"{link.name}.capacity") for link in links), np.zeros(1))
        top = chain[-1].source
        most = self._numbers(f"{top}.capacity") if self._model.nodes[top] == "source" else np.inf
        for link in reversed(chain):
            entering = np.minimum(most, self._numbers(f"{link.name}.capacity"))
            most = entering * (1 - np.minimum(self._numbers(f"{link.name}.loss"), 1 - 1e-12))
        return np.asarray(most if at_the_end else entering)

    def notes(self) -> Iterator[_Note]:
        model = self._model
        wet = _downstream(self._graph, filter(self._has_water, model.nodes))
        drained = _downstream(
            nx.restricted_view(self._graph, model.named("demand"), ()).reverse(),
            model.named("outlet"),
        )
        tolls = self._tolls()
        for name, demand in model.demands.items():
            link = model.links.get(name)
            if (link.source if link else name) not in wet:
                yield (
                    name,
                    f'"{name}" is unreachable: no water can get to it',
                    "Link it to a node that has some.",
                )
            elif name not in model.districts:
                yield from self._tiers(demand, tolls)
        for name in model.named("reservoir", "junction", "source"):
            if name not in self._graph or not self._graph.out_degree(name):
                yield (
                    name,
                    f'"{name}" is a dead end: nothing leaves it',
                    "Link it onward, or to an outlet.",
                )
            elif name not in drained and self._can_flood(name):
                problem = f'"{name}" is a dead end for any surplus: no outlet lies below it'
                yield (
                    name,
                    problem,
                    "Link it to one, unless its water can never exceed what is used.",
                )
        for link in model.links.values():
            pulled = link.name in model.demands or self._numbers(f"{link.name}.cost").min() < 0
            pulled |= self._inputs.has(f"{link.source}.release")
            if (
                link.lag
                and not pulled
                and (link.source in model.reservoirs or not self._can_flood(link.source))
            ):
                problem = (
                    "a step cannot see what waits beyond a lag, so this link carries only surplus"
                )
                yield link.name, problem, 'To send water down it, give it a "min_flow".'
        for reservoir in model.reservoirs.values():
            if self._inputs.has(release := f"{reservoir.name}.release") and not reservoir.spill_to:
                problem = "the links carry no more than this, so a flood would have no way out"
                yield release, problem, 'Give the reservoir "spill_to".'
            for top in filter(None, (zone.limit for zone in reservoir.zones)):
                if 0 < self._numbers(top).max() < self._numbers(f"{reservoir.name}.dead").min():
                    yield (
                        top,
                        "this is below dead storage, so the zone is empty",
                        'For a share of the capacity, write "40%".',
                    )

    def _tolls(self) -> dict[str, float] | None:
        """The least that it costs to bring water to each node; None if a link or release earns."""
        model, graph = self._model, nx.MultiDiGraph()
        graph.add_node(_START)
        if any(self._inputs.has(f"{name}.release") for name in model.reservoirs):
            return None
        for name in filter(self._has_water, model.nodes):
            cost = self._numbers(f"{name}.cost").min() if model.nodes[name] == "source" else 0
            graph.add_edge(_START, name, weight=cost)
        for route in routes(model):
            if route.kind != "link" or model.links[route.name].lag:
                graph.add_edge(_START, route.target, weight=0)
            elif (cost := self._numbers(f"{route.name}.cost").min()) < 0:
                return None
            else:  # a minimum flow may pay for the way so far
                start = _START if route.name in model.demands else route.source
                graph.add_edge(start, route.target, weight=0 if start is _START else cost)
        return dict(nx.single_source_dijkstra_path_length(graph, _START))

    def _tiers(self, demand: Demand, tolls: dict[str, float] | None) -> Iterator[_Note]:
        model, months = self._model, self._inputs.months
        if not self._numbers(demand.path).any():
            return
        links = (
            [model.links[demand.name]] if demand.name in model.links else self._feeding[demand.name]
        )
        capacity = self._most(links, at_the_end=demand.name in model.nodes)
        ranked = sorted(demand.tiers, key=lambda tier: -self._numbers(tier.penalty).mean())
        below = np.zeros(1)
        for tier, edge in zip(
            ranked, zones_and_tiers.tiers(demand, self._inputs, months).edges, strict=True
        ):
            top, penalty = edge.by_step(months)[0, 0], self._numbers(tier.penalty).max()
            what = (
                f'tier "{tier.name}" of "{demand.name}"' if len(ranked) > 1 else f'"{demand.name}"'
            )
            never, path = f"{what} can never be served", tier.penalty.removesuffix(".penalty")
            if not (top > below).any():
                if not tier.limit or self._numbers(tier.limit).any():
                    yield (
                        path,
                        f"{never}: the tiers above take the whole demand",
                        "Lower their shares.",
                    )
            elif not ((top > below) & (capacity > below)).any():
                yield (
                    path,
                    f"{never}: its links cannot carry that much",
                    "Raise the links' capacity.",
                )
            elif tolls and demand.name in model.nodes and penalty < tolls.get(demand.name, 0):
                problem = f"{never} but by surplus: water costs {tolls[demand.name]:g} to bring"
                yield path, problem, "Raise the penalty above the cost."
            elif dam := self._outbidding(demand, links, penalty):
                problem = f'{never} but by surplus: all of "{dam}" has a higher penalty'
                yield path, problem, "Raise its penalty above the reservoir's lowest."
            below = top

    def _outbidding(self, demand: Demand, links: list[Link], penalty: float) -> str | None:
        """The reservoir that alone feeds these links, if it would always rather keep its water."""
        model, chain = self._model, self._chain(links)
        reservoir = model.reservoirs.get(chain[-1].source) if chain else None
        helped = any(link.name in model.demands and link.name != demand.name for link in chain)
        if (
            reservoir is None
            or not reservoir.zones
            or helped
            or self._inputs.has(f"{reservoir.name}.release")
            or (demand.name in model.links and model.nodes[links[0].target] != "outlet")
        ):
            return None
        worth = penalty - sum(self._numbers(f"{link.name}.cost").min() for link in chain)
        outbids = all(self._numbers(zone.penalty).min() > worth for zone in reservoir.zones)
        return reservoir.name if outbids else None
