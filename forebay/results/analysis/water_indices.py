"""All the indices of a result's demands and plants."""

import numpy as np
import xarray as xr

from forebay.results.analysis.solution import by_group, scored_steps
from forebay.simulators.basin.model.indices import INDICES

NAMES = (
    *("reliability", "resilience", "vulnerability", "sustainability"),
    *("volume_reliability", "worst_failure", "shortfall", "msi"),
)
LEGEND = (
    "Reliability is the share of steps that succeed, and resilience the share of failures "
    "followed by "
    "a success. Vulnerability is the mean share that a failure lacks. Shortfall is the "
    "share of all "
    "water not supplied, and msi the modified shortage index, which weighs deep shortages most."
)


def water_indices(dataset: xr.Dataset, level: float = 1.0) -> dict[str, dict[str, float]]:
    """Means over the scenarios: of all demands, of each group, and of power to capacity."""
    if "demand_group" not in dataset.coords:
        return {}
    dataset = scored_steps(dataset)
    uses = by_group(dataset)
    if len(uses) > 1:
        uses = {
            "all demands": [dataset[x].values.sum(axis=-1) for x in ("supply", "required")]
        } | uses
    if "installed" in dataset:
        power = dataset["power"].values.sum(axis=-1)
        uses["power, of capacity"] = [power, np.full_like(power, dataset["installed"].values.sum())]
    weights = dataset["weight"].values if "weight" in dataset.coords else None
    found: dict[str, dict[str, float]] = {use: {} for use in uses}
    for use, series in uses.items():
        for name in NAMES:
            operands = [*series, np.full((1, 1), level)][: len(INDICES[name].parameters or ())]
            found[use][name] = float(
                np.average(INDICES[name].apply(*operands)[:, 0], weights=weights)
            )
    return found
