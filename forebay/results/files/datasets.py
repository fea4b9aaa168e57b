"""The groups of a result file that hold trajectories and scores."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version
from typing import Any, Literal

import numpy as np
import xarray as xr

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.simulator import Output
from forebay.framework.contracts.values import Values, batch_of_one
from forebay.framework.error_codes import Code
from forebay.framework.errors import RunError, warn
from forebay.framework.evaluation.binding import output_name
from forebay.framework.evaluation.scoring import Scorer
from forebay.framework.formatting import count_of
from forebay.framework.store.result_files import (
    FORMAT_ATTRIBUTE,
    KIND_ATTRIBUTE,
    RESULT_FORMAT,
    Groups,
)
from forebay.framework.store.variables import labels, numbers
from forebay.results.files.formula_values import formula_groups
from forebay.results.files.stage_counts import StageCounts
from forebay.results.files.variable_names import variable_names
from forebay.results.files.yearly_requirements import YearlyRequirements
from forebay.simulators.basin.running.formulas import FORESIGHT_ATTRIBUTE, paths_with_foresight
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.basin.running.release_tables import outputs_for_tables, release_tables
from forebay.simulators.basin.running.trajectories import trajectories
from forebay.simulators.basin.simulator import BasinSimulator
from forebay.simulators.external.failure_files import keep_failure_files
from forebay.studies.foresight import replay_values, spills_early
from forebay.studies.goals import Goals
from forebay.studies.problem import Problem, resolve


def solution_groups(
    problem: Problem, written: Mapping[str, Any], kind: Literal["simulation", "run"]
) -> Groups:
    """Make the root group, with `rules` for release formulas and `formulas` for other values'."""
    found = solution_dataset(problem, written, kind)
    if (model := problem.model) is None:
        return {"/": found}
    if problem.has_foresight:
        return {"/": found.assign(_replayed_scores(problem, found, written))}
    inputs = Inputs(model, batch_of_one(written), problem.scorer.scenarios)
    for name in inputs.formulas:
        broken = ~np.isfinite(found["release_asked"].sel(reservoir=name).values).all(axis=0)
        if broken.any():
            warn(
                f'The formula of "{name}" is not a finite number in '
                f"{count_of(broken.sum(), 'step')}, first on "
                f"{model.timeline.label(int(broken.argmax()))}. Nothing is released then.",
                code=Code.NOT_FINITE,
            )
    if looking_ahead := paths_with_foresight(inputs):
        found.attrs[FORESIGHT_ATTRIBUTE] = " and ".join(looking_ahead)
    simulator, seen = problem.basin_simulator, outputs_for_tables(inputs)
    if simulator and (engine := simulator.engine_for(batch_of_one(written), inputs.scenarios)):
        found.attrs |= {"engine": engine.name, "engine_reason": engine.reason}
    groups = {"/": found} | formula_groups(problem, written, found)
    if not inputs.formulas or (seen and not (simulator and simulator.allocates_each_step)):
        return groups
    outputs = problem.scorer.run(batch_of_one(written), seen).outputs if seen else {}
    return groups | {"/rules": release_tables(inputs, found, outputs)}


def _replayed_scores(
    problem: Problem, found: xr.Dataset, written: Mapping[str, Any]
) -> dict[str, Any]:
    """Score a programme's releases without foresight, if it spilled as no real spillway could."""
    assert problem.model is not None
    if not problem.goals.objectives or len(problem.scenarios) > 1 or not spills_early(found):
        return {}
    values = replay_values(problem.model, found, written)
    spec = replace(problem.spec_of_today().without("constraints"), found=(values,))
    replay = resolve(spec, problem.live)
    scores = replay.scorer.score(batch_of_one(replay.values)).scores
    replayed = scores_dataset(replay.goals, (), scores.objectives[0], scores.violations[0])["score"]
    return {"replayed": replayed.assign_attrs(long_name="score of its releases in the network")}


def solution_dataset(
    problem: Problem, written: Mapping[str, Any], kind: Literal["simulation", "run"]
) -> xr.Dataset:
    """Run one set of values, and give its trajectories and scores. Raises RunError if it fails."""
    scorer, values = problem.scorer, batch_of_one(written)
    if problem.basin_simulator is not None:
        dataset = _basin_outputs(problem, problem.basin_simulator, values)
        evaluation = scorer.score(values) if scorer.goals else None
    else:
        if (outcome := scorer.survey(values)).failures:
            raise RunError(keep_failure_files(outcome.failures[0]), code=Code.SIMULATION_FAILED)
        dataset = _model_outputs(scorer, outcome.outputs)
        evaluation = scorer.score_outcome(values, outcome) if scorer.goals else None
    taken = {*map(str, dataset.variables), *map(str, dataset.dims)}
    dataset = dataset.assign_coords(scenario_coordinates(scorer.scenarios, taken))
    if evaluation and evaluation.causes:
        cause = evaluation.causes[0]
        if not cause.endswith("number"):
            raise RunError(cause, code=Code.SIMULATION_FAILED)
        hint = "Look for a division by 0, or a root or log of a negative number."
        raise RunError(f"{cause}. {hint}", code=Code.NOT_FINITE)
    if evaluation:
        objectives, violations = evaluation.scores.objectives[0], evaluation.scores.violations[0]
        dataset = dataset.merge(scores_dataset(problem.goals, (), objectives, violations))
    return with_file_attributes(problem.name, dataset, kind)


