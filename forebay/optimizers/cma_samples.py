"""Draws a whole generation from a strategy of the `cmaes` library, and tells it their ranks."""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats, Ints

_NEEDED = ("_eigen_decomposition", "_rng", "_sigma", "_mean")
_CHECKS_BEFORE_SORTING = ("0.13.",)  # the library's versions that `_Generation` is known to suit


def draw_generation(strategy: Any) -> Floats:
    """Return the bits of asking for each sample in turn, without its repeated product of matrices.

    This reads the library's private state. If that has changed, the public way still works.
    """
    count = strategy.population_size
    if not all(hasattr(strategy, name) for name in _NEEDED):
        return np.array([strategy.ask() for _ in range(count)])
    normal = strategy._rng.randn(count, strategy.dim)
    match strategy._eigen_decomposition():
        case (axes, lengths):
            # Row by row, since one product of matrices would round differently.
            steps = np.array([*map(axes.dot(np.diag(lengths)).dot, normal)])
        case lengths:  # the covariance is diagonal
            steps = lengths * normal
    return np.asarray(strategy._mean + strategy._sigma * steps)


class _Generation(list[tuple[Floats, int]]):
    """Until it is sorted, it yields all of its samples as one.

    The library first checks each sample for overflow, which takes longer than its whole update.
    """

    unsorted: Floats | None = None

    def __iter__(self) -> Iterator[tuple[Floats, int]]:
        return super().__iter__() if self.unsorted is None else iter([(self.unsorted, 0)])

    def sort(self, **keys: Any) -> None:
        self.unsorted = None
        super().sort(**keys)


def tell_generation(strategy: Any, samples: Floats, ranks: Ints) -> None:
    generation = _Generation(zip(samples, ranks.tolist(), strict=True))
    if sys.modules["cmaes"].__version__.startswith(_CHECKS_BEFORE_SORTING):
        generation.unsorted = samples
    strategy.tell(generation)
