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
from forebay.framework.errors import input_error
from forebay.framework.evaluation.goals import Constraint, Objective
from forebay.framework.expressions.terms import outputs_used
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.basin.running.outputs import Outputs
from forebay.simulators.basin.simulator import BasinSimulator
from forebay.simulators.horizon.flows import BALANCE, FIXED
from forebay.simulators.horizon.horizon_programme import HorizonProgramme, ProgrammeInputs
from forebay.simulators.horizon.options import (
    FIXING_PATHS,
    OPERATING_PATHS,
    HorizonOptions,
    read_end,
    read_free,
    with_fixings,
)
from forebay.simulators.horizon.sequential_lp import solve_sequential_lp
from forebay.simulators.horizon.tie_breaking import tidied
from forebay.simulators.horizon.warm_start import Workbench

DEVIATION = "deviation"
_CAUSES = {
    "unbounded": "The objective can improve without limit. Give the links a capacity.",
    "infeasible": "The programme has no solution. Look for a free capacity that is under dead.",
    "stopped": "The solver could not finish. Give it more time, or bring the basin's numbers "
    "closer in size.",
}


def programme_constraints(constraints: Sequence[Constraint]) -> list[Constraint]:
    """Without the one on the deviation, which is measured after the programme is solved."""
    return [each for each in constraints if DEVIATION not in outputs_used(each.term)]


