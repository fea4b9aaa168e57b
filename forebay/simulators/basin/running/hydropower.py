"""The power that a plant makes and that a pump uses, from the flows and storages of a run."""

from collections.abc import Callable

import numpy as np

from forebay.framework.arrays import Floats
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.profile import Profile
from forebay.simulators.basin.model.value_kinds import FLOW
from forebay.simulators.basin.running.inputs import Inputs

Quantity = tuple[str, str]  # a kind of output, and its subject

_GRAVITY = 9.81  # m/s²; with water's 1,000 kg/m³, kW for each m³/s and metre
_SECONDS_A_DAY = 86_400
_LEVEL_ROUNDING = 1e-9  # so that a reservoir held at its min_level does not flicker under it


def intake(model: BasinModel, name: str) -> Quantity:
    """Name the flow that comes to a plant or a pump."""
    return "flow" if name in model.links else "release", name


def tailwater_flows(model: BasinModel, name: str) -> list[Quantity]:
    """List the flows whose sum a plant's tailwater curve is read at."""
    return [intake(model, name)] + [("spill", name)] * (name in model.reservoirs)


def quantities_needed(model: BasinModel, name: str) -> list[Quantity]:
    """List what must be simulated to find the power of a plant or a pump."""
    if (plant := model.plants.get(name)) is None:
        return [intake(model, name)]
    flows = tailwater_flows(model, name) if plant.rating else [intake(model, name)]
    return [("storage", plant.reservoir), *flows] if plant.reservoir else flows


def power(name: str, inputs: Inputs, simulated: Callable[[str, str], Floats]) -> Floats:
    """Return the MW that a plant makes or a pump uses, on (candidate, scenario, time).

    A plant makes min(capacity, 9.81 · efficiency · min(Q / plant_factor, max_flow) · head / 1000),
    where Q is its flow in m³/s.
    """
    model, path = inputs.model, f"{name}.hydropower"
    flow = simulated(*intake(model, name))
    if (plant := model.plants.get(name)) is None:
        lift = inputs.by_step(f"{name}.pump.head") / inputs.by_step(f"{name}.pump.efficiency")
        return flow * (lift * megawatts_per_unit(model))
    share = inputs.by_step(f"{path}.plant_factor")
    if inputs.has(f"{path}.max_flow"):
        flow = np.minimum(flow, inputs.by_step(f"{path}.max_flow") * share)
    if plant.has_fixed_head and not inputs.has(f"{path}.min_level"):
        head = inputs.by_step(f"{path}.head")
    else:
        head = _working_head(name, inputs, simulated)
    made = (
        flow * head * (megawatts_per_unit(model) * (inputs.by_step(f"{path}.efficiency") / share))
    )
    return np.minimum(made, inputs.by_step(f"{path}.capacity"))


def megawatts_per_unit(model: BasinModel) -> Floats:
    """Return, for each step, the MW of one unit of volume that falls one unit of level."""
    sizes = model.units["volume"].size * model.units["level"].size
    return _GRAVITY / 1000 * sizes / (_SECONDS_A_DAY * model.timeline.durations)


def energy(name: str, inputs: Inputs, power: Floats) -> Floats:
    """Return the energy in MWh. A plant runs for its plant factor's share of the step."""
    hours = 24.0 * inputs.model.timeline.durations
    if name not in inputs.model.plants:
        return power * hours
    return power * inputs.by_step(f"{name}.hydropower.plant_factor") * hours


def step_means(levels: Floats) -> Floats:
    """Return each step's mean level, from the levels before the first step and after each."""
    return 0.5 * (levels[..., :-1] + levels[..., 1:])


def mean_level(reservoir: str, inputs: Inputs, storage: Floats) -> Floats:
    storages = np.empty((*storage.shape[:2], storage.shape[2] + 1))
    storages[..., :1], storages[..., 1:] = inputs.by_step(f"{reservoir}.initial"), storage
    return step_means(inputs.model.level_curve(reservoir).at(storages))


def reaches(level: Floats, min_level: Floats) -> Floats:
    """Return 1 where a step's mean level is high enough for a plant to run, and otherwise 0."""
    return np.where(
        level >= min_level - _LEVEL_ROUNDING * np.maximum(np.abs(min_level), 1.0), 1.0, 0.0
    )


def _working_head(name: str, inputs: Inputs, simulated: Callable[[str, str], Floats]) -> Floats:
    """Return the head of a plant that depends on a level. It is 0 where the plant cannot run."""
    plant, path = inputs.model.plants[name], f"{name}.hydropower"
    assert plant.reservoir
    level = simulated("mean_level", plant.reservoir)
    if plant.has_fixed_head:
        head = inputs.by_step(f"{path}.head")
    else:
        head = np.maximum(level - _tailwater(name, inputs, simulated), 0.0)
    if inputs.has(f"{path}.min_level"):
        return head * reaches(level, inputs.by_step(f"{path}.min_level"))
    return head


def _tailwater(name: str, inputs: Inputs, simulated: Callable[[str, str], Floats]) -> Floats:
    if (rating := inputs.model.plants[name].rating) is None:
        return inputs.by_step(f"{name}.hydropower.tailwater")
    first, *others = (simulated(*each) for each in tailwater_flows(inputs.model, name))
    return rating.at(sum(others, start=first) * rating_factor(name, inputs))


def rating_factor(name: str, inputs: Inputs) -> Floats:
    """Return the factor from a volume per step to the flow unit of a tailwater curve."""
    unit, converter = inputs.model.plants[name].flow_unit, inputs.model.reader.converter
    return converter.convert(Profile.constant(1.0), None, unit, FLOW, inputs).data
