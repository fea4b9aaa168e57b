"""From a search's history to its result."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from forebay.commands.search.plan_criteria import criteria_group
from forebay.commands.search.searcher import REPEATS_WITHIN
from forebay.framework.contracts.simulator import paths_without_value
from forebay.framework.contracts.values import pick
from forebay.framework.errors import InputWarning, RunError
from forebay.framework.search.history import History
from forebay.framework.store.result_files import Groups
from forebay.results.analysis.solution import is_a_plan
from forebay.results.files.archive import archive
from forebay.results.files.datasets import (
    scores_dataset,
    solution,
    solution_groups,
    with_file_attributes,
)
from forebay.results.files.search_groups import search_groups
from forebay.studies.foresight import without_foresight
from forebay.studies.problem import Plan

_SLOW = 5.0  # seconds an evaluation; whoever pressed Ctrl-C does not want to wait for two more


def today_groups(plan: Plan) -> Groups:
    if paths_without_value(plan.scorer.description, {}, plan.scorer.scenarios):
        return {}
    try:
        return {"/today": solution(without_foresight(plan), {}, "simulation")}
    except RunError as error:
        warnings.warn(f"Today's values cannot be scored. {error}", InputWarning, stacklevel=4)
        return {}


def run_groups(plan: Plan, history: History, seconds: float) -> Groups:
    """`seconds` is what an evaluation takes."""
    best = history.leaders[history.best]
    values = pick(plan.decisions.decode(best[None]), 0)
    if plan.model is not None:
        groups = solution_groups(plan, values, "run") | today_groups(plan)
        if is_a_plan(groups["/"]) and len(best) and history.ending != "interrupt":
            groups["/criteria"] = criteria_group(plan, history)
    else:
        hurried = history.ending == "interrupt" and seconds > _SLOW
        groups = _of_another_model(plan, history, values, hurried)
    return (
        groups | search_groups(plan, history) | archive(plan, values, plan.decisions.by_name(best))
    )


def _of_another_model(
    plan: Plan, history: History, values: Mapping[str, Any], hurried: bool
) -> Groups:
    """The scores are the search's, whatever becomes of the run that fetches the outputs."""
    best = history.scores[np.array([history.best])]
    scores = scores_dataset(plan, (), best.objectives[0], best.violations[0])
    groups = {"/": with_file_attributes(plan, scores, "run")}
    if hurried:
        return groups
    try:
        try:
            again = solution(plan, values, "run")
            groups["/"] = again.assign(scores)
            if not np.allclose(again["score"], scores["score"], REPEATS_WITHIN, 0):
                problem = f"The best candidate scored {again['score'].values} when it was run again"
                warnings.warn(
                    f"{problem}: the model is not repeatable.", InputWarning, stacklevel=4
                )
        except RunError as error:
            problem = "The best candidate failed when it was run again, so its outputs are missing"
            warnings.warn(f"{problem}. {error}", InputWarning, stacklevel=4)
        groups |= today_groups(plan)
    except KeyboardInterrupt:
        history.ending = "interrupt"
    return groups
