"""Counting the years and the unbroken runs in which a condition holds. Time is the last axis."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from forebay.framework.arrays import Flags, Floats, Ints

_MINUTES = 24 * 60  # in a day


def by_year(reduction: np.ufunc, series: NDArray[Any], edges: Ints) -> NDArray[Any]:
    """Reduce each year. `edges` has the place at which each begins, and then the last one's end."""
    if len(edges) < 2:
        return series[..., :0]
    return reduction.reduceat(series[..., : edges[-1]], edges[:-1], axis=-1)


def years_with(holds: Flags, edges: Ints) -> Flags:
    """Say for each year, between `edges` as for `by_year`, whether a condition holds in it."""
    return by_year(np.logical_or, holds, edges)


def count_runs(holds: Flags, follows: Flags | bool = True) -> Ints:
    """Count the unbroken runs.

    Args:
        follows: For each step but the first, whether it comes straight after the one before.
    """
    goes_on = _goes_on(holds, follows)
    return np.asarray(np.count_nonzero(holds, axis=-1) - np.count_nonzero(goes_on, axis=-1))


def longest_run(holds: Flags, days: Floats, follows: Flags | bool = True) -> Floats:
    """Give the days of the longest unbroken run, or 0 with none. `days` has each step's length."""
    goes_on, begins, stops = _goes_on(holds, follows), holds.copy(), holds.copy()
    begins[..., 1:] ^= goes_on
    stops[..., :-1] ^= goes_on
    rows, firsts = np.divmod(np.flatnonzero(begins), len(days))
    ends = np.flatnonzero(stops) - rows * len(days) + 1
    # Whole minutes add exactly, so that 24 steps of an hour are just one day.
    elapsed = np.append(0.0, np.cumsum(np.round(days * _MINUTES)))
    longest = np.zeros(holds.shape[:-1])
    np.maximum.at(longest.reshape(-1), rows, elapsed[ends] - elapsed[firsts])
    return longest / _MINUTES


def _goes_on(holds: Flags, follows: Flags | bool) -> Flags:
    return holds[..., :-1] & holds[..., 1:] & follows
