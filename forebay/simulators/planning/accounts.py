"""The outputs of a solved plan: water, salt and money, in every step."""

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.simulator import Output
from forebay.framework.evaluation.binding import output_name, split_output
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.irrigation import WORKS, initial_efficiency
from forebay.simulators.basin.running import hydropower
from forebay.simulators.basin.running.description import output_members
from forebay.simulators.basin.running.outputs import Outputs
from forebay.simulators.planning import sustainability
from forebay.simulators.planning.year_by_year import SolvedYears

SPATIAL_INEQUITY = "spatial_inequity"
_DISTRICT_UNITS = {
    "drained": "volume",
    "seeped": "volume",
    "salt_discharge": "t",
    "tax": "1",
    "investment": "1",
}
_BASIN_UNITS = {
    "benefit": "1",
    "salt_in": "t",
    "salt_out": "t",
    "salt_held": "t",
    "unsettled": "1",
}


def parts_with_benefit(model: BasinModel) -> list[str]:
    """List the parts that have a benefit: demands, and plants whose power has a price."""
    return list(dict.fromkeys([*model.demands, *(x for x in model.plants if _is_priced(model, x))]))


def _is_priced(model: BasinModel, plant: str) -> bool:
    return f"{plant}.hydropower.price" in model.kinds


def planning_outputs(model: BasinModel) -> dict[str, Output]:
    """Describe the outputs that the planning simulator has beyond those of every basin."""

    def with_groups(names: list[str]) -> list[str]:
        groups, among = model.demand_groups | model.reservoir_groups, set(names)
        return names + [group for group, own in groups.items() if among.intersection(own)]

    volume = model.units["volume"].text
    subjects = {
        **{
            (kind, volume if unit == "volume" else unit): with_groups([*model.districts])
            for kind, unit in _DISTRICT_UNITS.items()
        },
        **{
            (kind, "1"): with_groups(parts_with_benefit(model)) for kind in ("benefit", "potential")
        },
        ("salinity", "g/L"): with_groups([*model.nodes, *model.links]),
        ("relative_yield", "1"): [crop for each in model.districts.values() for crop in each.crops],
    }
    return (
        {
            output_name(kind, x): Output(True, unit)
            for (kind, unit), names in subjects.items()
            for x in names
        }
        | {name: Output(True, unit) for name, unit in _BASIN_UNITS.items()}
        | {output_name(SPATIAL_INEQUITY, group): Output() for group in model.demand_groups}
    )


