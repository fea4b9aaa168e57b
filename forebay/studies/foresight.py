"""What a programme with foresight has chosen, as values that another run can be given."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.loops import same_step_loops
from forebay.simulators.horizon.options import FIXING_PATHS
from forebay.studies.spec import StudySpec


def chosen_design(found: xr.Dataset) -> dict[str, Any]:
    """Give the free values that a result's programme chose, by path."""
    design: dict[str, Any] = {}
    for path in found["free_path"].values.tolist() if "free" in found else ():
        numbers = found["free"].sel(free_path=path).values
        design[path] = {"schedule": numbers.tolist()} if np.ptp(numbers) else float(numbers[0])
    return design


def as_fixed_policy(spec: StudySpec, design: Mapping[str, Any]) -> StudySpec:
    """Keep what a programme built, and let it operate that in each scenario as if alone."""
    found = tuple({**design, **each} for each in spec.found)
    return replace(spec, found=found, scenarios_apart=True)


def spills_early(found: xr.Dataset) -> bool:
    """Whether a reservoir spilled while it was not full, which only a bottom outlet could do."""
    size = 1e-6 * np.maximum(found["capacity"], 1.0)
    return bool(((found["spill"] > size) & (found["storage"] < found["capacity"] - size)).any())


def replay_values(
    model: BasinModel, found: xr.Dataset, written: Mapping[str, Any]
) -> dict[str, Any]:
    """Give the design that was found, and its releases in the first scenario as schedules."""
    values = {path: value for path, value in written.items() if not path.endswith(FIXING_PATHS)}
    values |= chosen_design(found)
    on_loops = same_step_loops(model).nodes
    for name in model.reservoirs.keys() - on_loops:
        values[f"{name}.release"] = {
            "schedule": found["release"].sel(reservoir=name).values[0].tolist()
        }
    return values
