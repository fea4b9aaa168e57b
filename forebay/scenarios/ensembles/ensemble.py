"""Ensembles: traces of some series, crossed with factors. Scenarios are made on demand."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from forebay.framework.arrays import Floats, Ints
from forebay.framework.contracts.scenario_set import RECORD, ScenarioSet
from forebay.framework.contracts.values import as_batch, is_number
from forebay.scenarios.series.dated_columns import Aggregate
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


class Factor(NamedTuple):
    """Something that a study varies between scenarios, with the levels that it takes."""

    name: str
    levels: Sequence[Any]
    scales: bool  # whether a level multiplies, or else is a value

    @property
    def coordinate(self) -> str:
        return f"{self.name}_factor" if self.scales else self.name


class Targets(NamedTuple):
    """The series and the paths that a factor acts on, in one simulator."""

    columns: Sequence[str] = ()
    paths: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Every trace under every combination of the factors' levels. The trace changes fastest."""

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
    def _shape(self) -> tuple[int, ...]:
        return *(len(factor.levels) for factor in self.factors), len(self.traces)

    def __len__(self) -> int:
        return math.prod(self._shape)

    def scenarios(self, targets: Mapping[str, Targets], rows: range | None = None) -> ScenarioSet:
        """Make all the scenarios, or those in `rows`. `targets` are keyed by the factors' names."""
        *levels, traces = np.unravel_index(np.array(rows or range(len(self))), self._shape)
        plain = rows is None and len(self) == len(self.traces)
        series = {name: each if plain else each[traces] for name, each in self.series.items()}
        values: dict[str, NDArray[Any]] = {}
        scales: dict[str, Floats] = {}
        for factor, chosen in zip(self.factors, levels, strict=True):
            columns, paths = targets[factor.name]
            if not factor.scales:
                values |= dict.fromkeys(paths, as_batch(list(factor.levels))[chosen])
                continue
            by = np.array(np.broadcast_arrays(*map(np.atleast_1d, factor.levels)), float)[chosen]
            scales |= {path: scales.get(path, 1.0) * by for path in paths}
            by_step = by[:, self.timeline.months] if self.timeline and by.shape[1] > 1 else by
            series |= {name: series[name] * by_step for name in columns}
        weights = None if self.weights is None else self.weights[traces]
        if weights is not None and not weights.any():  # a part; the whole has some weight
            weights = None
        return ScenarioSet(
            series,
            self._labels(levels, traces),
            weights,
            self._coordinates(levels, traces),
            values,
            scales,
        )

    def outline(self) -> ScenarioSet:
        """Return the labels, weights and coordinates of all the scenarios, without their series."""
        bare = Ensemble(None, {}, self.traces, self.weights, self.coordinates, self.factors)
        return bare.scenarios({factor.name: Targets() for factor in self.factors})

    def _labels(self, levels: list[Ints], traces: Ints) -> tuple[str, ...]:
        parts = [
            np.array([f"{factor.name} {_level_text(each)}" for each in factor.levels], object)[
                chosen
            ]
            for factor, chosen in zip(self.factors, levels, strict=True)
            if len(factor.levels) > 1
        ]
        if len(self.traces) > 1 or not parts:
            parts.insert(0, np.array([self.traces[at] for at in traces], object))
        return tuple(map(", ".join, zip(*parts, strict=True)))

    def _coordinates(self, levels: list[Ints], traces: Ints) -> dict[str, NDArray[Any]]:
        found = {name: each[traces] for name, each in self.coordinates.items()}
        if len(self) > len(self.traces) > 1:
            found["trace"] = np.array([self.traces[at] for at in traces])
        for factor, chosen in zip(self.factors, levels, strict=True):
            numeric = all(map(is_number, factor.levels))
            each = [float(x) if numeric else _level_text(x) for x in factor.levels]
            found[factor.coordinate] = np.array(each)[chosen]
        return found


def _level_text(level: Any) -> str:
    if is_number(level):
        return f"{level:.12g}"
    return level if isinstance(level, str) else json.dumps(level, ensure_ascii=False)
