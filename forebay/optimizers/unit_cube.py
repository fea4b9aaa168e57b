"""Maps the variables onto a unit cube, for searches that move through real numbers."""

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.space import Space


class UnitCube:
    """Converts between candidates and points of the unit cube.

    Each value of a discrete variable takes an equal part of its axis.
    """

    def __init__(self, space: Space) -> None:
        self._space = space
        self._low = space.lower - 0.5 * space.discrete
        self._width = space.upper - space.lower + space.discrete
        self._divisor = np.where(self._width > 0, self._width, 1.0)

    def candidates(self, points: Floats) -> Floats:
        return self._space.snap(self._low + points * self._width)

    def points(self, candidates: Floats) -> Floats:
        return (candidates - self._low) / self._divisor

    def apply_repairs(self, points: Floats, evaluated: Floats) -> Floats:
        """Return the points that were evaluated, moved wherever an adapter repaired a value.

        Elsewhere a point keeps its place within a discrete value, so that small steps can add up.
        """
        points = points[: len(evaluated)]
        repaired = evaluated != self.candidates(points)
        return np.where(repaired, self.points(evaluated), points) if repaired.any() else points