class HorizonSimulator(BasinSimulator):
    Options = HorizonOptions
    capabilities = SimulatorCapabilities(foresight=True, hooks=("check", "polish", "set_goals"))
    ignored_paths = OPERATING_PATHS

    def __init__(self, options: HorizonOptions) -> None:
        super().__init__(options)
        self._ends, starts = read_end(self.model, options.end)
        self.free = starts | read_free(self.model, options.free or {})
        self.model = with_fixings(self.model)
        self._from_last = options.basis == "last"
        self._seconds = options.time_limit or np.inf
        self._worker = local()
        self._objectives: Sequence[Objective] = ()
        self._constraints: Sequence[Constraint] = ()

    def describe(self) -> Description:
        described, model = super().describe(), self.model
        inputs, today = dict(described.inputs), Inputs(model, {}, ScenarioSet())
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
            constraints=[*self._ends, f"{DEVIATION} <= 0"],
        )

    def set_goals(self, objectives: Sequence[Objective], constraints: Sequence[Constraint]) -> None:
        self._objectives, self._worker = objectives, local()
        self._constraints = programme_constraints(constraints)
        goals: list[Objective | Constraint] = [*objectives, *constraints]
        self._scored = {output for goal in goals for output in outputs_used(goal.term)}

    def setting(
        self, values: Values, scenarios: ScenarioSet, today: Inputs | None = None
    ) -> ProgrammeInputs:
        """For one candidate."""
        given = {*values, *scenarios.values}
        free = {path: each for path, each in self.free.items() if path not in given}
        inputs = Inputs(self.model, values, scenarios, today)
        return ProgrammeInputs(inputs, self._objectives, self._constraints, free)

    def check(self, values: Values, scenarios: ScenarioSet) -> None:
        """Raises InputError, with the key of the goal that a programme cannot take."""
        problem = HorizonProgramme(self.setting(values, scenarios))
        moving = [
            each.name for each, aim in zip(self._objectives, problem.aims, strict=True) if aim.width
        ]
        if len(moving) > 1:
            remedy = "Add them into one, or make all but one constraints."
            raise input_error(
                f"a programme cannot seek both {' and '.join(moving[:2])}", remedy, "objectives"
            )

    def run(self, values: Values, scenarios: ScenarioSet, outputs: Sequence[str]) -> Outcome:
        count, steps = batch_size(values), len(self.model.timeline)
        found = {
            name: np.zeros((count, len(scenarios), steps)) for name in outputs if name != DEVIATION
        }
        deviations, failures = np.zeros((count, 1)), {}
        today, bench = self._workbench(values, scenarios)
        for row in range(count):
            own = rows_of(values, slice(row, row + 1))
            setting = self.setting(own, scenarios, today)
            solved = solve_sequential_lp(setting, bench.solve)
            if setting.inputs.failures or (solution := solved.answer.solution) is None:
                failures[row] = setting.inputs.failures.get(0) or _CAUSES[solved.answer.status]
                continue
            if not self._scored.issuperset(outputs):  # someone will look at more than the score
                solution = tidied(solved.problem, solution)
            deviations[row] = solved.problem.deviation(solution, (BALANCE, FIXED))
            for name, numbers in _outputs(solved.problem, solution, own, list(found)).items():
                found[name][row] = numbers[0]
        # A design value is one number, where expressions expect one.
        steady = {
            name: each[..., :1]
            for name, each in found.items()
            if name.startswith("value(") and not np.ptp(each, axis=-1).any()
        }
        return Outcome(found | steady | {DEVIATION: deviations}, failures)

    def _workbench(self, values: Values, scenarios: ScenarioSet) -> tuple[Inputs, Workbench]:
        key = frozenset(values), scenarios
        if getattr(self._worker, "key", None) != key:
            today = Inputs(self.model, {}, scenarios)
            reference = (
                None if self._from_last else self.setting(self._usual(values), scenarios, today)
            )
            unflagged = None
            if values and all(path.endswith(".met") for path in values):
                unflagged = self.setting(dict.fromkeys(values, np.zeros(1)), scenarios, today)
            self._worker.key, self._worker.tools = (
                key,
                (today, Workbench(reference, unflagged, self._seconds)),
            )
        return self._worker.tools

    def _usual(self, values: Values) -> Values:
        """A stand-in for any candidate: every demand met, and every storage as it starts."""
        inputs = self.describe().inputs
        fixed = (path for path in values if path.endswith(FIXING_PATHS))
        return {
            path: np.array([1.0 if inputs[path].today is None else inputs[path].today])
            for path in fixed
        }

    def polish(
        self, values: Values, lowest: Values, highest: Values, scenarios: ScenarioSet
    ) -> Mapping[str, Any]:
        """Better values for the fixed storages, by sequential LP within the decisions' bounds."""
        paths = [path for path in values if path.endswith((".storage", ".level"))]
        if not paths or len(scenarios) > 1:
            return {}
        start, low, high = (
            HorizonProgramme(self.setting(each, scenarios)).flows[0]
            for each in (values, lowest, highest)
        )
        keys = {name: (0, ("storage", name)) for name in start.fixed}
        setting = replace(
            self.setting({p: batch for p, batch in values.items() if p not in paths}, scenarios),
            about={key: start.usual_storages(name) for name, key in keys.items()},
            limits={
                key: (np.append(0, low.fixed[n]), high.usual_storages(n)) for n, key in keys.items()
            },
        )
        solved = solve_sequential_lp(setting, Workbench(None).solve)
        if (solution := solved.answer.solution) is None:
            return {}
        found = {}
        for path in paths:
            name, _, kind = path.rpartition(".")
            storage, level = (
                solved.problem.flows[0].of["storage", name].at(solution),
                self.model.reservoirs[name].level,
            )
            found[path] = {
                "schedule": (level.at(storage) if level and kind == "level" else storage).tolist()
            }
        return found


def _outputs(
    problem: HorizonProgramme, solution: Floats, values: Values, names: list[str]
) -> dict[str, Floats]:
    inputs = problem.setting.inputs
    if free := {path: each.at(solution)[None] for path, each in problem.design.free.items()}:
        chosen = {p: n[:, 0] if n.size == 1 else {"schedule": n} for p, n in free.items()}
        inputs = Inputs(inputs.model, {**values, **chosen}, inputs.scenarios, inputs)
    asked = Outputs(inputs, names)
    return asked.derive(
        {
            each: np.array([[flows.simulated(*each, solution) for flows in problem.flows]])
            for each in asked.simulated
        }
    )
