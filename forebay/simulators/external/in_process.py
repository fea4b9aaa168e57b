"""Runs a plug-in object in the caller's own process."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.simulator import Description, Outcome, UnevenOutcome
from forebay.framework.contracts.values import Values, as_batch, batch_size, pick, rows_of
from forebay.framework.evaluation.goals import Constraint, Objective
from forebay.framework.evaluation.hooks import checked_description
from forebay.simulators.basin.model.indices import INDICES

_Run = Callable[[Values, ScenarioSet, Sequence[str]], Outcome]


class InProcessSimulator:
    """Wraps a plug-in object, and forwards the hooks that it declares.

    If the plug-in raises an exception, the candidates are run again one by one, and only those that
    raise it fail. An object that is not ours is closed only after a command has run it.
    """

    def __init__(self, simulator: Any, is_ours: bool) -> None:
        self._simulator = simulator
        self._needs_closing = is_ours
        own = checked_description(simulator)
        self._description = replace(own, functions={**INDICES, **own.functions})

    def describe(self) -> Description:
        return self._description

    def run(self, values: Values, scenarios: ScenarioSet, outputs: Sequence[str]) -> Outcome:
        return self._run_catching_failures(self._simulator.run, values, scenarios, outputs)

    def survey(self, values: Values, scenarios: ScenarioSet, outputs: Sequence[str]) -> Outcome:
        return self._run_catching_failures(self._simulator.survey, values, scenarios, outputs)

    def check(self, values: Values, scenarios: ScenarioSet) -> None:
        self._simulator.check(values, scenarios)

    def set_goals(self, objectives: Sequence[Objective], constraints: Sequence[Constraint]) -> None:
        self._simulator.set_goals(objectives, constraints)

    def polish(
        self, values: Values, lowest: Values, highest: Values, scenarios: ScenarioSet
    ) -> Mapping[str, Any]:
        return self._simulator.polish(values, lowest, highest, scenarios)

    def close(self) -> None:
        if self._needs_closing and "close" in self._description.capabilities.hooks:
            self._needs_closing = False
            self._simulator.close()

    def _run_catching_failures(
        self, run: _Run, values: Values, scenarios: ScenarioSet, outputs: Sequence[str]
    ) -> Outcome:
        self._needs_closing = True
        try:
            if scenarios.values:
                return _scenario_by_scenario(run, values, scenarios, outputs)
            return run(values, scenarios, outputs)
        except (Exception, SystemExit) as error:
            if (count := batch_size(values)) == 1:
                return Outcome({}, {0: f"{type(error).__name__}: {error}"})
        rows = (rows_of(values, slice(row, row + 1)) for row in range(count))
        return UnevenOutcome(
            {}, {}, [self._run_catching_failures(run, row, scenarios, outputs) for row in rows]
        )


def _scenario_by_scenario(
    run: _Run, values: Values, scenarios: ScenarioSet, outputs: Sequence[str]
) -> Outcome:
    """Run each scenario alone, with that scenario's values added to the candidates' values."""
    count, outcomes = batch_size(values), []
    for at in range(len(scenarios)):
        own = {path: as_batch([x] * count) for path, x in pick(scenarios.values, at).items()}
        outcomes.append(run({**values, **own}, scenarios.some(slice(at, at + 1)), outputs))
    failures = {row: cause for each in reversed(outcomes) for row, cause in each.failures.items()}
    joined = {}
    for name in outcomes[0].outputs if len(failures) < count else ():
        arrays = (np.asarray(each.outputs[name], dtype=float) for each in outcomes)
        joined[name] = np.concatenate(np.broadcast_arrays(*arrays), axis=1)
    return Outcome(joined, failures)
