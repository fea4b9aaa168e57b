"""The `planning` simulator: each year's flows earn the most that year can, knowing no other."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import xarray as xr

from forebay.framework.contracts.scenario_set import RECORD, ScenarioSet
from forebay.framework.contracts.simulator import Description, Outcome, SimulatorCapabilities
from forebay.framework.contracts.values import Values, batch_size, rows_of
from forebay.framework.error_codes import Code
from forebay.framework.errors import RunError, input_error
from forebay.scenarios.time.timeline import ends_of_years
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.basin.running.outputs import Outputs
from forebay.simulators.basin.running.trajectories import Run
from forebay.simulators.basin.simulator import BasinOptions, BasinSimulator
from forebay.simulators.horizon.unknown_values import refuse_triggers
from forebay.simulators.planning import sustainability
from forebay.simulators.planning.accounts import Accounts, planning_outputs
from forebay.simulators.planning.flows import IGNORED_PATHS, YearlyFlows
from forebay.simulators.planning.result_variables import planning_variables
from forebay.simulators.planning.year_by_year import SolvedYears


class PlanningSimulator(BasinSimulator):
    """Solves one LP for each year in turn, with crops, aquifers and salt."""

    capabilities = SimulatorCapabilities(slow=True, hooks={"check"})
    supports_districts = True
    ignored_paths = IGNORED_PATHS

    def __init__(self, options: BasinOptions) -> None:
        super().__init__(options)
        refuse_triggers(self.model)
        changes = ends_of_years(self.model.reader.years)[0][1:]
        if len(changes):  # a source's cap must begin again where a programme does
            self.model = replace(
                self.model, year_starts=int(self.model.timeline.months[changes[0]])
            )
        self._planning_outputs = planning_outputs(self.model)

    def describe(self) -> Description:
        described = super().describe()
        return replace(
            described,
            outputs={**described.outputs, **self._planning_outputs},
            functions={**described.functions, **sustainability.functions(self.model)},
        )

    def check(self, values: Values, scenarios: ScenarioSet) -> None:
        """Raise InputError for a value that a year's LP cannot obey."""
        self._refuse_min_levels(values, scenarios)
        inputs = Inputs(self.model, values, scenarios.some(slice(1)))
        if inputs.graph.stepwise or self.model.limits:
            YearlyFlows(inputs)

    def _refuse_min_levels(self, values: Values, scenarios: ScenarioSet) -> None:
        given = {*self.model.values, *values, *scenarios.values}
        for path in (f"{name}.hydropower" for name in self.model.plants):
            if {f"{path}.min_level", f"{path}.price"} <= given:
                raise input_error(
                    f'a year\'s LP cannot obey "{path}.min_level", so it would sell power that '
                    "the plant cannot make",
                    'Remove it and keep the level up with "dead", or use the network simulator.',
                    "simulator",
                    code=Code.UNSUITABLE_SIMULATOR,
                )

    def run(self, values: Values, scenarios: ScenarioSet, outputs: Sequence[str]) -> Outcome:
        self._refuse_min_levels(values, scenarios)
        inputs, grid = Inputs(self.model, values, scenarios), (batch_size(values), len(scenarios))
        given = [name for name in outputs if name.startswith(("value(", "series("))]
        formulas = [f"value({name}.release)" for name in inputs.formulas]
        given = [name for name in given if name not in formulas]
        found = {
            name: np.zeros(
                (
                    *grid,
                    *[len(inputs.months)]
                    * (
                        name not in self._planning_outputs or self._planning_outputs[name].over_time
                    ),
                )
            )
            for name in outputs
            if name not in given
        }
        failures = dict(inputs.failures)
        for row, at in product(*map(range, grid)):
            if row in failures:
                continue
            one_run = Inputs(
                self.model, rows_of(values, slice(row, row + 1)), scenarios.some(slice(at, at + 1))
            )
            try:
                accounts = Accounts(SolvedYears(one_run), self._planning_outputs)
            except RunError as error:
                label = scenarios.labels[at]
                failures[row] = f'Scenario "{label}": ' * (label != RECORD) + str(error)
                continue
            for name, array in found.items():
                array[row, at] = accounts[name]
        asked = Outputs(inputs, given)  # a value that depends on the run is ignored, or was refused
        ignored = dict.fromkeys(asked.simulated, np.full((*grid, len(inputs.months)), np.nan))
        return Outcome(found | asked.derive(ignored), failures)

    def own_variables(self, inputs: Inputs, run: Run) -> xr.Dataset:
        return planning_variables(inputs, run)
