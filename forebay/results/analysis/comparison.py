"""What a comparison shows, worked out from its file alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from forebay.framework.arrays import Floats
from forebay.framework.evaluation.goals import Objective
from forebay.results.analysis.significance import Verdict, independent, paired, standings
from forebay.results.analysis.topsis import Ranking, ranked

EXACT_SECONDS = 60  # the time limit of the method "exact"
INDICATORS = ("hypervolume", "igd_plus", "epsilon")
_RANKED_INDICES = ("reliability", "resilience", "vulnerability", "sustainability")
_LOWER = ("igd_plus", "epsilon", "vulnerability")

Figures = dict[str, float | None]


@dataclass(frozen=True)
class MethodGroup:
    """The methods that seek the same goals over the same series."""

    name: str
    measure: str  # its one objective, or "hypervolume"
    sign: int
    data: xr.Dataset  # of its methods and objectives
    methods: dict[str, Figures]  # best first, by their median
    indices: dict[str, Figures]  # means over the feasible runs, of all demands together
    verdict: Verdict | None
    ranking: Ranking | None

    @property
    def final(self) -> Floats:
        return _final(self.data)


@dataclass(frozen=True)
class Findings:
    problems: list[MethodGroup]
    across: Verdict | None  # of the optimizers, if they all ran on several problems

    @property
    def facts(self) -> dict[str, Any]:
        return {
            "problems": {
                each.name: {
                    "measure": each.measure,
                    "methods": {k: x | each.indices.get(k, {}) for k, x in each.methods.items()},
                    "tests": _plain(each.verdict),
                    "weights": each.ranking and each.ranking.weights,
                    "closeness": each.ranking and each.ranking.closeness,
                }
                for each in self.problems
            },
            "across_problems": _plain(self.across),
        }


def _plain(verdict: Verdict | None) -> dict[str, Any] | None:
    return verdict._asdict() | {"pairs": [x._asdict() for x in verdict.pairs]} if verdict else None


def criteria_of(goals: Sequence[Sequence[Objective]]) -> list[str]:
    names = (name for each in goals for name in (INDICATORS if each[1:] else [each[0].name]))
    return [*dict.fromkeys(names), *_RANKED_INDICES]


def findings(dataset: xr.Dataset, weights: Mapping[str, float] | None) -> Findings:
    problems = []
    for name in dict.fromkeys(dataset["problem"].values.tolist()):
        own = dataset.isel(approach=dataset["problem"].values == name)
        problems.append(
            _problem(name, own.isel(objective=np.isfinite(own["sign"].values[0])), weights)
        )
    return Findings(problems, _across(problems))


def _final(data: xr.Dataset) -> Floats:
    """On (method, seed); NaN where nothing feasible was found."""
    many = data.sizes["objective"] > 1
    values = data["hypervolume"].values if many else data["score"].values[..., 0]
    return np.where(data["violation"].values == 0, values, np.nan)


def _standings(data: xr.Dataset, sign: int) -> Floats:
    return standings(sign * _final(data), data["violation"].values)


def _problem(name: str, data: xr.Dataset, weights: Mapping[str, float] | None) -> MethodGroup:
    many = data.sizes["objective"] > 1
    measure, sign = (
        ("hypervolume", -1) if many else (str(data["objective"].values[0]), int(data["sign"][0, 0]))
    )
    places, names = _standings(data, sign), data["approach"].values.tolist()
    order = np.lexsort((places.mean(axis=1), np.median(places, axis=1)))
    methods = {names[at]: _figures(data.isel(approach=[at]), sign) for at in order}
    indices = {
        name: _mean_indices(data.sel(approach=name)) for name in methods if "indices" in data
    }
    indices = {name: own for name, own in indices.items() if own}
    samples = {names[at]: places[at] for at in order if data["searches"][at]}
    verdict = independent(samples) if len(samples) > 1 and data.sizes["seed"] > 1 else None
    ranking = _ranking(measure, sign, methods, indices, weights)
    return MethodGroup(name, measure, sign, data, methods, indices, verdict, ranking)


def _figures(own: xr.Dataset, sign: int) -> Figures:
    """Of one method. Those of its scores are over its feasible runs."""
    searches = bool(own["searches"].item())
    own = own if searches else own.isel(seed=[0])
    final, reached = _final(own)[0], own["reached"].dropna("seed").values[0]
    feasible = np.isfinite(final)
    found: dict[str, Any] = {"runs": len(final), "feasible": int(feasible.sum())}
    good = final[feasible] if feasible.any() else np.array([np.nan])
    if not feasible.all():
        found["violation"] = np.fmin.reduce(own["violation"].values[0][~feasible])
    spread = good.std(ddof=1) if len(good) > 1 else np.nan
    found |= {"best": sign * (sign * good).min(), "worst": sign * (sign * good).max()}
    found |= {"mean": good.mean(), "median": np.median(good), "sd": spread}
    found["cv"] = spread / (abs(good.mean()) or np.nan)
    if own.sizes["objective"] == 1:
        bound = own["bound"].item()
        found["gap"] = sign * (good.mean() - bound) / (abs(bound) if abs(bound) > 1e-9 else np.nan)
    for name in (
        *INDICATORS[1:] * (own.sizes["objective"] > 1),
        *["test"] * (own.sizes["objective"] == 1),
    ):
        if name in own and feasible.any():
            found[name] = own[name].values[0][feasible].mean()
    found |= {"seconds": own["seconds"].values.mean(), "evaluations": int(own["evaluations"].min())}
    if searches and np.isfinite(own["target"].item()):
        found |= {
            "reached": len(reached),
            "evaluations_to_target": np.median(reached) if len(reached) else np.nan,
        }
    return {
        k: x if type(x) is int else float(x) if np.isfinite(x) else None for k, x in found.items()
    }


def _mean_indices(own: xr.Dataset) -> Figures:
    table = own["indices"].values[own["violation"].values == 0]
    known = [use for use in table.swapaxes(0, 1) if len(use) and np.isfinite(use).all()]
    return (
        dict(zip(own["index"].values.tolist(), known[0].mean(axis=0).tolist(), strict=True))
        if known
        else {}
    )


def _ranking(
    measure: str,
    sign: int,
    methods: dict[str, Figures],
    indices: dict[str, Figures],
    weights: Mapping[str, float] | None,
) -> Ranking | None:
    names = [name for name, own in methods.items() if own["feasible"]]
    if len(names) < 2:
        return None
    keys = {measure: "mean"} | {x: x for x in INDICATORS[1:] if x in methods[names[0]]}
    columns = {
        label: np.array([methods[name][key] for name in names], float)
        for label, key in keys.items()
    }
    if all(name in indices for name in names):
        columns = columns | {
            x: np.array([indices[name][x] for name in names], float)
            for x in _RANKED_INDICES
            if x not in columns
        }
    lower = [name for name in columns if (sign > 0 if name == measure else name in _LOWER)]
    notes = [
        f"{name} found nothing feasible in some runs, which do not count here."
        for name, own in methods.items()
        if own["feasible"] != own["runs"]
    ]
    own_weights = {name: x for name, x in (weights or {}).items() if name in columns}
    return ranked(names, columns, lower, own_weights if any(own_weights.values()) else None, notes)


def _across(problems: list[MethodGroup]) -> Verdict | None:
    """A block is one study with one seed."""
    blocks: list[dict[str, Floats]] = []
    for problem in problems:
        places, data = _standings(problem.data, problem.sign), problem.data
        for study in dict.fromkeys(data["study"].values.tolist()):
            rows = np.flatnonzero((data["study"] == study) & (data["searches"] == 1))
            blocks += [{str(data["optimizer"].values[at]): places[at] for at in rows}] * bool(
                len(rows)
            )
    if (
        len(problems) < 2
        or not blocks
        or len(blocks[0]) < 2
        or any(x.keys() != blocks[0].keys() for x in blocks)
    ):
        return None
    return paired({name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]})
