"""The one place that applies a result's weights and warm-up, for tables, sentences and plots.

The steps of the warm-up count in no statistic. A scenario of no weight counts for nothing, even
as the lowest or the highest, and equal weights are the same as none.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import xarray as xr

from forebay.framework.arrays import Floats
from forebay.framework.evaluation import weighting

Data = TypeVar("Data", xr.Dataset, xr.DataArray)


@dataclass(frozen=True)
class ScenarioCount:
    """How many scenarios a result has, and how they are weighted."""

    total: int
    weightless: int
    unequal: bool  # whether the scenarios that count have different weights

    @property
    def counted(self) -> int:
        return self.total - self.weightless


def count_scenarios(dataset: xr.Dataset) -> ScenarioCount:
    total = dataset.sizes.get("scenario", 1)
    shares = scenario_shares(dataset)
    return ScenarioCount(total, int((shares == 0).sum()), bool(np.ptp(shares[shares > 0])))


def scenario_weights(data: xr.Dataset | xr.DataArray) -> Floats | None:
    return data["weight"].values.astype(float) if "weight" in data.coords else None


def scenario_shares(data: xr.Dataset | xr.DataArray) -> Floats:
    """Return each scenario's share of the whole weight."""
    return weighting.shares(scenario_weights(data), data.sizes.get("scenario", 1))


def counted_scenarios(data: Data) -> Data:
    """Leave out the scenarios that have no weight."""
    counts = weighting.counts(scenario_weights(data), data.sizes.get("scenario", 1))
    return data if counts.all() else data.isel(scenario=counts)


def warmup_steps(data: xr.Dataset | xr.DataArray) -> int:
    return int(data["time"].attrs.get("warmup_steps", 0)) if "time" in data.coords else 0


def scored_steps(data: Data) -> Data:
    """Leave out the warm-up. What is returned has none, so doing this twice changes nothing."""
    if not (warmup := warmup_steps(data)):
        return data
    scored = data.isel(time=slice(warmup, None))
    return scored.assign_coords(time=scored["time"].assign_attrs(warmup_steps=0))


def whole_scored_years(plan: xr.Dataset) -> xr.Dataset:
    """Leave out a plan's years that are cut short, or that overlap the warm-up."""
    return plan.isel(year=plan["scored"].values == 1)


def scenario_mean(array: xr.DataArray) -> Floats:
    axis = array.get_axis_num("scenario")
    if not array.size:  # as for the storage of a basin with no reservoir, which np.average refuses
        return array.values.sum(axis)
    return weighting.mean(array.values, scenario_weights(array), axis)


def scenario_lowest(array: xr.DataArray) -> Floats:
    return weighting.lowest(array.values, scenario_weights(array), array.get_axis_num("scenario"))


def scenario_highest(array: xr.DataArray) -> Floats:
    return weighting.highest(array.values, scenario_weights(array), array.get_axis_num("scenario"))


def scenario_quantiles(array: xr.DataArray, shares: Sequence[float]) -> Floats:
    """Return the quantiles over the scenarios, along a new first axis."""
    axis = array.get_axis_num("scenario")
    return weighting.quantile(array.values, scenario_weights(array), shares, axis)


def by_scenario(values: Floats, dataset: xr.Dataset) -> xr.DataArray:
    """Attach a dataset's weights to values whose first axis is its scenarios."""
    weights = scenario_weights(dataset)
    dimensions = ["scenario", *(f"axis_{axis}" for axis in range(1, values.ndim))]
    coordinates = {} if weights is None else {"weight": ("scenario", weights)}
    return xr.DataArray(values, coordinates, dimensions)


def pooled_quantiles(series: xr.DataArray, shares: Sequence[float]) -> Floats:
    """Return the quantiles over all the scenarios and steps of a series on (scenario, time)."""
    return weighting.quantile(*_pool(series), shares)


def exceeded_levels(series: xr.DataArray, shares: Floats) -> Floats:
    """Return the level that a series on (scenario, time) reaches in each share of its steps.

    Unlike a quantile, a level is never interpolated: it is one that occurred.
    """
    return weighting.first_to_reach(*_pool(series), 1 - shares)


def _pool(series: xr.DataArray) -> tuple[Floats, Floats | None]:
    return weighting.pooled(series.values, scenario_weights(series))
