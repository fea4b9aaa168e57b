"""A comparison's runs, as the groups of its file."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from forebay.commands.compare.methods import Method
from forebay.commands.compare.runs import RunSummary, checkpoints
from forebay.framework.arrays import Floats
from forebay.framework.evaluation.goals import Objective
from forebay.framework.search import fronts
from forebay.framework.store.result_files import Groups
from forebay.framework.store.variables import labels, numbers
from forebay.results.analysis.water_indices import INDEX_NAMES

Runs = Sequence[Sequence[RunSummary]]  # by method and then by seed
_NEAR = 0.01  # the default target, as a share of the best of all
_REFERENCE = 1.1  # of a hypervolume, where the pooled front runs from 0 to 1
_GRID = "approach", "seed"  # xarray could not select by "method", which is its own argument
_TEST_FAULTS = {
    "test_broken": "the constraint that holds in training, and is violated most in the test",
    "test_cause": "why the solution fails on the test scenarios",
}


def comparison_groups(
    methods: Sequence[Method],
    runs: Runs,
    seeds: Sequence[int],
    known: Mapping[str, Mapping[str, Mapping[str, Any]]],
    target: float | None,
) -> Groups:
    """Make a comparison's groups. `known` has each method's `today` and `bound`, by objective."""
    goals = [method.problem.goals.objectives for method in methods]
    names = list(dict.fromkeys(goal.name for each in goals for goal in each))
    signs = np.array(
        [[{g.name: g.sign for g in each}.get(x, np.nan) for x in names] for each in goals]
    )
    budget = max((method.problem.search.budget for method in methods if method.searches), default=1)

    def each_run(key: Any) -> Any:
        return [[run[key] for run in own] for own in runs]  # type: ignore[literal-required]

    def signed(method: int, losses: Any) -> Floats:
        table = np.full((len(losses), len(names)), np.nan)
        table[:, [names.index(g.name) for g in goals[method]]] = np.reshape(
            losses, (-1, len(goals[method]))
        )
        return np.where(np.isfinite(table), table * signs[method], np.nan)

    def by_objective(key: str, meaning: str) -> xr.Variable:
        table = [[known[m.name][key].get(name, np.nan) for name in names] for m in methods]
        return numbers(("approach", "objective"), table, meaning)

    scores, tests = (
        [signed(at, own) for at, own in enumerate(each_run(x))] for x in ("scores", "test")
    )
    root = xr.Dataset(
        {
            "score": numbers(
                (*_GRID, "objective"), scores, "of the best solution, or the compromise"
            ),
            "violation": numbers(
                _GRID, each_run("violation"), "its total; NaN if nothing could be run"
            ),
            "evaluations": numbers(
                _GRID, np.array(each_run("evaluations"), np.int32), "evaluations"
            ),
            "broken": (
                _GRID,
                np.array(each_run("broken"), object),
                {"long_name": "the constraint that it violates most"},
            ),
            "failed": numbers(_GRID, np.array(each_run("failed"), np.int32), "failed evaluations"),
            "seconds": numbers(_GRID, each_run("seconds"), "wall time of the search"),
            "values": (
                _GRID,
                np.array(each_run("values"), object),
                {"long_name": "by path, as JSON"},
            ),
            "cause": (
                _GRID,
                np.array(each_run("cause"), object),
                {"long_name": "why nothing worked"},
            ),
            "sign": numbers(
                ("approach", "objective"), signs, "1 if minimized, and -1 if maximized"
            ),
            "today": by_objective("today", "score of the values as written"),
            "bound": by_objective("bound", "the best that any operation could do"),
        },
        {
            "approach": labels("approach", (method.name for method in methods)),
            "study": labels("approach", (x.study for x in methods), "study"),
            "optimizer": labels("approach", (x.optimizer for x in methods), "optimizer"),
            "problem": labels("approach", (x.group for x in methods), "problem"),
            "searches": numbers(
                "approach", np.array([x.searches for x in methods], np.int8), "0 for one programme"
            ),
            "seed": numbers("seed", np.array(seeds, np.int64), "seed"),
            "objective": labels("objective", names),
            "checkpoint": numbers(
                "checkpoint", checkpoints(budget).astype(np.int32), "evaluations"
            ),
        },
    )
    root["seconds"].attrs["units"] = "s"
    if np.isfinite(tests).any():
        root["test"] = numbers((*_GRID, "objective"), tests, "its score on the test scenarios")
    if any(method.problem.scenarios.test for method in methods):
        for key, meaning in _TEST_FAULTS.items():
            texts = np.array([[run.get(key, "") for run in own] for own in runs], object)
            root[key] = _GRID, texts, {"long_name": meaning}
    root = root.assign(_progress_variables(methods, runs, budget, target)).merge(
        _indices_dataset(runs)
    )
    points = [
        (at, seeds[column], row)
        for at, own in enumerate(runs)
        for column, run in enumerate(own)
        if len(goals[at]) > 1
        for row in signed(at, _front(_scores(run)))
    ]
    references = [{g.name: g.reference for g in each} for each in goals]
    if any(x is not None for each in references if len(each) > 1 for x in each.values()):
        table = [[np.nan if own.get(x) is None else own[x] for x in names] for own in references]
        meaning = "the study's own far corner of the hypervolume"
        root["reference"] = numbers(("approach", "objective"), table, meaning)
        root["hypervolume"].attrs["long_name"] += ", unless it has a reference"
    return {"/": root, "/runs": _runs_group(runs)} | (
        {"/fronts": _fronts_group(points, root)} if points else {}
    )


def _scores(run: RunSummary) -> Floats:
    return np.reshape(run["trail_scores"], (-1, len(run["scores"])))


def _front(scores: Floats) -> Floats:
    return scores[fronts.undominated(scores)]


def _fronts_group(points: list[tuple[int, int, Floats]], root: xr.Dataset) -> xr.Dataset:
    methods, seeds, scores = zip(*points, strict=True)
    variables = {
        "of_approach": numbers("point", np.array(methods, np.int32), "its method's place, from 0"),
        "of_seed": numbers("point", np.array(seeds, np.int64), "its seed"),
        "score": numbers(("point", "objective"), scores, "value of the objective"),
    }
    return xr.Dataset(variables, {"objective": root["objective"].variable})


def _indices_dataset(runs: Runs) -> xr.Dataset:
    users = list(dict.fromkeys(user for own in runs for run in own for user in run["indices"]))
    table = [
        [
            [[run["indices"].get(user, {}).get(x, np.nan) for x in INDEX_NAMES] for user in users]
            for run in own
        ]
        for own in runs
    ]
    if not users:
        return xr.Dataset()
    variable = numbers((*_GRID, "use", "index"), table, "water indices of the solution")
    return xr.Dataset(
        {"indices": variable}, {"use": labels("use", users), "index": labels("index", INDEX_NAMES)}
    )


def _progress_variables(
    methods: Sequence[Method], runs: Runs, budget: int, target: float | None
) -> dict[str, xr.Variable]:
    """Follow each run in its problem's own measure: its one objective, or else the hypervolume."""
    marks, shape = checkpoints(budget), (len(methods), len(runs[0]))
    progress, targets = np.full((*shape, len(marks)), np.nan), np.full(len(methods), np.nan)
    reached, indicators = np.full(shape, np.nan), np.full((*shape, 3), np.nan)
    for group in dict.fromkeys(method.group for method in methods):
        rows = [at for at, method in enumerate(methods) if method.group == group]
        goals = methods[rows[0]].problem.goals.objectives
        cells = [(at, seed) for at in rows for seed, run in enumerate(runs[at]) if run["trail"]]
        if not cells:
            continue
        sign, trails = goals[0].sign, {}
        if len(goals) == 1:
            trails = {
                (a, b): (np.array(runs[a][b]["trail"]), _scores(runs[a][b])[:, 0]) for a, b in cells
            }
        else:
            sign, pooled = -1, _front(np.concatenate([_scores(runs[a][b]) for a, b in cells]))
            for a, b in cells:
                volumes, indicators[a, b] = _indicators(pooled, goals, runs[a][b], marks)
                trails[a, b] = marks, -volumes
        searched = [losses[-1] for (at, _), (_, losses) in trails.items() if methods[at].searches]
        best = min(searched, default=np.nan)
        wanted = best + _NEAR * abs(best) if target is None else sign * target
        targets[rows] = sign * wanted
        for cell, (counts, losses) in trails.items():
            progress[cell] = sign * np.append(np.nan, losses)[counts.searchsorted(marks, "right")]
            reached[cell] = np.append(counts[losses <= wanted], np.nan)[0]
    found = {
        "progress": numbers(
            (*_GRID, "checkpoint"), progress, "best feasible score, or hypervolume"
        ),
        "target": numbers("approach", targets, "the score, or hypervolume, to be reached"),
        "reached": numbers(_GRID, reached, "evaluations to reach the target; NaN if it never did"),
    }
    if any(len(method.problem.goals.objectives) > 1 for method in methods):
        meaning = "against the pooled front, with each objective scaled to its range there"
        found |= {
            name: numbers(_GRID, indicators[..., at], f"{name} {meaning}")
            for at, name in enumerate(("hypervolume", "igd_plus", "epsilon"))
        }
    return found


