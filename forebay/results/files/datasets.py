"""The groups of a result file that hold trajectories and scores."""

import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from importlib.metadata import version
from typing import Any, Literal

import numpy as np
import xarray as xr

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.simulator import Output
from forebay.framework.contracts.values import batch_of_one
from forebay.framework.errors import InputWarning, RunError
from forebay.framework.formatting import count_of
from forebay.framework.store.result_files import (
    FORMAT_ATTRIBUTE,
    KIND_ATTRIBUTE,
    RESULT_FORMAT,
    Groups,
)
from forebay.framework.store.variables import labels, numbers
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.basin.running.release_tables import release_tables
from forebay.simulators.basin.running.trajectories import trajectories
from forebay.simulators.external.failure_files import with_its_files
from forebay.studies.foresight import has_foresight, replay_values, spills_early, without_foresight
from forebay.studies.problem import Plan

_OUR_NAMES = (
    *("scenario", "weight", "time", "score", "objective", "sense", "violation", "constraint"),
    *(
        "inputs",
        "today",
        "history",
        "polish",
        "front",
        "rules",
        "criteria",
        "test",
        "policy",
        "cause",
    ),
    *("free", "replayed", "installed", "unmet_loss", "zone_top", "hypervolume"),
)


def solution_groups(
    plan: Plan, written: Mapping[str, Any], kind: Literal["simulation", "run"]
) -> Groups:
    """The root, and `rules` if any release is a formula."""
    found = solution(plan, written, kind)
    if has_foresight(plan):
        return {"/": found.assign(_of_a_programme(plan, found, written))}
    if plan.model is None:
        return {"/": found}
    inputs = Inputs(plan.model, batch_of_one(written), plan.scorer.scenarios)
    for name in inputs.formulas:
        broken = ~np.isfinite(found["release_asked"].sel(reservoir=name).values).all(axis=0)
        if broken.any():
            first = plan.model.timeline.starts[broken.argmax()]
            steps = count_of(broken.sum(), "step")
            warnings.warn(
                f'The formula of "{name}" is not a finite number in {steps}, first '
                f"on {first}. Nothing is released then.",
                InputWarning,
                stacklevel=3,
            )
    return {"/": found} | ({"/rules": release_tables(inputs, found)} if inputs.formulas else {})


def _of_a_programme(plan: Plan, found: xr.Dataset, written: Mapping[str, Any]) -> dict[str, Any]:
    """The scores of its releases without foresight, if it spilled as no real spillway could."""
    assert plan.model is not None
    if not plan.scorer.objectives or len(plan.scorer.scenarios) > 1 or not spills_early(found):
        return {}
    scorer = without_foresight(plan).scorer
    scores = scorer.score(batch_of_one(replay_values(plan.model, found, written))).scores
    replayed = scores_dataset(
        plan, (), scores.objectives[0], np.zeros(len(plan.scorer.constraints))
    )["score"]
    return {"replayed": replayed.assign_attrs(long_name="score of its releases in the network")}


def solution(
    plan: Plan, written: Mapping[str, Any], kind: Literal["simulation", "run"]
) -> xr.Dataset:
    """The trajectories and scores of one set of values. Raises RunError if it fails."""
    scorer = plan.scorer
    values = batch_of_one(written)

    def run(outputs: Sequence[str]) -> Mapping[str, Floats]:
        outcome = scorer.run(values, outputs)
        if outcome.failures:
            raise RunError(outcome.failures[0])
        return outcome.outputs

    if plan.model is not None:
        free = list(getattr(scorer.simulator, "free", ()))
        dataset = trajectories(inputs := Inputs(plan.model, values, scorer.scenarios), run, free)
        if hasattr(scorer.simulator, "own_variables"):
            dataset = dataset.merge(scorer.simulator.own_variables(inputs, run))
        evaluation = scorer.score(values) if scorer.objectives or scorer.constraints else None
    else:
        if (outcome := scorer.survey(values)).failures:
            raise RunError(with_its_files(outcome.failures[0]))
        dataset = _plain_outputs(plan, outcome.outputs)
        evaluation = (
            scorer.score_outcome(values, outcome)
            if scorer.objectives or scorer.constraints
            else None
        )
    taken = {*map(str, dataset.variables), *map(str, dataset.dims)}
    dataset = dataset.assign_coords(scenario_coordinates(scorer.scenarios, taken))
    if evaluation and evaluation.causes:
        cause = evaluation.causes[0]
        hint = ". Look for a division by 0, or a root or log of less." * cause.endswith("number")
        raise RunError(cause + hint)
    if evaluation:
        scores = evaluation.scores
        dataset = dataset.merge(
            scores_dataset(plan, (), scores.objectives[0], scores.violations[0])
        )
    return with_file_attributes(plan, dataset, kind)


