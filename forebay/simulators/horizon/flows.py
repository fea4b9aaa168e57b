"""Writes one scenario of a basin as columns and water balances, with every flow free."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from forebay.framework.arrays import Floats
from forebay.simulators.basin.model.curves import Curve
from forebay.simulators.basin.model.routes import routes
from forebay.simulators.basin.running.description import output_members
from forebay.simulators.horizon import curve_linearisation
from forebay.simulators.horizon.affine import ZERO, Affine
from forebay.simulators.horizon.design_values import SharedValues
from forebay.simulators.horizon.lowest_storage import LowestStorage
from forebay.simulators.horizon.programme import Programme

# The labels of what is required besides the study's constraints.
BALANCE, FIXED, UNMET_LOSSES = (
    "the water balance",
    "what the decisions fix",
    "losses that find no water",
)

Key = tuple[str, str]  # a kind of quantity, and the name of its node or link


@dataclass
class Linearisation:
    """The quantities in which the model is not linear, and the points where it was linearised."""

    linearised_at: Mapping[Key, Floats]
    quantities: dict[Key, Affine] = field(default_factory=dict)
    # Each y approximates f(x) in `curves`, and x · z in `products`.
    curves: list[tuple[Affine, Curve, Affine]] = field(default_factory=list)
    products: list[tuple[Affine, Affine, Affine]] = field(default_factory=list)

    def largest_error(self, solution: Floats) -> float:
        """Give the largest error of any linear approximation, as a share of the true value."""
        pairs = [(y.at(solution), curve.at(x.at(solution))) for y, curve, x in self.curves]
        pairs += [(y.at(solution), x.at(solution) * z.at(solution)) for y, x, z in self.products]
        return max((abs(y - true).max() / (abs(true).max() or 1.0) for y, true in pairs), default=0)


class Flows:
    """One scenario's flows, storages and water balances in a programme.

    With `relaxed` and `sinks`, the programme allows all that any simulation could do, and perhaps
    more, so that its optimum is a bound.
    """

    def __init__(
        self,
        programme: Programme,
        design: SharedValues,
        scenario: int,
        relaxed: bool,
        sinks: bool,
        linearised_at: Mapping[Key, Floats],
    ) -> None:
        self.programme, self.design, self.scenario = programme, design, scenario
        self.model = model = design.inputs.model
        self.steps = len(model.timeline)
        self.relaxed = relaxed
        self._sinks = sinks
        self._unpaid: dict[str, Affine] = {}  # negative inflow that finds no water, by reservoir
        self.was_relaxed = False  # whether it allows more than a simulation could do
        self.ignored: list[str] = []  # the paths that a bound could not obey
        self.linearisation = Linearisation(linearised_at)
        self.quantities: dict[Key, Affine] = {}
        self.fixed: dict[str, Floats] = {}  # storages, by reservoir
        self.flagged_supplies: dict[str, tuple[Affine, Affine]] = {}  # a supply, and its demand
        self.storages: dict[str, Affine] = {}  # with the start before the first step
        self._arriving: dict[str, Affine] = defaultdict(lambda: ZERO)
        self._leaving: dict[str, Affine] = defaultdict(lambda: ZERO)
        self.fed = {route.target for route in routes(model)}
        for name in sorted(model.links):
            self._add_link(name)
        for name in sorted(model.reservoirs):
            self._add_reservoir(name)
        for name in sorted(model.nodes_of_type("demand")):
            self._add_demand(name)
        for name in sorted(model.nodes_of_type("reservoir", "junction", "source")):
            self._add_balance(name)

    def value(self, path: str) -> Affine:
        return self.design.value(path, self.scenario)

    def numbers(self, path: str) -> Floats:
        return self.design.numbers(path, self.scenario)

    def most(self, path: str) -> Affine:
        """Give a value that only caps a quantity, so that a bound can do without it."""
        if self.design.for_a_bound and path in self.design.unknown:
            self.leave_out(path)
            return Affine.of(np.inf)
        return self.value(path)

    def leave_out(self, path: str) -> None:
        self.was_relaxed = True
        self.ignored.append(path)

    def simulated(self, kind: str, subject: str, solution: Floats) -> Floats:
        """Give one quantity in each step of a solution, in the form that `Outputs` needs."""
        if kind == "formula":  # an operating rule that depends on the run, which is ignored
            return np.full(self.steps, np.nan)
        kind, total = "release" if kind == "release_asked" else kind, np.zeros(self.steps)
        for name in [subject] if kind == "flow" else output_members(self.model, kind, subject):
            if kind == "supply":
                got = self.quantities["flow" if name in self.model.links else kind, name].at(
                    solution
                )
                total += np.minimum(got, self.required(name).at(solution))
            else:
                total += self.quantities[kind, name].at(solution)
        return total

    def arriving(self, name: str) -> Affine:
        return self._arriving[name]

    def required(self, name: str) -> Affine:
        return self.value(self.model.demands[name].path)

    def _add_link(self, name: str) -> None:
        link = self.model.links[name]
        flow = self.quantities["flow", name] = self.programme.under(
            self.steps, self.most(f"{name}.capacity")
        )
        self._leaving[link.origin] += flow
        self._arriving[link.target] += (flow * (1 - self.numbers(f"{name}.loss"))).later(link.lag)
        self._require_flagged_supply(name, flow)

    def _add_demand(self, name: str) -> None:
        demand, arriving = self.model.demands[name], self._arriving[name].spread(self.steps)
        required = self.required(name)
        self.programme.at_most(arriving - required)
        self.quantities["supply", name] = arriving
        self.programme.tighten_bounds(arriving, self.programme.range(required)[1])
        self._require_flagged_supply(name, arriving)
        if demand.returns_to:
            returned = arriving * self.numbers(f"{name}.returns.fraction")
            self._arriving[demand.returns_to] += returned.later(demand.lag)

    def _require_flagged_supply(self, name: str, supply: Affine) -> None:
        """Require a demand to be met in full in the steps that its `met` flags choose."""
        if self.design.inputs.has(path := f"{name}.met"):
            required = self.required(name)
            size = max(1.0, self.programme.range(required)[1].max())
            if supply.width != 1 or not supply.factors.all():  # so that a flag is just a bound
                supply = self.programme.as_columns(supply)
            self.flagged_supplies[path] = supply, required
            self.programme.require(FIXED, required * (self.numbers(path) >= 0.5) - supply, size)

    def _lowest_storage(self, name: str) -> tuple[Floats, Affine, bool]:
        """Give the lowest storage, the unmet losses, and whether storage may go below dead."""
        programme, lowest = self.programme, LowestStorage(self.design, name, self.scenario)
        if not (self._sinks or lowest.must_fall_below_dead(name in self.fed)):
            return lowest.dead, ZERO, False
        (floor, most), unpaid = lowest.by_step(), ZERO
        self.was_relaxed |= bool(most.any() or (floor < lowest.dead).any())
        if most.any():
            unpaid = programme.columns(self.steps, 0.0, most)
            drained = np.maximum(-self.design.range(f"{name}.inflow", self.scenario)[0], 0.0)
            self._unpaid[name] = programme.columns(self.steps, 0.0, np.minimum(most, drained))
        return floor, unpaid, True

    def _add_spill(self, name: str) -> Affine:
        return self.programme.columns(self.steps)

    def _add_reservoir(self, name: str) -> None:
        programme, reservoir = self.programme, self.model.reservoirs[name]
        floor, unpaid, sinks = self._lowest_storage(name)
        storage = programme.under(self.steps, self.value(f"{name}.capacity"), floor)
        if f"{name}.dead" in self.design.free and not sinks:
            programme.at_most(self.value(f"{name}.dead") - storage)
        self.quantities["storage", name] = storage
        self.storages[name] = Affine.joined([self.value(f"{name}.initial")[:1], storage])
        self._fix_storage(name)
        lost = self.value(f"{name}.loss").spread(self.steps) - unpaid
        if reservoir.area and (depth := self.numbers(f"{name}.evaporation")).any():
            areas = self.curve(name, reservoir.area).spread(self.steps + 1)
            lost += (areas[:-1] + areas[1:]) * (0.5 * self.model.depth_volume * depth)
        self.quantities["evaporation", name], self.quantities["release", name] = (
            lost,
            self._leaving[name],
        )
        spill = self.quantities["spill", name] = (
            self._add_spill(name) if reservoir.spill_to else ZERO
        )
        if reservoir.spill_to:
            self._arriving[reservoir.spill_to] += spill

    def _fix_storage(self, name: str) -> None:
        """Hold a reservoir at the storages or levels that the decisions give, if they give any."""
        inputs, level = self.design.inputs, self.model.reservoirs[name].level
        if inputs.has(f"{name}.storage"):
            target = self.numbers(f"{name}.storage")
        elif level and inputs.has(f"{name}.level"):
            target = np.interp(self.numbers(f"{name}.level"), level.values, level.points)
        else:
            return
        self.fixed[name] = np.broadcast_to(target, self.steps)
        size = max(1.0, self.design.range(f"{name}.capacity", self.scenario)[1].max())
        over, under = (self.programme.slack(FIXED, self.steps, size) for _ in range(2))
        self.programme.equal(self.quantities["storage", name] - target - over + under)

    def curve(self, name: str, curve: Curve) -> Affine:
        """Give a reservoir's area or level before the first step and after each step."""
        storages = self.storages[name]
        least, most = self.programme.range(storages)
        if (
            line := curve_linearisation.exact_line(curve, storages, least.min(), most.max())
        ) is not None:
            return line
        if self.relaxed:
            self.was_relaxed = True
            return curve_linearisation.convex_hull(self.programme, curve, storages)
        line = curve_linearisation.tangent(curve, storages, self.linearisation_storages(name))
        if name not in self.fixed:
            self.linearisation.curves.append((line, curve, storages))
        return line

    def linearisation_storages(self, name: str) -> Floats:
        """Give the storages to linearise about: as fixed, as last found, or as at the start."""
        storages = self.storages[name]
        start = self.programme.range(storages[:1])[1]
        if name in self.fixed:
            return np.concatenate([start, self.fixed[name]])
        self.linearisation.quantities["storage", name] = storages
        return self.linearisation.linearised_at.get(
            ("storage", name), np.repeat(start, self.steps + 1)
        )

    def _add_balance(self, name: str) -> None:
        programme, kind = self.programme, self.model.nodes[name]
        own = self._source_supply(name) if kind == "source" else self.value(f"{name}.inflow")
        size = max(1.0, np.abs(programme.range(own.spread(self.steps))[0]).max())
        if kind == "junction" and (lost := np.maximum(-programme.range(own)[0], 0.0)).any():
            unpaid = (
                programme.columns(self.steps)
                if self.relaxed
                else programme.slack(UNMET_LOSSES, self.steps, size)
            )
            self.was_relaxed |= self.relaxed
            programme.at_most(unpaid - lost)
            own = own + unpaid
        own = own + self._unpaid.get(name, ZERO)
        self.quantities["inflow", name] = own.spread(self.steps)
        net = self.quantities["total_inflow", name] = (
            self.quantities["inflow", name] + self._arriving[name]
        )
        net = net - self._leaving[name]
        if kind == "reservoir":
            net += self.storages[name][:-1] - self.storages[name][1:]
            net -= self.quantities["evaporation", name] + self.quantities["spill", name]
        if kind != "source":
            net += programme.slack(BALANCE, self.steps, size) - programme.slack(
                BALANCE, self.steps, size
            )
        programme.equal(net)

    def _source_supply(self, name: str) -> Affine:
        given = self.programme.under(self.steps, self.most(f"{name}.capacity"))
        cap = self.most(f"{name}.yearly_cap").spread(self.steps)
        if np.isfinite(cap.constant).all():
            years = self.model.timeline.years(self.model.year_starts)
            for year in np.split(np.arange(self.steps), np.flatnonzero(np.diff(years)) + 1):
                most = year[self.programme.range(cap[year])[1].argmax()]
                self.programme.at_most(given[year].total() - cap[most : most + 1])
        return given
