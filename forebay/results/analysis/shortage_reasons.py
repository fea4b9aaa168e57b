"""Why a demand was short in one step, read from the step's flows.

More water could only have come from further up a link with room, or from down a link that
carried some away. Following both from the demand finds all that stood in the way.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from forebay.simulators.basin.model import zones_and_tiers
from forebay.simulators.basin.model.basin_model import Band, BasinModel, Link
from forebay.simulators.basin.model.profile import Profile
from forebay.simulators.basin.model.routes import Route, routes
from forebay.simulators.basin.running.inputs import Inputs

_CLOSE = 1e-9  # relative
# After a reservoir's name: where its links start, if it has a release.
_OUTLET = ".release"
# What a planner could change comes first.
_ORDER = (
    "release",
    "full link",
    "no room",
    "cost",
    "source",
    "zone",
    "senior",
    "equal",
    "empty",
    "lag",
    "loss",
    "inflow",
    "unreachable",
)


class Reason(NamedTuple):
    kind: str
    name: str
    text: str


class _Filled(NamedTuple):
    """One of a part's zones or tiers, in this step."""

    name: str
    penalty: float
    low: float
    high: float


class Inquiry:
    """`found` has the step's numbers, by variable and then by part."""

    def __init__(self, inputs: Inputs, step: int, found: Mapping[str, Mapping[str, float]]) -> None:
        self._inputs, self._step, self._found = inputs, step, found
        self._model: BasinModel = inputs.model
        self._volume = inputs.model.units["volume"].text
        self._into: dict[str, list[Link]] = defaultdict(list)
        self._out_of: dict[str, list[Link]] = defaultdict(list)
        self._unasked: dict[str, list[Route]] = defaultdict(list)  # spills and returns
        for route in routes(inputs.model):
            if route.kind != "link":
                self._unasked[route.target].append(route)
        for link in inputs.model.links.values():
            self._into[link.target].append(link)
            self._out_of[link.source].append(link)

    def _now(self, profile: Profile) -> float:
        numbers = profile.by_step(self._inputs.months)[0, 0]
        return float(numbers[self._step if len(numbers) > 1 else 0])

    def _value(self, path: str) -> float:
        return self._now(self._inputs(path))

    def _amount(self, number: float) -> str:
        return f"{number:.6g} {self._volume}"

    def _filled(
        self, parts: Sequence[Band], stack: zones_and_tiers.Stack, bottom: float = 0.0
    ) -> list[_Filled]:
        ranked = sorted(parts, key=lambda band: -self._value(band.penalty))
        edges = [bottom, *map(self._now, stack.edges)]
        return [
            _Filled(band.name, self._value(band.penalty), *edges[at : at + 2])
            for at, band in enumerate(ranked)
        ]

    def _tiers(self, name: str) -> list[_Filled]:
        demand = self._model.demands[name]
        return self._filled(
            demand.tiers, zones_and_tiers.tiers(demand, self._inputs, self._inputs.months)
        )

    def unmet(self, name: str) -> _Filled | None:
        """The first of a demand's tiers that was not wholly served."""
        supply = self._found["supply"][name]
        return next((tier for tier in self._tiers(name) if supply < tier.high * (1 - _CLOSE)), None)

    def reasons(self, name: str, penalty: float) -> list[Reason]:
        found = list(dict.fromkeys(self._search(name, penalty)))
        nothing = Reason("unreachable", name, f'No water came to any node that can reach "{name}".')
        return sorted(found, key=lambda reason: _ORDER.index(reason.kind)) or [nothing]

    def _search(self, name: str, penalty: float) -> Iterator[Reason]:
        """Each node is met with what a unit of its water would be worth to the demand."""
        start, worth = name, penalty
        if link := self._model.links.get(name):
            start, worth = self._start(link), penalty - self._value(f"{name}.cost")
            if blocked := self._blocking(link, penalty):
                yield from blocked
                return
        waiting, seen = deque([(start, worth)]), {start}
        while waiting:
            node, worth = waiting.popleft()
            onward: list[tuple[str, float]] = []
            if node.endswith(_OUTLET):
                yield from self._outlet(node.removesuffix(_OUTLET), onward)
            elif node != name:
                yield from self._holder(node, worth, penalty)
            yield from self._above(node, worth, onward)
            for link in self._out_of[node.removesuffix(_OUTLET)]:
                taken = self._found["flow"][link.name] > 0 and link.name != name
                if taken and self._start(link) == node and link.target not in seen:
                    yield from self._taking(link, worth, penalty, onward)
            if self._is_ruled(node) and node + _OUTLET not in seen and self._released(node):
                text = f'Reservoir "{node}" let out {self._amount(self._released(node))}'
                yield Reason("release", node, f"{text}: its release comes before any penalty.")
            for other, value in onward:
                if other not in seen:
                    seen.add(other)
                    waiting.append((other, value))

    def _is_ruled(self, node: str) -> bool:
        return self._inputs.has(f"{node}.release")

    def _start(self, link: Link) -> str:
        return link.source + _OUTLET * self._is_ruled(link.source)

    def _released(self, name: str) -> float:
        return sum(self._found["flow"][link.name] for link in self._out_of[name])

    def _outlet(self, name: str, onward: list[tuple[str, float]]) -> Iterator[Reason]:
        release = self._found["release_asked"][name]
        if not math.isfinite(release):
            text = f'The formula of "{name}" gave {release}, and so nothing was released.'
            yield Reason("release", name, text)
            return
        release = max(release, 0.0)
        if self._released(name) < release * (1 - _CLOSE):
            onward.append((name, math.inf))
        else:
            text = (
                f'Reservoir "{name}" let out its release of {self._amount(release)}, and no more.'
            )
            yield Reason("release", name, text)

    def _above(self, node: str, worth: float, onward: list[tuple[str, float]]) -> Iterator[Reason]:
        """What limited the water coming in; the nodes that could have sent more go on `onward`."""
        for link in self._into[node]:
            cost = self._value(f"{link.name}.cost")
            if link.lag:
                text = f'Link "{link.name}" has a lag, and brought only what was sent before.'
                yield Reason("lag", link.name, text)
            elif self._is_full(link):
                yield self._full(link)
            elif cost > worth:
                yield self._too_dear(link.name, "Link", worth)
            else:
                onward.append((self._start(link), worth - cost))
            if (lost := self._found["link_loss"][link.name]) > 0:
                yield Reason("loss", link.name, f'Link "{link.name}" lost {self._amount(lost)}.')
        for route in self._unasked[node]:
            text = f'The {route.kind} of "{route.name}" runs to "{node}", but not on demand.'
            yield Reason("inflow", route.name, text)

    def _taking(
        self, link: Link, worth: float, penalty: float, onward: list[tuple[str, float]]
    ) -> Iterator[Reason]:
        """Why a link carried water away."""
        flow, cost = self._found["flow"][link.name], self._value(f"{link.name}.cost")
        earned = 0.0
        if link.name in self._model.demands and flow <= self._found["required"][link.name] * (
            1 + _CLOSE
        ):
            earned = self._last_served(link.name).penalty
            yield self._user(link.name, "The minimum flow", worth + cost, penalty)
        elif cost < 0:
            text = f'Link "{link.name}" took {self._amount(flow)}, earning {-cost:g} a unit.'
            yield Reason("senior", link.name, text)
        if not link.lag and earned <= worth + cost:  # or else that alone is reason enough
            onward.append((link.target, worth + cost - earned))

    def _blocking(self, start: Link, penalty: float) -> list[Reason]:
        """A minimum flow needs somewhere to go. Nothing, if it had that."""
        blocked = []
        waiting, seen = deque([(start, penalty)]), {start.name}
        while waiting:
            link, worth = waiting.popleft()
            node, left = link.target, worth - self._value(f"{link.name}.cost")
            tier = self.unmet(node) if node in self._model.demands else None
            if self._is_full(link):
                blocked.append(self._full(link))
            elif left + (tier.penalty if tier else 0) < 0:
                blocked.append(self._too_dear(link.name, "Link", worth))
            elif link.lag or tier or self._has_room(node):
                return []
            else:
                if self._model.nodes[node] != "junction" or not self._out_of[node]:
                    blocked.append(Reason("no room", node, f'"{node}" could take no more water.'))
                waiting += [(each, left) for each in self._out_of[node] if each.name not in seen]
                seen |= {each.name for each in self._out_of[node]}
        return blocked

    def _has_room(self, node: str) -> bool:
        if reservoir := self._model.reservoirs.get(node):
            return bool(reservoir.spill_to) or self._found["storage"][node] < self._value(
                f"{node}.capacity"
            )
        return self._model.nodes[node] == "outlet"

    def _is_full(self, link: Link) -> bool:
        return self._found["flow"][link.name] >= self._value(f"{link.name}.capacity") * (1 - _CLOSE)

    def _full(self, link: Link) -> Reason:
        capacity = self._amount(self._value(f"{link.name}.capacity"))
        return Reason(
            "full link", link.name, f'Link "{link.name}" was full, at its capacity of {capacity}.'
        )

    def _too_dear(self, name: str, noun: str, worth: float) -> Reason:
        cost = self._value(f"{name}.cost")
        return Reason(
            "cost",
            name,
            f'{noun} "{name}" costs {cost:g} a unit, and the water was worth only {worth:g}.',
        )

    def _last_served(self, name: str) -> _Filled:
        return [tier for tier in self._tiers(name) if self._found["supply"][name] > tier.low][-1]

    def _user(self, name: str, noun: str, worth: float, penalty: float) -> Reason:
        supply, last = self._found["supply"][name], self._last_served(name)
        tier = f' down to its tier "{last.name}",' if len(self._tiers(name)) > 1 else ""
        text = f'{noun} "{name}" took {self._amount(supply)},{tier} at penalty {last.penalty:g}'
        if last.penalty > penalty:
            return Reason("senior", name, f"{text}: it is senior.")
        if last.penalty == penalty == worth and self.unmet(name):
            return Reason("equal", name, f"{text}: equal penalties share.")
        why = "with the costs and penalties along its way, the water is worth more there"
        return Reason("senior", name, f"{text}: {why}.")

    def _holder(self, node: str, worth: float, penalty: float) -> Iterator[Reason]:
        kind = self._model.nodes[node]
        inflow = self._found["inflow"].get(node, 0.0)
        if kind == "demand" and self._found["supply"][node] > 0:
            yield self._user(node, "Demand", worth, penalty)
        elif kind == "reservoir":
            yield self._reservoir(node, worth)
            if (lost := self._found["evaporation"][node]) > 0:
                yield Reason(
                    "loss", node, f'Evaporation and loss at "{node}" took {self._amount(lost)}.'
                )
        elif kind == "source":
            yield self._source(node, inflow, worth)
        elif inflow > 0:
            yield Reason("inflow", node, f'The inflow at "{node}" was only {self._amount(inflow)}.')
        if inflow < 0:
            yield Reason(
                "loss", node, f'A negative inflow at "{node}" took {self._amount(-inflow)}.'
            )

    def _reservoir(self, name: str, worth: float) -> Reason:
        reservoir, storage = self._model.reservoirs[name], self._found["storage"][name]
        stack = zones_and_tiers.zones(reservoir, self._inputs, self._inputs.months)
        zones = self._filled(reservoir.zones, stack, dead := self._value(f"{name}.dead"))
        if not (
            wet := [zone for zone in zones if min(storage, zone.high) > zone.low * (1 + _CLOSE)]
        ):
            flow = self._found["flow"]
            came = sum(flow[link.name] for link in self._into[name] if not link.lag)
            if (kept := came - sum(flow[link.name] for link in self._out_of[name])) > _CLOSE * came:
                text = f'Reservoir "{name}" took {self._amount(kept)} to refill its dead storage'
                return Reason("zone", name, f"{text}, at penalty {zones[0].penalty:g}.")
            state = f"at or below its dead storage of {self._amount(dead)}" if dead else "empty"
            return Reason("empty", name, f'Reservoir "{name}" was {state}.')
        zone = wet[-1]
        where = f'in its zone "{zone.name}"' if len(zones) > 1 else "in storage"
        held = f'Reservoir "{name}" held {self._amount(storage - zone.low)} {where}'
        return Reason(
            "zone", name, f"{held}, at penalty {zone.penalty:g} against {worth:g} for this use."
        )

    def _source(self, name: str, gave: float, worth: float) -> Reason:
        if gave >= self._value(f"{name}.capacity") * (1 - _CLOSE):
            return Reason(
                "source", name, f'Source "{name}" gave its whole capacity, {self._amount(gave)}.'
            )
        if self._value(f"{name}.cost") > worth:
            return self._too_dear(name, "Source", worth)
        if self._value(f"{name}.yearly_cap") == math.inf:
            return Reason("source", name, f'Source "{name}" gave {self._amount(gave)}.')
        cap = self._amount(self._value(f"{name}.yearly_cap"))
        return Reason("source", name, f'Source "{name}" had used up its yearly cap of {cap}.')