def _basin_outputs(problem: Problem, simulator: BasinSimulator, values: Values) -> xr.Dataset:
    scorer, last = problem.scorer, dict[str, Floats]()

    def run(outputs: Sequence[str]) -> Mapping[str, Floats]:
        outcome = scorer.run(values, outputs)
        if outcome.failures:
            raise RunError(outcome.failures[0], code=Code.SIMULATION_FAILED)
        last.update({k: x for k, x in outcome.outputs.items() if k.startswith("value(")})
        return outcome.outputs

    inputs = Inputs(simulator.model, values, scorer.scenarios)
    free = [path for path in simulator.free if path not in scorer.scenarios.values]
    dataset = trajectories(inputs, run, free)
    for path in free:
        chosen = _before_factors(last[output_name("value", path)][0], inputs, path)
        dataset["free"].loc[{"free_path": path}] = chosen
    for tally in (StageCounts(problem), YearlyRequirements(problem, problem.goals.of_the_study)):
        if tally.outputs:
            tally.add(range(len(scorer.scenarios)), run(list(dict.fromkeys(tally.outputs))))
            dataset = dataset.merge(tally.dataset(), compat="override")
    return dataset.merge(simulator.own_variables(inputs, run))


def _before_factors(used: Floats, inputs: Inputs, path: str) -> Floats:
    """Recover a chosen value, by step, from what each scenario has made of it."""
    factors = inputs.factors(path)
    by_step = np.ones(1) if factors is None else factors.by_step(inputs.months)[0]
    unscaled = used / np.where(by_step > 0, by_step, np.inf)
    chosen = np.broadcast_to(unscaled.max(axis=0), inputs.months.shape)
    return np.full_like(chosen, chosen[0]) if np.allclose(chosen, chosen[0], 1e-14, 0) else chosen


def scenario_coordinates(scenarios: ScenarioSet, taken: Collection[str] = ()) -> dict[str, Any]:
    found = {"scenario": labels("scenario", scenarios.labels)}
    if scenarios.weights is not None:
        found["weight"] = numbers("scenario", scenarios.weights, "weight")
    keys = variable_names(scenarios.coordinates, taken)
    for name, values in scenarios.coordinates.items():
        found[keys[name]] = (
            numbers("scenario", values, name)
            if values.dtype.kind in "fiu"
            else labels("scenario", values, name)
        )
    return found


def with_file_attributes(title: str, dataset: xr.Dataset, kind: str) -> xr.Dataset:
    return dataset.assign_attrs(
        {
            "Conventions": "CF-1.9",
            "title": title,
            "source": f"Forebay {version('forebay')}",
            "history": f"Written by Forebay, as a {kind}",
            FORMAT_ATTRIBUTE: np.int32(RESULT_FORMAT),
            KIND_ATTRIBUTE: kind,
        }
    )


def _model_outputs(scorer: Scorer, outputs: Mapping[str, Floats]) -> xr.Dataset:
    """Store the outputs of someone else's model. `long_name` has each name as it was given."""
    variables: dict[str, Any] = {}
    description, keys = scorer.description, variable_names(outputs)
    for name, array in outputs.items():
        key = keys[name]
        along = "time" if array.shape[2:] == (description.steps,) else f"{key}_step"
        full = np.broadcast_to(array[0], (len(scorer.scenarios), *array.shape[2:]))
        attributes = {"long_name": name, "units": description.outputs.get(name, Output()).unit}
        variables[key] = ("scenario", along)[: array.ndim - 1], full, attributes
    dataset = xr.Dataset(variables)
    if description.warmup and "time" in dataset.dims:
        dataset.coords["time"] = numbers(
            "time", np.arange(description.steps, dtype=np.int32), "step, from 0"
        )
        dataset["time"].attrs["warmup_steps"] = np.int32(description.warmup)
    return dataset


def scores_dataset(
    goals: Goals, leading: tuple[str, ...], objectives: Floats, violations: Floats
) -> xr.Dataset:
    """Store scores with each objective's own sign, and with NaN for a failure."""
    signs = [each.sign for each in goals.objectives]
    signed = np.where(np.isfinite(objectives), objectives * signs, np.nan)
    senses = ["maximize" if each.maximize else "minimize" for each in goals.objectives]
    dataset = xr.Dataset(
        {"score": numbers((*leading, "objective"), signed, "value of the objective")},
        coords={
            "objective": labels("objective", (each.name for each in goals.objectives)),
            "sense": labels("objective", senses, "whether it is minimized or maximized"),
        },
    )
    if constraints := goals.constraints:
        known = np.where(np.isfinite(violations), violations, np.nan)
        dataset["violation"] = numbers((*leading, "constraint"), known, "scaled violation")
        dataset.coords["constraint"] = labels("constraint", (each.text for each in constraints))
    return dataset
