"""Flows as normal scores, and back, for each site and month of the year.

Unlike logarithms, scores by rank take zeros and negative flows, and suit any skew.
"""

import numpy as np
from scipy.special import ndtri

from forebay.framework.arrays import Floats

_SCORE_GRID = np.linspace(-5, 5, 801)
_TAIL = 0.1  # the share of the years whose slope carries on beyond the wettest and the driest
_POWER_RANGE = 0.25, 4.0


def _scores_by_rank(years: int) -> Floats:
    scores = ndtri((np.arange(years) + 0.5) / years)
    return scores / scores.std()


def normal_scores(flows: Floats) -> Floats:
    """Convert flows on (site, year, month) to normal scores by their rank among the years.

    Equal flows, such as zeros, are ranked by the months before and after them.
    """
    run = flows.reshape(len(flows), -1)
    around = (np.roll(run, 1, axis=1) + np.roll(run, -1, axis=1)).reshape(flows.shape)
    everywhere = np.broadcast_to(flows.sum(axis=0), flows.shape)
    order = np.lexsort((everywhere, around, flows), axis=1)
    return _scores_by_rank(flows.shape[1])[order.argsort(axis=1)]


class Marginals:
    """The record's distribution of flows for each site and month, extended at both ends.

    Each is adjusted so that a generator's `sample` of scores gives the record's mean and spread.
    """

    def __init__(self, flows: Floats, sample: Floats) -> None:
        sites, years, _ = flows.shape
        self._curves = np.empty((sites, 12, len(_SCORE_GRID)))
        for site, month in np.ndindex(sites, 12):
            recorded, cells = (
                np.sort(flows[site, :, month]),
                _grid_positions(sample[site, :, month]),
            )
            shares = np.bincount(np.rint(cells).astype(int), minlength=len(_SCORE_GRID)) / len(
                cells
            )
            curve = _extended_curve(_scores_by_rank(years), recorded)
            self._curves[site, month] = _match_moments(curve, shares, recorded)

    def flows(self, scores: Floats) -> Floats:
        """Convert normal scores on (..., site, year, month) to flows."""
        cells = _grid_positions(scores)
        low = np.minimum(cells.astype(np.int64), len(_SCORE_GRID) - 2)
        site, month = np.arange(len(self._curves))[:, None, None], np.arange(12)
        below, above = self._curves[site, month, low], self._curves[site, month, low + 1]
        return below + (cells - low) * (above - below)


def _grid_positions(scores: Floats) -> Floats:
    return np.clip(
        (scores - _SCORE_GRID[0]) / (_SCORE_GRID[1] - _SCORE_GRID[0]), 0, len(_SCORE_GRID) - 1
    )


def _extended_curve(scores: Floats, recorded: Floats) -> Floats:
    """Return the flow at each score of the grid, extrapolated beyond the recorded flows."""
    reach = max(2, round(_TAIL * len(recorded)))
    span = scores[reach] - scores[0]
    under, over = (
        np.minimum(_SCORE_GRID - scores[0], 0) / span,
        np.maximum(_SCORE_GRID - scores[-1], 0) / span,
    )
    curve = np.interp(_SCORE_GRID, scores, recorded) + over * (recorded[-1] - recorded[-1 - reach])
    if recorded[0] < 0:
        return curve + under * (recorded[reach] - recorded[0])
    # A flow that was never negative dwindles, and stays so.
    return curve * (recorded[reach] / recorded[0]) ** under if recorded[0] > 0 else curve


def _match_moments(curve: Floats, shares: Floats, recorded: Floats) -> Floats:
    """Adjust a curve so that, weighted by `shares`, it has the recorded mean and spread."""

    def moments(values: Floats) -> tuple[float, float]:
        mean = float(shares @ values)
        return mean, float(shares @ (values - mean) ** 2) ** 0.5

    if recorded[0] == recorded[-1] or not moments(curve)[1]:
        return np.full_like(curve, recorded.mean())
    if recorded[0] < 0:
        mean, spread = moments(curve)
        return recorded.mean() + (curve - mean) * recorded.std() / spread
    (low, high), curve = _POWER_RANGE, curve / recorded[-1]
    for _ in range(30):  # a power keeps a zero at zero, and raises the spread with it
        mean, spread = moments(bent := curve ** (power := (low * high) ** 0.5))
        low, high = (
            (power, high) if spread * recorded.mean() < recorded.std() * mean else (low, power)
        )
    return bent * (recorded.mean() / mean)
