"""Scoring the rule that a search found, and today's, on the study's test scenarios."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from forebay.commands.execution.scenario_blocks import run_in_blocks
from forebay.commands.execution.workers import Workers, executor_for
from forebay.commands.simulate import design_of
from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.values import batch_of_one
from forebay.framework.error_codes import Code
from forebay.framework.errors import warn
from forebay.framework.evaluation.measures import Measures
from forebay.framework.evaluation.scoring import Evaluation, Scorer
from forebay.framework.files.machine_folders import text_without_folders
from forebay.framework.store.result_files import Groups
from forebay.framework.store.variables import labels, numbers
from forebay.results.files.datasets import scenario_coordinates, scores_dataset
from forebay.results.files.fingerprints import ensemble_digest
from forebay.results.files.stage_counts import StageCounts
from forebay.results.reports.test_score_report import overfitting
from forebay.studies.foresight import as_fixed_policy, chosen_design
from forebay.studies.problem import Problem, resolve, spans_scenarios
from forebay.studies.scenarios import PARTLY_SEEN, SEEN, UNSEEN
from forebay.studies.spec import PolicyValues, StudySpec


def test_evaluation(problem: Problem, values: PolicyValues, workers: Workers) -> Evaluation:
    """Score a candidate on the test set, with the signs that a search sees."""
    spec = replace(problem.spec.without_search(), found=(values,))
    if spans_scenarios(problem.live[problem.simulator]):
        spec = as_fixed_policy(spec, design_of(spec, problem.live, None))
    return _score_on_test(problem, spec, workers).evaluation


def test_group(
    problem: Problem, groups: Groups, values: PolicyValues, workers: Workers
) -> xr.Dataset:
    """Make a run's `test` group, and warn if the run is overfitted."""
    found = replace(problem.spec.without_search(), found=(values,))
    policies = {"found": as_fixed_policy(found, chosen_design(groups["/"]))}
    if "/today" in groups:
        policies = {"today": as_fixed_policy(problem.spec_of_today(), {}), **policies}
    scored = {name: _score_on_test(problem, spec, workers) for name, spec in policies.items()}
    dataset = _dataset(problem, scored)
    for finding in overfitting(groups | {"/test": dataset}):
        warn(finding, code=Code.OVERFITTED)
    return dataset


class _TestScores(NamedTuple):
    measures: Measures  # in each scenario
    evaluation: Evaluation  # over all of them
    stages: StageCounts


def _measure_block(
    scorer: Scorer, block: ScenarioSet, written: PolicyValues, of_stages: Sequence[str]
) -> tuple[Measures, dict[str, Floats]]:
    """Give the goals' measures, and the outputs that are named, unless the run fails."""
    values = batch_of_one(written)
    if not of_stages:
        return scorer.measure(values, block), {}
    outcome = scorer.simulator.run(
        values, block, list(dict.fromkeys([*scorer.outputs, *of_stages]))
    )
    measures = scorer.measures_of(values, outcome, block)
    return measures, {} if measures.causes else {x: outcome.outputs[x] for x in of_stages}


def _score_on_test(problem: Problem, policy: StudySpec, workers: Workers) -> _TestScores:
    tested = resolve(policy.with_scenarios(problem.spec.test), problem.live, in_blocks=True)
    stages, by_first_row = StageCounts(tested), {}
    with executor_for(tested, workers) as executor:
        blocks = run_in_blocks(tested, executor, _measure_block, tested.values, stages.outputs)
        for rows, _, (measures, outputs) in blocks:
            by_first_row[rows.start] = measures
            if outputs:
                stages.add(rows, outputs)
    measures = Measures.join([by_first_row[first] for first in sorted(by_first_row)])
    return _TestScores(
        measures, tested.scorer.combine(measures, tested.scenarios.outline()), stages
    )


def _dataset(problem: Problem, scored: Mapping[str, _TestScores]) -> xr.Dataset:
    """A policy that fails in some scenario has NaN, and its cause."""
    goals, test = problem.goals, problem.scenarios.test
    assert test is not None
    outline = test.outline()
    objectives = np.concatenate([each.evaluation.scores.objectives for each in scored.values()])
    # Today's rule is not bound by a programme's own constraints, which come last.
    violations = np.full((len(scored), len(goals.constraints)), np.nan)
    by_scenario = np.full((len(scored), len(outline), len(goals.objectives)), np.nan)
    for row, (measures, evaluation, _) in enumerate(scored.values()):
        own = evaluation.scores.violations[0]
        violations[row, : len(own)] = own
        for column, goal in enumerate(() if measures.causes else goals.objectives):
            by_scenario[row, :, column] = goal.by_scenario(measures.by_goal[column])
    dataset = scores_dataset(goals, ("policy",), objectives, violations)
    meaning = "value of the objective in one scenario"
    dataset["scenario_score"] = numbers(("policy", "scenario", "objective"), by_scenario, meaning)
    causes = (text_without_folders(each.evaluation.causes.get(0, "")) for each in scored.values())
    dataset["cause"] = labels("policy", causes, "why it failed, if it did")
    seen = np.asarray(problem.scenarios.in_training, np.int8)
    dataset["in_training"] = numbers("scenario", seen, "how much of it the search was trained on")
    dataset["in_training"].attrs |= {
        "flag_values": np.array([UNSEEN, PARTLY_SEEN, SEEN], np.int8),
        "flag_meanings": "unseen partly_seen seen",
    }
    dataset = dataset.merge(StageCounts.by_policy([each.stages for each in scored.values()]))
    coordinates = scenario_coordinates(outline, {*map(str, dataset.variables)})
    dataset = dataset.assign_coords(policy=labels("policy", scored), **coordinates)
    return dataset.assign_attrs(scenarios=ensemble_digest(test))
