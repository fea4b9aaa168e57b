"""What must hold between a basin's parts."""

from collections.abc import Iterable, Mapping

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.errors import suggest
from forebay.simulators.basin.loops import Loops
from forebay.simulators.basin.model import Band, Demand, Reservoir
from forebay.simulators.basin.parts import Parts, check_name
from forebay.simulators.basin.values import ValueReader

_FINEST_COST = 1e-11  # of the largest


class Checks:
    """Each check passes over a value that is already known to be faulty."""

    def __init__(self, parts: Parts, reader: ValueReader) -> None:
        self._parts = parts
        self._places = parts.places
        self._reader = reader

    def run(self) -> None:
        self._link_ends()
        self._groups()
        self._loops()
        self._spread_of_costs()
        for reservoir in self._parts.reservoirs.values():
            self._storages(reservoir)
            self._stack(reservoir.zones, "zone", "top")
        for demand in self._parts.demands.values():
            self._returns(demand)
            self._stack(demand.tiers, "tier", "share")
            self._shares(demand)

    def _numbers(self, path: str) -> Floats | None:
        """Over the record's steps, or one number."""
        if path not in self._parts.values:
            return None
        profile = self._reader.profile(self._parts.values[path])
        return np.asarray(profile.by_step(self._reader.timeline.months)[0, 0])

    def _link_ends(self) -> None:
        nodes = self._parts.nodes
        for link in self._parts.links.values():
            place = self._places[link.name]
            for key, name in (("from", link.source), ("to", link.target)):
                if name not in nodes:
                    place.at(key).fault(f'there is no node "{name}"', suggest(name, nodes, "nodes"))
            if link.source == link.target:
                place.at("to").fault("the link ends where it starts", "Join two different nodes.")
            elif nodes.get(link.source) == "demand":
                remedy = 'To pass water on, give it "returns: {to: ..., fraction: ...}".'
                place.at("from").fault(f'"{link.source}" is a demand, which uses its water', remedy)
            elif nodes.get(link.source) == "outlet":
                remedy = "Make it a junction, or turn the link round."
                place.at("from").fault(f'"{link.source}" is an outlet, where water leaves', remedy)

    def _returns(self, demand: Demand) -> None:
        if (target := demand.returns_to) is None:
            return
        nodes, place = self._parts.nodes, self._places[demand.name].at("returns", "to")
        if target not in nodes:
            place.fault(f'there is no node "{target}"', suggest(target, nodes, "nodes"))
        elif nodes[target] == "demand":
            remedy = "Return it to a junction that feeds that demand and has a way out."
            place.fault(f'"{target}" is a demand, which could not pass on a surplus', remedy)

    def _groups(self) -> None:
        parts: Iterable[Reservoir | Demand] = (
            *self._parts.reservoirs.values(),
            *self._parts.demands.values(),
        )
        for part in parts:
            if part.group is None:
                continue
            place = self._places[part.name]
            place = (
                place.at("min_flow", "group")
                if part.name in self._parts.links
                else place.at("group")
            )
            check_name(part.group, place)
            if part.group in self._parts.nodes or part.group in self._parts.links:
                problem = f'"{part.group}" is already the name of a node or link'
                place.fault(problem, "Give the group a name of its own.")

    def _loops(self) -> None:
        loops = Loops(self._parts.links.values())
        costs: dict[str, Floats] = {}
        for link in loops.links:
            if link.name in self._parts.demands:
                self._places[link.name].at("min_flow").fault(
                    "this link is on a loop, so water could meet its minimum flow by circling",
                    "Move the minimum flow to a link off the loop, or break the loop.",
                )
            cost = self._numbers(f"{link.name}.cost")
            costs[link.name] = np.zeros(1) if cost is None else cost
        if earning := loops.earning(costs):
            cheapest = min(earning, key=lambda name: costs[name].min())
            self._places[cheapest].at("cost").fault(
                f"the loop {', '.join(earning)} has a negative cost: water would earn by circling",
                "Raise its costs until they sum to 0 or more.",
            )

    def _spread_of_costs(self) -> None:
        """Engines compare costs to a fixed number of digits of the largest."""
        priced = {
            path: numbers
            for path in self._parts.values
            if path.endswith((".penalty", ".cost")) and (numbers := self._numbers(path)) is not None
        }
        if not priced:
            return
        levels = np.unique(np.concatenate([*priced.values(), [0.0]]))
        gaps, sizes = np.diff(levels), np.maximum(abs(levels[1:]), abs(levels[:-1]))
        # A difference far down the digits of the costs themselves was not meant as a priority.
        blurred = (gaps > 1e-4 * sizes) & (gaps < _FINEST_COST * abs(levels).max())
        if blurred.any():
            largest = max(priced, key=lambda path: abs(priced[path]).max())
            low, high = levels[np.argmax(blurred) :][:2]
            self._places[largest].fault(
                f"beside {abs(levels).max():g}, an engine cannot tell {low:g} from {high:g}",
                "Bring the penalties closer together: one need only be above another to go first.",
            )

    def _storages(self, reservoir: Reservoir) -> None:
        name = reservoir.name
        capacity, dead, initial = (
            self._numbers(f"{name}.{key}") for key in ("capacity", "dead", "initial")
        )
        if capacity is None:
            return
        if dead is not None and (dead > capacity * (1 + 1e-12)).any():
            problem = f"dead storage of {dead.max():g} is above the capacity of {capacity.min():g}"
            self._places[f"{name}.dead"].fault(problem, "Lower it, or raise the capacity.")
        if initial is not None and initial[0] > capacity.max() * (1 + 1e-12):
            problem = f"{initial[0]:g} is above the capacity of {capacity.max():g}"
            self._places[f"{name}.initial"].fault(
                problem, "Lower it, or leave it out to start full."
            )

    def _ranked(self, bands: Iterable[Band]) -> Mapping[Band, Floats] | None:
        """Each band's penalties, highest first."""
        penalties = {band: self._numbers(band.penalty) for band in bands}
        known = {band: numbers for band, numbers in penalties.items() if numbers is not None}
        if not known or len(known) < len(penalties):
            return None
        return dict(sorted(known.items(), key=lambda item: -item[1].mean()))

    def _stack(self, bands: Iterable[Band], noun: str, limit: str) -> None:
        for band in list(self._ranked(bands) or ())[:-1]:
            if band.limit is None:
                self._places[band.penalty.rpartition(".")[0]].fault(
                    f'this {noun} has no "{limit}", and so would leave nothing for the rest',
                    f"Add one: only the {noun} of lowest penalty may go without.",
                )

    def _shares(self, demand: Demand) -> None:
        shares = [self._numbers(tier.limit) if tier.limit else None for tier in demand.tiers]
        known = [share for share in shares if share is not None]
        total = sum(known, start=np.zeros(1))
        if total.max() > 1 + 1e-9 or (len(known) == len(shares) > 0 and total.min() < 1 - 1e-9):
            self._places[demand.path.removesuffix(".demand") + ".tiers"].warn(
                f"the shares sum to {total[np.argmax(abs(total - 1))]:g}, so the later tiers "
                "take what is left and not their share",
                "Make them sum to 1, or leave out the last.",
            )
