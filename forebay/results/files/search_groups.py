"""The groups of a run's file that describe its search: `history` and `front`."""

from typing import Any

import numpy as np
import xarray as xr

from forebay.framework.arrays import Floats
from forebay.framework.contracts.values import pick
from forebay.framework.files.machine_folders import options_without_folders, text_without_folders
from forebay.framework.search import fronts
from forebay.framework.search.history import History
from forebay.framework.store.result_files import Groups
from forebay.framework.store.variables import labels, numbers
from forebay.optimizers.auto import OptimizerChoice
from forebay.results.files.archive import as_json
from forebay.results.files.datasets import scores_dataset
from forebay.results.files.policy_trees import with_trees_pruned
from forebay.studies.problem import Problem

FEASIBLE, INFEASIBLE, FAILED = range(3)


def search_groups(problem: Problem, history: History, search: OptimizerChoice) -> Groups:
    variables = labels(
        "variable", (variable.label for variable in problem.decisions.space.variables)
    )
    groups = {"/history": _history(problem, history, search), "/front": _front(problem, history)}
    groups = {name: group.assign_coords(variable=variables) for name, group in groups.items()}
    if history.searched is not None:  # polish is counted apart
        whole = groups["/history"]
        for name, part in (
            ("/history", slice(history.searched)),
            ("/polish", slice(history.searched + 1, None)),
        ):
            groups[name] = whole.sel(evaluation=part, failure=part)
        groups["/polish"] = groups["/polish"].drop_dims(["kept", "variable"]).drop_attrs(deep=False)
    return groups


def values_found(problem: Problem, candidate: Floats) -> dict[str, Any]:
    """Return a candidate's values by path, as its result holds them."""
    return with_trees_pruned(problem, pick(problem.decisions.decode(candidate[None]), 0))


def _evaluation_numbers(dimension: str, evaluations: Any) -> xr.Variable:
    return numbers(dimension, np.fromiter(evaluations, np.int32) + 1, "evaluation, from 1")


def _history(problem: Problem, history: History, search: OptimizerChoice) -> xr.Dataset:
    scores, kept = history.scores, history.candidates
    state = np.where(scores.failed, FAILED, np.where(scores.violation > 0, INFEASIBLE, FEASIBLE))
    dataset = scores_dataset(problem.goals, ("evaluation",), scores.objectives, scores.violations)
    dataset["state"] = numbers("evaluation", state.astype(np.int8), "how the evaluation ended")
    dataset["state"].attrs |= {
        "flag_values": np.array([FEASIBLE, INFEASIBLE, FAILED], dtype=np.int8),
        "flag_meanings": "feasible infeasible failed",
    }
    causes = map(text_without_folders, history.causes.values())
    dataset["cause"] = labels("failure", causes, "why the evaluation failed")
    dataset["decisions"] = numbers(("kept", "variable"), [*kept.values()], "decisions")
    counted = {"evaluation": range(history.count), "failure": history.causes, "kept": kept}
    dataset.attrs = {
        "best": history.best + 1,
        "ending": history.ending,
        "keeps_every": history.keeps_every,
        "optimizer": search.name,
        "options": as_json(options_without_folders(dict(search.options))),
        "reason": search.reason,
    }
    return dataset.assign_coords(
        {name: _evaluation_numbers(name, rows) for name, rows in counted.items()}
    )


def _front(problem: Problem, history: History) -> xr.Dataset:
    """The points stand in the order of the first objective, best first."""
    found = np.fromiter(history.leaders if history.feasible else (), np.int64)
    found = found[np.lexsort(history.scores.objectives[found].T[::-1])]
    scores, space = history.scores[found], problem.decisions.space
    rows = np.array([history.leaders[number] for number in found]).reshape(len(found), len(space))
    values = [as_json(values_found(problem, row)) for row in rows]
    front = scores_dataset(problem.goals, ("point",), scores.objectives, scores.violations)
    front["decisions"] = numbers(("point", "variable"), rows, "decisions")
    front["values"] = "point", np.array(values, dtype=object), {"long_name": "by path, as JSON"}
    front["evaluation"] = _evaluation_numbers("point", found)
    front.coords["point"] = numbers("point", np.arange(len(found), dtype=np.int32) + 1, "point")
    if len(found):
        front.attrs["chosen"] = found.tolist().index(history.best) + 1
    if len(found) and len(problem.goals.objectives) > 1:
        front = front.assign(_hypervolume(problem, scores.objectives))
    return front


def _hypervolume(problem: Problem, points: Floats) -> dict[str, xr.Variable]:
    goals = problem.goals.objectives
    reference = fronts.default_reference(points)
    for column, goal in enumerate(goals):
        if goal.reference is not None:
            reference[column] = goal.sign * goal.reference
    exact = fronts.can_be_exact(points)
    volume = numbers((), fronts.hypervolume(points, reference, exact), "hypervolume")
    volume.attrs["method"] = "exact" if exact else "approximate"
    signed = reference * [goal.sign for goal in goals]
    return {"hypervolume": volume, "reference": numbers("objective", signed, "its far corner")}
