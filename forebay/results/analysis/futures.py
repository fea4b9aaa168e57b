"""A future's requirements by year: the first that fails, and the chance in each."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from forebay.framework.evaluation.goals import Over


@dataclass(frozen=True)
class RequirementByYear:
    text: str
    over: Over | None  # None: in every scenario
    first_year: int | None  # in which it fails
    chances: dict[int, float]  # by year: the share of the scenarios in which that year fails


def requirements_by_year(dataset: xr.Dataset) -> list[RequirementByYear]:
    """Read them from one policy's variables. There are none unless the run is a future."""
    if "year_fails" not in dataset.data_vars or "future_year" not in dataset.dims:
        return []
    years, found = dataset["future_year"].values.tolist(), []
    for at in range(dataset.sizes["requirement"]):
        own = dataset[["failure_chance", "year_fails"]].isel(requirement=at)
        if np.isfinite(fails := own["year_fails"].values).all():
            over = Over(own["requirement_over"].item(), own["requirement_share"].item())
            found.append(
                RequirementByYear(
                    own["requirement"].item(),
                    None if over == Over("share", 1.0) else over,
                    years[fails.argmax()] if fails.any() else None,
                    dict(zip(years, own["failure_chance"].values.tolist(), strict=True)),
                )
            )
    return found


def future_facts(requirements: list[RequirementByYear]) -> list[dict[str, Any]]:
    return [
        {"requirement": x.text, "first_year": x.first_year, "chances": dict(x.chances)}
        for x in requirements
    ]
