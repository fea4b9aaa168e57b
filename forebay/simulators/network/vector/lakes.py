"""A reservoir's evaporation and loss in one step, which depend on its storage at the end.

They need no iteration. To end at the storage S takes S + depth / 2 * area(S) of water, and that
rises with S. So the zones are measured in this gross volume, and S is read back afterwards.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from forebay.simulators.basin.model.curves import Curve
from forebay.simulators.lanes.numbers import (
    NEVER,
    ZERO,
    Lane,
    choose,
    interpolate,
    least,
    most,
    segment,
    total,
)


class Lake:
    """One reservoir at the start of a step.

    Args:
        area: As the volume that one unit of depth takes, if the reservoir has a curve.
        water: Its storage and its own inflow.
    """

    def __init__(
        self,
        area: Curve | None,
        storage: Lane,
        water: Lane,
        loss: Lane,
        depth: Lane,
    ) -> None:
        self._area = None if depth.is_always(0) else area
        self._water, self._loss, self._depth = water, loss, depth
        self._start_area = self._area_at(storage)
        self.evaporates = self._area is not None

    def _area_at(self, storage: Lane) -> Lane:
        return interpolate(storage, self._area.points, self._area.values) if self._area else ZERO

    def lost(self, end_storage: Lane | None = None) -> Lane:
        """Give what evaporation and loss take. With no end storage, that is a first estimate."""
        area = self._start_area
        if end_storage is not None:
            area = 0.5 * (area + self._area_at(end_storage))
        return least(self._loss + self._depth * area, self._water)

    def is_too_steep(self) -> Lane:
        """Tell where rain on a steep curve would bring more water than the rise itself holds."""
        if self._area is None or len(self._area.points) < 2:
            return NEVER
        slopes = np.diff(self._area.values) / np.diff(self._area.points)
        return least(self._depth * slopes.max(), self._depth * slopes.min()) < -1.0

    def given(self, lost: Lane, edges: Sequence[Lane]) -> "Zones":
        """Open the zones for a loss that is taken as given. `edges` begin with dead storage."""
        return Zones(self._water - lost, edges)

    def gross(self, edges: Sequence[Lane]) -> "Zones":
        return Zones(self._left(), [edge + self._end_half(edge) for edge in edges])

    def _left(self) -> Lane:
        return self._water - (self._loss + (0.5 * self._depth) * self._start_area)

    def _end_half(self, storage: Lane) -> Lane:
        return least((0.5 * self._depth) * self._area_at(storage), self._left())

    def net(self, gross: Lane, dead: Lane) -> Lane:
        """Read the storage back from a gross volume."""
        assert self._area is not None
        half = 0.5 * self._depth
        x, y, slope = segment(
            self._area.points, self._area.values, lambda x, y: gross >= x + half * y
        )
        storage = most(x + (gross - (x + half * y)) / (1.0 + half * slope), gross - self._left())
        return choose(gross == dead + self._end_half(dead), dead, most(storage, 0.0))


class Zones:
    """What a reservoir brings to the allocation.

    Attributes:
        floor: What cannot be released, which is less than dead storage if that has evaporated.
        free: The rest of its water.
        rooms: Of its zones. That of the first includes `below_dead`.
    """

    def __init__(self, water: Lane, edges: Sequence[Lane]) -> None:
        self.floor = least(edges[0], water)
        self.free, self.below_dead = water - self.floor, edges[0] - self.floor
        self.rooms = [top - bottom for bottom, top in pairwise([self.floor, *edges[1:]])]

    def held(self, flows: Sequence[Lane]) -> Lane:
        return total([self.floor, *flows])
