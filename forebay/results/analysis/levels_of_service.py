"""Levels of service: how often each stage of a drought plan comes, and how long it lasts."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr

from forebay.framework.arrays import Floats, Ints
from forebay.results.analysis.aggregates import counted_scenarios, scenario_shares
from forebay.results.files.stage_count_names import COUNTS

CONFIDENCE = 0.95
_RESAMPLES, _AT_ONCE = 2000, 100

# What the scenarios are: one, several of the same flows, overlapping pieces, or separate samples.
Sampling = Literal["single", "same flows", "overlapping", "separate"]


@dataclass(frozen=True)
class LevelOfService:
    """The figures of one stage, in which the deeper stages count too."""

    years: int  # the whole years that were looked at, counting none twice
    frequency: float | None  # the share of years in which it came; None with no whole year
    one_year_in: float | None  # None if it came in none
    frequency_interval: tuple[float, float] | None
    events: float  # in a scenario, on average
    mean_days: float | None
    longest_days: float | None  # in any scenario


@dataclass(frozen=True)
class Service:
    """The levels of service of one policy."""

    levels: dict[tuple[str, str], LevelOfService]  # by trigger and stage
    sampling: Sampling
    traces: int
    not_run: int

    def to_dict(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for (trigger, stage), level in self.levels.items():
            found.setdefault(trigger, {})[stage] = asdict(level)
        return found


def levels_of_service(dataset: xr.Dataset) -> Service | None:
    """Work them out from one policy's counts, or give None if it has no triggers."""
    if "stage_years" not in dataset.data_vars or "trigger_stage" not in dataset.dims:
        return None
    counts = counted_scenarios(dataset[list(COUNTS)])
    known = np.isfinite(counts["stage_years"].values)
    if not known.any():
        return None
    ran = known.any(axis=1)
    counts = counts.isel(scenario=ran, trigger_stage=known.any(axis=0))
    traces = _trace_numbers(counts)
    sampling = _sampling(counts, traces)
    levels = {
        (trigger, label.removeprefix(f"{trigger}.")): _level(
            counts.sel(trigger_stage=label), traces, sampling
        )
        for label, trigger in zip(
            *(counts[key].values.tolist() for key in ("trigger_stage", "stage_trigger")),
            strict=True,
        )
    }
    return Service(levels, sampling, int(traces.max()) + 1, int((~ran).sum()))


def _trace_numbers(counts: xr.Dataset) -> Ints:
    """Scenarios that are one trace under several factors are a single sample of the flows."""
    if "trace" in counts.coords:
        return np.unique(counts["trace"].values, return_inverse=True)[1]
    is_one_trace = counts["stage_years"].attrs["traces"] == 1
    return np.arange(counts.sizes["scenario"]) * (not is_one_trace)


def _sampling(counts: xr.Dataset, traces: Ints) -> Sampling:
    if not traces.any():
        return "single" if len(traces) == 1 else "same flows"
    return "overlapping" if counts["stage_years"].attrs["traces_overlap"] else "separate"


def _level(counts: xr.Dataset, traces: Ints, sampling: Sampling) -> LevelOfService:
    counted, years, events, days, longest = (counts[key].values for key in COUNTS)
    shares, each = scenario_shares(counts), int(counted[0])
    frequency = float(shares @ years) / each if each else None
    interval = None
    if frequency and sampling == "separate":
        by_trace = [np.bincount(traces, x).astype(float) for x in (shares, shares * years / each)]
        interval = _resampled(*by_trace)
    return LevelOfService(
        years=_distinct_years(counts, each, traces, sampling),
        frequency=frequency,
        one_year_in=1 / frequency if frequency else None,
        frequency_interval=interval,
        events=float(shares @ events),
        mean_days=float(shares @ days / (shares @ events)) if events.any() else None,
        longest_days=float(longest.max()) if events.any() else None,
    )


def _distinct_years(counts: xr.Dataset, each: int, traces: Ints, sampling: Sampling) -> int:
    if sampling == "separate":
        return each * (int(traces.max()) + 1)
    if sampling != "overlapping" or "first_year" not in counts.coords:
        return each
    firsts = np.unique(counts["first_year"].values)
    if not each or firsts.dtype.kind not in "fi":
        return each
    covered = int(np.minimum(np.diff(firsts), each).sum()) + each
    # Windows that wrap come back to years that others have had.
    return min(covered, int(counts["stage_years"].attrs["record_years"]))


def _resampled(weights: Floats, weighted: Floats) -> tuple[float, float]:
    """Give the percentile interval of a weighted mean, by drawing whole traces with replacement."""
    # Traces that are alike are drawn as one, so that a large ensemble costs no more.
    kinds, alike = np.unique(np.column_stack([weights, weighted]), axis=0, return_counts=True)
    draw, chances = np.random.default_rng(0).multinomial, alike / alike.sum()
    sums = np.concatenate(
        [draw(len(weights), chances, _AT_ONCE) @ kinds for _ in range(_RESAMPLES // _AT_ONCE)]
    )
    low, high = np.quantile(sums[:, 1] / sums[:, 0], [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return float(low), float(high)
