"""The `horizon` simulator: the best operation for the study's own goals, knowing the future."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from threading import local
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.simulator import (
    Description,
    Outcome,
    Output,
    SimulatorCapabilities,
)
from forebay.framework.contracts.values import Values, batch_size, rows_of
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.framework.evaluation.goals import Constraint, Objective
from forebay.framework.expressions.terms import outputs_used
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.basin.running.outputs import Outputs
from forebay.simulators.basin.simulator import BasinSimulator
from forebay.simulators.horizon.broken_limits import broken_limits
from forebay.simulators.horizon.flows import BALANCE, FIXED
from forebay.simulators.horizon.horizon_programme import HorizonProgramme, ProgrammeInputs
from forebay.simulators.horizon.options import (
    FIXING_PATHS,
    OPERATING_PATHS,
    HorizonOptions,
    read_end,
    read_free,
    with_fixing_paths,
)
from forebay.simulators.horizon.sequential_lp import SolvedProgramme, solve_sequential_lp
from forebay.simulators.horizon.tie_breaking import best_in_every_scenario, break_ties
from forebay.simulators.horizon.unknown_values import refuse_stepwise, refuse_triggers, used_paths
from forebay.simulators.horizon.warm_start import WarmStartSolver

DEVIATION = "deviation"
_FAILURE_CAUSES = {
    "unbounded": "The objective can improve without limit. Give the links a capacity.",
    "infeasible": "The programme has no solution. Look for a free capacity that is less than "
    "the dead storage.",
    "stopped": "The solver could not finish. Raise time_limit, or bring the basin's numbers "
    "closer in size.",
}


def programme_constraints(constraints: Sequence[Constraint]) -> list[Constraint]:
    """Leave out the constraint on the deviation, which is measured after solving."""
    return [each for each in constraints if DEVIATION not in outputs_used(each.term)]


class HorizonSimulator(BasinSimulator):
    """Operates a basin with perfect foresight, by solving one programme over all steps."""

    Options = HorizonOptions
    capabilities = SimulatorCapabilities(foresight=True, hooks=("check", "polish", "set_goals"))
    ignored_paths = OPERATING_PATHS

    def __init__(self, options: HorizonOptions) -> None:
        super().__init__(options)
        refuse_triggers(self.model)
        self._end_constraints, starts = read_end(self.model, options.end)
        self.free = starts | read_free(self.model, options.free or {})
        self.model = with_fixing_paths(self.model)
        self._use_last_basis = options.basis == "last"
        self._seconds = options.time_limit or np.inf
        self._this_thread = local()
        self._objectives: Sequence[Objective] = ()
        self._constraints: Sequence[Constraint] = ()

    def describe(self) -> Description:
        described, model = super().describe(), self.model
        inputs, today = dict(described.inputs), Inputs(model, {}, ScenarioSet())
        refuse_stepwise(today, (demand.path for demand in model.demands.values()))
        for name in model.demands:
            stakes = today.required([name])[0, 0].copy()
            stakes[: model.warmup] = np.nan
            inputs[f"{name}.met"] = replace(inputs[f"{name}.met"], stakes=stakes)
        for name, reservoir in model.reservoirs.items():  # to stay as it starts is often feasible
            start = today(f"{name}.initial").data.item()
            inputs[f"{name}.storage"] = replace(inputs[f"{name}.storage"], today=start)
            if reservoir.level:
                level = float(reservoir.level.at(np.array(start)))
                inputs[f"{name}.level"] = replace(inputs[f"{name}.level"], today=level)
        return replace(
            described,
            inputs=inputs,
            outputs={**described.outputs, DEVIATION: Output()},
            constraints=[*self._end_constraints, f"{DEVIATION} <= 0"],
        )

    def set_goals(self, objectives: Sequence[Objective], constraints: Sequence[Constraint]) -> None:
        self._objectives, self._this_thread = objectives, local()
        self._constraints = programme_constraints(constraints)
        goals: list[Objective | Constraint] = [*objectives, *constraints]
        self._scored_outputs = {output for goal in goals for output in outputs_used(goal.term)}

    def formulation(
        self, values: Values, scenarios: ScenarioSet, today: Inputs | None = None
    ) -> ProgrammeInputs:
        """Gather all that is needed to build one candidate's programme."""
        given = {*values, *scenarios.values}
        free = {path: each for path, each in self.free.items() if path not in given}
        inputs = Inputs(self.model, values, scenarios, today)
        return ProgrammeInputs(inputs, self._objectives, self._constraints, free)

    def check(self, values: Values, scenarios: ScenarioSet) -> None:
        """Raise InputError at the key of any goal that a programme cannot take."""
        formulation = self.formulation(values, scenarios)
        needed = {*used_paths(self.model, OPERATING_PATHS)} - formulation.free.keys()
        refuse_stepwise(formulation.inputs, needed)
        horizon = HorizonProgramme(formulation)
        pairs = zip(self._objectives, horizon.objective_expressions, strict=True)
        variable_objectives = [
            objective.name for objective, expression in pairs if expression.width
        ]
        if len(variable_objectives) > 1:
            raise input_error(
                f"a programme cannot seek both {' and '.join(variable_objectives[:2])}",
                "Add the objectives into one, or turn all but one of them into constraints.",
                "objectives",
                code=Code.UNSUITABLE_SIMULATOR,
            )

    def run(self, values: Values, scenarios: ScenarioSet, outputs: Sequence[str]) -> Outcome:
        count, steps = batch_size(values), len(self.model.timeline)
        found = {
            name: np.zeros((count, len(scenarios), steps)) for name in outputs if name != DEVIATION
        }
        deviations, failures = np.zeros((count, 1)), {}
        today, solver = self._solver_for_this_thread(values, scenarios)
        for row in range(count):
            own = rows_of(values, slice(row, row + 1))
            formulation = self.formulation(own, scenarios, today)
            solved = solve_sequential_lp(formulation, solver.solve)
            failure = formulation.inputs.failures.get(0) or _broken_limit_message(solved)
            if failure or (solution := solved.result.solution) is None:
                failures[row] = failure or _FAILURE_CAUSES[solved.result.status]
                continue
            horizon = solved.horizon
            if not self._scored_outputs.issuperset(outputs):  # the trajectories will be shown
                if better := best_in_every_scenario(solved, own, self._seconds):
                    horizon, solution, own = better
                solution = break_ties(horizon, solution)
            deviations[row] = horizon.deviation(solution, (BALANCE, FIXED))
            own_outputs = _outputs_of_solution(horizon, solution, own, list(found))
            for name, numbers in own_outputs.items():
                found[name][row] = numbers[0]
        # A design value is one number, where expressions expect one.
        steady = {
            name: each[..., :1]
            for name, each in found.items()
            if name.startswith("value(") and not np.ptp(each, axis=-1).any()
        }
        return Outcome(found | steady | {DEVIATION: deviations}, failures)

    def _solver_for_this_thread(
        self, values: Values, scenarios: ScenarioSet
    ) -> tuple[Inputs, WarmStartSolver]:
        key = frozenset(values), scenarios
        if getattr(self._this_thread, "key", None) != key:
            today = Inputs(self.model, {}, scenarios)
            reference = (
                None
                if self._use_last_basis
                else self.formulation(self._reference_values(values), scenarios, today)
            )
            unflagged = None
            if values and all(path.endswith(".met") for path in values):
                unflagged = self.formulation(dict.fromkeys(values, np.zeros(1)), scenarios, today)
            self._this_thread.solver = today, WarmStartSolver(reference, unflagged, self._seconds)
            self._this_thread.key = key
        return self._this_thread.solver

    def _reference_values(self, values: Values) -> Values:
        """Make a typical candidate, in which every demand is met and no storage changes."""
        inputs = self.describe().inputs
        fixed = (path for path in values if path.endswith(FIXING_PATHS))
        return {
            path: np.array([1.0 if inputs[path].today is None else inputs[path].today])
            for path in fixed
        }

    def polish(
        self, values: Values, lowest: Values, highest: Values, scenarios: ScenarioSet
    ) -> Mapping[str, Any]:
        """Improve the fixed storages by sequential LP, within the decisions' bounds."""
        paths = [path for path in values if path.endswith((".storage", ".level"))]
        if not paths or len(scenarios) > 1:
            return {}
        given = Inputs(self.model, values, scenarios)
        if any(given.has(f"{name}.hydropower.min_level") for name in self.model.plants):
            return {}  # it can be obeyed only while the levels stay fixed
        start, low, high = (
            HorizonProgramme(self.formulation(each, scenarios)).flows[0]
            for each in (values, lowest, highest)
        )
        keys = {name: (0, ("storage", name)) for name in start.fixed}
        formulation = replace(
            self.formulation(
                {p: batch for p, batch in values.items() if p not in paths}, scenarios
            ),
            linearised_at={key: start.linearisation_storages(name) for name, key in keys.items()},
            limits={
                key: (np.append(0, low.fixed[n]), high.linearisation_storages(n))
                for n, key in keys.items()
            },
        )
        solved = solve_sequential_lp(formulation, WarmStartSolver(None).solve)
        if (solution := solved.result.solution) is None:
            return {}
        found = {}
        for path in paths:
            name, _, kind = path.rpartition(".")
            storage, level = (
                solved.horizon.flows[0].quantities["storage", name].at(solution),
                self.model.reservoirs[name].level,
            )
            found[path] = {
                "schedule": (level.at(storage) if level and kind == "level" else storage).tolist()
            }
        return found


def _broken_limit_message(solved: SolvedProgramme) -> str | None:
    """Name the limits that left no solution, or one that makes water out of nothing."""
    horizon, solution = solved.horizon, solved.result.solution
    if solution is not None and horizon.deviation(solution, [BALANCE]) <= 0:
        return None
    broken = broken_limits(horizon.formulation).items()
    return " ".join(f"{when}, this limit cannot hold: {text}." for text, when in broken)


def _outputs_of_solution(
    horizon: HorizonProgramme, solution: Floats, values: Values, names: list[str]
) -> dict[str, Floats]:
    inputs = horizon.formulation.inputs
    if chosen := horizon.design.chosen(solution):
        inputs = Inputs(inputs.model, {**values, **chosen}, inputs.scenarios, inputs)
    asked = Outputs(inputs, names)
    return asked.derive(
        {
            each: np.array([[flows.simulated(*each, solution) for flows in horizon.flows]])
            for each in asked.simulated
        }
    )
