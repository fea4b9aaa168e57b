"""How far an ensemble's monthly flows are from the record's, in the statistics that matter."""

from typing import NamedTuple

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.framework.evaluation import weighting


class Statistics(NamedTuple):
    """Statistics over all traces, by month of the year. A correlation is NaN for a steady flow."""

    mean: Floats  # (month, site), as are the next two
    spread: Floats
    persistence: Floats  # the correlation with the month before
    between_sites: Floats  # (month, pair)


def monthly_statistics(flows: Floats, months: Ints, weights: Floats | None = None) -> Statistics:
    """Work out the statistics of flows on (site, trace, month), which span at least 13 months."""
    flows, weights = weighting.counted(flows, weights, axis=1)

    def mean(values: Floats) -> Floats:
        return weighting.mean(values.mean(axis=2), weights)

    def anomalies(values: Floats) -> Floats:
        return values - mean(values)[:, None, None]

    def spread(values: Floats) -> Floats:
        return np.sqrt(mean(anomalies(values) ** 2))

    def standardise(values: Floats) -> Floats:
        scale = np.where(np.ptp(values, axis=(1, 2)) > 0, spread(values), np.nan)
        return anomalies(values) / scale[:, None, None]

    by_month, pairs = [], np.triu_indices(len(flows), 1)
    for month in range(12):
        steps = np.flatnonzero(months == month)
        now, before = (standardise(flows[..., steps[steps > 0] - lag]) for lag in (0, 1))
        volumes = flows[..., steps]
        scores = standardise(volumes)
        weighted = scores * weighting.shares(weights, flows.shape[1])[:, None] / len(steps)
        between_sites = np.tensordot(weighted, scores, axes=((1, 2), (1, 2)))[pairs]
        by_month.append((mean(volumes), spread(volumes), mean(now * before), between_sites))
    return Statistics(*map(np.array, zip(*by_month, strict=True)))


def distance_from_record(record: Statistics, made: Statistics) -> dict[str, dict[str, float]]:
    """Return the average and the worst distance of each statistic from the record's.

    It is relative for means and spreads, and a plain difference for correlations.
    """
    found = {}
    for name, old, new in zip(Statistics._fields, record, made, strict=True):
        size = np.where(old != 0, np.abs(old), np.nan) if name in ("mean", "spread") else 1.0
        if (apart := (x := np.abs(new - old) / size)[np.isfinite(x)]).size:
            found[name] = {"average": float(apart.mean()), "worst": float(apart.max())}
    return found
