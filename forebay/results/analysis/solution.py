"""A result's main figures, as numbers and as tables of plain text."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from forebay.framework.arrays import Floats
from forebay.framework.formatting import (
    count_of,
    format_number,
    join_paragraphs,
    printable,
    text_table,
)
from forebay.scenarios.time.calendars import HIJRI_MONTHS, MONTHS
from forebay.simulators.basin.model import indices

_MOST_OUTPUTS = 40
PLANT_COLUMNS = ("mean MW", "lowest MW", "GWh a year")
_WHOLE = np.ones((1, 1))
INDICES = {
    "msi": indices.msi,
    "reliability": lambda *series: indices.reliability(series[0], series[1], _WHOLE),
    "shortfall": indices.shortfall,
    "worst_failure": lambda *series: indices.worst_failure(series[0], series[1], _WHOLE),
}


def _by_label(dataset: xr.Dataset, variable: str) -> dict[str, float]:
    if variable not in dataset:
        return {}
    array = dataset[variable]
    return dict(zip(array[array.dims[0]].values.tolist(), array.values.tolist(), strict=True))


def over_scenarios(array: xr.DataArray) -> Floats:
    """The weighted mean."""
    if "weight" not in array.coords:
        return array.mean("scenario").values
    weights = array["weight"].values
    return np.asarray(np.average(array.values, array.get_axis_num("scenario"), weights))


def quantiles(array: xr.DataArray, shares: Sequence[float]) -> Floats:
    """Over the scenarios, along a new first axis."""
    axis = array.get_axis_num("scenario")
    if "weight" not in array.coords:
        return np.quantile(array.values, shares, axis)
    weights = array["weight"].values
    return np.quantile(array.values, shares, axis, method="inverted_cdf", weights=weights)


def objectives(dataset: xr.Dataset) -> dict[str, float]:
    return _by_label(dataset, "score")


def violations(dataset: xr.Dataset) -> dict[str, float]:
    return _by_label(dataset, "violation")


def scored_steps(dataset: xr.Dataset) -> xr.Dataset:
    return dataset.isel(time=slice(dataset["time"].attrs["warmup_steps"], None))


def by_group(dataset: xr.Dataset) -> dict[str, list[Floats]]:
    """The supply and the demand of each group, and of each demand outside one."""
    groups = dataset["demand_group"].values
    names = np.where(groups == "", dataset["demand"].values, groups)
    return {
        name: [
            dataset[key].values[..., names == name].sum(axis=-1) for key in ("supply", "required")
        ]
        for name in dict.fromkeys(names.tolist())
    }


def demand_indices(dataset: xr.Dataset) -> dict[str, dict[str, float]]:
    """Means over the scenarios."""
    if "demand_group" not in dataset.coords:
        return {}
    dataset = scored_steps(dataset)
    weights = dataset["weight"].values if "weight" in dataset.coords else None
    found = {}
    for name, series in by_group(dataset).items():
        found[name] = {
            key: float(np.average(index(*series)[:, 0], weights=weights))
            for key, index in INDICES.items()
        }
    return found


def simulation_summary(dataset: xr.Dataset) -> str:
    scores = [[name, format_number(score)] for name, score in objectives(dataset).items()]
    demands = [
        [name, *map(format_number, row.values())] for name, row in demand_indices(dataset).items()
    ]
    return join_paragraphs(
        printable(dataset.attrs["title"]) + period(dataset),
        text_table(["Objective", "Value"], scores),
        text_table(
            ["Constraint", ""], [[text, held(v)] for text, v in violations(dataset).items()]
        ),
        *programme(dataset),
        text_table(["Demand", *INDICES], demands),
        _storages(dataset),
        plants(dataset),
        plan_totals(dataset),
        _losses(dataset),
        _outputs(dataset),
    )


def _outputs(dataset: xr.Dataset) -> str:
    """Of a simulator that has no basin."""
    if "time_bounds" in dataset.coords:
        return ""
    rows = [[name, *map(format_number, row)] for name, row in output_figures(dataset).items()]
    return text_table(["Output", "mean", "lowest", "highest"], rows[:_MOST_OUTPUTS])


def output_figures(dataset: xr.Dataset) -> dict[str, list[float]]:
    arrays = (array for array in dataset.data_vars.values() if "scenario" in array.dims)
    return {
        x.attrs["long_name"]: [float(f(x.values)) for f in (np.mean, np.min, np.max)]
        for x in arrays
    }


def period(dataset: xr.Dataset) -> str:
    if "time_bounds" not in dataset.coords:
        return ""
    edges = dataset["time_bounds"].values.astype("datetime64[D]")
    warmup = dataset["time"].attrs["warmup_steps"]
    unscored = f", the first {warmup:,} not scored" if warmup else ""
    count = dataset.sizes["scenario"]
    scenarios = (
        f"; the tables have {'weighted ' * ('weight' in dataset.coords)}means over "
        f"{count:,} scenarios" * (count > 1)
    )
    dates = f"{edges[0, 0]} to {edges[-1, 1] - 1}"
    return f": {count_of(len(edges), 'step')}, {dates}{unscored}{scenarios}"


def month_names(dataset: xr.Dataset) -> tuple[str, ...]:
    hijri = "time" in dataset.coords and dataset["time"].attrs.get("months") == "solar-hijri"
    return HIJRI_MONTHS if hijri else MONTHS


def _losses(dataset: xr.Dataset) -> str:
    if "unmet_loss" not in dataset:
        return ""
    taken, unmet = (
        over_scenarios(x.sum("time"))
        for x in (-dataset["inflow"].clip(max=0), dataset["unmet_loss"])
    )
    rows = [
        [name, format_number(a), format_number(b)]
        for name, a, b in zip(dataset["node"].values, taken, unmet, strict=True)
        if a or b
    ]
    return text_table(
        [f"Negative inflow, {dataset['inflow'].attrs['unit_name']}", "taken", "found no water"],
        rows,
    )


def storage_figures(dataset: xr.Dataset) -> Floats:
    """Each reservoir's lowest, mean and last."""
    storage = dataset["storage"]
    columns = [storage.min("time"), storage.mean("time"), storage.isel(time=-1)]
    return np.array([over_scenarios(column) for column in columns]).T


