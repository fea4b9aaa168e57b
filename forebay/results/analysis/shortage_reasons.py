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

_TOLERANCE = 1e-9  # relative
# The links of a reservoir with a release start from a node of its name with this suffix.
_RELEASE_SUFFIX = ".release"
# What a planner could change comes first.
_ORDER_OF_KINDS = (
    "release",
    "limit",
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
    """One thing that kept water from a demand. `name` is the node or link that did."""

    kind: str
    name: str
    text: str


class _BandInStep(NamedTuple):
    """A reservoir's zone or a demand's tier, with its penalty and its limits in one step."""

    name: str
    penalty: float
    low: float
    high: float


class ShortageDiagnosis:
    """Traces the shortages of one step.

    `found` has its numbers, by variable and then by part. Among the variables are `formula`, for
    the paths whose formulas depend on the run, and `flow_this_year`, before the step.
    """

    def __init__(self, inputs: Inputs, step: int, found: Mapping[str, Mapping[str, float]]) -> None:
        self._inputs, self._step, self._found = inputs, step, found
        self._model: BasinModel = inputs.model
        self._volume = inputs.model.units["volume"].text
        self._passed: set[str] = set()
        self._into: dict[str, list[Link]] = defaultdict(list)
        self._out_of: dict[str, list[Link]] = defaultdict(list)
        self._spills_and_returns: dict[str, list[Route]] = defaultdict(list)
        for route in routes(inputs.model):
            if route.kind != "link":
                self._spills_and_returns[route.target].append(route)
        for link in inputs.model.links.values():
            self._into[link.target].append(link)
            self._out_of[link.origin].append(link)

    def _in_step(self, profile: Profile) -> float:
        numbers = profile.by_step(self._inputs.months)[0, 0]
        return float(numbers[self._step if len(numbers) > 1 else 0])

    def value(self, path: str) -> float:
        return self._in_step(self._profile(path))

    def _profile(self, path: str) -> Profile:
        worked_out = self._found["formula"].get(path)
        return self._inputs(path) if worked_out is None else Profile.constant(worked_out)

    def _volume_text(self, number: float) -> str:
        return f"{number:.6g} {self._volume}"

    def _bands_in_step(
        self, parts: Sequence[Band], stack: zones_and_tiers.Stack, bottom: float = 0.0
    ) -> list[_BandInStep]:
        ranked = sorted(parts, key=lambda band: -self.value(band.penalty))
        edges = [bottom, *map(self._in_step, stack.edges)]
        return [
            _BandInStep(band.name, self.value(band.penalty), *edges[at : at + 2])
            for at, band in enumerate(ranked)
        ]

    def _tiers(self, name: str) -> list[_BandInStep]:
        demand = self._model.demands[name]
        stack = zones_and_tiers.tiers(demand, self._profile, self._inputs.months)
        most = self._found["allowed"][name]
        tiers = self._bands_in_step(demand.tiers, stack)
        return [x._replace(low=min(x.low, most), high=min(x.high, most)) for x in tiers]

    def unmet(self, name: str) -> _BandInStep | None:
        """Return the first of a demand's tiers that was not wholly served."""
        supply = self._found["supply"][name]
        return next(
            (tier for tier in self._tiers(name) if supply < tier.high * (1 - _TOLERANCE)), None
        )

    def reasons(self, name: str, penalty: float) -> list[Reason]:
        self._passed = {name}
        found = list(dict.fromkeys([*self._trace(name, penalty), *self._limit_reasons()]))
        nothing = Reason("unreachable", name, f'No water came to any node that can reach "{name}".')
        return sorted(found, key=lambda reason: _ORDER_OF_KINDS.index(reason.kind)) or [nothing]

    def _trace(self, name: str, penalty: float) -> Iterator[Reason]:
        """Walk out from the demand, carrying what a unit of each node's water is worth to it."""
        start, worth = name, penalty
        if link := self._model.links.get(name):
            start, worth = self._start_of(link), penalty - self.value(f"{name}.cost")
            if blocked := self._downstream_blocks(link, penalty):
                yield from blocked
                return
        waiting, seen = deque([(start, worth)]), {start}
        while waiting:
            node, worth = waiting.popleft()
            own = node.removesuffix(_RELEASE_SUFFIX)
            self._passed |= {own, *(link.name for link in (*self._into[own], *self._out_of[own]))}
            onward: list[tuple[str, float]] = []
            if node.endswith(_RELEASE_SUFFIX):
                yield from self._release_reasons(own, worth, onward)
            elif node != name:
                yield from self._node_reasons(node, worth, penalty)
            yield from self._upstream_reasons(node, worth, onward)
            for link in self._out_of[node.removesuffix(_RELEASE_SUFFIX)]:
                taken = self._found["flow"][link.name] > 0 and link.name != name
                if taken and self._start_of(link) == node and link.target not in seen:
                    yield from self._outflow_reasons(link, worth, penalty, onward)
            if (
                self._has_release(node)
                and node + _RELEASE_SUFFIX not in seen
                and self._release_of(node)
                and (self._inputs.has(f"{node}.release") or self.value(f"{node}.min_release"))
            ):
                text = f'Reservoir "{node}" let out {self._volume_text(self._release_of(node))}'
                yield Reason("release", node, f"{text}: its release comes before any penalty.")
            for other, value in onward:
                if other not in seen:
                    seen.add(other)
                    waiting.append((other, value))

    def _limit_reasons(self) -> Iterator[Reason]:
        """Name the limits on any link or demand that the search for more water came to."""
        for limit in self._model.limits:
            if not self._passed.isdisjoint(name for _, name in limit.terms):
                yield Reason(
                    "limit", limit.label, f'The flows had to obey the limit "{limit.text}".'
                )

    def _has_release(self, node: str) -> bool:
        return any(self._inputs.has(f"{node}.{key}release") for key in ("", "min_", "max_"))

    def _start_of(self, link: Link) -> str:
        return link.origin + _RELEASE_SUFFIX * self._has_release(link.origin)

    def _release_of(self, name: str) -> float:
        return sum(self._found["flow"][link.name] for link in self._out_of[name])

    def _release_reasons(
        self, name: str, worth: float, onward: list[tuple[str, float]]
    ) -> Iterator[Reason]:
        if self._release_of(name) >= (most := self.value(f"{name}.max_release")) * (1 - _TOLERANCE):
            text = f'Reservoir "{name}" let out its max_release of {self._volume_text(most)}.'
            yield Reason("release", name, text)
            return
        least = self.value(f"{name}.min_release")
        if not self._inputs.has(f"{name}.release"):
            onward.append((name, worth if self._release_of(name) >= least else math.inf))
            return
        release = self._found["release_asked"][name]
        if not math.isfinite(release) and not least:
            text = f'The formula of "{name}" gave {release}, and so nothing was released.'
            yield Reason("release", name, text)
            return
        release = max(release, least) if math.isfinite(release) else least
        if self._release_of(name) < release * (1 - _TOLERANCE):
            onward.append((name, math.inf))
        else:
            volume = self._volume_text(release)
            text = f'Reservoir "{name}" let out its release of {volume}, and no more.'
            yield Reason("release", name, text)

    def _upstream_reasons(
        self, node: str, worth: float, onward: list[tuple[str, float]]
    ) -> Iterator[Reason]:
        """Say what limited a node's supply, and add the nodes that could send more to `onward`."""
        for link in self._into[node]:
            cost = self.value(f"{link.name}.cost")
            if link.lag:
                text = f'Link "{link.name}" has a lag, and brought only what was sent before.'
                yield Reason("lag", link.name, text)
            elif self._model.arrives_as_given(link):
                text = (
                    f'"{node}" does not draw upstream, so it got only what came down "{link.name}".'
                )
                yield Reason("inflow", link.name, text)
            elif self._is_full(link):
                yield self._full_link_reason(link)
            elif cost > worth:
                yield self._cost_reason(link.name, "Link", worth)
            else:
                onward.append((self._start_of(link), worth - cost))
            if (lost := self._found["link_loss"][link.name]) > 0:
                yield Reason(
                    "loss", link.name, f'Link "{link.name}" lost {self._volume_text(lost)}.'
                )
        for route in self._spills_and_returns[node]:
            text = f'The {route.kind} of "{route.name}" runs to "{node}", but not on demand.'
            yield Reason("inflow", route.name, text)

    def _outflow_reasons(
        self, link: Link, worth: float, penalty: float, onward: list[tuple[str, float]]
    ) -> Iterator[Reason]:
        """Say why a link carried water away."""
        flow, cost = self._found["flow"][link.name], self.value(f"{link.name}.cost")
        earned = 0.0
        if link.name in self._model.demands and flow <= self._found["allowed"][link.name] * (
            1 + _TOLERANCE
        ):
            earned = self._last_tier_served(link.name).penalty
            yield self._competing_demand_reason(
                link.name, "The minimum flow", worth + cost, penalty
            )
        elif cost < 0:
            text = f'Link "{link.name}" took {self._volume_text(flow)}, earning {-cost:g} a unit.'
            yield Reason("senior", link.name, text)
        if (
            not self._model.arrives_as_given(link) and earned <= worth + cost
        ):  # or else that alone is reason enough
            onward.append((link.target, worth + cost - earned))

    def _downstream_blocks(self, start: Link, penalty: float) -> list[Reason]:
        """Say what kept a minimum flow from going on downstream, if anything did."""
        blocked = []
        waiting, seen = deque([(start, penalty)]), {start.name}
        while waiting:
            link, worth = waiting.popleft()
            node, left = link.target, worth - self.value(f"{link.name}.cost")
            tier = self.unmet(node) if node in self._model.demands else None
            if self._is_full(link):
                blocked.append(self._full_link_reason(link))
            elif left + (tier.penalty if tier else 0) < 0:
                blocked.append(self._cost_reason(link.name, "Link", worth))
            elif self._model.arrives_as_given(link) or tier or self._has_room(node):
                return []
            else:
                if self._model.nodes[node] != "junction" or not self._out_of[node]:
                    blocked.append(Reason("no room", node, f'"{node}" could take no more water.'))
                waiting += [(each, left) for each in self._out_of[node] if each.name not in seen]
                seen |= {each.name for each in self._out_of[node]}
        return blocked

    def _has_room(self, node: str) -> bool:
        if reservoir := self._model.reservoirs.get(node):
            return bool(reservoir.spill_to) or self._found["storage"][node] < self.value(
                f"{node}.capacity"
            )
        return self._model.nodes[node] == "outlet"

    def _is_full(self, link: Link) -> bool:
        capacity = self.value(f"{link.name}.capacity") * (1 - _TOLERANCE)
        return self._found["flow"][link.name] >= capacity or self._licence_is_spent(link)

    def _licence_is_spent(self, link: Link) -> bool:
        taken = self._found["flow_this_year"][link.name] + self._found["flow"][link.name]
        return taken >= self.value(f"{link.name}.yearly_cap") * (1 - _TOLERANCE)

    def _full_link_reason(self, link: Link) -> Reason:
        if self._licence_is_spent(link):
            cap = self._volume_text(self.value(f"{link.name}.yearly_cap"))
            text = f'Link "{link.name}" had used up its yearly cap of {cap}.'
            return Reason("full link", link.name, text)
        capacity = self._volume_text(self.value(f"{link.name}.capacity"))
        return Reason(
            "full link", link.name, f'Link "{link.name}" was full, at its capacity of {capacity}.'
        )

    def _cost_reason(self, name: str, noun: str, worth: float) -> Reason:
        cost = self.value(f"{name}.cost")
        return Reason(
            "cost",
            name,
            f'{noun} "{name}" costs {cost:g} a unit, and the water was worth only {worth:g}.',
        )

    def _last_tier_served(self, name: str) -> _BandInStep:
        supply = self._found["supply"][name]
        return [tier for tier in self._tiers(name) if min(supply, tier.high) > tier.low][-1]

    def _competing_demand_reason(
        self, name: str, noun: str, worth: float, penalty: float
    ) -> Reason:
        supply, last = self._found["supply"][name], self._last_tier_served(name)
        tier = f' down to its tier "{last.name}",' if len(self._tiers(name)) > 1 else ""
        text = (
            f'{noun} "{name}" took {self._volume_text(supply)},{tier} at penalty {last.penalty:g}'
        )
        if last.penalty > penalty:
            return Reason("senior", name, f"{text}: it is senior.")
        if last.penalty == penalty == worth and self.unmet(name):
            return Reason("equal", name, f"{text}: equal penalties share.")
        why = "with the costs and penalties along its way, the water is worth more there"
        return Reason("senior", name, f"{text}: {why}.")

    def _node_reasons(self, node: str, worth: float, penalty: float) -> Iterator[Reason]:
        kind = self._model.nodes[node]
        inflow = self._found["inflow"].get(node, 0.0)
        if kind == "demand" and self._found["supply"][node] > 0:
            yield self._competing_demand_reason(node, "Demand", worth, penalty)
        elif kind == "reservoir":
            yield self._reservoir_reason(node, worth)
            if (lost := self._found["evaporation"][node]) > 0:
                yield Reason(
                    "loss",
                    node,
                    f'Evaporation and loss at "{node}" took {self._volume_text(lost)}.',
                )
        elif kind == "source":
            yield self._source_reason(node, inflow, worth)
        elif inflow > 0:
            yield Reason(
                "inflow", node, f'The inflow at "{node}" was only {self._volume_text(inflow)}.'
            )
        if inflow < 0:
            yield Reason(
                "loss", node, f'A negative inflow at "{node}" took {self._volume_text(-inflow)}.'
            )

    def _reservoir_reason(self, name: str, worth: float) -> Reason:
        reservoir, storage = self._model.reservoirs[name], self._found["storage"][name]
        stack = zones_and_tiers.zones(reservoir, self._profile, self._inputs.months)
        zones = self._bands_in_step(reservoir.zones, stack, dead := self.value(f"{name}.dead"))
        if not (
            wet := [zone for zone in zones if min(storage, zone.high) > zone.low * (1 + _TOLERANCE)]
        ):
            flow = self._found["flow"]
            came = sum(flow[link.name] for link in self._into[name] if not link.lag)
            if (
                kept := came - sum(flow[link.name] for link in self._out_of[name])
            ) > _TOLERANCE * came:
                text = (
                    f'Reservoir "{name}" took {self._volume_text(kept)} to refill its dead storage'
                )
                return Reason("zone", name, f"{text}, at penalty {zones[0].penalty:g}.")
            state = (
                f"at or below its dead storage of {self._volume_text(dead)}" if dead else "empty"
            )
            return Reason("empty", name, f'Reservoir "{name}" was {state}.')
        zone = wet[-1]
        where = f'in its zone "{zone.name}"' if len(zones) > 1 else "in storage"
        held = f'Reservoir "{name}" held {self._volume_text(storage - zone.low)} {where}'
        return Reason(
            "zone", name, f"{held}, at penalty {zone.penalty:g} against {worth:g} for this use."
        )

    def _source_reason(self, name: str, gave: float, worth: float) -> Reason:
        if gave >= self.value(f"{name}.capacity") * (1 - _TOLERANCE):
            return Reason(
                "source",
                name,
                f'Source "{name}" gave its whole capacity, {self._volume_text(gave)}.',
            )
        if self.value(f"{name}.cost") > worth:
            return self._cost_reason(name, "Source", worth)
        if self.value(f"{name}.yearly_cap") == math.inf:
            return Reason("source", name, f'Source "{name}" gave {self._volume_text(gave)}.')
        cap = self._volume_text(self.value(f"{name}.yearly_cap"))
        return Reason("source", name, f'Source "{name}" had used up its yearly cap of {cap}.')