def free_name(name: str, taken: Collection[str]) -> str:
    """Changed where NetCDF cannot hold it, or it is in use."""
    key = re.sub(r"[/\x00-\x1f\x7f]|\s+$", "_", name)[:60]
    while not re.match(r"\w", key) or any(
        x in taken or x in _OUR_NAMES for x in (key, f"{key}_step")
    ):
        key = f"given_{key}"
    return key


def scenario_coordinates(scenarios: ScenarioSet, taken: Collection[str] = ()) -> dict[str, Any]:
    found = {"scenario": labels("scenario", scenarios.labels)}
    if scenarios.weights is not None:
        found["weight"] = numbers("scenario", scenarios.weights, "weight")
    for name, values in scenarios.coordinates.items():
        found[free_name(name, {*taken, *found})] = (
            numbers("scenario", values, name)
            if values.dtype.kind in "fiu"
            else labels("scenario", values, name)
        )
    return found


def with_file_attributes(plan: Plan, dataset: xr.Dataset, kind: str) -> xr.Dataset:
    return dataset.assign_attrs(
        {
            "Conventions": "CF-1.9",
            "title": plan.name,
            "source": f"Forebay {version('forebay')}",
            "history": f"Written by Forebay, as a {kind}",
            FORMAT_ATTRIBUTE: np.int32(RESULT_FORMAT),
            KIND_ATTRIBUTE: kind,
        }
    )


def _plain_outputs(plan: Plan, outputs: Mapping[str, Floats]) -> xr.Dataset:
    """`long_name` has each name as it was given."""
    variables: dict[str, Any] = {}
    description, taken = plan.scorer.description, set[str]()
    for name, array in outputs.items():
        key = free_name(name, taken)
        taken |= {key, f"{key}_step"}
        along = "time" if array.shape[2:] == (description.steps,) else f"{key}_step"
        full = np.broadcast_to(array[0], (len(plan.scorer.scenarios), *array.shape[2:]))
        attributes = {"long_name": name, "units": description.outputs.get(name, Output()).unit}
        variables[key] = ("scenario", along)[: array.ndim - 1], full, attributes
    return xr.Dataset(variables)


def scores_dataset(
    plan: Plan, leading: tuple[str, ...], objectives: Floats, violations: Floats
) -> xr.Dataset:
    """With each objective's own sign, and NaN for a failure."""
    goals = plan.scorer.objectives
    signed = np.where(np.isfinite(objectives), objectives * [goal.sign for goal in goals], np.nan)
    senses = ["maximize" if goal.maximize else "minimize" for goal in goals]
    dataset = xr.Dataset(
        {"score": numbers((*leading, "objective"), signed, "value of the objective")},
        coords={
            "objective": labels("objective", (goal.name for goal in goals)),
            "sense": labels("objective", senses, "whether it is minimized or maximized"),
        },
    )
    if constraints := plan.scorer.constraints:
        known = np.where(np.isfinite(violations), violations, np.nan)
        dataset["violation"] = numbers((*leading, "constraint"), known, "scaled violation")
        dataset.coords["constraint"] = labels("constraint", (each.text for each in constraints))
    return dataset
