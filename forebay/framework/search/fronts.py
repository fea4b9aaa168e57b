"""Pareto fronts and their hypervolume. All objectives are minimised."""

import numpy as np

from forebay.framework.arrays import Flags, Floats

_MARGIN = 0.1  # of a front's range, so that its ends add to the hypervolume too
_PAIRS_AT_ONCE = 2**22


def is_matched_or_beaten(points: Floats, others: Floats) -> Flags:
    """Return, for each point, whether one of the others is as good in every objective."""
    found = np.zeros(len(points), dtype=bool)
    rows = max(1, _PAIRS_AT_ONCE // max(1, len(others)))
    for start in range(0, len(points), rows):
        some = points[start : start + rows]
        as_good = np.ones((len(some), len(others)), dtype=bool)
        for mine, theirs in zip(some.T, others.T, strict=True):
            as_good &= theirs <= mine[:, None]
        found[start : start + rows] = as_good.any(axis=1)
    return found


def undominated(points: Floats) -> Flags:
    """Return whether each point is on the front. Of equal points, only the first is."""
    if points.shape[1] == 1 or len(points) < 2:
        return np.arange(len(points)) == (points[:, 0].argmin() if len(points) else 0)
    import moocore

    return np.asarray(moocore.is_nondominated(points), dtype=bool)


def compromise(front: Floats) -> int:
    """Find the row nearest to the ideal, with each objective scaled to its range on the front."""
    spread = np.ptp(front, axis=0)
    scaled = (front - front.min(axis=0)) / np.where(spread > 0, spread, 1.0)
    return int(np.linalg.norm(scaled, axis=1).argmin())


def default_reference(front: Floats) -> Floats:
    """Return a reference point for the hypervolume, a little beyond the front's worst values."""
    worst, spread = front.max(axis=0), np.ptp(front, axis=0)
    return worst + _MARGIN * np.where(spread > 0, spread, np.maximum(np.abs(worst), 1.0))


def can_be_exact(front: Floats) -> bool:
    """Return whether the exact hypervolume is quick. Its time grows as points^(objectives - 2)."""
    points, objectives = front.shape
    return objectives <= 4 or points ** (objectives - 2) <= 1e10


def hypervolume(front: Floats, reference: Floats, exact: bool = True) -> float:
    """Measure the volume that the points dominate, as far as the reference."""
    import moocore

    inside = front[(front < reference).all(axis=1)]
    if not len(inside):
        return 0.0
    measure = moocore.hypervolume if exact else moocore.hv_approx
    return float(measure(inside, ref=reference))
