"""The found rule and today's, on the test scenarios that the search never saw."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import closing
from typing import Any

import numpy as np
import xarray as xr

from forebay.commands.execution.scenario_blocks import plan_under, sweep
from forebay.commands.execution.workers import executor_for
from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.scores import Scores
from forebay.framework.contracts.values import batch_of_one
from forebay.framework.errors import InputWarning
from forebay.framework.evaluation.measures import Measures
from forebay.framework.evaluation.scoring import Scorer
from forebay.framework.store.result_files import Groups
from forebay.framework.store.variables import labels, numbers
from forebay.results.files.datasets import scenario_coordinates, scores_dataset
from forebay.results.reports.test_score_report import overfitting
from forebay.studies.foresight import without_foresight
from forebay.studies.problem import Plan


def _measured(scorer: Scorer, block: ScenarioSet, values: Mapping[str, Any]) -> Measures:
    return scorer.measure(batch_of_one(values), block)


def _on_test(
    plan: Plan, values: Mapping[str, Any], workers: int | None, scheduler: Any
) -> Measures:
    under = plan_under(plan.document, plan.conditions.test)
    with closing(under.scorer), executor_for(under, workers, scheduler) as executor:
        blocks = {rows.start: x for rows, _, x in sweep(under, executor, _measured, values)}
    return Measures.across([blocks[first] for first in sorted(blocks)])


def test_scores(
    plan: Plan, values: Mapping[str, Any], workers: int | None, scheduler: Any
) -> Floats:
    """As a search sees them."""
    assert plan.conditions.test is not None
    measures = _on_test(plan, values, workers, scheduler)
    return plan.scorer.combine(measures, plan.conditions.test.outline()).scores.objectives[0]


def tested(
    plan: Plan, groups: Groups, values: Mapping[str, Any], workers: int | None, scheduler: Any
) -> xr.Dataset:
    """Warns of overfitting. A policy that fails in some scenario has NaN, and its cause."""
    assert plan.conditions.test is not None
    policies = {"found": (plan, values)}
    if "/today" in groups:
        policies = {"today": (without_foresight(plan), {}), **policies}
    outline = plan.conditions.test.outline()
    found = [_on_test(own, written, workers, scheduler) for own, written in policies.values()]
    dataset = _dataset(plan, list(policies), found, outline)
    for problem in overfitting(groups | {"/test": dataset}):
        warnings.warn(problem, InputWarning, stacklevel=4)
    return dataset


def _dataset(
    plan: Plan, names: list[str], found: Sequence[Measures], outline: ScenarioSet
) -> xr.Dataset:
    evaluations = [plan.scorer.combine(each, outline) for each in found]
    scores = Scores.join([each.scores for each in evaluations])
    dataset = scores_dataset(plan, ("policy",), scores.objectives, scores.violations)
    each = np.full((len(names), len(outline), len(plan.scorer.objectives)), np.nan)
    for policy, measures in enumerate(found):
        for column, goal in enumerate(() if measures.causes else plan.scorer.objectives):
            each[policy, :, column] = goal.in_each(measures.by_goal[column])
    meaning = "value of the objective in one scenario"
    dataset["scenario_score"] = numbers(("policy", "scenario", "objective"), each, meaning)
    causes = (each.causes.get(0, "") for each in evaluations)
    dataset["cause"] = labels("policy", causes, "why it failed, if it did")
    return dataset.assign_coords(policy=labels("policy", names), **scenario_coordinates(outline))
