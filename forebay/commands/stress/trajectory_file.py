"""A stress test's trajectories, written a block at a time, so that they are never all in memory."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import netCDF4
import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.framework.evaluation.binding import output_name
from forebay.framework.store.result_files import STREAMED
from forebay.studies.problem import Problem

_VARIABLES = {
    "storage": "reservoir",
    "release": "reservoir",
    "supply": "demand",
    "required": "demand",
}


class TrajectoryFile:
    """A group for each policy, `trajectories/policy_1` and so on, since their basins may differ."""

    def __init__(self, path: Path) -> None:
        self._file = netCDF4.Dataset(path, "w")
        self._groups: dict[str, Any] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def begin(
        self, problem: Problem, policies: Sequence[str], outline: ScenarioSet
    ) -> dict[str, list[str]]:
        """Make the groups of these policies, and give the outputs that each variable needs."""
        if (model := problem.model) is None:
            raise input_error(
                "trajectories need a basin simulator",
                "Remove --trajectories.",
                "trajectories",
                code=Code.UNSUITABLE_SIMULATOR,
            )
        parts = {"reservoir": list(model.reservoirs), "demand": list(model.demands)}
        variables = {key: kind for key, kind in _VARIABLES.items() if parts[kind]}
        if model.triggers:
            parts["trigger"] = list(model.triggers)
            variables |= {"stage": "trigger"} | ({"allowed": "demand"} if model.demands else {})
        timeline = model.timeline
        for policy in policies:
            group = self._file.createGroup(f"{STREAMED}/policy_{len(self._groups) + 1}")
            group.policy, self._groups[policy] = policy, group
            for name, texts in {"scenario": outline.labels, **parts}.items():
                if texts:
                    group.createDimension(name, len(texts))
                    group.createVariable(name, str, name)[:] = np.array(texts, object)
                    group[name].long_name = name
            group.createDimension("time", len(timeline))
            time = group.createVariable("time", "i4", "time")
            time[:], time_units = timeline.since_start()
            time.setncatts(
                {
                    "units": time_units,
                    "calendar": "proleptic_gregorian",
                    "standard_name": "time",
                }
            )
            for key, kind in variables.items():
                one = 1, len(timeline), len(parts[kind])
                variable = group.createVariable(
                    key, "f8", ("scenario", "time", kind), "zlib", complevel=1, chunksizes=one
                )
                variable.set_var_chunk_cache(2**20)
                units = "1" if key == "stage" else model.units["volume"].for_cf
                variable.setncatts({"long_name": key, "units": units})
        return {key: [output_name(key, x) for x in parts[kind]] for key, kind in variables.items()}

    def write(self, policy: str, rows: range, arrays: Mapping[str, Floats]) -> None:
        for key, array in arrays.items():
            self._groups[policy][key][rows.start : rows.stop] = array
