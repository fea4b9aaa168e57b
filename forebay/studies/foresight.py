"""A horizon study in the `network` simulator: as the basin stands today, or with found releases."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.loops import same_step_loops
from forebay.simulators.horizon.options import FIXING_PATHS
from forebay.studies.problem import Plan, read_plan, without_search


def has_foresight(plan: Plan) -> bool:
    return plan.model is not None and plan.scorer.capabilities.foresight


def without_foresight(plan: Plan) -> Plan:
    """The same basin and goals."""
    if not has_foresight(plan):
        return plan
    assert plan.conditions.record is not None
    simulator = {"type": "network", "basin": plan.conditions.record.document}
    return read_plan(
        replace(plan.document, data=without_search(plan.document).data | {"simulator": simulator})
    )


def spills_early(found: xr.Dataset) -> bool:
    """Whether a reservoir spilled while it was not full, which only a bottom outlet could do."""
    size = 1e-6 * np.maximum(found["capacity"], 1.0)
    return bool(((found["spill"] > size) & (found["storage"] < found["capacity"] - size)).any())


def replay_values(
    model: BasinModel, found: xr.Dataset, written: Mapping[str, Any]
) -> dict[str, Any]:
    """The design that was found, and its releases in the first scenario as schedules."""
    values = {path: value for path, value in written.items() if not path.endswith(FIXING_PATHS)}
    for path in found["free_path"].values.tolist() if "free" in found else ():
        numbers = found["free"].sel(free_path=path).values
        values[path] = {"schedule": numbers.tolist()} if np.ptp(numbers) else float(numbers[0])
    on_loops = same_step_loops(model).nodes
    for name in model.reservoirs.keys() - on_loops:
        values[f"{name}.release"] = {
            "schedule": found["release"].sel(reservoir=name).values[0].tolist()
        }
    return values
