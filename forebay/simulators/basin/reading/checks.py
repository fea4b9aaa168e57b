"""Checks of a basin's parts against one another, such as that a link's ends exist."""

from collections.abc import Iterable, Mapping

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.error_codes import Code
from forebay.framework.errors import suggest
from forebay.framework.files.documents import Place
from forebay.scenarios.time.timeline import SHORTEST_YEAR
from forebay.simulators.basin.model.basin_model import Band, Demand, District, Link, Reservoir
from forebay.simulators.basin.model.loops import Loops, circling_message
from forebay.simulators.basin.model.values import ValueReader
from forebay.simulators.basin.reading.curve_warnings import warn_of_curves
from forebay.simulators.basin.reading.formula_checks import check_formulas
from forebay.simulators.basin.reading.names import check_name
from forebay.simulators.basin.reading.nodes_and_links import Parts
from forebay.simulators.basin.reading.plant_checks import check_plants


class Checks:
    """Reports faults and warnings. A value that already has a fault is not checked again."""

    def __init__(self, parts: Parts, reader: ValueReader) -> None:
        self._parts = parts
        self._places = parts.places
        self._reader = reader

    def run(self) -> None:
        self._check_link_ends()
        self._check_groups()
        self._check_loops()
        self._check_spills()
        check_formulas(self._parts, self._reader)
        check_plants(self._parts, self._numbers)
        for reservoir in self._parts.reservoirs.values():
            self._check_storages(reservoir)
            self._check_band_limits(reservoir.zones, "zone", "top")
        for demand in self._parts.demands.values():
            self._check_returns(demand)
            self._check_band_limits(demand.tiers, "tier", "share")
            self._check_tier_shares(demand)
        for district in self._parts.districts.values():
            self._check_district(district)

    def _numbers(self, path: str) -> Floats | None:
        """Return a value for each step of the record, or as one number; None if it has none."""
        if path not in self._reader.values or self._reader.values[path].formula is not None:
            return None
        profile = self._reader.today(path)
        return np.asarray(profile.by_step(self._reader.timeline.months)[0, 0])

    def _check_link_ends(self) -> None:
        nodes = self._parts.nodes
        for link in self._parts.links.values():
            place = self._places[link.name]
            for key, name in (("from", link.origin), ("to", link.target)):
                if name not in nodes:
                    place.at(key).fault(
                        f'there is no node "{name}"',
                        suggest(name, nodes, "nodes"),
                        code=Code.UNKNOWN_NAME,
                    )
            if link.origin == link.target:
                place.at("to").fault(
                    "the link ends where it starts",
                    "Join two different nodes.",
                    code=Code.INVALID_LINK,
                )
            elif nodes.get(link.origin) == "demand":
                is_district = link.origin in self._parts.districts
                key = "drains_to" if is_district else "returns: {to: ..., fraction: ...}"
                remedy = f'To pass water on, give the demand "{key}".'
                place.at("from").fault(
                    f'a link cannot start at the demand "{link.origin}", which uses up its water',
                    remedy,
                    code=Code.INVALID_LINK,
                )
            elif link.lag and link.target in self._parts.districts:
                place.at("lag").fault(
                    "a link into a district cannot have a lag",
                    "Put a junction before the district, and give the lag to the link into that "
                    "junction.",
                    code=Code.KEY_NOT_APPLICABLE,
                )
            elif nodes.get(link.target) == "source":
                remedy = "Turn the link round, or store the water in a reservoir."
                place.at("to").fault(
                    f'a link cannot end at the source "{link.target}", which only gives water',
                    remedy,
                    code=Code.INVALID_LINK,
                )
            elif nodes.get(link.origin) == "outlet":
                remedy = "Make the outlet a junction, or turn the link round."
                place.at("from").fault(
                    f'"{link.origin}" is an outlet, where water leaves the basin, so no link can '
                    "start there",
                    remedy,
                    code=Code.INVALID_LINK,
                )

    def _check_returns(self, demand: Demand) -> None:
        if demand.returns_to is not None:
            self._check_receiver(demand.returns_to, self._places[demand.name].at("returns", "to"))

    def _check_district(self, district: District) -> None:
        place, years = self._places[district.name], self._reader.years
        for key, target in (("drains_to", district.drains_to), ("seeps_to", district.seeps_to)):
            if target is not None:
                self._check_receiver(target, place.at(key))
        if np.bincount(years, self._reader.timeline.durations).min() < SHORTEST_YEAR:
            remedy = (
                'Set "start", "end" and "year_starts" under time so that the run has whole years.'
            )
            place.fault(
                "a crop needs a whole year, but the run includes part of a year",
                remedy,
                code=Code.DATES_NOT_COVERED,
            )
        areas = [self._numbers(f"{crop}.area") for crop in district.crops]
        total = sum((each for each in areas if each is not None), start=np.zeros(1))
        land = self._numbers(f"{district.name}.land")
        if land is not None and (total > land * (1 + 1e-9)).any():
            problem = (
                f"the crops' areas sum to {total.max():g}, which is more than the district's "
                "land, so they are scaled down to fit"
            )
            place.at("land").warn(
                problem, "Lower the areas, or check the unit.", code=Code.INCONSISTENT_VALUES
            )

    def _check_receiver(self, target: str, place: Place) -> None:
        nodes = self._parts.nodes
        if target not in nodes:
            place.fault(
                f'there is no node "{target}"',
                suggest(target, nodes, "nodes"),
                code=Code.UNKNOWN_NAME,
            )
        elif nodes[target] in ("demand", "source"):
            remedy = "Send the water to a junction, a reservoir or an outlet."
            place.fault(
                f'"{target}" is a {nodes[target]}, which could not pass on a surplus',
                remedy,
                code=Code.INVALID_LINK,
            )

    def _check_spills(self) -> None:
        spills = [
            Link("", r.name, r.spill_to) for r in self._parts.reservoirs.values() if r.spill_to
        ]
        returning = Loops(spills).nodes
        for spill in spills:
            key = ("baseflow", "to") if spill.origin in self._parts.aquifers else ("spill_to",)
            place = self._places[spill.origin].at(*key)
            self._check_receiver(spill.target, place)
            if spill.origin in returning or spill.origin == spill.target:
                place.fault(
                    "this spill comes back to its own reservoir",
                    "Send the spill downstream.",
                    code=Code.NETWORK_LOOP,
                )

    def _check_groups(self) -> None:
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
                place.fault(problem, "Give the group a name of its own.", code=Code.DUPLICATE)

    def _check_loops(self) -> None:
        loops = Loops(link for link in self._parts.links.values() if not link.lag)
        costs: dict[str, Floats] = {}
        for link in loops.links:
            if link.name in self._parts.demands:
                self._places[link.name].at("min_flow").fault(
                    "this link is on a loop, so water could meet its minimum flow by circling",
                    "Move the minimum flow to a link off the loop, or break the loop.",
                    code=Code.NETWORK_LOOP,
                )
            cost = self._numbers(f"{link.name}.cost")
            costs[link.name] = np.zeros(1) if cost is None else cost
        for name in sorted(loops.nodes):
            for path in (f"{name}.release", f"{name}.min_release"):
                if path in self._reader.values:
                    message = circling_message(name, "meet its release")
                    self._places[path].fault(*message, code=Code.NETWORK_LOOP)
            if name in self._parts.reservoirs and not self._parts.reservoirs[name].draws_upstream:
                problem = f'"{name}" is on a loop, so what lies above it also lies below it'
                remedy = 'Remove "draws_upstream", or give a link of the loop a lag.'
                place = self._places[name].at("draws_upstream")
                place.fault(problem, remedy, code=Code.NETWORK_LOOP)
            if (plant := self._places.get(f"{name}.hydropower")) is not None:
                plant.fault(*circling_message(name, "make power"), code=Code.NETWORK_LOOP)
        if earning := loops.find_negative_cost(costs):
            cheapest = min(earning, key=lambda name: costs[name].min())
            self._places[cheapest].at("cost").fault(
                f"the loop {', '.join(earning)} has a negative cost: water would earn by circling",
                "Raise the costs of the loop's links until they sum to 0 or more.",
                code=Code.NETWORK_LOOP,
            )

    def _check_storages(self, reservoir: Reservoir) -> None:
        name = reservoir.name
        capacity, dead, initial = (
            self._numbers(f"{name}.{key}") for key in ("capacity", "dead", "initial")
        )
        if capacity is None:
            return
        lowest = 0.0 if dead is None else dead.min()
        warn_of_curves(reservoir, self._places[name], lowest, capacity.max())
        if dead is not None and (dead > capacity * (1 + 1e-12)).any():
            problem = f"dead storage of {dead.max():g} is above the capacity of {capacity.min():g}"
            self._places[f"{name}.dead"].fault(
                problem,
                "Lower the dead storage, or raise the capacity.",
                code=Code.INCONSISTENT_VALUES,
            )
        if initial is not None and initial[0] > capacity.max() * (1 + 1e-12):
            problem = f"{initial[0]:g} is above the capacity of {capacity.max():g}"
            self._places[f"{name}.initial"].fault(
                problem,
                "Lower the initial storage, or leave it out to start full.",
                code=Code.INCONSISTENT_VALUES,
            )

    def _penalties_by_band(self, bands: Iterable[Band]) -> Mapping[Band, Floats] | None:
        """Return each band's penalties, highest first; None if any of them has a fault."""
        penalties = {band: self._numbers(band.penalty) for band in bands}
        known = {band: numbers for band, numbers in penalties.items() if numbers is not None}
        if not known or len(known) < len(penalties):
            return None
        return dict(sorted(known.items(), key=lambda item: -item[1].mean()))

    def _check_band_limits(self, bands: Iterable[Band], noun: str, limit: str) -> None:
        for band in list(self._penalties_by_band(bands) or ())[:-1]:
            if band.limit is None:
                self._places[band.penalty.rpartition(".")[0]].fault(
                    f'this {noun} has no "{limit}", so it would leave nothing for the {noun}s of '
                    "lower penalty",
                    f'Add a "{limit}". Only the {noun} of lowest penalty may go without one.',
                    code=Code.MISSING_KEY,
                )

    def _check_tier_shares(self, demand: Demand) -> None:
        shares = [self._numbers(tier.limit) if tier.limit else None for tier in demand.tiers]
        known = [share for share in shares if share is not None]
        total = sum(known, start=np.zeros(1))
        if total.max() > 1 + 1e-9 or (len(known) == len(shares) > 0 and total.min() < 1 - 1e-9):
            self._places[demand.path.removesuffix(".demand") + ".tiers"].warn(
                f"the shares sum to {total[np.argmax(abs(total - 1))]:g}, so the later tiers "
                "take what is left and not their share",
                "Make the shares sum to 1, or leave out the last tier's share.",
                code=Code.INCONSISTENT_VALUES,
            )
