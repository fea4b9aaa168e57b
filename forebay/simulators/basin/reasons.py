"""Why a demand was short in one step, read from the step's flows.

More water could only have come from further up a link with room, or from down a link that
carried some away. Following both from the demand finds all that stood in the way.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from forebay.simulators.basin import bands
from forebay.simulators.basin.inputs import Inputs
from forebay.simulators.basin.model import Band, Link, Model
from forebay.simulators.basin.profile import Profile

_CLOSE = 1e-9  # relative
# What a planner could change comes first.
_ORDER = (
    "full link",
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
        self._model: Model = inputs.model
        self._volume = inputs.model.units["volume"].text
        self._into: dict[str, list[Link]] = defaultdict(list)
        self._out_of: dict[str, list[Link]] = defaultdict(list)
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
        self, parts: Sequence[Band], stack: bands.Stack, bottom: float = 0.0
    ) -> list[_Filled]:
        ranked = sorted(parts, key=lambda band: -self._value(band.penalty))
        edges = [bottom, *map(self._now, stack.edges)]
        return [
            _Filled(band.name, self._value(band.penalty), *edges[at : at + 2])
            for at, band in enumerate(ranked)
        ]

    def _tiers(self, name: str) -> list[_Filled]:
        demand = self._model.demands[name]
        return self._filled(demand.tiers, bands.tiers(demand, self._inputs, self._inputs.months))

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
        model, flow = self._model, self._found["flow"]
        start, worth = name, penalty
        if link := model.links.get(name):
            if self._is_full(link):
                yield self._full(link)
                return
            start, worth = link.source, penalty - self._value(f"{name}.cost")
            if worth < 0:
                yield self._too_dear(link.name, "Link", penalty)
                return
            yield from self._below(link)
        waiting, seen = deque([(start, worth)]), {start}
        while waiting:
            node, worth = waiting.popleft()
            if node != name:
                yield from self._holder(node, worth, penalty)
            onward = []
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
                    onward.append((link.source, worth - cost))
                if (lost := self._found["link_loss"][link.name]) > 0:
                    yield Reason(
                        "loss", link.name, f'Link "{link.name}" lost {self._amount(lost)}.'
                    )
            for link in self._out_of[node]:
                if flow[link.name] <= 0 or link.name == name or link.target in seen:
                    continue
                if link.name in model.demands and flow[link.name] <= self._found["required"][
                    link.name
                ] * (1 + _CLOSE):
                    yield self._user(link.name, "The minimum flow", penalty)
                elif not link.lag:
                    onward.append((link.target, worth + self._value(f"{link.name}.cost")))
            for other, value in onward:
                if other not in seen:
                    seen.add(other)
                    waiting.append((other, value))

    def _below(self, link: Link) -> Iterator[Reason]:
        """A minimum flow also needs somewhere to go."""
        onward = self._out_of[link.target]
        if (
            self._model.nodes[link.target] != "outlet"
            and onward
            and all(map(self._is_full, onward))
        ):
            yield from map(self._full, onward)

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

    def _user(self, name: str, noun: str, penalty: float) -> Reason:
        supply, tiers = self._found["supply"][name], self._tiers(name)
        last = [tier for tier in tiers if supply > tier.low][-1]
        tier = f' down to its tier "{last.name}",' if len(tiers) > 1 else ""
        text = f'{noun} "{name}" took {self._amount(supply)},{tier} at penalty {last.penalty:g}'
        if last.penalty == penalty:
            return Reason("equal", name, f"{text}: equal penalties share.")
        why = (
            "it is senior"
            if last.penalty > penalty
            else "its route makes the water worth more there"
        )
        return Reason("senior", name, f"{text}: {why}.")

    def _holder(self, node: str, worth: float, penalty: float) -> Iterator[Reason]:
        kind = self._model.nodes[node]
        inflow = self._found["inflow"].get(node, 0.0)
        if kind == "demand" and self._found["supply"][node] > 0:
            yield self._user(node, "Demand", penalty)
        elif kind == "reservoir":
            yield self._reservoir(node, worth)
        elif kind == "source":
            yield self._source(node, inflow, worth)
        elif inflow < 0:
            yield Reason(
                "loss", node, f'A negative inflow at "{node}" took {self._amount(-inflow)}.'
            )
        elif inflow > 0:
            yield Reason("inflow", node, f'The inflow at "{node}" was only {self._amount(inflow)}.')

    def _reservoir(self, name: str, worth: float) -> Reason:
        reservoir, storage = self._model.reservoirs[name], self._found["storage"][name]
        stack = bands.zones(reservoir, self._inputs, self._inputs.months)
        zones = self._filled(reservoir.zones, stack, dead := self._value(f"{name}.dead"))
        if not (
            wet := [zone for zone in zones if min(storage, zone.high) > zone.low * (1 + _CLOSE)]
        ):
            state = f"at or below its dead storage of {self._amount(dead)}" if dead else "empty"
            return Reason("empty", name, f'Reservoir "{name}" was {state}.')
        zone = wet[-1]
        where = f'in its zone "{zone.name}"' if len(zones) > 1 else "in storage"
        kept = f'Reservoir "{name}" held {self._amount(storage - zone.low)} {where}'
        return Reason(
            "zone", name, f"{kept}, at penalty {zone.penalty:g} against {worth:g} for this use."
        )

    def _source(self, name: str, gave: float, worth: float) -> Reason:
        if gave >= self._value(f"{name}.capacity") * (1 - _CLOSE):
            return Reason(
                "source", name, f'Source "{name}" gave its whole capacity, {self._amount(gave)}.'
            )
        if self._value(f"{name}.cost") > worth:
            return self._too_dear(name, "Source", worth)
        cap = self._amount(self._value(f"{name}.yearly_cap"))
        return Reason("source", name, f'Source "{name}" had used up its yearly cap of {cap}.')
