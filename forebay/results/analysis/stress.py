"""The numbers of a stress test: each policy's satisficing and regret, and where it fails."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from forebay.framework.arrays import Floats
from forebay.framework.evaluation.goals import Over
from forebay.results.analysis.aggregates import (
    ScenarioCount,
    count_scenarios,
    counted_scenarios,
    scenario_highest,
    scenario_mean,
    scenario_shares,
)
from forebay.results.analysis.failure_factors import (
    FailureRegion,
    find_failure_region,
    varied_factors,
)
from forebay.results.analysis.futures import RequirementByYear, requirements_by_year
from forebay.results.analysis.goal_scores import constraint_overs, objective_over
from forebay.results.analysis.levels_of_service import Service, levels_of_service
from forebay.results.analysis.sensitivity import (
    SampledRange,
    Sensitivity,
    sampled_ranges,
    sensitivity_of,
)
from forebay.results.analysis.solution import service_and_future_facts


@dataclass(frozen=True)
class PolicyScore:
    """How one policy fares. Regret leaves out the scenarios in which it could not be run."""

    satisficing: float  # the share of the weight in which every requirement holds
    holds: dict[str, float]  # that share, for each requirement alone
    objectives: dict[str, float]  # combined over the scenarios, each by its own `over`
    mean_regret: dict[str, float]
    most_regret: dict[str, float]
    not_run: int
    failure: FailureRegion | None
    sensitivity: Sensitivity | None


@dataclass(frozen=True, eq=False)
class StressOutcome:
    dataset: xr.Dataset  # of the scenarios that count
    scenarios: ScenarioCount
    objectives: dict[str, Over]
    requirements: list[str]
    ignores_over: bool  # whether a constraint has an `over`, which one scenario has no use for
    factors: dict[str, NDArray[Any]]
    ranges: dict[str, SampledRange]  # those of the factors that are sampled
    policies: dict[str, PolicyScore]
    failed_runs: list[str]  # the cause of each
    service: dict[str, Service | None]  # by policy, as is the next
    by_year: dict[str, list[RequirementByYear]]

    def to_dict(self) -> dict[str, Any]:
        policies = {name: asdict(score) for name, score in self.policies.items()}
        for name, facts in policies.items():
            facts |= service_and_future_facts(self.service[name], self.by_year[name])
        return {"scenarios": self.scenarios.total, "policies": policies}


def analyse_stress(stress: xr.Dataset, study: Mapping[str, Any]) -> StressOutcome:
    counted = counted_scenarios(stress)
    factors = varied_factors(counted)
    names = stress["policy"].values.tolist()
    by_policy = {name: counted.isel(policy=at) for at, name in enumerate(names)}
    return StressOutcome(
        dataset=counted,
        scenarios=count_scenarios(stress),
        objectives={x: objective_over(study, x) for x in stress["objective"].values.tolist()},
        # Within one scenario, constraints that differ only in their `over` are the same.
        requirements=list(dict.fromkeys(stress["constraint"].values.tolist())),
        ignores_over=any(constraint_overs(study)),
        factors=factors,
        ranges=sampled_ranges(stress),
        policies={name: _score_policy(each, factors) for name, each in by_policy.items()},
        failed_runs=stress["cause"].values.tolist(),
        service={name: levels_of_service(each) for name, each in by_policy.items()},
        by_year={name: requirements_by_year(each) for name, each in by_policy.items()},
    )


def _score_policy(policy: xr.Dataset, factors: Mapping[str, NDArray[Any]]) -> PolicyScore:
    names, satisfied = policy["objective"], policy["satisfied"]
    ran = np.isfinite(policy["violation"].values).all(axis=1)
    regret = policy["regret"].isel(scenario=ran)
    holds = policy["violation"].copy(data=policy["violation"].values == 0)
    units = {name: each.unit for name, each in sampled_ranges(policy).items()}
    return PolicyScore(
        satisficing=float(scenario_mean(satisfied)),
        holds=_finite_by_name(policy["constraint"], scenario_mean(holds)),
        objectives=_finite_by_name(names, policy["overall"].values),
        mean_regret=_finite_by_name(names, scenario_mean(regret)) if ran.any() else {},
        most_regret=_finite_by_name(names, scenario_highest(regret)) if ran.any() else {},
        not_run=int((~ran).sum()),
        failure=find_failure_region(satisfied.values == 0, factors, scenario_shares(policy), units),
        sensitivity=sensitivity_of(policy),
    )


def _finite_by_name(names: xr.DataArray, values: Floats) -> dict[str, float]:
    pairs = zip(names.values.tolist(), values.tolist(), strict=True)
    return {name: value for name, value in pairs if np.isfinite(value)}
