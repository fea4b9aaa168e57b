"""`stress`: how policies fare over an ensemble, or over a grid of changes."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import groupby
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from forebay.commands.execution.progress import counting_bar
from forebay.commands.execution.scenario_blocks import run_in_blocks
from forebay.commands.execution.workers import Workers, executor_for
from forebay.commands.loading import StudyInput, load_spec, warn_if_not_as_tested
from forebay.commands.stress.conditions import (
    check_comparable,
    choose_goals,
    choose_scenarios,
    tests_like,
    warn_of_sums,
    with_sampling,
)
from forebay.commands.stress.policies import (
    GivenPolicies,
    Policy,
    naming_the_policy,
    read_policies,
    spec_of_policies,
)
from forebay.commands.stress.scores import ScoreTable, score_block
from forebay.commands.stress.trajectory_file import TrajectoryFile
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error, warn, warn_of
from forebay.framework.files.machine_folders import shortest_names
from forebay.framework.files.paths import exists
from forebay.framework.store.destinations import Destination
from forebay.framework.store.result_files import Groups, add_groups, claim_result
from forebay.results.files.archive import inputs_dataset
from forebay.results.result import Stress
from forebay.studies.ensembles import ScenarioSpec
from forebay.studies.given_scenarios import GivenScenarios
from forebay.studies.live_simulators import LiveSimulators
from forebay.studies.problem import Problem, resolve
from forebay.studies.spec import StudySpec

PolicyGroup = tuple[Problem, list[Policy]]  # policies that differ only in their values


def stress(
    policies: GivenPolicies,
    *,
    scenarios: GivenScenarios | None = None,
    vary: Mapping[str, Sequence[Any] | Mapping[str, Any]] | None = None,
    samples: int | None = None,
    seed: int | None = None,
    study: StudyInput | None = None,
    require: str | Sequence[str] | None = None,
    output: str | PathLike[str] | None = None,
    trajectories: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
) -> Stress:
    """Run each policy in every scenario, and find where it fails.

    Goals and scenarios that are not given come from `study`, or else from the first policy that
    has them.

    Args:
        policies: One, a list, or a dict by name. Each is a basin, a study as it stands, a run, or
            `(run, point)`. A run alone is joined by today's rule.
        scenarios: A file, or a set as a study writes it.
        vary: Levels by factor or path, such as `{"inflow": [0.8, 1]}`, or ranges, such as
            `{"inflow": {"between": [0.6, 1.1]}}`. They are crossed with `scenarios`, or with the
            record if none are given.
        samples: How many points of a Latin hypercube sample the ranges, in place of the scenarios'
            own number, which is 100 by default.
        seed: The seed of those samples and of generated flows, in place of the scenarios' own.
        study: The study whose goals and scenarios to use.
        require: The comparisons that must all hold for a scenario to be satisfied.
        output: The result's file.
        trajectories: Also write storages, releases and supplies to `output`.
        overwrite: Allow `output` to replace an earlier result.
        workers: How many to run at once; by default one for each core.
        scheduler: A Dask scheduler's address, or a `Client`, in place of `workers`.
        progress: Show a progress bar on standard error.

    Raises:
        InputError: If the input has mistakes, or the policies cannot be compared.
        RunError: If no policy can be run in any scenario.
    """
    where = Workers.checked(workers, scheduler)
    if trajectories and output is None:
        raise input_error(
            "trajectories are written straight to a file",
            "Name the output.",
            "trajectories",
            code=Code.MISSING_KEY,
        )
    with ExitStack() as stack:
        destination = None
        if output is not None:
            destination = stack.enter_context(claim_result(output, overwrite))
        each = read_policies(policies)
        live = stack.enter_context(LiveSimulators())
        groups, are_stated = _resolve_policies(
            each, study, scenarios, vary, samples, seed, require, live
        )
        part = None
        if destination and trajectories:
            part = stack.enter_context(destination.scratch_file())
        table = ScoreTable(
            {x.name: problem for problem, group in groups for x in group}, are_stated
        )
        with ExitStack() as running:
            file = running.enter_context(TrajectoryFile(part)) if part else None
            count = running.enter_context(counting_bar(len(each) * len(table.outline), progress))
            for problem, group in groups:
                _run_group(problem, [policy.name for policy in group], where, table, file, count)
        found = {"/": table.dataset(), "/inputs": _inputs(groups)}
        return _save(found, destination, part) if destination else Stress(found)


def _save(found: Groups, destination: Destination, trajectories: Path | None) -> Stress:
    """The scores are saved even if the file of the trajectories has gone with its folder."""
    has_trajectories = False

    def fill(part: Path) -> None:
        nonlocal has_trajectories
        has_trajectories = trajectories is not None and exists(trajectories)
        if trajectories and has_trajectories:
            shutil.move(trajectories, part)
        add_groups(found, part)

    written = destination.write(fill, anywhere=True)
    if trajectories and not has_trajectories:
        warn(
            f"The trajectories were lost when the folder of {destination.path} was moved, removed "
            f"or filled, so {written} has only the scores.",
            code=Code.CANNOT_WRITE,
        )
    return Stress(found, str(written), has_trajectories)


def _resolve_policies(
    policies: Sequence[Policy],
    study: StudyInput | None,
    scenarios: GivenScenarios | None,
    vary: Mapping[str, Any] | None,
    samples: int | None,
    seed: int | None,
    require: Any,
    live: LiveSimulators,
) -> tuple[list[PolicyGroup], bool]:
    """Also say whether the requirements were stated, and are not the default ones."""
    grouped = [list(group) for _, group in groupby(policies, lambda policy: policy.spec)]
    studies = [group[0].spec for group in grouped]
    if study is not None:
        # The caller has chosen, so a policy's own settings only fill in what that study lacks.
        studies = [_filled_in(load_spec(study, "stress"), studies)]
    with naming_the_policy(policies[0], len(grouped) > 1):
        goals = choose_goals(studies, policies[0].spec, require, live)
    chosen = with_sampling(choose_scenarios(studies, scenarios, vary), samples, seed)
    groups: list[PolicyGroup] = []
    for group in grouped:
        spec = goals.given_to(spec_of_policies(group, live)).with_scenarios(chosen)
        with naming_the_policy(group[0], len(grouped) > 1):
            problem = resolve(spec, live, in_blocks=True)
        if groups:
            check_comparable(group[0].name, problem, groups[0][0])
        else:  # the scenarios are made once, from the first policy's record
            for test in tests_like(chosen, studies):
                warn_if_not_as_tested(test, problem.scenarios.train)
            made = ScenarioSpec(None, problem.scenarios.train)
            chosen = replace(problem.spec.train, loaded=made)
        groups.append((problem, group))
    for fault in dict.fromkeys(x for problem, _ in groups for x in problem.warnings):
        warn_of(fault)
    if goals.are_default:
        warn_of_sums(groups[0][0])
    return groups, not goals.are_default


def _filled_in(study: StudySpec, policies: Sequence[StudySpec]) -> StudySpec:
    for other in policies:
        if not (study.objectives.is_given or study.constraints.is_given):
            study = replace(study, objectives=other.objectives, constraints=other.constraints)
        if not (study.train.is_given or study.test.is_given):
            study = replace(study, train=other.train, test=other.test)
    return study


def _run_group(
    problem: Problem,
    names: Sequence[str],
    where: Workers,
    table: ScoreTable,
    file: TrajectoryFile | None,
    count: Callable[[int], None],
) -> None:
    wanted = file.begin(problem, names, table.outline) if file else {}
    tallied = {name: [name] for name in table.tallied_outputs(names[0])}
    with executor_for(problem, where) as executor:
        for rows, block, found in run_in_blocks(
            problem, executor, score_block, problem.found, wanted | tallied
        ):
            for name, scores in zip(names, found, strict=True):
                table.add(problem, name, rows, block, scores)
                if file:
                    file.write(name, rows, {key: scores.trajectories[key] for key in wanted})
            count(len(rows) * len(names))


def _inputs(groups: Sequence[PolicyGroup]) -> xr.Dataset:
    files = {policy.spec.file for _, group in groups for policy in group}
    names = shortest_names({file: Path(file) for file in files if Path(file).is_absolute()})
    policies = {
        policy.name: {
            "file": names.get(policy.spec.file, policy.spec.file),
            "point": policy.point,
            "values": values,
        }
        for problem, group in groups
        for policy, values in zip(group, problem.found, strict=True)
    }
    return inputs_dataset(groups[0][0], policies, runs_again=False)