def _storages(dataset: xr.Dataset) -> str:
    if "reservoir" not in dataset.coords:
        return ""
    storage, numbers = dataset["storage"], storage_figures(dataset)
    rows = [
        [name, *map(format_number, row)]
        for name, row in zip(storage["reservoir"].values, numbers, strict=True)
    ]
    return text_table([f"Storage, {storage.attrs['unit_name']}", "lowest", "mean", "last"], rows)


def free_values(dataset: xr.Dataset) -> dict[str, float]:
    return _by_label(dataset[["free"]].mean("time"), "free") if "free" in dataset else {}


def replayed(dataset: xr.Dataset) -> dict[str, float]:
    return {name: x for name, x in _by_label(dataset, "replayed").items() if np.isfinite(x)}


def programme(dataset: xr.Dataset) -> list[str]:
    """What only the horizon simulator has."""
    scores = ", ".join(
        f"{name} {format_number(score)}" for name, score in replayed(dataset).items()
    )
    note = "It spills from a reservoir that is not full. Replayed in the network, its releases"
    return [
        text_table(
            ["Free value", "Chosen"],
            [[k, format_number(x)] for k, x in free_values(dataset).items()],
        ),
        printable(f"{note} {f'score {scores}' if scores else 'fail'}.") * ("replayed" in dataset),
    ]


def plant_figures(run: xr.Dataset) -> Floats:
    """On (reservoir, PLANT_COLUMNS)."""
    run = scored_steps(run)
    years = np.ptp(run["time_bounds"].values) / np.timedelta64(1, "D") / 365.25
    each = [
        run["power"].mean("time"),
        run["power"].min("time"),
        run["energy"].sum("time") / 1000 / years,
    ]
    return np.array([over_scenarios(column) for column in each]).T


def plants(dataset: xr.Dataset, before: xr.Dataset | None = None) -> str:
    if "installed" not in dataset:
        return ""

    now, earlier = plant_figures(dataset), None if before is None else plant_figures(before)
    rows = [
        [
            name,
            *(
                ("" if earlier is None else f"{format_number(earlier[at, k], 5)} -> ")
                + format_number(now[at, k], 5)
                for k in range(3)
            ),
        ]
        for at, name in enumerate(dataset["reservoir"].values)
        if dataset["installed"].values[at]
    ]
    return text_table(["Plant", *PLANT_COLUMNS], rows)


def is_a_plan(dataset: xr.Dataset) -> bool:
    """Scenarios may bring a coordinate of any name, but not one along the years."""
    return "calendar_year" in dataset.coords and dataset["calendar_year"].dims == ("year",)


def plan_totals(dataset: xr.Dataset, before: xr.Dataset | None = None) -> str:
    if not is_a_plan(dataset):
        return ""
    runs = {"Mean": dataset} if before is None else {"Before": before, "After": dataset}
    each, whole = [yearly_totals(run) for run in runs.values()], dataset["scored"].values == 1
    rows = [
        [name, *(format_number(x[name][whole].mean(), 5) for x in each)]
        for name in each[-1]
        if whole.any()
    ]
    return text_table(["A whole year's", *runs], rows)


def yearly_totals(plan: xr.Dataset) -> dict[str, Floats]:
    """Of the whole basin, by year."""
    totals = {"benefit": over_scenarios(plan["total_benefit"])}
    if plan.sizes["district"]:
        sums = {"investment": "investment", f"area ({plan['area'].attrs['unit_name']})": "area"}
        sums["salt discharge (t)"] = "salt_discharge"
        totals |= {name: over_scenarios(plan[key]).sum(axis=1) for name, key in sums.items()}
    return totals


def held(violation: float | None) -> str:
    if violation is None:
        return "n/a"
    return f"violated ({violation:.3g}, scaled)" if violation else "holds"
