"""Finds how low a storage can go. Dead storage is never released, but it can evaporate."""

import numpy as np

from forebay.framework.arrays import Floats
from forebay.simulators.basin.model.curves import Curve
from forebay.simulators.horizon.design_values import SharedValues

_NO_AREA = Curve(np.zeros(1), np.zeros(1))


class LowestStorage:
    """The limits on how far one reservoir can fall in one scenario."""

    def __init__(self, design: SharedValues, name: str, scenario: int) -> None:
        def ends(key: str) -> tuple[Floats, Floats]:
            return design.range(f"{name}.{key}", scenario)

        area = design.inputs.model.reservoirs[name].area
        self._area = area or _NO_AREA
        self.dead, (self._smallest, largest) = ends("dead")[0], ends("capacity")
        self._full = largest.max()
        self._start, self._gain = ends("initial"), np.array(ends("inflow")) - ends("loss")[::-1]
        depth = design.numbers(f"{name}.evaporation", scenario) if area else 0.0
        self._depth = np.broadcast_to(depth * design.inputs.model.depth_volume, len(self.dead))
        self._points = np.unique(
            np.append(np.clip(self._area.points, 0, self._full), [0, self._full])
        )
        self._areas = self._area.at(self._points)

    def by_step(self) -> tuple[Floats, Floats]:
        """Give each step's lowest possible storage, and how much of its losses can go unmet."""
        gain, depths = self._gain[0], np.maximum(self._depth, 0.0) / 2
        floors = np.minimum(self.dead, self._smallest)  # a small capacity takes dead down with it
        unpaid, low = np.zeros(len(gain)), self._start[0][0]
        if low >= floors.max() and not depths.any() and gain.min() >= 0 and not np.ptp(floors):
            return floors, unpaid
        widest = np.maximum.accumulate(self._areas)
        for step, depth in enumerate(depths):
            starts = np.maximum(self._points, low)
            left = (starts - depth * self._area.at(starts)).min() + gain[step]
            low = floors[step] = min(
                floors[step], self._storage_after_evaporation(left, depth, widest)
            )
            unpaid[step] = max(depth * widest[0] - left, 0.0)
        return floors, unpaid

    def must_fall_below_dead(self, fed: bool) -> bool:
        """Whether the storage starts below dead, or falls there with no release and no arrivals."""
        high = self._start[1][0]
        losses = np.maximum(self._depth, 0.0) * self._areas.max() - self._gain[1]
        if high < self.dead[0] or fed or high - np.maximum(losses, 0.0).sum() >= self.dead.max():
            return bool(high < self.dead[0])
        for step, depth in enumerate(self._depth / 2):
            left = high + self._gain[1][step] - depth * float(self._area.at(high))
            high = self._storage_after_evaporation(left, depth, self._areas)
            if high < self.dead[step] or left < 0:
                return True
        return False

    def _storage_after_evaporation(self, left: float, depth: float, areas: Floats) -> float:
        """Solve S + depth · A(S) = `left` for the storage S, between empty and full."""
        return float(np.interp(left, self._points + depth * areas, self._points))
