"""A comparison's runs, as the groups of its file."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from forebay.commands.compare.methods import Method
from forebay.commands.compare.runs import Summary, checkpoints
from forebay.framework.arrays import Floats
from forebay.framework.search import fronts
from forebay.framework.store.result_files import Groups
from forebay.framework.store.variables import labels, numbers
from forebay.results.analysis.water_indices import NAMES

Runs = Sequence[Sequence[Summary]]  # by method and then by seed
_NEAR = 0.01  # the default target, as a share of the best of all
_REFERENCE = 1.1  # of a hypervolume, where the pooled front runs from 0 to 1
_GRID = "approach", "seed"  # xarray could not select by "method", which is its own argument


def gathered(
    methods: Sequence[Method],
    runs: Runs,
    seeds: Sequence[int],
    known: Mapping[str, Mapping[str, Mapping[str, Any]]],
    target: float | None,
) -> Groups:
    """`known` has each method's `today` and `bound`, by objective."""
    goals = [method.plan.scorer.objectives for method in methods]
    names = list(dict.fromkeys(goal.name for each in goals for goal in each))
    signs = np.array(
        [[{g.name: g.sign for g in each}.get(x, np.nan) for x in names] for each in goals]
    )
    budget = max((method.plan.budget for method in methods if method.searches), default=1)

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
            **{
                key: labels("approach", (getattr(x, key) for x in methods), key)
                for key in ("study", "optimizer", "problem")
            },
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
    root = root.assign(_progress(methods, runs, budget, target)).merge(_indices(runs))
    points = [
        (at, seeds[column], row)
        for at, own in enumerate(runs)
        for column, run in enumerate(own)
        if len(goals[at]) > 1
        for row in signed(at, _front(_scores(run)))
    ]
    return {"/": root} | ({"/fronts": _fronts(points, root)} if points else {})


def _scores(run: Summary) -> Floats:
    return np.reshape(run["trail_scores"], (-1, len(run["scores"])))


def _front(scores: Floats) -> Floats:
    return scores[fronts.undominated(scores)]


def _fronts(points: list[tuple[int, int, Floats]], root: xr.Dataset) -> xr.Dataset:
    methods, seeds, scores = zip(*points, strict=True)
    variables = {
        "of_approach": numbers("point", np.array(methods, np.int32), "its method's place, from 0"),
        "of_seed": numbers("point", np.array(seeds, np.int64), "its seed"),
        "score": numbers(("point", "objective"), scores, "value of the objective"),
    }
    return xr.Dataset(variables, {"objective": root["objective"].variable})


def _indices(runs: Runs) -> xr.Dataset:
    users = list(dict.fromkeys(user for own in runs for run in own for user in run["indices"]))
    table = [
        [
            [[run["indices"].get(user, {}).get(x, np.nan) for x in NAMES] for user in users]
            for run in own
        ]
        for own in runs
    ]
    if not users:
        return xr.Dataset()
    variable = numbers((*_GRID, "use", "index"), table, "water indices of the solution")
    return xr.Dataset(
        {"indices": variable}, {"use": labels("use", users), "index": labels("index", NAMES)}
    )


def _progress(
    methods: Sequence[Method], runs: Runs, budget: int, target: float | None
) -> dict[str, xr.Variable]:
    """In each problem's own measure: its one objective, or else the hypervolume."""
    marks, shape = checkpoints(budget), (len(methods), len(runs[0]))
    progress, targets = np.full((*shape, len(marks)), np.nan), np.full(len(methods), np.nan)
    reached, indicators = np.full(shape, np.nan), np.full((*shape, 3), np.nan)
    for problem in dict.fromkeys(method.problem for method in methods):
        rows = [at for at, method in enumerate(methods) if method.problem == problem]
        goals = methods[rows[0]].plan.scorer.objectives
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
                volumes, indicators[a, b] = _against(pooled, runs[a][b], marks)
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
    if any(len(method.plan.scorer.objectives) > 1 for method in methods):
        meaning = "against the pooled front, with each objective scaled to its range there"
        found |= {
            name: numbers(_GRID, indicators[..., at], f"{name} {meaning}")
            for at, name in enumerate(("hypervolume", "igd_plus", "epsilon"))
        }
    return found


def _against(pooled: Floats, run: Summary, marks: Any) -> tuple[Floats, list[float]]:
    """The hypervolume at each checkpoint; and at the end it, IGD+ and the additive epsilon."""
    import moocore

    low, spread = pooled.min(axis=0), np.ptp(pooled, axis=0)
    spread = np.where(spread > 0, spread, np.maximum(np.abs(low), 1.0))
    ideal, scores = (pooled - low) / spread, (_scores(run) - low) / spread
    corner, exact = np.full(len(low), _REFERENCE), fronts.can_be_exact(pooled)
    ends = np.searchsorted(run["trail"], marks, "right").tolist()
    volumes = {end: fronts.hypervolume(_front(scores[:end]), corner, exact) for end in set(ends)}
    last = _front(scores)
    distances = [moocore.igd_plus(last, ref=ideal), moocore.epsilon_additive(last, ref=ideal)]
    return np.array([volumes[end] for end in ends]), [volumes[ends[-1]], *distances]