def _indicators(
    pooled: Floats, goals: Sequence[Objective], run: RunSummary, marks: Any
) -> tuple[Floats, list[float]]:
    """Give the hypervolume at each checkpoint; and at the end it, IGD+ and the additive epsilon.

    Each objective is scaled to its range on the pooled front. In the hypervolume, one that has a
    `reference` keeps its own units, as it does in a run's.
    """
    import moocore

    low, spread = pooled.min(axis=0), np.ptp(pooled, axis=0)
    spread = np.where(spread > 0, spread, np.maximum(np.abs(low), 1.0))
    ideal, scaled = (pooled - low) / spread, (_scores(run) - low) / spread
    measured, corner = scaled.copy(), np.full(len(low), _REFERENCE)
    for column, goal in enumerate(goals):
        if goal.reference is not None:
            measured[:, column], corner[column] = (
                _scores(run)[:, column],
                goal.sign * goal.reference,
            )
    ends, exact = (
        np.searchsorted(run["trail"], marks, "right").tolist(),
        fronts.can_be_exact(pooled),
    )
    volumes = {end: fronts.hypervolume(_front(measured[:end]), corner, exact) for end in set(ends)}
    last = _front(scaled)
    distances = [moocore.igd_plus(last, ref=ideal), moocore.epsilon_additive(last, ref=ideal)]
    return np.array([volumes[end] for end in ends]), [volumes[ends[-1]], *distances]


def _runs_group(runs: Runs) -> xr.Dataset:
    """Keep each run's summary, so that a finished comparison can be resumed with other settings."""
    texts = np.array([[json.dumps(run) for run in own] for own in runs], object)
    return xr.Dataset({"summary": (_GRID, texts, {"long_name": "of the run, as JSON"})})
