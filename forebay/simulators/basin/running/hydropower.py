"""A plant's power and energy, from its reservoir's storage and outflow."""

import numpy as np

from forebay.framework.arrays import Floats
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.profile import Profile
from forebay.simulators.basin.model.value_kinds import FLOW
from forebay.simulators.basin.running.inputs import Inputs

_GRAVITY = 9.81  # m/s²; with water's 1,000 kg/m³, kW for each m³/s and metre
_SECONDS_A_DAY = 86_400


def power(
    name: str, inputs: Inputs, storage: Floats, release: Floats, spill: Floats | float = 0.0
) -> Floats:
    """Return a plant's power in MW, on (candidate, scenario, time).

    MW = min(capacity, 9.81 · efficiency · Q / plant_factor · (H - tailwater) / 1000), where Q is
    the release in m³/s, and H the mean of the levels at the start and the end of the step.
    """
    model, plant = inputs.model, f"{name}.hydropower"
    reservoir = model.reservoirs[name]
    assert reservoir.level and reservoir.plant
    storages = np.empty((*storage.shape[:2], storage.shape[2] + 1))
    storages[..., :1], storages[..., 1:] = inputs.by_step(f"{name}.initial"), storage
    levels = reservoir.level.at(storages)
    head = 0.5 * (levels[..., :-1] + levels[..., 1:]) - _tailwater(name, inputs, release, spill)
    working = inputs.by_step(f"{plant}.efficiency") / inputs.by_step(f"{plant}.plant_factor")
    made = release * np.maximum(head, 0.0) * (megawatts_per_unit(model) * working)
    return np.minimum(made, inputs.by_step(f"{plant}.capacity"))


def megawatts_per_unit(model: BasinModel) -> Floats:
    """Return, for each step, the MW of one unit of volume that falls one unit of level."""
    sizes = model.units["volume"].size * model.units["level"].size
    return _GRAVITY / 1000 * sizes / (_SECONDS_A_DAY * model.timeline.durations)


def energy(name: str, inputs: Inputs, power: Floats) -> Floats:
    """Return the energy in MWh. The plant runs for its plant factor's share of the step."""
    hours = 24.0 * inputs.model.timeline.durations
    return power * inputs.by_step(f"{name}.hydropower.plant_factor") * hours


def _tailwater(name: str, inputs: Inputs, release: Floats, spill: Floats | float) -> Floats:
    plant, path = inputs.model.reservoirs[name].plant, f"{name}.hydropower.tailwater"
    assert plant
    if plant.rating is None:
        return inputs.by_step(path)
    return plant.rating.at((release + spill) * rating_factor(name, inputs))


def rating_factor(name: str, inputs: Inputs) -> Floats:
    """Return the factor from a volume per step to the flow unit of a tailwater curve."""
    plant, converter = inputs.model.reservoirs[name].plant, inputs.model.reader.converter
    unit = plant.flow_unit if plant else None
    return converter.convert(Profile.constant(1.0), None, unit, FLOW, inputs).data
