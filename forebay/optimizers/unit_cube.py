"""The space as a unit cube, for searches that move through real numbers."""

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.space import Space


class Cube:
    """Each value of a discrete variable owns an equal part of its axis."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._low = space.lower - 0.5 * space.discrete
        self._width = space.upper - space.lower + space.discrete
        self._divisor = np.where(self._width > 0, self._width, 1.0)

    def candidates(self, points: Floats) -> Floats:
        return self._space.snap(self._low + points * self._width)

    def points(self, candidates: Floats) -> Floats:
        return (candidates - self._low) / self._divisor

    def as_evaluated(self, points: Floats, evaluated: Floats) -> Floats:
        """The points, moved where an adapter repaired them, and cut where the budget ended.

        Elsewhere they keep their place within a discrete value, or small steps could not add up.
        """
        points = points[: len(evaluated)]
        repaired = evaluated != self.candidates(points)
        return np.where(repaired, self.points(evaluated), points) if repaired.any() else points
