"""What a comparison shows, worked out from its file alone."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import xarray as xr

from forebay.framework.arrays import Floats
from forebay.framework.evaluation.goals import Objective, Over
from forebay.results.analysis.goal_scores import objective_over
from forebay.results.analysis.significance import Verdict, independent_test, paired_test, rank_runs
from forebay.results.analysis.topsis import Ranking, rank_by_topsis
from forebay.results.analysis.water_indices import ALL_DEMANDS, POWER

EXACT_SECONDS = 60  # the time limit of the method "exact"
INDICATORS = ("hypervolume", "igd_plus", "epsilon")
_RANKED_INDICES = ("reliability", "resilience", "vulnerability", "sustainability")
_LOWER_IS_BETTER = ("igd_plus", "epsilon", "vulnerability")


@dataclass(frozen=True, kw_only=True)
class MethodStatistics:
    """One method's runs. Its scores are summarised over the feasible ones.

    A number is None where it does not apply, and NaN where it applies but is not known.
    """

    runs: int
    feasible: int
    violation: float | None  # the least, of the runs that found nothing feasible
    best: float
    worst: float
    mean: float
    median: float
    sd: float
    cv: float
    gap: float | None  # of the mean from the bound, as a share of the bound
    igd_plus: float | None
    epsilon: float | None
    test: float | None
    seconds: float
    evaluations: int  # the fewest of any run
    reached: int | None  # how many runs reached the target
    evaluations_to_target: float | None

    def to_dict(self) -> dict[str, float | None]:
        return {k: x if np.isfinite(x) else None for k, x in asdict(self).items() if x is not None}


@dataclass(frozen=True, eq=False)
class MethodGroup:
    """The methods that seek the same goals over the same series."""

    name: str
    measure: str  # its one objective, or "hypervolume"
    sign: int  # 1 if a lower measure is better, or else -1
    data: xr.Dataset  # of its methods and objectives
    objectives: dict[str, Over]
    methods: dict[str, MethodStatistics]  # best first, by their median
    indices: dict[str, dict[str, float]]  # means over the feasible runs, of all demands together
    verdict: Verdict | None
    ranking: Ranking | None

    @property
    def final(self) -> Floats:
        return _final_measures(self.data)

    @property
    def indices_are_of_power(self) -> bool:
        """Whether the indices are of the plants, as they are in a basin that has no demands."""
        return bool(self.indices) and _whole_use(self.data) == POWER

    def to_dict(self) -> dict[str, Any]:
        return {
            "measure": self.measure,
            "methods": {k: x.to_dict() | self.indices.get(k, {}) for k, x in self.methods.items()},
            "tests": _verdict_dict(self.verdict),
            "weights": dict(self.ranking.weights) if self.ranking else None,
            "closeness": dict(self.ranking.closeness) if self.ranking else None,
        }


@dataclass(frozen=True)
class ComparisonOutcome:
    problems: list[MethodGroup]
    across: Verdict | None  # of the optimizers, if they all ran on several problems

    def to_dict(self) -> dict[str, Any]:
        return {
            "problems": {group.name: group.to_dict() for group in self.problems},
            "across_problems": _verdict_dict(self.across),
        }


def _verdict_dict(verdict: Verdict | None) -> dict[str, Any] | None:
    return verdict._asdict() | {"pairs": [x._asdict() for x in verdict.pairs]} if verdict else None


def ranking_columns(goals: Sequence[Sequence[Objective]]) -> list[str]:
    """List the columns that a ranking of studies with these objectives may have."""
    names = (name for each in goals for name in (INDICATORS if each[1:] else [each[0].name]))
    return [*dict.fromkeys(names), *_RANKED_INDICES]


def analyse_comparison(
    dataset: xr.Dataset, studies: Mapping[str, Any], weights: Mapping[str, float] | None
) -> ComparisonOutcome:
    """Summarise, test and rank the methods. `weights` are of the ranking's columns."""
    groups = []
    for name in dict.fromkeys(dataset["problem"].values.tolist()):
        data = dataset.isel(approach=dataset["problem"].values == name)
        data = data.isel(objective=np.isfinite(data["sign"].values[0]))
        groups.append(_analyse_group(name, data, studies[data["study"].values[0]], weights))
    return ComparisonOutcome(groups, _test_across_groups(groups))


def _final_measures(data: xr.Dataset) -> Floats:
    """Return where each run ended, on (method, seed); NaN where it found nothing feasible."""
    many = data.sizes["objective"] > 1
    values = data["hypervolume"].values if many else data["score"].values[..., 0]
    return np.where(data["violation"].values == 0, values, np.nan)


def _run_ranks(data: xr.Dataset, sign: int) -> Floats:
    return rank_runs(sign * _final_measures(data), data["violation"].values)


