"""What a plan adds to a basin's result: its decisions by year, money and salt."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from forebay.framework.arrays import Floats
from forebay.framework.evaluation.binding import output_name
from forebay.framework.store.variables import labels, numbers
from forebay.scenarios.time.timeline import SHORTEST_YEAR, ends_of_years
from forebay.simulators.basin.model.irrigation import WORKS, Irrigation
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.basin.running.trajectories import Run
from forebay.simulators.planning.accounts import parts_with_benefit, planning_outputs

_SUMMED = {
    "benefit": ("earner", "net benefit", "1"),
    "investment": ("district", "investment in efficiency", "1"),
    "tax": ("district", "tax on the salt discharged", "1"),
    "salt_discharge": ("district", "salt that leaves by the drains", "t"),
}
_TOTALS = {
    "benefit": ("total_benefit", "net benefit of the whole basin", "1"),
    "salt_in": ("salt_in", "salt that enters the basin", "t"),
    "salt_out": ("salt_out", "salt that leaves the basin", "t"),
}


def planning_variables(inputs: Inputs, run: Run) -> xr.Dataset:
    """Build the variables that a plan adds to the root group of a result."""
    model, years = inputs.model, inputs.model.reader.years
    first_steps, last_steps = ends_of_years(years)
    grid, found = (len(inputs.scenarios), len(years)), run(list(planning_outputs(model)))
    fields = {name: Irrigation(model, name, inputs.by_step) for name in model.districts}
    areas = {crop: area for each in fields.values() for crop, area in each.areas.items()}
    names = {
        "earner": parts_with_benefit(model),
        "district": [*fields],
        "crop": [*areas],
        "place": [*model.nodes],
    }
    dataset = xr.Dataset(coords={key: labels(key, each) for key, each in names.items()})
    starts = 1970 + model.timeline.starts[first_steps].astype("datetime64[Y]").astype(np.int32)
    dataset.coords["year"] = numbers(
        "year", np.arange(len(first_steps), dtype=np.int32) + 1, "year of the plan"
    )
    dataset.coords["calendar_year"] = numbers("year", starts, "the one in which it begins")
    days = np.add.reduceat(
        model.timeline.durations * (np.arange(len(years)) >= model.warmup), first_steps
    )
    scored = np.where(days >= SHORTEST_YEAR, 1.0, days / 365.25)
    dataset.coords["scored"] = numbers("year", scored, "the share of a whole year that is scored")

    def stack_parts(arrays: Iterable[Floats]) -> Floats:
        each = [np.broadcast_to(array[0], grid) for array in arrays]
        return np.stack(each, axis=-1) if each else np.zeros((*grid, 0))

    def read(kind: str, along: str) -> Floats:
        return stack_parts(found[output_name(kind, name)] for name in names[along])

    def add(key: str, along: tuple[str, ...], array: Any, meaning: str, unit: str = "1") -> None:
        own = model.units.get(unit)
        units = {"units": own.for_cf, "unit_name": own.text} if own else {"units": unit}
        dataset[key] = ("scenario", *along), array, {"long_name": meaning, **units}

    for kind, (along, meaning, unit) in _SUMMED.items():
        add(
            kind, ("year", along), np.add.reduceat(read(kind, along), first_steps, 1), meaning, unit
        )
    for output, (key, meaning, unit) in _TOTALS.items():
        add(key, ("year",), np.add.reduceat(found[output][0], first_steps, 1), meaning, unit)
    for kind, meaning in (("drained", "by its drains"), ("seeped", "through its canals and soil")):
        add(
            kind,
            ("time", "district"),
            read(kind, "district"),
            f"what a district loses {meaning}",
            "volume",
        )
    add(
        "salinity",
        ("time", "place"),
        read("salinity", "place"),
        "of a node's water, or a district's soil",
        "g L-1",
    )
    held = found["salt_held"][0]
    add(
        "salt_held", ("year",), held[:, last_steps], "salt in the basin at the end of the year", "t"
    )
    gained = np.diff(dataset["salt_held"].values, prepend=_initial_salt(inputs, fields))
    error = dataset["salt_in"].values - dataset["salt_out"].values - gained
    add("salt_balance_error", ("year",), np.abs(error), "salt unaccounted for", "t")
    add(
        "unsettled",
        ("year",),
        found["unsettled"][0][:, first_steps],
        "the share that other flows might still gain",
    )
    add(
        "area",
        ("year", "crop"),
        stack_parts(areas.values())[:, first_steps],
        "area planted",
        "area",
    )
    add(
        "relative_yield",
        ("year", "crop"),
        read("relative_yield", "crop")[:, first_steps],
        "share of the full yield",
    )
    for key in WORKS:
        each = stack_parts(field.efficiencies[key] for field in fields.values())
        add(f"{key}_efficiency", ("year", "district"), each[:, first_steps], f"efficiency of {key}")
    taxes = stack_parts(inputs.by_step(f"{name}.salt_tax") for name in fields)
    add("salt_tax", ("year", "district"), taxes[:, first_steps], "tax on a tonne of salt")
    targets = stack_parts(inputs.by_step(f"{name}.carry_over") for name in model.reservoirs)
    add(
        "carry_over",
        ("year", "reservoir"),
        targets[:, last_steps],
        "storage wanted at the end of the year",
        "volume",
    )
    return dataset


def _initial_salt(inputs: Inputs, fields: dict[str, Irrigation]) -> Floats:
    """Return the tonnes of salt in the basin before the first step, on (scenario, 1)."""
    model, total = inputs.model, np.zeros((1, len(inputs.scenarios), 1))
    waters = {name: inputs.by_step(f"{name}.initial") for name in model.reservoirs}
    for name, field in fields.items():
        waters[name] = field.land * inputs.by_step(f"{name}.soil_water") * model.depth_volume
    for name, water in waters.items():
        if inputs.has(path := f"{name}.initial_salinity"):
            total += water[..., :1] * inputs.by_step(path)[..., :1]
    return total[0] * model.units["volume"].size / 1000
