"""Runs a plug-in object in the caller's own process."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.simulator import Description, Outcome, UnevenOutcome
from forebay.framework.contracts.values import Values, as_batch, batch_size, pick, rows_of
from forebay.framework.errors import ForebayError
from forebay.framework.evaluation.goals import Constraint, Objective
from forebay.framework.evaluation.hooks import checked_description, with_capabilities
from forebay.framework.evaluation.scenarios_apart import join_scenarios
from forebay.simulators.basin.model.indices import INDICES
from forebay.simulators.external.capability_checks import (
    check_required_paths,
    find_defining_files,
    hook_error,
)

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
        self._plugins_hooks = own.capabilities.hooks
        hooks = set(self._plugins_hooks)
        if own.capabilities.required_paths or own.open_ended:  # which these two methods apply
            hooks |= {"check", "survey"}
        self._description = with_capabilities(
            replace(own, functions={**INDICES, **own.functions}),
            defining_files=find_defining_files(own, Path.cwd(), "type"),
            hooks=frozenset(hooks),
        )

    def describe(self) -> Description:
        return self._description

    def run(self, values: Values, scenarios: ScenarioSet, outputs: Sequence[str]) -> Outcome:
        return self._run_catching_failures(self._simulator.run, values, scenarios, outputs)

    def survey(self, values: Values, scenarios: ScenarioSet, outputs: Sequence[str]) -> Outcome:
        remedy = 'Give it to simulate(), as in set={"{path}": ...}.'
        check_required_paths(self._description, values, scenarios, remedy)
        if "survey" in self._plugins_hooks:
            return self._run_catching_failures(self._simulator.survey, values, scenarios, outputs)
        return self.run(values, scenarios, [*dict.fromkeys([*self._description.outputs, *outputs])])

    def check(self, values: Values, scenarios: ScenarioSet) -> None:
        if values:
            remedy = "Add a decision for it, or set it in the scenarios."
            check_required_paths(self._description, values, scenarios, remedy, "simulator")
        if "check" in self._plugins_hooks:
            self._call_hook("check", values, scenarios)

    def set_goals(self, objectives: Sequence[Objective], constraints: Sequence[Constraint]) -> None:
        self._call_hook("set_goals", objectives, constraints)

    def polish(
        self, values: Values, lowest: Values, highest: Values, scenarios: ScenarioSet
    ) -> Mapping[str, Any]:
        return self._call_hook("polish", values, lowest, highest, scenarios) or {}

    def close(self) -> None:
        if self._needs_closing and "close" in self._description.capabilities.hooks:
            self._needs_closing = False
            self._simulator.close()

    def _call_hook(self, hook: str, *arguments: Any) -> Any:
        try:
            return getattr(self._simulator, hook)(*arguments)
        except ForebayError:
            raise
        except (Exception, SystemExit) as error:
            raise hook_error(hook, f"{type(error).__name__}: {error}") from error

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
    """Run each scenario alone, with its values for the paths that the candidates do not set."""
    count, outcomes = batch_size(values), []
    for at in range(len(scenarios)):
        own = {path: as_batch([x] * count) for path, x in pick(scenarios.values, at).items()}
        outcomes.append(run({**own, **values}, scenarios.some(slice(at, at + 1)), outputs))
    return join_scenarios(outcomes, count)
