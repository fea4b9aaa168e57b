"""`bound`: the best that any operation could do, knowing the future."""

import logging
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from forebay.commands.loading import Source, as_study, warn_of
from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.values import Batch
from forebay.framework.errors import errors_at, input_error
from forebay.framework.evaluation.binding import output_name
from forebay.framework.evaluation.decisions import Decisions
from forebay.framework.expressions.terms import outputs_used
from forebay.results.reports.bound_report import bound_summary
from forebay.simulators.basin.model.free_values import FreeValue
from forebay.simulators.basin.running.description import describe
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.horizon.bounding import ObjectiveBound, solve_bound
from forebay.simulators.horizon.horizon_programme import ProgrammeInputs
from forebay.simulators.horizon.options import FIXING_PATHS, is_operating_value
from forebay.simulators.horizon.simulator import HorizonSimulator
from forebay.simulators.planning.simulator import PlanningSimulator
from forebay.studies.decisions import extreme_candidates
from forebay.studies.problem import Plan, read_plan
from forebay.studies.stopping import read_seconds

_log = logging.getLogger(__name__)

# After a search. A larger programme would take longer than this to build and to set up.
_SECONDS, _MOST_PART_STEPS = 10.0, 200_000


@dataclass(frozen=True)
class Bound:
    """`facts` has, for each objective, what kind of figure it is and how it was found."""

    facts: dict[str, dict[str, Any]]
    name: str

    @property
    def objectives(self) -> dict[str, float]:
        return {
            name: each["value"] for name, each in self.facts.items() if each["value"] is not None
        }

    @property
    def feasible(self) -> bool:
        return not any(each["kind"] == "infeasible" for each in self.facts.values())

    def __str__(self) -> str:
        return bound_summary(self.name, self.facts)


def bound(study: Source, *, time_limit: float | str | None = None) -> Bound:
    """The best value of each objective, with every flow free and the future known."""
    with errors_at("time_limit"):
        seconds = read_seconds(time_limit)
    plan = read_plan(as_study(study)[0])
    warn_of(plan)
    return Bound(bounds_of(plan, seconds), plan.name)


def bounds_of(plan: Plan, seconds: float) -> dict[str, dict[str, Any]]:
    """Raises InputError."""
    root, facts = plan.document.root(), {}
    if not plan.scorer.objectives:
        root.at("objectives").fault(
            "there is nothing to bound", "Give a study that has objectives."
        )
    with root.collecting():
        setting, exact = free_setting(plan)
        for objective in plan.scorer.objectives:
            found = solve_bound(
                replace(setting, objectives=[objective]), seconds / len(plan.scorer.objectives)
            )
            facts[objective.name] = _facts(found, exact)
    root.raise_faults()
    return facts


def quick_bounds(plan: Plan) -> dict[str, dict[str, Any]]:
    """Those that come in seconds."""
    model = plan.model
    if model is None or _only_by_years(plan):
        return {}
    size = (len(model.nodes) + len(model.links)) * len(model.timeline) * len(plan.scorer.scenarios)
    if size > _MOST_PART_STEPS:
        return {}
    _log.info("Seeking the bound, for up to %g s.", _SECONDS)
    try:
        return bounds_of(plan, _SECONDS)
    except (Exception, KeyboardInterrupt) as error:  # nothing may cost the search its result
        if not isinstance(error, KeyboardInterrupt):
            _log.info("There is no bound. `forebay bound` says why.")
        return {}


def _only_by_years(plan: Plan) -> bool:
    if not isinstance(plan.scorer.simulator, PlanningSimulator) or (model := plan.model) is None:
        return False
    return bool(
        model.districts
        or model.aquifers
        or set(plan.scorer.outputs) - describe(model).outputs.keys()
    )


def _facts(found: ObjectiveBound, exact: bool) -> dict[str, Any]:
    kind = "bound" if found.kind == "optimum" and not exact else found.kind
    return {**asdict(found), "kind": kind, "conflict": list(found.conflict), "gap": found.gap}


def free_setting(plan: Plan) -> tuple[ProgrammeInputs, bool]:
    """With whatever a decision could change set free, and whether they can reach all of it."""
    scorer, simulator, model = plan.scorer, plan.scorer.simulator, plan.model
    if model is None:
        remedy = "Use a network or horizon simulator."
        raise input_error("only a basin's study has a bound", remedy, "simulator")
    if _only_by_years(plan):
        remedy = "Leave out districts, aquifers and the goals that only planning has."
        raise input_error("no one programme holds this study", remedy, "simulator")
    if isinstance(simulator, HorizonSimulator):
        setting = simulator.setting({}, scorer.scenarios)
    else:
        today = Inputs(model, {}, scorer.scenarios)
        setting = ProgrammeInputs(today, scorer.objectives, scorer.constraints, {}, sinks=True)
    read = {output for goal in scorer.goals for output in outputs_used(goal.term)}
    values = plan.decisions.decode(_extremes(plan.decisions))
    ends, decided, exact = Inputs(model, values, ScenarioSet()), {}, True
    for decision in plan.decisions.each:
        for path in decision.inputs:
            if output_name("value", path) in read or not (
                is_operating_value(path) or path.endswith(FIXING_PATHS)
            ):
                decided[path] = _freedom(ends, path, values[path])
                plain = len(decision.variables) == len(decision.inputs) == 1
                exact &= plain and decision.variables[0].kind == "real"
                exact &= not path.endswith((".dead", ".release"))
    sinks = setting.sinks or bool(decided)
    return replace(setting, free={**setting.free, **decided}, relaxed=True, sinks=sinks), exact


def _extremes(decisions: Decisions) -> Floats:
    """All variables at their ends together, unrepaired; and each decision's first one alone."""
    space, together = decisions.space, extreme_candidates(decisions.space)
    alone = np.tile((space.lower + space.upper) / 2, (2, 1))
    firsts = [columns.start for _, columns in decisions.slices]
    alone[:, firsts] = space.lower[firsts], space.upper[firsts]
    return np.vstack([together, space.snap(alone)])


def _freedom(ends: Inputs, path: str, batch: Batch) -> FreeValue:
    if path.removesuffix(".release") in ends.formulas:
        return FreeValue(np.zeros(1), np.full(1, np.inf), each_step=True)
    rows = ends.by_step(path)[:, 0]
    numbers = batch.get("value") if isinstance(batch, Mapping) else batch
    if numbers is not None and numbers.ndim == 1 and numbers.dtype != object:
        return FreeValue.between(rows.min(axis=0), rows.max(axis=0))
    return FreeValue(np.array([rows.min()]), np.array([rows.max()]), each_step=rows.shape[1] > 1)
