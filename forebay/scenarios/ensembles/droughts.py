"""Drought events in monthly flows: by run theory, and by a standardised streamflow index."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from forebay.framework.arrays import Flags, Floats, Ints
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.scenarios.time.monthly import monthly_totals, whole_months
from forebay.scenarios.time.timeline import Timeline

WINDOW, DEEP = 12, -1.0  # months summed in the index, and how low a drought takes it
_FEWEST_YEARS = 3


class Event(NamedTuple):
    start: int  # its first month, counted from the start of the series
    length: int  # in months
    severity: float  # the sum of the months' shortfalls below the threshold
    peak: float  # the largest of those shortfalls


def monthly_volumes(volumes: Floats, timeline: Timeline) -> tuple[Floats, Timeline]:
    """Convert a volume a step, along the last axis, to a volume for each whole month."""
    return monthly_totals(volumes, timeline), whole_months(timeline)


def run_theory_events(shortage: Floats, deep: float = 0.0) -> list[Event]:
    """List the spells above 0 that reach `deep`, the most severe first (Yevjevich, 1967)."""
    short: Flags = np.concatenate([[False], shortage > 0, [False]])
    events = [
        Event(start, end - start, float(spell.sum()), float(spell.max()))
        for start, end in np.flatnonzero(np.diff(short)).reshape(-1, 2).tolist()
        if (spell := shortage[start:end]).max() >= deep
    ]
    return sorted(events, key=lambda event: -event.severity)


class Climate:
    """The record's normal flows for each month of the year."""

    def __init__(self, volumes: Floats, months: Timeline, window: int = WINDOW) -> None:
        if len(months) < 12 * _FEWEST_YEARS + window:
            problem = f"a record of {len(months)} months is too short to define a drought"
            raise input_error(
                problem,
                f"Give a record of {12 * _FEWEST_YEARS + window} months or more.",
                code=Code.RECORD_TOO_SHORT,
            )
        self._window = window
        self._flows = [volumes[months.months == month] for month in range(12)]
        sums, ends = self._window_sums(volumes), months.months[window - 1 :]
        self._sums_by_month = [sums[ends == month] for month in range(12)]

    def _window_sums(self, volumes: Floats) -> Floats:
        return sliding_window_view(volumes, self._window, axis=-1).sum(axis=-1)

    def usual(self, months: Ints, quantile: float | None = None) -> Floats:
        """Return the mean flow, or a quantile of it, for each of the given months of the year."""
        each = [x.mean() if quantile is None else np.quantile(x, quantile) for x in self._flows]
        return np.array(each)[months]

    def index(self, volumes: Floats, months: Ints) -> Floats:
        """Return the standardised streamflow index, which is NaN until the window is full.

        It is the window's flow as a normal score, by Gringorten's plotting positions. Beyond the
        record's wettest and driest, it changes by 1 for each standard deviation.
        """
        from scipy.special import ndtri

        index = np.full(volumes.shape, np.nan)
        if volumes.shape[-1] < self._window:
            return index
        sums, filled = self._window_sums(volumes), index[..., self._window - 1 :]
        for month, seen in enumerate(self._sums_by_month):
            values, counts = np.unique(seen, return_counts=True)
            scores = ndtri((counts.cumsum() - (counts - 1) / 2 - 0.44) / (len(seen) + 0.12))
            own = sums[..., (at := months[self._window - 1 :] == month)]
            beyond = (own - np.clip(own, values[0], values[-1])) / (seen.std() or np.inf)
            filled[..., at] = np.interp(own, values, scores) + beyond
        return index


def index_events(index: Floats, deep: float = DEEP) -> list[Event]:
    """List the spells under 0 in which the index reaches `deep` (McKee, Doesken, Kleist, 1993)."""
    return run_theory_events(np.nan_to_num(-index), -deep)
