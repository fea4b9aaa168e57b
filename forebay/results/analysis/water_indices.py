"""The indices of a result's demands and plants, and its shortages by year."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from forebay.framework.arrays import Floats
from forebay.results.analysis.aggregates import (
    by_scenario,
    scenario_highest,
    scenario_mean,
    scored_steps,
)
from forebay.results.analysis.power import has_plants, installed_power, power_made
from forebay.scenarios.time.calendars import HIJRI_MONTHS, MONTHS, month_of
from forebay.simulators.basin.model.indices import INDICES

INDEX_NAMES = (
    *("reliability", "resilience", "vulnerability", "sustainability"),
    *("volume_reliability", "worst_failure", "shortfall", "msi"),
)
MAIN_INDICES = ("msi", "reliability", "shortfall", "worst_failure")
ALL_DEMANDS, POWER = "all demands", "power, of capacity"  # the uses that are no one demand group

Indices = dict[str, dict[str, float]]  # by use, and then by index


def supply_by_group(dataset: xr.Dataset, demand: str = "required") -> dict[str, list[Floats]]:
    """Return the supply and the demand of each group, and of each demand outside a group.

    Both are on (scenario, time). `demand` names the variable that holds the second.
    """
    groups = dataset["demand_group"].values
    names = np.where(groups == "", dataset["demand"].values, groups)
    return {
        name: [dataset[key].values[..., names == name].sum(axis=-1) for key in ("supply", demand)]
        for name in dict.fromkeys(names.tolist())
    }


def _total_supply(dataset: xr.Dataset) -> list[Floats]:
    return [dataset[key].values.sum(axis=-1) for key in ("supply", "required")]


def demand_indices(dataset: xr.Dataset) -> Indices:
    """Return each demand group's main indices, as means over the scenarios."""
    if "demand_group" not in dataset.coords:
        return {}
    scored = scored_steps(dataset)
    return _mean_indices(scored, supply_by_group(scored), MAIN_INDICES, level=1.0)


def water_indices(dataset: xr.Dataset, level: float = 1.0) -> Indices:
    """Return every index as a mean over the scenarios: of all demands, each group, and power.

    A step succeeds if it gets the share `level` of its demand.
    """
    if "demand_group" not in dataset.coords:
        return {}
    scored = scored_steps(dataset)
    uses = supply_by_group(scored)
    if len(uses) > 1:
        uses = {ALL_DEMANDS: _total_supply(scored)} | uses
    if has_plants(scored):
        power = power_made(scored)
        uses[POWER] = [power, np.full_like(power, installed_power(scored))]
    return _mean_indices(scored, uses, INDEX_NAMES, level)


def worst_step(dataset: xr.Dataset) -> float:
    """Return the largest share of all the demand that any step of any scenario lacks."""
    scored = scored_steps(dataset)
    worst = _index_by_scenario("worst_failure", _total_supply(scored), level=1.0)
    return float(scenario_highest(by_scenario(worst, scored)))


def _mean_indices(
    dataset: xr.Dataset, uses: Mapping[str, list[Floats]], names: Sequence[str], level: float
) -> Indices:
    if not uses:
        return {}
    table = np.array([[_index_by_scenario(x, use, level) for x in names] for use in uses.values()])
    means = scenario_mean(by_scenario(np.moveaxis(table, -1, 0), dataset)).tolist()
    return {use: dict(zip(names, row, strict=True)) for use, row in zip(uses, means, strict=True)}


def _index_by_scenario(name: str, series: list[Floats], level: float) -> Floats:
    index = INDICES[name]
    operands = [*series, np.full((1, 1), level)][: len(index.parameters or ())]
    return index.apply(*operands)[:, 0]


def month_names(dataset: xr.Dataset) -> tuple[str, ...]:
    hijri = "time" in dataset.coords and dataset["time"].attrs.get("months") == "solar-hijri"
    return HIJRI_MONTHS if hijri else MONTHS


def yearly_shortages(dataset: xr.Dataset) -> xr.DataArray:
    """Return the mean shortage in % of the mean demand, on (year, demand).

    A year begins in the month of the first scored step, which the attribute `from` names.
    """
    scored = scored_steps(dataset)
    months = month_of(scored["time"].values, scored["time"].attrs["months"])
    firsts = np.unique((months - months[0]) // 12, return_index=True)[1]
    supply, required = (
        np.add.reduceat(scenario_mean(scored[key]), firsts) for key in ("supply", "required")
    )
    short = 100 * np.maximum(required - supply, 0) / np.where(required > 0, required, 1)
    years = 1970 + scored["time"].values[firsts].astype("datetime64[Y]").astype(int)
    coordinates = {"year": years, "demand": scored["demand"].values}
    return xr.DataArray(
        short.round(9), coordinates, attrs={"from": month_names(scored)[months[0] % 12]}
    )
