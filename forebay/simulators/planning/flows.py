"""The horizon's flows, with districts, aquifers and carry-over, and what each flow earns."""

from itertools import pairwise

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.scenarios.time.timeline import ends_of_years
from forebay.simulators.basin.model import zones_and_tiers
from forebay.simulators.basin.model.basin_model import Link
from forebay.simulators.basin.model.curves import Curve
from forebay.simulators.basin.model.irrigation import Irrigation
from forebay.simulators.basin.running import hydropower
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.horizon.affine import ZERO, Affine
from forebay.simulators.horizon.design_values import SharedValues
from forebay.simulators.horizon.flows import UNMET_LOSSES, Flows
from forebay.simulators.horizon.licences_and_limits import MIN_RELEASES, add_licences_and_limits
from forebay.simulators.horizon.programme import Programme
from forebay.simulators.horizon.unknown_values import refuse_stepwise, used_paths

IGNORED_PATHS = (".top", ".release", ".initial_release")


class YearlyFlows(Flows):
    """The programme of one candidate in one scenario, over all of the years.

    Every column is a volume, and all have the same scale.
    """

    def __init__(self, inputs: Inputs) -> None:
        model = inputs.model
        if inputs.graph.stepwise:
            refuse_stepwise(inputs, used_paths(model, IGNORED_PATHS))
        self.inputs, self.years = inputs, model.reader.years
        self._in_steps: dict[str, Floats] = {}
        self.first_steps, self.last_steps = ends_of_years(self.years)
        self.irrigation = {
            name: Irrigation(model, name, self.in_steps) for name in sorted(model.districts)
        }
        self.crops: dict[str, Affine] = {}  # each one's supply in each year
        self.turbined: dict[str, Affine] = {}
        self.earnings = ZERO  # in each step, where the price is known beforehand
        # The bounds of these are set year by year. They are by reservoir.
        self.unpaid: dict[str, tuple[Affine, Affine]] = {}  # of its inflow, and of its losses
        self.chords: dict[str, tuple[float, float]] = {}  # its area at no storage, and the slope
        self.area_offsets: dict[str, Affine] = {}  # how far its area lies over that line
        programme = Programme(model.usual_volume / 4, elastic=[UNMET_LOSSES, MIN_RELEASES])
        super().__init__(programme, SharedValues(programme, inputs, {}, False), 0, False, False, {})
        add_licences_and_limits(self)
        self.missed_carry_over = [self._add_carry_over(name) for name in sorted(model.reservoirs)]
        for name in sorted(model.demands.keys() - model.districts.keys()):
            self._add_tiers(name)
        for _, link in sorted(model.links.items()):
            if link.lag and model.nodes[link.target] == "demand":
                self._reward_next_year(link)
        for name in sorted((*model.links, *model.nodes_of_type("source"))):
            if (cost := self.numbers(f"{name}.cost")).any():
                self.earnings -= (
                    self.quantities["flow" if name in model.links else "inflow", name] * cost
                )
        for name in sorted(model.pumps):
            self.earnings -= self.quantities["flow", name] * self.pumping_cost(name)
        for name in sorted(model.plants):
            if inputs.has(f"{name}.hydropower.price"):
                self.turbined[name] = programme.columns(self.steps)
                flow = self.quantities[hydropower.intake(model, name)]
                programme.at_most(self.turbined[name] - flow)

    def pumping_cost(self, name: str) -> Floats:
        """Return what the energy for one unit of a link's flow costs, in every step."""
        if not self.inputs.has(price := f"{name}.pump.price"):
            return np.zeros(self.steps)
        power = hydropower.power(name, self.inputs, lambda *_: np.ones(1))
        return hydropower.energy(name, self.inputs, power)[0, 0] * self.in_steps(price)

    def in_steps(self, path: str) -> Floats:
        if path not in self._in_steps:
            self._in_steps[path] = np.full(len(self.years), self.inputs.by_step(path)[0, 0])
        return self._in_steps[path]

    def in_steps_or_zeros(self, path: str) -> Floats:
        return self.in_steps(path) if self.inputs.has(path) else np.zeros(len(self.years))

    def by_year(self, numbers: Floats) -> Floats:
        return np.add.reduceat(numbers, self.first_steps)

    @property
    def column_years(self) -> Ints:
        """The year of each column. A block of columns has one for every step or every year."""
        each = {len(self.first_steps): self.years[self.first_steps], self.steps: self.years}
        return np.concatenate([each[count] for count in self.programme.blocks])

    def required(self, name: str) -> Affine:
        if name in self.irrigation:
            return Affine.of(self.irrigation[name].required)
        return super().required(name)

    def _add_demand(self, name: str) -> None:
        """Add a demand. A crop gets the same share of its need in every step of a year."""
        if name not in self.irrigation:
            return super()._add_demand(name)
        irrigation, district, used = self.irrigation[name], self.model.districts[name], ZERO
        for crop, diversion in irrigation.diversions.items():
            whole = self.by_year(diversion)
            self.crops[crop] = self.programme.columns(len(whole), 0.0, whole)
            used += self.crops[crop][self.years] * (
                diversion / np.where(whole > 0, whole, 1.0)[self.years]
            )
        self.programme.equal(self._arriving[name] - used)
        self.quantities["supply", name] = used
        self.quantities["drained", name] = used * irrigation.drained
        self.quantities["seeped", name] = used * (irrigation.leaked + irrigation.percolated)
        for key, target in (("drained", district.drains_to), ("seeped", district.seeps_to)):
            if target:
                self._arriving[target] += self.quantities[key, name]
        return None

    def _lowest_storage(self, name: str) -> tuple[Floats, Affine, bool]:
        unpaid = ZERO
        loses = any(
            self.in_steps_or_zeros(f"{name}.{key}").any() for key in ("loss", "evaporation")
        )
        if loses or self.in_steps(f"{name}.inflow").min() < 0:
            self._unpaid[name], unpaid = (self.programme.columns(self.steps) for _ in range(2))
            self.unpaid[name] = self._unpaid[name], unpaid
        if name in self.model.aquifers:  # what does not fit waterlogs the land, and evaporates
            unpaid -= self.programme.columns(self.steps)
        return np.zeros(1), unpaid, True

    def _add_spill(self, name: str) -> Affine:
        if name in self.model.aquifers:
            return self.storages[name][:-1] * self.numbers(f"{name}.baseflow.fraction")
        return super()._add_spill(name)

    def curve(self, name: str, curve: Curve) -> Affine:
        storages, full = self.storages[name], self.numbers(f"{name}.capacity").max()
        empty = float(curve.at(np.zeros(1))[0])
        slope = (float(curve.at(full)) - empty) / (full or 1.0)
        self.chords[name], self.area_offsets[name] = (
            (empty, slope),
            self.programme.columns(self.steps),
        )
        start = Affine.of(curve.at(storages.constant[:1]))
        return Affine.joined([start, storages[1:] * slope + empty + self.area_offsets[name]])

    def _add_carry_over(self, name: str) -> Affine:
        """Add columns for how far each year's last storage falls short of its target."""
        missed_carry_over = self.programme.columns(len(self.last_steps))
        target = np.minimum(*(self.in_steps(f"{name}.{key}") for key in ("carry_over", "capacity")))
        self.programme.at_most(
            target[self.last_steps]
            - self.quantities["storage", name][self.last_steps]
            - missed_carry_over
        )
        return missed_carry_over

    def _reward_next_year(self, link: Link) -> None:
        """Reward water sent now for a demand's next year, or its first steps would go without."""
        then = np.minimum(np.arange(self.steps) + link.lag, self.steps - 1)
        ahead = (self.years[then] > self.years) & (np.arange(self.steps) + link.lag < self.steps)
        ways = sum(each.target == link.target for each in self.model.links.values() if each.lag)
        arriving = self.quantities["flow", link.name] * (1 - self.in_steps(f"{link.name}.loss"))
        wanted = self.in_steps(self.model.demands[link.target].path)
        worth = sum(width * x for _, width, x in self.tiers(link.target)) / np.where(
            wanted > 0, wanted, np.inf
        )
        self.earnings += arriving * (worth[then] * ahead)
        self.programme.at_most((arriving - wanted[then] / ways) * ahead)

    def tiers(self, name: str) -> list[tuple[Floats, Floats, Floats]]:
        """Return the lower edge, the width and the penalty of each tier, in every step."""
        months = self.inputs.months
        stack = zones_and_tiers.tiers(self.model.demands[name], self.inputs, months)
        edges, penalties = ([each.by_step(months)[0, 0] for each in part] for part in stack)
        pairs = pairwise([np.zeros(1), *edges])
        return [(low, high - low, x) for (low, high), x in zip(pairs, penalties, strict=True)]

    def _add_tiers(self, name: str) -> None:
        served = ZERO
        for _, width, penalty in self.tiers(name):
            tier = self.programme.columns(self.steps, 0.0, width)
            served, self.earnings = served + tier, self.earnings + tier * penalty
        self.programme.at_most(
            served - self.quantities["flow" if name in self.model.links else "supply", name]
        )