def _analyse_group(
    name: str, data: xr.Dataset, study: Mapping[str, Any], weights: Mapping[str, float] | None
) -> MethodGroup:
    objectives = {x: objective_over(study, x) for x in data["objective"].values.tolist()}
    many = len(objectives) > 1
    measure, sign = (
        ("hypervolume", -1) if many else (next(iter(objectives)), int(data["sign"][0, 0]))
    )
    ranks, names = _run_ranks(data, sign), data["approach"].values.tolist()
    order = np.lexsort((ranks.mean(axis=1), np.median(ranks, axis=1)))
    methods = {names[at]: _method_statistics(data.isel(approach=[at]), sign) for at in order}
    indices = {x: _mean_indices(data.sel(approach=x)) for x in methods if "indices" in data}
    indices = {method: means for method, means in indices.items() if means}
    samples = {names[at]: ranks[at] for at in order if data["searches"][at]}
    verdict = independent_test(samples) if len(samples) > 1 and data.sizes["seed"] > 1 else None
    ranking = _rank_methods(measure, sign, methods, indices, weights)
    return MethodGroup(name, measure, sign, data, objectives, methods, indices, verdict, ranking)


def _method_statistics(method: xr.Dataset, sign: int) -> MethodStatistics:
    searches, single = bool(method["searches"].item()), method.sizes["objective"] == 1
    method = method if searches else method.isel(seed=[0])
    final, reached = _final_measures(method)[0], method["reached"].dropna("seed").values[0]
    feasible = np.isfinite(final)
    scores = final[feasible] if feasible.any() else np.array([np.nan])
    mean, spread = float(scores.mean()), float(scores.std(ddof=1)) if len(scores) > 1 else np.nan
    violations = method["violation"].values[0][~feasible]
    bound = method["bound"].values.flat[0].item()
    gap = sign * (mean - bound) / (abs(bound) if abs(bound) > 1e-9 else np.nan)
    has_target = searches and np.isfinite(method["target"].item())
    to_target = float(np.median(reached)) if len(reached) else np.nan

    def feasible_mean(name: str) -> float | None:
        known = name in method and feasible.any()
        return float(method[name].values[0][feasible].mean()) if known else None

    return MethodStatistics(
        runs=len(final),
        feasible=int(feasible.sum()),
        violation=float(np.fmin.reduce(violations)) if len(violations) else None,
        best=float(sign * (sign * scores).min()),
        worst=float(sign * (sign * scores).max()),
        mean=mean,
        median=float(np.median(scores)),
        sd=spread,
        cv=spread / (abs(mean) or np.nan),
        gap=gap if single else None,
        igd_plus=None if single else feasible_mean("igd_plus"),
        epsilon=None if single else feasible_mean("epsilon"),
        test=feasible_mean("test") if single else None,
        seconds=float(method["seconds"].values.mean()),
        evaluations=int(method["evaluations"].min()),
        reached=len(reached) if has_target else None,
        evaluations_to_target=to_target if has_target else None,
    )


def _whole_use(data: xr.Dataset) -> str | None:
    """Name the use that stands for a whole basin: all its demands, its only one, or its power.

    The file lists the uses of every study, so their order says nothing of any one study.
    """
    own = data["indices"].dropna("use", how="all")["use"].values.tolist()
    return min(own, key=lambda use: (use != ALL_DEMANDS, use == POWER), default=None)


def _mean_indices(method: xr.Dataset) -> dict[str, float]:
    if (use := _whole_use(method)) is None:
        return {}
    table = method["indices"].sel(use=use).values[method["violation"].values == 0]
    if not len(table) or not np.isfinite(table).all():
        return {}
    return dict(zip(method["index"].values.tolist(), table.mean(axis=0).tolist(), strict=True))


def _rank_methods(
    measure: str,
    sign: int,
    methods: dict[str, MethodStatistics],
    indices: dict[str, dict[str, float]],
    weights: Mapping[str, float] | None,
) -> Ranking | None:
    feasible = {name: method for name, method in methods.items() if method.feasible}
    if len(feasible) < 2:
        return None
    columns = {measure: np.array([method.mean for method in feasible.values()])}
    if all(method.igd_plus is not None for method in feasible.values()):
        columns["igd_plus"] = np.array([method.igd_plus for method in feasible.values()])
        columns["epsilon"] = np.array([method.epsilon for method in feasible.values()])
    if feasible.keys() <= indices.keys():
        for index in _RANKED_INDICES:
            columns.setdefault(index, np.array([indices[name][index] for name in feasible]))
    lower = [x for x in columns if (sign > 0 if x == measure else x in _LOWER_IS_BETTER)]
    notes = [
        f"{name} found nothing feasible in some runs, which do not count here."
        for name, method in methods.items()
        if method.feasible != method.runs
    ]
    given = {name: weight for name, weight in (weights or {}).items() if name in columns}
    return rank_by_topsis(
        list(feasible), columns, lower, given if any(given.values()) else None, notes
    )


def _test_across_groups(groups: list[MethodGroup]) -> Verdict | None:
    """Test the optimizers over all the problems, pairing the runs of one study and one seed."""
    blocks: list[dict[str, Floats]] = []
    for group in groups:
        ranks, data = _run_ranks(group.data, group.sign), group.data
        for study in dict.fromkeys(data["study"].values.tolist()):
            rows = np.flatnonzero((data["study"] == study) & (data["searches"] == 1))
            if len(rows):
                blocks.append({str(data["optimizer"].values[at]): ranks[at] for at in rows})
    if (
        len(groups) < 2
        or not blocks
        or len(blocks[0]) < 2
        or any(block.keys() != blocks[0].keys() for block in blocks)
    ):
        return None
    return paired_test({x: np.concatenate([block[x] for block in blocks]) for x in blocks[0]})
