"""Flows as normal scores, and back, for each site and month of the year.

Unlike logarithms, scores by rank take zeros and negative flows, and suit any skew.
"""

import numpy as np
from scipy.special import ndtri

from forebay.framework.arrays import Floats

_GRID = np.linspace(-5, 5, 801)  # of scores
_TAIL = 0.1  # the share of the years whose slope carries on beyond the wettest and the driest
_POWERS = 0.25, 4.0


def _positions(years: int) -> Floats:
    scores = ndtri((np.arange(years) + 0.5) / years)
    return scores / scores.std()


def normal_scores(flows: Floats) -> Floats:
    """On (site, year, month). Equal flows, such as zeros, are ranked by the months round them."""
    run = flows.reshape(len(flows), -1)
    around = (np.roll(run, 1, axis=1) + np.roll(run, -1, axis=1)).reshape(flows.shape)
    everywhere = np.broadcast_to(flows.sum(axis=0), flows.shape)
    order = np.lexsort((everywhere, around, flows), axis=1)
    return _positions(flows.shape[1])[order.argsort(axis=1)]


class Marginals:
    """The record's own distributions, carried on at both ends.

    Each is then bent so that a generator's `sample` of scores gives the record's mean and spread.
    """

    def __init__(self, flows: Floats, sample: Floats) -> None:
        sites, years, _ = flows.shape
        self._curves = np.empty((sites, 12, len(_GRID)))
        for site, month in np.ndindex(sites, 12):
            seen, cells = np.sort(flows[site, :, month]), _cells(sample[site, :, month])
            shares = np.bincount(np.rint(cells).astype(int), minlength=len(_GRID)) / len(cells)
            curve = _extended(_positions(years), seen)
            self._curves[site, month] = _matched(curve, shares, seen)

    def flows(self, scores: Floats) -> Floats:
        """On (..., site, year, month)."""
        cells = _cells(scores)
        low = np.minimum(cells.astype(np.int64), len(_GRID) - 2)
        site, month = np.arange(len(self._curves))[:, None, None], np.arange(12)
        below, above = self._curves[site, month, low], self._curves[site, month, low + 1]
        return below + (cells - low) * (above - below)


def _cells(scores: Floats) -> Floats:
    return np.clip((scores - _GRID[0]) / (_GRID[1] - _GRID[0]), 0, len(_GRID) - 1)


def _extended(scores: Floats, seen: Floats) -> Floats:
    reach = max(2, round(_TAIL * len(seen)))
    span = scores[reach] - scores[0]
    under, over = np.minimum(_GRID - scores[0], 0) / span, np.maximum(_GRID - scores[-1], 0) / span
    curve = np.interp(_GRID, scores, seen) + over * (seen[-1] - seen[-1 - reach])
    if seen[0] < 0:
        return curve + under * (seen[reach] - seen[0])
    # A flow that was never negative dwindles, and stays so.
    return curve * (seen[reach] / seen[0]) ** under if seen[0] > 0 else curve


def _matched(curve: Floats, shares: Floats, seen: Floats) -> Floats:
    def moments(values: Floats) -> tuple[float, float]:
        mean = float(shares @ values)
        return mean, float(shares @ (values - mean) ** 2) ** 0.5

    if seen[0] == seen[-1] or not moments(curve)[1]:
        return np.full_like(curve, seen.mean())
    if seen[0] < 0:
        mean, spread = moments(curve)
        return seen.mean() + (curve - mean) * seen.std() / spread
    (low, high), curve = _POWERS, curve / seen[-1]
    for _ in range(30):  # a power keeps a zero at zero, and raises the spread with it
        mean, spread = moments(bent := curve ** (power := (low * high) ** 0.5))
        low, high = (power, high) if spread * seen.mean() < seen.std() * mean else (low, power)
    return bent * (seen.mean() / mean)
