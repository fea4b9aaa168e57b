"""The point of a polytope that is nearest to a goal, by Wolfe's method (1976).

It needs only an LP solver, and degenerate corners do not trouble it.
"""

from collections.abc import Callable

import numpy as np

from forebay.framework.arrays import Floats, Ints

_MOST_CORNERS = 1000
_GAIN = 1e-14  # of the squared distance, under which another corner is not worth taking


def nearest_point(
    best_corner: Callable[[Floats], Floats], start: Floats, among: Ints, goal: Floats, size: Floats
) -> Floats:
    """Minimise Σ (goal - x)² / size over the coordinates `among`, starting from a corner.

    Args:
        best_corner: Gives the corner at which a linear cost is least.
    """
    corners, weights, cost = start[None], np.ones(1), np.zeros(len(start))
    for _ in range(_MOST_CORNERS):
        here = (weights @ corners)[among]
        cost[among] = (here - goal) / size
        if not cost.any():
            break
        corner = best_corner(cost)
        gain = cost[among] @ (here - corner[among])
        is_known = (corners[:, among] == corner[among]).all(axis=1).any()
        if is_known or gain <= _GAIN * (np.abs(cost[among]) @ (np.abs(here) + size)):
            break
        corners, weights = np.vstack([corners, corner]), np.append(weights, 0.0)
        weights = _best_mixture((corners[:, among] - goal) / np.sqrt(size), weights)
        if not weights[-1]:
            break
        corners, weights = corners[weights > 0], weights[weights > 0]
    return weights @ corners


def _best_mixture(points: Floats, weights: Floats) -> Floats:
    """Move towards the point of their plane that is nearest to 0, dropping any in the way."""
    kept = np.arange(len(points))
    while True:
        first, others = points[kept[0]], points[kept[1:]]
        shares = np.linalg.lstsq((others - first).T, -first)[0]
        aim = np.zeros(len(points))
        aim[kept] = [1 - shares.sum(), *shares]
        if not len(below := np.flatnonzero(aim < 0)):
            return aim
        reaches = weights[below] / (weights[below] - aim[below])
        weights = np.maximum(weights + reaches.min() * (aim - weights), 0.0)
        kept = kept[kept != below[reaches.argmin()]]
