"""The ranges of a stress test, and their ranking by the sensitivity indices that it stored."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

FEWEST_SAMPLES = 20  # for an index


class SampledRange(NamedTuple):
    ends: str  # such as "30% to 90%"
    unit: str


@dataclass(frozen=True)
class Sensitivity:
    """One policy's first-order indices by factor, the largest first.

    There are none for what is the same at every sample, or is known at too few of them.
    """

    failure: dict[str, float]
    objectives: dict[str, dict[str, float]]
    samples: int
    scored_samples: int  # at which every run gave scores, and which the objectives' indices use
    noise: float  # the index that a factor with no effect stays under, 19 times in 20


def sampled_ranges(stress: xr.Dataset) -> dict[str, SampledRange]:
    if "range_ends" not in stress:
        return {}
    each = (stress[name].values.tolist() for name in ("range", "range_ends", "range_unit"))
    return {name: SampledRange(ends, unit) for name, ends, unit in zip(*each, strict=True)}


def sensitivity_of(policy: xr.Dataset) -> Sensitivity | None:
    """Returns None if the test has no ranges, or did not rank them."""
    if "scored_samples" not in policy.data_vars:
        return None
    return Sensitivity(
        failure=_ranked(policy["failure_sensitivity"]),
        objectives={
            name: _ranked(policy["sensitivity"].isel(objective=at))
            for at, name in enumerate(policy["objective"].values.tolist())
        },
        samples=int(policy["range"].attrs["samples"]),
        scored_samples=int(policy["scored_samples"]),
        noise=float(policy["sensitivity_noise"]),
    )


def _ranked(indices: xr.DataArray) -> dict[str, float]:
    pairs = zip(indices["range"].values.tolist(), indices.values.tolist(), strict=True)
    return dict(sorted((x for x in pairs if np.isfinite(x[1])), key=lambda pair: -pair[1]))
