"""One candidate's run of a basin, as a CF dataset."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from forebay.framework.arrays import Floats
from forebay.framework.expressions.binding import output_name
from forebay.framework.scenario_set import ScenarioSet
from forebay.framework.variables import labels
from forebay.simulators.basin.model import Model

Run = Callable[[Sequence[str]], Mapping[str, Floats]]

_MEANINGS = {
    "storage": "storage at the end of the step",
    "evaporation": "net evaporation and loss",
    "release": "release through the reservoir's links",
    "spill": "spill that passes by the reservoir's links",
    "capacity": "storage capacity",
    "dead": "dead storage",
    "zone_top": "top of the zone",
    "required": "demand",
    "supply": "supply",
    "flow": "flow along the link",
    "inflow": "the node's own inflow",
    "initial": "storage before the first step",
    "balance_error": "water unaccounted for, summed over the nodes without regard to sign",
}
_STATES = ("storage", "capacity", "dead", "zone_top", "initial")


def trajectories(model: Model, scenarios: ScenarioSet, run: Run) -> xr.Dataset:
    """`run` gives the outputs of these names for the candidate."""
    fed = [name for name, kind in model.nodes.items() if kind in ("reservoir", "junction")]
    zones = {
        zone.limit.removesuffix(".top"): reservoir.name
        for reservoir in model.reservoirs.values()
        for zone in reservoir.zones
        if zone.limit
    }
    names = {
        "reservoir": list(model.reservoirs),
        "demand": list(model.demands),
        "link": list(model.links),
        "node": fed,
        "zone": list(zones),
    }
    sources = _sources(names)
    returning = [name for name, demand in model.demands.items() if demand.returns_to]
    fractions = _values(returning, "returns.fraction")
    outputs = run([output for _, each in sources.values() for output in each] + fractions)
    grid = len(scenarios), len(model.timeline)
    arrays = {key: _stacked(outputs, each, grid) for key, (_, each) in sources.items()}
    arrays["initial"] = arrays["initial"][:, :1]
    error = _balance_error(model, names, arrays, _stacked(outputs, fractions, grid), returning)

    initial = arrays.pop("initial")[:, 0]
    dataset = xr.Dataset(
        {key: (("scenario", "time", sources[key][0]), array) for key, array in arrays.items()},
        coords={key: labels(key, each) for key, each in names.items()},
    )
    dataset["initial"] = ("scenario", "reservoir"), initial
    dataset["balance_error"] = ("scenario", "time"), error
    volume = model.units["volume"]
    for key, meaning in _MEANINGS.items():
        dataset[key].attrs = {
            "long_name": meaning,
            "units": volume.for_cf,
            "unit_name": volume.text,
        }
        if key not in _STATES:
            dataset[key].attrs["cell_methods"] = "time: sum"
    power = {"long_name": "hydropower, which is 0 without a plant", "units": "MW"}
    dataset["power"] = dataset["storage"].dims, np.zeros_like(arrays["storage"]), power
    groups = [demand.group or "" for demand in model.demands.values()]
    return dataset.assign_coords(
        demand_group=labels("demand", groups, "the demand's group, if any"),
        zone_reservoir=labels("zone", zones.values(), "the zone's reservoir"),
        **_time(model),
    )


def _values(owners: Iterable[str], key: str) -> list[str]:
    return [output_name("value", f"{owner}.{key}") for owner in owners]


def _sources(names: Mapping[str, list[str]]) -> dict[str, tuple[str, list[str]]]:
    """Each variable's last dimension, and the outputs along it."""
    simulated = {
        **dict.fromkeys(("storage", "evaporation", "release", "spill"), "reservoir"),
        **dict.fromkeys(("required", "supply"), "demand"),
        "flow": "link",
    }
    return {
        **{k: (dim, [output_name(k, name) for name in names[dim]]) for k, dim in simulated.items()},
        **{
            k: ("reservoir", _values(names["reservoir"], k))
            for k in ("capacity", "dead", "initial")
        },
        "inflow": ("node", _values(names["node"], "inflow")),
        "zone_top": ("zone", _values(names["zone"], "top")),
    }


def _stacked(outputs: Mapping[str, Floats], names: list[str], grid: tuple[int, int]) -> Floats:
    stacked = np.empty((*grid, len(names)))
    for index, name in enumerate(names):
        stacked[..., index] = outputs[name][0]
    return stacked


def _balance_error(
    model: Model,
    names: Mapping[str, list[str]],
    arrays: Mapping[str, Floats],
    fractions: Floats,
    returning: list[str],
) -> Floats:
    """From the reported numbers alone, so that it checks them and not the engine's own sums."""

    def by_name(array: Floats, keys: list[str]) -> dict[str, Floats]:
        return dict(zip(keys, np.moveaxis(array, -1, 0), strict=True))

    zero = np.zeros(arrays["storage"].shape[:2])
    net = defaultdict(zero.copy, by_name(arrays["inflow"].copy(), names["node"]))
    gain = np.diff(arrays["storage"], axis=1, prepend=arrays["initial"]) + arrays["evaporation"]
    for name, kept in by_name(gain, names["reservoir"]).items():
        net[name] -= kept
    for name, flow in by_name(arrays["flow"], names["link"]).items():
        net[model.links[name].source] -= flow
        net[model.links[name].target] += flow
    supplies = by_name(arrays["supply"], names["demand"])
    for name in (name for name in supplies if name in model.nodes):
        net[name] -= supplies[name]
    for name, fraction in by_name(fractions, returning).items():
        net[str(model.demands[name].returns_to)] += fraction * supplies[name]
    return sum(
        (abs(net[name]) for name in sorted(net) if model.nodes[name] != "outlet"), start=zero
    )


def _time(model: Model) -> dict[str, Any]:
    edges = model.timeline.edges.astype("datetime64[s]")
    encoding = {
        "units": f"days since {model.timeline.edges[0]}",
        "calendar": "proleptic_gregorian",
        "dtype": "int32",
    }
    attributes = {
        "standard_name": "time",
        "long_name": "start of the step",
        "axis": "T",
        "bounds": "time_bounds",
    }
    bounds = np.stack([edges[:-1], edges[1:]], axis=1)
    return {
        "time": xr.Variable("time", edges[:-1], attributes, encoding),
        "time_bounds": xr.Variable(("time", "bounds"), bounds, None, encoding),
    }
