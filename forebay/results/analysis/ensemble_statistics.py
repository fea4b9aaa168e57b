"""How far an ensemble's monthly flows are from the record's, in the statistics that matter."""

from typing import NamedTuple

import numpy as np

from forebay.framework.arrays import Floats, Ints


class Statistics(NamedTuple):
    """By month of the year, over all traces. NaN where a flow never varies."""

    mean: Floats  # (month, site), as are the next two
    spread: Floats
    persistence: Floats  # the correlation with the month before
    between_sites: Floats  # (month, pair)


def statistics(flows: Floats, months: Ints) -> Statistics:
    """`flows` are on (site, trace, month), and span at least 13 months."""
    found, pairs = [], np.triu_indices(len(flows), 1)
    for month in range(12):
        at = np.flatnonzero(months == month)
        own = flows[..., at].reshape(len(flows), -1)
        now, last = (_unit(flows[..., at[at > 0] - k].reshape(len(flows), -1)) for k in (0, 1))
        between = (_unit(own) @ _unit(own).T / own.shape[1])[pairs]
        found.append((own.mean(axis=1), own.std(axis=1), (now * last).mean(axis=1), between))
    return Statistics(*map(np.array, zip(*found, strict=True)))


def _unit(rows: Floats) -> Floats:
    spread = np.where(np.ptp(rows, axis=1) > 0, rows.std(axis=1), np.nan)
    return (rows - rows.mean(axis=1, keepdims=True)) / spread[:, None]


def errors(record: Statistics, made: Statistics) -> dict[str, dict[str, float]]:
    """The average and the worst of each: relative for means and spreads, else plain differences."""
    found = {}
    for name, old, new in zip(Statistics._fields, record, made, strict=True):
        size = np.where(old != 0, np.abs(old), np.nan) if name in ("mean", "spread") else 1.0
        if (apart := (x := np.abs(new - old) / size)[np.isfinite(x)]).size:
            found[name] = {"average": float(apart.mean()), "worst": float(apart.max())}
    return found
