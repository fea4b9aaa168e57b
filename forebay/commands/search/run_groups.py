"""From a search's history to its result."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from forebay.commands.search.plan_criteria import criteria_group
from forebay.commands.search.same_model import REPEATS_WITHIN
from forebay.framework.contracts.simulator import paths_without_value
from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, RunError, warn
from forebay.framework.search.history import History
from forebay.framework.store.result_files import Groups
from forebay.optimizers.auto import OptimizerChoice
from forebay.results.analysis.solution import is_a_plan
from forebay.results.files.archive import input_groups
from forebay.results.files.datasets import (
    scores_dataset,
    solution_dataset,
    solution_groups,
    with_file_attributes,
)
from forebay.results.files.policy_trees import tree_groups
from forebay.results.files.search_groups import search_groups, values_found
from forebay.studies.problem import Problem

_SLOW = 5.0  # seconds an evaluation; whoever pressed Ctrl-C does not want to wait for two more


def today_groups(problem: Problem) -> Groups:
    """Simulate the study as things stand, if its model has a value for everything."""
    if paths_without_value(problem.description, {}, problem.scorer.scenarios):
        return {}
    try:
        return {"/today": solution_dataset(problem.today(), {}, "simulation")}
    except (RunError, InputError) as error:
        warn(f"Today's values cannot be scored. {error}", code=Code.SIMULATION_FAILED)
        return {}


def run_groups(
    problem: Problem, history: History, search: OptimizerChoice, seconds: float
) -> Groups:
    """Make the groups of a run's file. `seconds` is what one evaluation takes."""
    best = history.leaders[history.best]
    values = values_found(problem, best)
    if problem.model is not None:
        groups = solution_groups(problem, values, "run") | today_groups(problem)
        groups |= tree_groups(problem, values)
        if is_a_plan(groups["/"]) and len(best) and history.ending != "interrupt":
            groups["/criteria"] = criteria_group(problem, history)
    else:
        hurried = history.ending == "interrupt" and seconds > _SLOW
        groups = _groups_of_external_model(problem, history, values, hurried)
    inputs = input_groups(problem, values, problem.decisions.by_name(best, values))
    return groups | search_groups(problem, history, search) | inputs


def _groups_of_external_model(
    problem: Problem, history: History, values: Mapping[str, Any], hurried: bool
) -> Groups:
    """The scores are the search's, whatever becomes of the run that fetches the outputs."""
    best = history.scores[np.array([history.best])]
    scores = scores_dataset(problem.goals, (), best.objectives[0], best.violations[0])
    groups = {"/": with_file_attributes(problem.name, scores, "run")}
    if hurried:
        return groups
    try:
        try:
            again = solution_dataset(problem, values, "run")
            groups["/"] = again.assign(scores)
            if not np.allclose(again["score"], scores["score"], REPEATS_WITHIN, 0):
                warn(
                    f"The best candidate scored {again['score'].values} when it was run again: "
                    "the model is not repeatable.",
                    code=Code.NOT_REPEATABLE,
                )
        except RunError as error:
            warn(
                "The best candidate failed when it was run again, so its outputs are missing. "
                f"{error}",
                code=Code.NOT_REPEATABLE,
            )
        groups |= today_groups(problem)
    except KeyboardInterrupt:
        history.ending = "interrupt"
    return groups
