"""One candidate's run of a basin, as a CF dataset."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from forebay.framework.arrays import Floats
from forebay.framework.evaluation.binding import output_name
from forebay.framework.store.variables import labels
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.running.description import OF_PLANTS, OF_RESERVOIRS
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.basin.running.mass_balance import balance_error
from forebay.simulators.basin.running.stage_variables import stage_variables

Run = Callable[[Sequence[str]], Mapping[str, Floats]]

# Each variable's last dimension, and its meaning.
_STATES = {
    "storage": ("reservoir", "storage at the end of the step"),
    "capacity": ("reservoir", "storage capacity"),
    "dead": ("reservoir", "dead storage"),
    "initial": ("reservoir", "storage before the first step"),
    "zone_top": ("zone", "top of the zone"),
}
_FLOWS = {
    "evaporation": ("reservoir", "net evaporation and loss"),
    "release": ("reservoir", "release through the reservoir's links"),
    "spill": ("reservoir", "spill that passes by the reservoir's links"),
    "total_inflow": ("reservoir", "the reservoir's own inflow and all that reaches it"),
    "required": ("demand", "demand"),
    "supply": ("demand", "supply"),
    "flow": ("link", "flow into the link"),
    "link_loss": ("link", "the part of the flow that never arrives"),
    "inflow": ("node", "the node's own inflow, or what a source gave, or the loss taken"),
    "unmet_loss": ("node", "the part of a negative inflow for which there was no water"),
}
_SIMULATED = (*OF_RESERVOIRS, "required", "supply", "flow", "inflow")


def trajectories(inputs: Inputs, run: Run, free: Sequence[str] = ()) -> xr.Dataset:
    """Build the dataset of one candidate's storages and flows.

    Args:
        inputs: The candidate's values.
        run: Simulates the candidate, and returns the outputs of the names given.
        free: The paths whose values the simulator chose for itself.
    """
    model, scenarios = inputs.model, inputs.scenarios
    zones = {
        zone.limit.removesuffix(".top"): reservoir.name
        for reservoir in model.reservoirs.values()
        for zone in reservoir.zones
        if zone.limit
    }
    on_links = [name for name in model.plants if name in model.links]
    names = {
        "reservoir": list(model.reservoirs),
        "demand": list(model.demands),
        "link": list(model.links),
        "node": model.nodes_of_type("reservoir", "junction", "source"),
        "zone": list(zones),
        **({"plant_link": on_links} if on_links else {}),
        **({"pump_link": model.pumps} if model.pumps else {}),
        **({"parameter": list(model.parameters)} if model.parameters else {}),
        **({"free_path": list(free)} if free else {}),
    }
    grid = len(scenarios), len(model.timeline)
    with_release = [name for name in model.reservoirs if inputs.has(f"{name}.release")]
    found = _collect_arrays(model, names, with_release, run, grid)
    dataset = xr.Dataset(coords={key: labels(key, each) for key, each in names.items()})
    volume = {"units": model.units["volume"].for_cf, "unit_name": model.units["volume"].text}
    summed = {**volume, "cell_methods": "time: sum"}

    def add(key: str, last: str, missing: float, attributes: dict[str, str]) -> None:
        array = np.empty((*grid, len(names[last])))
        for index, name in enumerate(names[last]):
            array[..., index] = found[key].get(name, missing)
        dataset[key] = ("scenario", "time", last), array, attributes

    for key, (last, meaning) in (_STATES | _FLOWS).items():
        add(key, last, 0.0, {"long_name": meaning, **(summed if key in _FLOWS else volume)})
    dataset["initial"] = dataset["initial"].isel(time=0)
    add("power", "reservoir", 0.0, {"long_name": "hydropower, 0 without a plant", "units": "MW"})
    if found["installed"]:
        add("installed", "reservoir", 0.0, {"long_name": "the plant's capacity", "units": "MW"})
        dataset["installed"] = dataset["installed"].max(("scenario", "time"), keep_attrs=True)
    energy = {"units": "MW h", "unit_name": "MWh", "cell_methods": "time: sum"}
    add("energy", "reservoir", 0.0, {"long_name": "hydroelectric energy", **energy})
    if on_links:
        add("link_power", "plant_link", 0.0, {"long_name": "hydropower", "units": "MW"})
        add("link_energy", "plant_link", 0.0, {"long_name": "hydroelectric energy", **energy})
        meaning = "the plant's capacity"
        add("link_installed", "plant_link", 0.0, {"long_name": meaning, "units": "MW"})
        largest = dataset["link_installed"].max(("scenario", "time"), keep_attrs=True)
        dataset["link_installed"] = largest
    if model.pumps:
        add("pump_power", "pump_link", 0.0, {"long_name": "power used to pump", "units": "MW"})
        add("pump_energy", "pump_link", 0.0, {"long_name": "energy used to pump", **energy})
    if found["release_asked"]:
        meaning = "what the reservoir's release asks for, before any limit"
        add("release_asked", "reservoir", np.nan, {"long_name": meaning, **summed})
    if found["level"]:
        level = {"units": model.units["level"].for_cf, "unit_name": model.units["level"].text}
        add("level", "reservoir", np.nan, {"long_name": "level at the end of the step", **level})
    if model.parameters:
        meaning = "the parameter's value, in the basin's units"
        add("parameter_value", "parameter", 0.0, {"long_name": meaning, "units": "1"})
    if free:
        add(
            "free",
            "free_path",
            0.0,
            {"long_name": "the value chosen, in the basin's units", "units": "1"},
        )
        dataset["free"] = dataset["free"].isel(scenario=0)
    meaning = "water unaccounted for, summed over the nodes without regard to sign"
    error = balance_error(model, found, grid)
    dataset["balance_error"] = ("scenario", "time"), error, {"long_name": meaning, **summed}
    groups = [demand.group or "" for demand in model.demands.values()]
    return dataset.merge(stage_variables(model, run, len(scenarios))).assign_coords(
        demand_group=labels("demand", groups, "the demand's group, if any"),
        zone_reservoir=labels("zone", zones.values(), "the zone's reservoir"),
        **time_coordinates(model),
    )


def _collect_arrays(
    model: BasinModel,
    names: Mapping[str, list[str]],
    with_release: list[str],
    run: Run,
    grid: tuple[int, int],
) -> dict[str, dict[str, Floats]]:
    """Run the candidate, and return arrays on (scenario, time), by variable and then by part."""

    def outputs(kind: str, owners: Iterable[str]) -> dict[str, str]:
        return {owner: output_name(kind, owner) for owner in owners}

    def values(key: str, owners: Iterable[str]) -> dict[str, str]:
        return {owner: output_name("value", f"{owner}.{key}") for owner in owners}

    plants = [name for name, each in model.reservoirs.items() if each.plant]
    output_names = {
        **{key: outputs(key, names[(_STATES | _FLOWS)[key][0]]) for key in _SIMULATED},
        **{key: values(key, model.reservoirs) for key in ("capacity", "dead", "initial")},
        "level": outputs("level", (name for name, each in model.reservoirs.items() if each.level)),
        **{key: outputs(key, plants) for key in OF_PLANTS},
        "installed": values("hydropower.capacity", plants),
        **{f"link_{key}": outputs(key, names.get("plant_link", ())) for key in OF_PLANTS},
        "link_installed": values("hydropower.capacity", names.get("plant_link", ())),
        **{f"pump_{key}": outputs(key, model.pumps) for key in OF_PLANTS},
        "release_asked": values("release", with_release),
        "free": {path: output_name("value", path) for path in names.get("free_path", ())},
        "parameter_value": {name: output_name("value", name) for name in model.parameters},
        "zone_top": values("top", names["zone"]),
        "given": values("inflow", model.nodes_of_type("reservoir", "junction")),
        "lost_share": values("loss", model.links),
        **{key: outputs(key, model.districts) for key in ("drained", "seeped")},
        "fraction": values(
            "returns.fraction", (n for n, d in model.demands.items() if d.returns_to)
        ),
    }
    arrays = run([output for each in output_names.values() for output in each.values()])
    found = {
        key: {name: np.broadcast_to(arrays[output][0], grid) for name, output in each.items()}
        for key, each in output_names.items()
    }
    found["link_loss"] = {
        name: share * found["flow"][name] for name, share in found["lost_share"].items()
    }
    found["unmet_loss"] = {
        name: found["inflow"][name] - given for name, given in found["given"].items()
    }
    return found


def time_coordinates(model: BasinModel) -> dict[str, Any]:
    """Build the CF coordinates `time` and `time_bounds` of the basin's steps."""
    timeline = model.timeline
    edges = timeline.edges.astype("datetime64[s]")
    encoding = {
        "units": timeline.since_start()[1],
        "calendar": "proleptic_gregorian",
        "dtype": "int32",
    }
    attributes = {
        "standard_name": "time",
        "long_name": "start of the step",
        "axis": "T",
        "bounds": "time_bounds",
        "warmup_steps": np.int32(model.warmup),
        "months": timeline.calendar,
    }
    bounds = np.stack([edges[:-1], edges[1:]], axis=1)
    return {
        "time": xr.Variable("time", edges[:-1], attributes, encoding),
        "time_bounds": xr.Variable(("time", "bounds"), bounds, None, encoding),
    }
