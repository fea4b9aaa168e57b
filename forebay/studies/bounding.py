"""`bound`: the best that any operation could do, knowing the future."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from forebay.framework.decisions import Decision
from forebay.framework.errors import InputError, refusal, within
from forebay.framework.expressions.binding import output_name
from forebay.framework.expressions.terms import readings
from forebay.simulators.basin.inputs import Inputs
from forebay.simulators.horizon.bounding import Limit, limit
from forebay.simulators.horizon.freedom import Freedom
from forebay.simulators.horizon.options import FIXINGS, only_operates
from forebay.simulators.horizon.problem import Setting
from forebay.simulators.horizon.simulator import HorizonSimulator
from forebay.studies.bound_summary import bound_summary
from forebay.studies.decisions import extreme_values
from forebay.studies.plan import Plan, read_plan
from forebay.studies.sources import Source, as_study, warn_of
from forebay.studies.stopping import read_seconds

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
    with within("time_limit"):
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
        setting = free_setting(plan)
        for objective in plan.scorer.objectives:
            found = limit(
                replace(setting, objectives=[objective]), seconds / len(plan.scorer.objectives)
            )
            facts[objective.name] = _facts(found)
    root.raise_faults()
    return facts


def quick_bounds(plan: Plan) -> dict[str, dict[str, Any]]:
    """Those that come in seconds."""
    model = plan.model
    if model is None:
        return {}
    size = (len(model.nodes) + len(model.links)) * len(model.timeline) * len(plan.scorer.scenarios)
    try:
        return bounds_of(plan, _SECONDS) if size <= _MOST_PART_STEPS else {}
    except InputError:  # `forebay bound` says why
        return {}


def _facts(found: Limit) -> dict[str, Any]:
    return {**asdict(found), "conflict": list(found.conflict), "gap": found.gap}


def free_setting(plan: Plan) -> Setting:
    """With whatever a decision could change set free within its bounds."""
    scorer, simulator = plan.scorer, plan.scorer.simulator
    if plan.model is None:
        raise refusal(
            "only a basin's study has a bound", "Use a network or horizon simulator.", "simulator"
        )
    if isinstance(simulator, HorizonSimulator):
        setting = simulator.setting({}, scorer.scenarios)
    else:
        setting = Setting(
            Inputs(plan.model, {}, scorer.scenarios), scorer.objectives, scorer.constraints, {}
        )
    read = {
        output
        for goals in (scorer.objectives, scorer.constraints)
        for g in goals
        for output in readings(g.term)
    }
    free = dict(setting.free)
    for decision in plan.decisions.each:
        for path, freedom in _freedoms(decision).items():
            if output_name("value", path) in read or not (
                only_operates(path) or path.endswith(FIXINGS)
            ):
                free[path] = freedom
    return replace(
        setting, free=free, relaxed=True, holds_dead=isinstance(simulator, HorizonSimulator)
    )


def _freedoms(decision: Decision) -> Mapping[str, Freedom]:
    found: dict[str, list[Any]] = {}
    for path, value in extreme_values(decision):
        if read := decision.inputs[path].read:
            found.setdefault(path, []).append(read(value, None, True))
    freedoms = {}
    for path, rows in found.items():
        low, high = np.min(rows, axis=0), np.max(rows, axis=0)
        if not np.isfinite(rows).all():  # a formula
            freedoms[path] = Freedom(np.zeros(1), np.full(1, np.inf), each_step=True)
        elif len(decision.variables) <= len(found) and decision.variables[0].kind != "choice":
            freedoms[path] = Freedom.between(low, high)
        else:
            steady = not np.ptp(rows, axis=1).any() and len(decision.variables) == 1
            freedoms[path] = Freedom(low.min(keepdims=True), high.max(keepdims=True), not steady)
    return freedoms
