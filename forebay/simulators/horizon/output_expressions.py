"""Writes a scenario's outputs as expressions in its flows, for the study's goals."""

from functools import reduce

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.evaluation.binding import split_output
from forebay.framework.expressions.warmup import ScoredSteps
from forebay.simulators.basin.running.description import OF_PLANTS, output_members
from forebay.simulators.horizon import plant_power
from forebay.simulators.horizon.affine import Affine
from forebay.simulators.horizon.design_values import of_scenario
from forebay.simulators.horizon.flows import Flows
from forebay.simulators.horizon.goal_translation import BELOW


class OutputExpressions:
    """A basin's outputs in one scenario, as `ScenarioOutputs` requires them."""

    def __init__(self, flows: Flows, for_a_bound: bool) -> None:
        self._for_a_bound = for_a_bound
        self._flows = flows
        self._model = flows.model
        self._programme = flows.programme
        self._cache: dict[tuple[str, str], Affine] = {}
        self.steps = ScoredSteps.of(flows.steps, flows.model.warmup)

    def constant_values(self, output: str) -> Floats | None:
        is_given = split_output(output)[0] in ("series", "value", "required", "allowed")
        found = self.read(output, 0) if is_given else None
        return None if found is None or found.width else found.constant

    def steps_flagged_as_met(self, output: str) -> Floats | None:
        kind, subject = split_output(output)
        names, flows = output_members(self._model, kind, subject), self._flows
        if kind != "supply" or not all(flows.design.inputs.has(f"{name}.met") for name in names):
            return None
        met = np.ones(flows.steps, dtype=bool)
        for name in names:
            idle = flows.design.range(self._model.demands[name].path, flows.scenario)[1] <= 0
            met &= idle | (flows.numbers(f"{name}.met") >= 0.5)
        return 1.0 * met

    def read(self, output: str, side: int) -> Affine | None:
        kind, subject = split_output(output)
        whole = kind in ("series", "value", "flow")
        parts = [
            self._of_member(kind, name, side)
            for name in ([subject] if whole else output_members(self._model, kind, subject))
        ]
        known = [part for part in parts if part is not None]
        if len(known) < len(parts):
            return None
        found = reduce(Affine.__add__, known)
        return found if len(found) == 1 and kind == "value" else found.spread(self._flows.steps)

    def _of_member(self, kind: str, name: str, side: int) -> Affine | None:
        flows = self._flows
        if kind == "series":
            column = self._model.reader.column(name, flows.design.inputs.scenarios)
            return Affine.of(of_scenario(column, flows.scenario))
        if kind in ("value", "required", "allowed"):  # no goal that gets here has a cut demand
            return flows.value(name if kind == "value" else self._model.demands[name].path)
        if kind == "shortage":
            supply = self._of_member("supply", name, -side)
            return supply and flows.value(self._model.demands[name].path) - supply
        if (kind, name) in flows.quantities:
            return flows.quantities[kind, name]
        if kind == "level":
            return self._levels(name)[1:]
        hours = 24.0 * self._model.timeline.durations
        if kind in OF_PLANTS and name in self._model.pumps:
            return plant_power.pump_power(flows, name) * (hours if kind == "energy" else 1.0)
        # A minimum flow's supply and a plant's power are each the smaller of two quantities.
        if side != BELOW:
            return None
        if kind == "energy":
            return self._capped("power", name) * (
                flows.numbers(f"{name}.hydropower.plant_factor") * hours
            )
        return self._capped(kind, name)

    def _capped(self, kind: str, name: str) -> Affine:
        """Give columns under both a power and its capacity, or a flow and its requirement."""
        if (kind, name) not in self._cache:
            flows = self._flows
            if kind == "power":
                limit, uncapped = (
                    flows.most(f"{name}.hydropower.capacity"),
                    self._uncapped_power(name),
                )
            else:
                limit, uncapped = (
                    flows.value(self._model.demands[name].path),
                    flows.quantities["flow", name],
                )
            # A linearised power may dip under 0, and must not make the programme infeasible.
            most = self._programme.range(limit)[1].max()
            least = -10 * most if flows.linearisation.products and kind == "power" else 0.0
            size = most if kind == "power" else None
            self._cache[kind, name] = self._programme.under(flows.steps, limit, least, size)
            self._programme.at_most(self._cache[kind, name] - uncapped)
        return self._cache[kind, name]

    def _levels(self, name: str) -> Affine:
        if ("level", name) not in self._cache:
            curve = self._model.level_curve(name)
            self._cache["level", name] = self._flows.curve(name, curve).spread(
                self._flows.steps + 1
            )
        return self._cache["level", name]

    def _uncapped_power(self, name: str) -> Affine:
        flows, plant = self._flows, self._model.plants[name]
        may_run, is_exact = plant_power.steps_that_may_run(flows, name)
        if not is_exact:
            if not self._for_a_bound:
                plant_power.refuse_min_level(flows, name)
            flows.leave_out(f"{name}.hydropower.min_level")
        levels = (
            self._levels(plant.reservoir) if plant.reservoir and not plant.has_fixed_head else None
        )
        return plant_power.uncapped_power(flows, name, levels) * may_run