class Accounts:
    """The outputs of one solved run by name, each worked out when it is first asked for."""

    def __init__(self, years: SolvedYears, own: dict[str, Output]) -> None:
        self._years, self._flows, self._salt, self._planning_outputs = (
            years,
            years.flows,
            years.salt,
            own,
        )
        self._model, self._found = years.flows.model, dict[str, Floats]()
        self._groups = self._model.demand_groups, self._model.reservoir_groups
        supplies = years.solution[years.crops.columns] * years.flows.programme.usual_size
        self._yields = years.crops.relative_yields(supplies)

    def __getitem__(self, output: str) -> Floats:
        if output not in self._found:
            found = (
                self._planning_output(*split_output(output))
                if output in self._planning_outputs
                else self._common_output(output)
            )
            self._found[output] = found
        return self._found[output]

    def _get(self, kind: str, subject: str) -> Floats:
        return self[output_name(kind, subject)]

    def _common_output(self, output: str) -> Floats:
        asked, solution = Outputs(self._flows.inputs, [output]), self._years.solution
        simulated = {x: self._flows.simulated(*x, solution)[None, None] for x in asked.simulated}
        return asked.derive(simulated)[output][0, 0]

    def _planning_output(self, kind: str, subject: str) -> Floats:
        if not subject:
            return self._basin_total(kind)
        if kind == SPATIAL_INEQUITY:
            return self._spatial_inequity(subject)
        if parts := [x for groups in self._groups for x in groups.get(subject, ())]:
            each = [
                self._get(kind, x) for x in parts if output_name(kind, x) in self._planning_outputs
            ]
            return np.mean(each, axis=0) if kind == "salinity" else np.sum(each, axis=0)
        if kind in ("drained", "seeped"):
            return self._flows.quantities[kind, subject].at(self._years.solution)
        return getattr(self, f"_{kind}")(subject)

    def _basin_total(self, kind: str) -> Floats:
        salt, model = self._salt, self._model
        if kind == "unsettled":
            return self._years.unsettled[self._flows.years]
        if kind == "benefit":
            paid = [x for x, link in model.links.items() if model.nodes[link.target] != "demand"]
            costs = self._costs("flow", paid) + self._costs("inflow", model.nodes_of_type("source"))
            return sum(
                (self._get(kind, name) for name in sorted(parts_with_benefit(model))), start=-costs
            )
        held = salt.held[1:].sum(axis=1) + salt.in_transit
        return (
            salt.tonnes
            * {"salt_in": salt.entering, "salt_out": salt.leaving, "salt_held": held}[kind]
        )

    def _costs(self, kind: str, names: list[str]) -> Floats:
        flows = self._flows
        prices = {x: flows.in_steps(f"{x}.cost") + flows.pumping_cost(x) for x in sorted(names)}
        costs = (self._get(kind, name) * price for name, price in prices.items() if price.any())
        return sum(costs, start=np.zeros(self._flows.steps))

    def _spread_over_steps(self, yearly: Floats) -> Floats:
        """Spread each year's amount evenly over its steps."""
        return (yearly / np.bincount(self._flows.years))[self._flows.years]

    def _salinity(self, name: str) -> Floats:
        name = self._model.links[name].origin if name in self._model.links else name
        at = self._salt.soil(name) if name in self._model.districts else self._salt.places[name]
        return self._salt.salinity[:, at]

    def _salt_discharge(self, name: str) -> Floats:
        return self._get("drained", name) * self._salinity(name) * self._salt.tonnes

    def _tax(self, name: str) -> Floats:
        return self._get("salt_discharge", name) * self._flows.in_steps(f"{name}.salt_tax")

    def _relative_yield(self, crop: str) -> Floats:
        return self._yields[self._flows.years, list(self._years.crops.owners).index(crop)]

    def _investment(self, name: str) -> Floats:
        """Return the cost of works. A gain over the best efficiency so far is paid in its year."""
        flows, irrigation = self._flows, self._flows.irrigation[name]
        total = np.zeros(len(flows.first_steps))
        for key in WORKS:
            works = f"{name}.{key}"
            built = (
                flows.in_steps(f"{works}.built")[0]
                if flows.inputs.has(f"{works}.built")
                else initial_efficiency(self._model, works)
            )
            best = np.maximum.accumulate(
                np.append(built, irrigation.efficiencies[key][flows.first_steps])
            )
            total += (
                np.diff(best)
                * (irrigation.land * flows.in_steps(f"{works}.investment"))[flows.first_steps]
            )
        return self._spread_over_steps(total)

    def _benefit(self, name: str) -> Floats:
        """Return what a part earns. A link may have both a minimum flow and a plant."""
        earned = np.zeros(self._flows.steps)
        if _is_priced(self._model, name):
            earned = self._get("energy", name) * self._flows.in_steps(f"{name}.hydropower.price")
        return earned + self._benefit_of_water(name) if name in self._model.demands else earned

    def _benefit_of_water(self, name: str) -> Floats:
        model, crops = self._model, self._years.crops
        costs = self._costs("flow", [x for x, link in model.links.items() if link.target == name])
        if name not in model.districts:
            supply = self._get("supply", name)
            return sum(
                (np.clip(supply - low, 0, width) * x for low, width, x in self._flows.tiers(name)),
                start=-costs,
            )
        own = [owner == name for owner in crops.owners.values()]
        profit = (crops.revenue * self._yields - crops.cost)[:, own].sum(axis=1)
        return (
            self._spread_over_steps(profit)
            - costs
            - self._get("tax", name)
            - self._get("investment", name)
        )

    def _potential(self, name: str) -> Floats:
        """Return the benefit with all the water wanted, and all land under the best crop."""
        flows, earned = self._flows, np.zeros(self._flows.steps)
        if _is_priced(self._model, name):
            capacity, price = (
                flows.in_steps(f"{name}.hydropower.{x}") for x in ("capacity", "price")
            )
            earned = hydropower.energy(name, flows.inputs, capacity)[0, 0] * price
        return earned + self._potential_of_water(name) if name in self._model.demands else earned

    def _potential_of_water(self, name: str) -> Floats:
        flows = self._flows
        if not (irrigation := flows.irrigation.get(name)):
            return sum(
                (width * x for _, width, x in flows.tiers(name)), start=np.zeros(flows.steps)
            )
        each = (
            [flows.in_steps(f"{x}.{key}") for key in ("yield", "price", "cost")]
            for x in irrigation.areas
        )
        best = np.max([harvest * price - cost for harvest, price, cost in each], axis=0)
        return self._spread_over_steps((irrigation.land * np.maximum(best, 0.0))[flows.first_steps])

    def _spatial_inequity(self, group: str) -> Floats:
        model, first_steps = self._model, sustainability.scored_years(self._model)
        met = [
            sustainability.met_by_year(
                first_steps, *(self._get(x, name)[model.warmup :] for x in ("supply", "required"))
            )
            for name in output_members(model, "supply", group)
        ]
        return sustainability.gini(np.transpose(met)).mean()
