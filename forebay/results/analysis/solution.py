"""The numbers of one simulation: its scores, supplies, storages, power and other outputs."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from forebay.framework.arrays import Floats
from forebay.results.analysis.aggregates import (
    ScenarioCount,
    count_scenarios,
    scenario_highest,
    scenario_lowest,
    scenario_mean,
    scored_steps,
    warmup_steps,
    whole_scored_years,
)
from forebay.results.analysis.futures import RequirementByYear, future_facts, requirements_by_year
from forebay.results.analysis.goal_scores import GoalScores, read_goal_scores, values_by_label
from forebay.results.analysis.levels_of_service import Service, levels_of_service
from forebay.results.analysis.power import (
    PlantStatistics,
    PumpStatistics,
    plant_statistics,
    pump_statistics,
)
from forebay.results.analysis.water_indices import (
    Indices,
    demand_indices,
    water_indices,
    worst_step,
    yearly_shortages,
)
from forebay.scenarios.time.calendars import to_day_or_minute


@dataclass(frozen=True)
class Period:
    steps: int
    warmup: int
    first_day: np.datetime64  # both are to the minute if steps are under a day
    last_day: np.datetime64


@dataclass(frozen=True)
class StorageStatistics:
    lowest: float  # in any scenario; the others are means over the scenarios
    mean: float
    last: float
    mean_of_lowest: float


@dataclass(frozen=True)
class NegativeInflow:
    """A node's losses, summed over the scored steps."""

    taken: float
    unmet: float  # the part for which there was no water


@dataclass(frozen=True)
class OutputStatistics:
    mean: float
    lowest: float  # in any scenario, as is the highest
    highest: float


@dataclass(frozen=True, eq=False)
class Solution:
    """What one set of values leads to, over the scored steps and the scenarios that count.

    A dict is empty where it does not apply. The properties are worked out only for a report.
    """

    dataset: xr.Dataset
    scenarios: ScenarioCount
    period: Period | None  # None unless a basin was run
    goals: GoalScores
    demands: Indices
    storages: dict[str, StorageStatistics]
    plants: dict[str, PlantStatistics]
    pumps: dict[str, PumpStatistics]
    negative_inflows: dict[str, NegativeInflow]
    outputs: dict[str, OutputStatistics]  # of a model that has no basin
    yearly_means: dict[str, float]  # of a plan's totals, over its whole scored years
    free_values: dict[str, float]  # that the horizon simulator chose
    replayed: dict[str, float] | None  # its releases' scores in the network; empty if they fail
    service: Service | None
    by_year: list[RequirementByYear]

    @property
    def title(self) -> str:
        return str(self.dataset.attrs["title"])

    @property
    def volume_unit(self) -> str | None:
        return self.dataset["storage"].attrs["unit_name"] if self.period else None

    @cached_property
    def indices(self) -> Indices:
        return water_indices(self.dataset)

    @cached_property
    def worst_step(self) -> float:
        return worst_step(self.dataset)

    @cached_property
    def yearly_shortages(self) -> xr.DataArray:
        return yearly_shortages(self.dataset)

    def to_dict(self) -> dict[str, Any]:
        optional = {"free": self.free_values, "replayed": self.replayed}
        return {
            "objectives": {each.name: each.value for each in self.goals.objectives},
            "feasible": self.goals.feasible,
            "demands": {name: dict(indices) for name, indices in self.demands.items()},
            **{key: dict(values) for key, values in optional.items() if values},
            **service_and_future_facts(self.service, self.by_year),
        }


def service_and_future_facts(
    service: Service | None, by_year: list[RequirementByYear]
) -> dict[str, Any]:
    facts = {"levels_of_service": service and service.to_dict(), "by_year": future_facts(by_year)}
    return {key: each for key, each in facts.items() if each}


def analyse_solution(dataset: xr.Dataset, study: Mapping[str, Any]) -> Solution:
    has_basin, scored = "time_bounds" in dataset.coords, scored_steps(dataset)
    replayed = {k: x for k, x in values_by_label(dataset, "replayed").items() if np.isfinite(x)}
    return Solution(
        dataset=dataset,
        scenarios=count_scenarios(dataset),
        period=_period(dataset) if has_basin else None,
        goals=read_goal_scores(dataset, study),
        demands=demand_indices(scored),
        storages=_storages(scored) if has_basin else {},
        plants=plant_statistics(scored),
        pumps=pump_statistics(scored),
        negative_inflows=_negative_inflows(scored) if "unmet_loss" in dataset else {},
        outputs={} if has_basin else _outputs(scored),
        yearly_means=_yearly_means(dataset) if is_a_plan(dataset) else {},
        free_values=values_by_label(scored[["free"]].mean("time"), "free")
        if "free" in dataset
        else {},
        replayed=replayed if "replayed" in dataset else None,
        service=levels_of_service(dataset),
        by_year=requirements_by_year(dataset),
    )


def objectives(dataset: xr.Dataset) -> dict[str, float]:
    return values_by_label(dataset, "score")


def _period(dataset: xr.Dataset) -> Period:
    edges = to_day_or_minute(dataset["time_bounds"].values)
    return Period(len(edges), warmup_steps(dataset), edges[0, 0], edges[-1, 1] - 1)


def _rows_by_name(names: xr.DataArray, *columns: Floats) -> dict[str, list[float]]:
    return dict(zip(names.values.tolist(), np.transpose(columns).tolist(), strict=True))


def _storages(scored: xr.Dataset) -> dict[str, StorageStatistics]:
    storage = scored["storage"]
    lowest = storage.min("time")
    rows = _rows_by_name(
        scored["reservoir"],
        scenario_lowest(lowest),
        scenario_mean(storage.mean("time")),
        scenario_mean(storage.isel(time=-1)),
        scenario_mean(lowest),
    )
    return {name: StorageStatistics(*row) for name, row in rows.items()}


def _negative_inflows(scored: xr.Dataset) -> dict[str, NegativeInflow]:
    rows = _rows_by_name(
        scored["node"],
        scenario_mean(-scored["inflow"].clip(max=0).sum("time")),
        scenario_mean(scored["unmet_loss"].sum("time")),
    )
    return {name: NegativeInflow(*(x + 0.0 for x in row)) for name, row in rows.items() if any(row)}


def _outputs(scored: xr.Dataset) -> dict[str, OutputStatistics]:
    return {
        array.attrs["long_name"]: OutputStatistics(
            float(scenario_mean(array).mean()),
            float(scenario_lowest(array).min()),
            float(scenario_highest(array).max()),
        )
        for array in scored.data_vars.values()
        if "scenario" in array.dims and array.size
    }


def is_a_plan(dataset: xr.Dataset) -> bool:
    """Tell whether a result is of a long-term plan."""
    # Scenarios may bring a coordinate of any name, but not one along the years.
    return "calendar_year" in dataset.coords and dataset["calendar_year"].dims == ("year",)


def yearly_totals(plan: xr.Dataset) -> dict[str, Floats]:
    """Return the whole basin's totals in each year of a plan, by the label of their column."""
    totals = {"benefit": scenario_mean(plan["total_benefit"])}
    if plan.sizes["district"]:
        summed = {
            "investment": "investment",
            f"area ({plan['area'].attrs['unit_name']})": "area",
            "salt discharge (t)": "salt_discharge",
        }
        totals |= {label: scenario_mean(plan[key]).sum(axis=1) for label, key in summed.items()}
    return totals


def _yearly_means(plan: xr.Dataset) -> dict[str, float]:
    totals = yearly_totals(whole_scored_years(plan))
    return {label: float(years.mean()) for label, years in totals.items() if years.size}
