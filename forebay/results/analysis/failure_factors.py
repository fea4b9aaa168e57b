"""Which factors tell a policy's failures from its successes, and where they lie."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from forebay.framework.arrays import Flags, Floats
from forebay.framework.formatting import format_number
from forebay.scenarios.ensembles.ranges import with_unit

_MOST_CUTS, _MOST_CATEGORIES = 100, 12
_LEAST_GAIN = 0.02  # in F1, for a second condition to be worth stating


@dataclass(frozen=True)
class FailureRegion:
    """The values of the factors at which a policy mostly fails."""

    explained: dict[str, float]  # by factor: the share of failure's variance that its best cut has
    where: str  # one condition, or two
    coverage: float  # the share of the failures that lie there
    density: float  # the share of the scenarios there that fail


def varied_factors(stress: xr.Dataset) -> dict[str, NDArray[Any]]:
    """Return all that differs between the scenarios, with its value in each.

    The hydrology of a single scaled trace is left out, since it only repeats the scaling.
    """
    found = {
        x.attrs["long_name"]: x.values
        for name, x in stress.coords.items()
        if x.dims == ("scenario",) and name not in ("scenario", "weight", "trace")
    }
    found = {name: x for name, x in found.items() if len(set(x.tolist())) > 1}
    traces = set(stress["trace"].values.tolist()) if "trace" in stress.coords else set()
    several = len(traces) > 1 or not any(name.endswith("_factor") for name in found)
    if "hydrology" in stress and several:
        found |= dict(
            zip(stress["feature"].values.tolist(), stress["hydrology"].values.T, strict=True)
        )
    return {
        name: x
        for name, x in found.items()
        if (np.ptp(x) > 1e-9 if x.dtype.kind in "fiu" else len(set(x.tolist())) <= _MOST_CATEGORIES)
    }


def find_failure_region(
    failed: Flags,
    factors: Mapping[str, NDArray[Any]],
    weights: Floats,
    units: Mapping[str, str] | None = None,
) -> FailureRegion | None:
    """Choose one or two conditions greedily. Returns None if every scenario fails, or none does."""
    weights, units = weights / weights.sum(), units or {}
    share = weights @ failed
    if not factors or not 1e-12 < share < 1 - 1e-12:
        return None

    def explained(inside: Flags) -> float:
        size = weights @ inside
        spread = share * (1 - share) * size * (1 - size)
        return (
            float((weights @ (inside & failed) - share * size) ** 2 / spread)
            if spread > 1e-15
            else 0
        )

    def f1(inside: Flags) -> float:
        return float(2 * (weights @ (inside & failed)) / (share + weights @ inside))

    cuts = {
        name: list(_cuts(name, values, units.get(name, ""))) for name, values in factors.items()
    }
    shares = {name: max(explained(inside) for _, inside in each) for name, each in cuts.items()}
    shares = dict(sorted(shares.items(), key=lambda item: -item[1]))
    failing = (
        cut
        for cut in cuts[next(iter(shares))]
        if weights @ (cut[1] & failed) >= share * (weights @ cut[1])
    )
    where, box = max(failing, key=lambda cut: explained(cut[1]))
    more, smaller = max(
        (cut for each in cuts.values() for cut in each), key=lambda cut: f1(box & cut[1])
    )
    if f1(box & smaller) > f1(box) + _LEAST_GAIN:
        where, box = f"{where} and {more}", box & smaller
    caught = float(weights @ (box & failed))
    return FailureRegion(shares, where, float(caught / share), caught / float(weights @ box))


def _cuts(name: str, values: NDArray[Any], unit: str) -> Iterator[tuple[str, Flags]]:
    """Yield each condition on one factor, with the scenarios that meet it."""
    levels = np.unique(values)
    if values.dtype.kind not in "fiu":
        for level in levels:
            yield f"{name} is {level}", values == level
            yield f"{name} is not {level}", values != level
        return
    for at in np.unique(np.linspace(0, len(levels) - 2, _MOST_CUTS).astype(int)):
        below, above = (with_unit(format_number(x, 3), unit) for x in levels[at : at + 2])
        yield f"{name} <= {below}", values <= levels[at]
        yield f"{name} >= {above}", values > levels[at]
