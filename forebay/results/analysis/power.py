"""What a result's plants make, at reservoirs and on links, and what its pumps use."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from forebay.framework.arrays import Floats
from forebay.results.analysis.aggregates import scenario_highest, scenario_lowest, scenario_mean


@dataclass(frozen=True)
class PlantStatistics:
    mean_mw: float
    lowest_mw: float  # in any scenario
    gwh_a_year: float


@dataclass(frozen=True)
class PumpStatistics:
    mean_mw: float
    highest_mw: float  # in any scenario
    gwh_a_year: float


def _plant_prefixes(dataset: xr.Dataset) -> list[str]:
    """List how the names of the plants' variables begin, for each kind of plant that it has."""
    return [prefix for prefix in ("", "link_") if f"{prefix}installed" in dataset.data_vars]


def has_plants(dataset: xr.Dataset) -> bool:
    return "time_bounds" in dataset.coords and bool(_plant_prefixes(dataset))


def has_pumps(dataset: xr.Dataset) -> bool:
    return "time_bounds" in dataset.coords and "pump_power" in dataset.data_vars


def power_made(dataset: xr.Dataset) -> Floats:
    """Return the MW of all the plants together, on (scenario, time). Pumps have no part in it."""
    each = [dataset[f"{prefix}power"].values.sum(axis=-1) for prefix in _plant_prefixes(dataset)]
    return sum(each, start=np.zeros(dataset["power"].shape[:2]))


def installed_power(dataset: xr.Dataset) -> float:
    return float(sum(dataset[f"{x}installed"].values.sum() for x in _plant_prefixes(dataset)))


def plant_statistics(scored: xr.Dataset) -> dict[str, PlantStatistics]:
    found: dict[str, PlantStatistics] = {}
    for prefix in _plant_prefixes(scored) if has_plants(scored) else ():
        lowest = scenario_lowest(scored[f"{prefix}power"].min("time"))
        rows = zip(_rows(scored, prefix, lowest), scored[f"{prefix}installed"].values, strict=True)
        found |= {name: PlantStatistics(*row) for (name, row), installed in rows if installed}
    return found


def pump_statistics(scored: xr.Dataset) -> dict[str, PumpStatistics]:
    if not has_pumps(scored):
        return {}
    highest = scenario_highest(scored["pump_power"].max("time"))
    return {name: PumpStatistics(*row) for name, row in _rows(scored, "pump_", highest)}


def _rows(scored: xr.Dataset, prefix: str, extreme: Floats) -> list[tuple[str, list[float]]]:
    """Give each part's name, with its mean power, its extreme power and its GWh a year."""
    power, energy = scored[f"{prefix}power"], scored[f"{prefix}energy"]
    years = np.ptp(scored["time_bounds"].values) / np.timedelta64(1, "D") / 365.25
    columns = (
        scenario_mean(power.mean("time")),
        extreme,
        scenario_mean(energy.sum("time") / 1000 / years),
    )
    names = power[power.dims[-1]].values.tolist()
    return list(zip(names, np.transpose(columns).tolist(), strict=True))
