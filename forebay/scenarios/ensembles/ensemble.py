"""Ensembles: traces of some series, crossed with factors. Scenarios are made on demand."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from forebay.framework.arrays import Floats, Ints
from forebay.framework.contracts.scenario_set import RECORD, ScenarioSet
from forebay.framework.contracts.values import as_batch, is_number
from forebay.scenarios.ensembles.factor import Factor
from forebay.scenarios.ensembles.trends import is_trend
from forebay.scenarios.series.dated_columns import Aggregate
from forebay.scenarios.time.curve_points import through_named_years
from forebay.scenarios.time.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Record:
    """A basin's historical series, one number a step, from which ensembles are made."""

    timeline: Timeline
    columns: Mapping[str, Floats]
    aggregates: Mapping[str, Aggregate]  # how each is put on the steps
    inflows: Sequence[str]  # the columns that are some node's inflow
    never_negative: Sequence[str]
    total_inflow: Floats  # in the basin's volumes
    year_starts: int = 0  # the month, from 0, in which a named year begins


class Targets(NamedTuple):
    """The series and the paths that a factor acts on, in one simulator."""

    columns: Sequence[str] = ()
    paths: Sequence[str] = ()


class _Multiplier(NamedTuple):
    """One factor's numbers in some scenarios."""

    numbers: Floats  # on (scenario, 1 or month or step); a trend that they all share has one row
    is_by_step: bool


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Every trace at every sample of the ranges, under every combination of the listed levels.

    The trace changes fastest, and then the sample.
    """

    timeline: Timeline | None  # None where the simulator has no calendar
    series: Mapping[str, Floats]  # on (trace, time)
    traces: tuple[str, ...] = (RECORD,)
    weights: Floats | None = None  # by trace, as are the coordinates
    coordinates: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    factors: Sequence[Factor] = ()
    written: Any = None  # the set as its study writes it
    # Past the record's end, whether other series repeat its last year, and not its first years.
    repeats_last_year: bool = False
    overridden: tuple[str, ...] = ()  # the paths that the caller sets, in spite of its factors

    @property
    def has_trend(self) -> bool:
        """Whether a factor, or a value that the scenarios set, is written by year."""
        return any(is_trend(level) for factor in self.factors for level in factor.extremes)

    @property
    def _shape(self) -> tuple[int, ...]:
        return *shape_of(self.factors), len(self.traces)

    def __len__(self) -> int:
        return math.prod(self._shape)

    def by_sample(self, values: NDArray[Any]) -> NDArray[Any]:
        """Regroup a first axis of all the scenarios as two: the sample, and its scenarios."""
        *_, samples, traces = self._shape
        grouped = values.reshape(-1, samples, traces, *values.shape[1:]).swapaxes(0, 1)
        return grouped.reshape(samples, len(values) // samples, *values.shape[1:])

    def levels_and_traces(self) -> tuple[list[Ints], Ints]:
        """Give each scenario's level of each factor, and its trace, by their places."""
        levels, _, traces = self._places(None)
        return levels, traces

    def _places(self, rows: range | None) -> tuple[list[Ints], Ints, Ints]:
        rows = rows or range(len(self))
        indices = np.arange(rows.start, rows.stop, rows.step)
        *listed, samples, traces = np.unravel_index(indices, self._shape)
        levels = [listed.pop(0) if x.sampled is None else samples for x in self.factors]
        return levels, samples, traces

    def scenarios(
        self, targets: Mapping[str, Targets], rows: range | None = None, year_starts: int = 0
    ) -> ScenarioSet:
        """Make all the scenarios, or those in `rows`.

        Args:
            targets: What the factors act on, by their names.
            year_starts: The month, from 0, in which the years of a trend begin.
        """
        levels, samples, traces = self._places(rows)
        plain = rows is None and len(self) == len(self.traces)
        series = {name: each if plain else each[traces] for name, each in self.series.items()}
        values: dict[str, NDArray[Any]] = {}
        on_paths: dict[str, list[_Multiplier]] = {}
        for factor, chosen in zip(self.factors, levels, strict=True):
            columns, paths = targets[factor.name]
            if not (columns or paths):
                continue
            if not factor.scales:
                # Listed levels may be of several kinds, and every block must have the same type.
                used, which = (
                    (factor.levels, chosen) if factor.sampled is None else _used(factor, chosen)
                )
                values |= dict.fromkeys(paths, as_batch(list(used))[which])
                continue
            by = self._multiplier(factor, chosen, year_starts)
            series |= {name: series[name] * self._by_step(by) for name in columns}
            for path in paths:
                on_paths.setdefault(path, []).append(by)
        scales = {path: self._scales(each, len(traces)) for path, each in on_paths.items()}
        weights = None if self.weights is None else self.weights[traces]
        if weights is not None and not weights.any():  # a part; the whole has some weight
            weights = None
        return ScenarioSet(
            series,
            self._labels(levels, samples, traces),
            weights,
            self._coordinates(levels, traces),
            values,
            scales,
        )

    def outline(self) -> ScenarioSet:
        """Return the labels, weights and coordinates of all the scenarios, without their series."""
        bare = Ensemble(None, {}, self.traces, self.weights, self.coordinates, self.factors)
        return bare.scenarios({factor.name: Targets() for factor in self.factors})

    def _multiplier(self, factor: Factor, chosen: Ints, year_starts: int) -> _Multiplier:
        used, which = _used(factor, chosen)
        by_step = any(map(is_trend, factor.extremes))
        if by_step:
            assert self.timeline is not None
            years, months = self.timeline.year_names(year_starts), self.timeline.months
            used = [
                through_named_years(x, years) if is_trend(x) else np.resize(x, 12)[months]
                for x in used
            ]
        elif any(isinstance(level, list) for level in factor.extremes):
            used = [np.resize(level, 12) for level in used]
        numbers = np.array(used, float).reshape(len(used), -1)
        return _Multiplier(numbers if by_step and len(used) == 1 else numbers[which], by_step)

    def _by_step(self, by: _Multiplier) -> Floats:
        is_by_month = not by.is_by_step and by.numbers.shape[1] > 1
        return by.numbers[:, self.timeline.months] if self.timeline and is_by_month else by.numbers

    def _scales(self, factors: Sequence[_Multiplier], scenarios: int) -> Floats:
        """Multiply the factors on one path, in the form that a `ScenarioSet` holds."""
        if not any(each.is_by_step for each in factors):
            return reduce(np.multiply, (each.numbers for each in factors))
        assert self.timeline is not None
        product = reduce(np.multiply, map(self._by_step, factors))
        if len(self.timeline) == 12:
            # Twelve are read as months. Within twelve steps, those of one month have one factor.
            product, by_step = np.ones((len(product), 12)), product
            product[:, self.timeline.months] = by_step
        return np.broadcast_to(product, (scenarios, product.shape[1]))

    def _labels(self, levels: list[Ints], samples: Ints, traces: Ints) -> tuple[str, ...]:
        listed, sampled = list[NDArray[Any]](), list[NDArray[Any]]()
        for factor, chosen in zip(self.factors, levels, strict=True):
            if len(factor.levels) > 1:
                used, which = _used(factor, chosen)
                texts = np.array(factor.labels(used), object)[which]
                (listed if factor.sampled is None else sampled).append(texts)
        if sampled:  # whose rounded numbers may not tell two samples apart
            sampled.insert(0, np.array([f"sample {at + 1}" for at in samples.tolist()], object))
        parts = [*listed, *sampled]
        if len(self.traces) > 1 or not parts:
            parts.insert(0, np.array([self.traces[at] for at in traces], object))
        return tuple(map(", ".join, zip(*parts, strict=True)))

    def _coordinates(self, levels: list[Ints], traces: Ints) -> dict[str, NDArray[Any]]:
        found = {name: each[traces] for name, each in self.coordinates.items()}
        # A file's own `trace` already says which of its scenarios share their flows.
        if len(self) > len(self.traces) > 1 and "trace" not in found:
            found["trace"] = np.array([self.traces[at] for at in traces])
        for factor, chosen in zip(self.factors, levels, strict=True):
            if factor.sampled is None:
                numeric = all(map(is_number, factor.levels))
                each = [float(x) if numeric else factor.level_text(x) for x in factor.levels]
                found[factor.coordinate] = np.array(each)[chosen]
                continue
            used, which = _used(factor, chosen)
            for name, one in factor.ranges.items():
                found[name] = np.array([one.number_in(level) for level in used])[which]
        return found


def shape_of(factors: Sequence[Factor]) -> tuple[int, ...]:
    """Count the levels of each listed factor, and last the samples that all the others share."""
    samples = next((len(x.levels) for x in factors if x.sampled is not None), 1)
    return *(len(x.levels) for x in factors if x.sampled is None), samples


def _used(factor: Factor, chosen: Ints) -> tuple[Sequence[Any], Ints]:
    """Give just the levels that some scenarios have, and which of those each has."""
    places, which = np.unique(chosen, return_inverse=True)
    return [factor.levels[at] for at in places.tolist()], which
