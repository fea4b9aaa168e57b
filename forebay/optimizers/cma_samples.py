"""Draws a whole generation from a strategy of the `cmaes` library."""

from typing import Any

import numpy as np

from forebay.framework.arrays import Floats

_NEEDED = ("_eigen_decomposition", "_rng", "_sigma", "_mean")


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
