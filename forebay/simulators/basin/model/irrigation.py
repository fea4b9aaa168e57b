"""What a district asks for, and where its water goes."""

from collections.abc import Callable

import numpy as np

from forebay.framework.arrays import Floats
from forebay.simulators.basin.model.basin_model import BasinModel

WORKS = ("distribution", "irrigation", "drainage")


def initial_efficiency(model: BasinModel, works: str) -> float:
    """Return the efficiency of these works before the first year.

    It is their `built` value, or else the `efficiency` that the basin file gives them.
    """
    path = f"{works}.built" if f"{works}.built" in model.values else f"{works}.efficiency"
    return float(model.reader.today(path).first_step(model.timeline.months).data.item())


class Irrigation:
    """A district's planted areas, diversions and losses, with time as the last axis.

    `leaked` (from canals), `drained` and `percolated` (from fields) are shares of the supply.
    """

    def __init__(self, model: BasinModel, name: str, by_step: Callable[[str], Floats]) -> None:
        years = model.reader.years
        self._by_step, self._first_step_of_year = by_step, years.searchsorted(years)
        crops = model.districts[name].crops
        wanted, self.land = (
            [self.yearly(f"{crop}.area") for crop in crops],
            self.yearly(f"{name}.land"),
        )
        total = sum(wanted[1:], start=wanted[0])
        shrink_to_land = np.where(
            total > self.land, self.land / np.where(total > 0, total, 1.0), 1.0
        )
        self.areas = {crop: area * shrink_to_land for crop, area in zip(crops, wanted, strict=True)}
        self.efficiencies = {key: self.yearly(f"{name}.{key}.efficiency") for key in WORKS}
        canals, fields, drains = self.efficiencies.values()
        # A candidate with an efficiency of 0 has already failed; this only avoids dividing by 0.
        gross = model.depth_volume / np.maximum(canals * fields, 1e-12)
        self.diversions = {x: self.areas[x] * by_step(f"{x}.need") * gross for x in crops}
        self.leaked = 1 - canals
        self.drained = canals * (1 - fields) * drains
        self.percolated = canals * (1 - fields) * (1 - drains)

    def yearly(self, path: str) -> Floats:
        """Return a value by step, held through each year at that of the year's first step."""
        numbers = self._by_step(path)
        return numbers.take(self._first_step_of_year, axis=-1, mode="clip")

    @property
    def required(self) -> Floats:
        first, *others = self.diversions.values()
        return sum(others, start=first)
