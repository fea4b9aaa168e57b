"""`bound`: the best that any operation could do, knowing the future."""

import logging
from dataclasses import asdict, dataclass, replace
from typing import Any

from forebay.commands.loading import StudyInput, load_spec, open_problem
from forebay.commands.programmes import needs_planning, programme_inputs, with_decisions_free
from forebay.commands.stages_in_programmes import refuse_objective_of_the_plan
from forebay.framework.error_codes import Code
from forebay.framework.errors import errors_at
from forebay.results.reports.bound_report import bound_summary
from forebay.simulators.horizon.bounding import ObjectiveBound, solve_bound
from forebay.studies.problem import Problem
from forebay.studies.search_settings import read_seconds

_log = logging.getLogger(__name__)

# After a search. A larger programme would take longer than this to build and to set up.
_SECONDS, _MOST_PART_STEPS = 10.0, 200_000


@dataclass(frozen=True)
class Bound:
    """The best value of each objective. `facts` says what kind of limit each is, and how found."""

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


def bound(study: StudyInput, *, time_limit: float | str | None = None) -> Bound:
    """Find the best value of each objective, with every flow free and the future known.

    Args:
        study: A study of a basin, a run of one, or the file of either. Whatever its decisions set
            is free within their bounds.
        time_limit: For all of the objectives together: seconds, or a time such as "10 min".

    Raises:
        InputError: If the study has mistakes, or a goal that no programme can take.
    """
    with errors_at("time_limit"):
        seconds = read_seconds(time_limit)
    with open_problem(load_spec(study, "bound")) as problem:
        return Bound(bounds_of(problem, seconds), problem.name)


def bounds_of(problem: Problem, seconds: float) -> dict[str, dict[str, Any]]:
    if not (objectives := problem.goals.objectives):
        remedy = "Give a study that has objectives."
        raise problem.spec.objectives.error(
            "there is nothing to bound", remedy, code=Code.NOTHING_TO_DO
        )
    with problem.spec.locating_faults():
        inputs, exact = with_decisions_free(programme_inputs(problem), problem)
        for objective in objectives:
            refuse_objective_of_the_plan(objective, inputs.inputs)
        exact &= not inputs.left_out
        return {
            each.name: _facts(
                solve_bound(replace(inputs, objectives=[each]), seconds / len(objectives)), exact
            )
            for each in objectives
        }


def quick_bounds(problem: Problem) -> dict[str, dict[str, Any]]:
    """Give the bounds if they can be had in seconds, and otherwise none."""
    model = problem.model
    if model is None or needs_planning(problem):
        return {}
    size = (len(model.nodes) + len(model.links)) * len(model.timeline) * len(problem.scenarios)
    if size > _MOST_PART_STEPS:
        return {}
    _log.info("Seeking the bound, for up to %g s.", _SECONDS)
    try:
        return bounds_of(problem, _SECONDS)
    except Exception:  # no fault here may cost a search its result
        _log.info("There is no bound. `forebay bound` says why.")
        return {}


def _facts(found: ObjectiveBound, exact: bool) -> dict[str, Any]:
    kind = "bound" if found.kind == "optimum" and not exact else found.kind
    lists = {"conflict": list(found.conflict), "ignored": list(found.ignored)}
    return {**asdict(found), "kind": kind, **lists, "gap": found.gap}
