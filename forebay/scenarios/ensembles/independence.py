"""Whether an ensemble's traces are separate samples, or hold the same years over again."""

from dataclasses import replace

import numpy as np

from forebay.scenarios.ensembles.ensemble import Ensemble
from forebay.scenarios.ensembles.overlap import span_hashes, step_hashes
from forebay.scenarios.time.steps import DAYS

_SLACK = 4  # days, by which whole steps and leap days may make a window longer than its years


def traces_overlap(ensemble: Ensemble) -> bool:
    """A bootstrap repeats the record's years too, but each of its traces draws them afresh."""
    ensemble = _one_of_each_trace(ensemble)
    timeline, written = ensemble.timeline, ensemble.written or {}
    if len(ensemble.traces) < 2 or timeline is None or written.get("type") == "generate":
        return False
    if "change" in ensemble.coordinates or not ensemble.series:  # worse droughts of one record
        return True
    span = min(len(timeline), max(timeline.steps_in_years(1), len(timeline) // 2))
    if (firsts := ensemble.coordinates.get("first_year")) is not None and firsts.dtype.kind in "fi":
        if np.diff(np.sort(firsts)).min() * DAYS["year"] + _SLACK < timeline.durations.sum():
            return True
        span = min(len(timeline), timeline.steps_in_years(1))  # the last may wrap onto the first
    hashes = span_hashes(step_hashes(list(ensemble.series.values())), span)
    starts = hashes[:, 0]
    # A span of no flow at all hashes to 0, and two such spans need not be the same one.
    rows, steps = np.nonzero(np.isin(hashes, starts[starts != 0]))
    return len(set(zip(rows, hashes[rows, steps], strict=True))) > len(set(starts[starts != 0]))


def _one_of_each_trace(ensemble: Ensemble) -> Ensemble:
    """A saved ensemble holds each trace once for every level of its factors."""
    if "trace" not in ensemble.coordinates:
        return ensemble
    rows = np.unique(ensemble.coordinates["trace"], return_index=True)[1]
    return replace(
        ensemble,
        series={name: x[rows] for name, x in ensemble.series.items()},
        traces=tuple(ensemble.traces[row] for row in rows),
        weights=None,
        coordinates={name: x[rows] for name, x in ensemble.coordinates.items()},
    )
