"""A study's training and test scenarios, made and bound to its simulator."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.simulator import Input
from forebay.scenarios.ensembles.ensemble import Ensemble, Targets
from forebay.scenarios.ensembles.factor import Factor
from forebay.scenarios.ensembles.overlap import overlap
from forebay.scenarios.ensembles.trends import is_trend, trend_points
from forebay.scenarios.time.steps import DAYS
from forebay.simulators.basin.model.basin_model import BasinModel

# How much of a test scenario a search was trained on.
UNSEEN, PARTLY_SEEN, SEEN = range(3)


@dataclass(frozen=True, eq=False)
class StudyScenarios:
    own: ScenarioSet  # the simulator's, which are run if there is no training set
    train: Ensemble | None = None
    test: Ensemble | None = None
    targets: Mapping[str, Targets] = field(default_factory=dict)  # of the training set's factors
    # The record's columns that a factor scales, and that the training set does not have.
    borrowed: Mapping[str, Floats] = field(default_factory=dict)
    in_training: Ints | None = None  # for each test scenario: UNSEEN, PARTLY_SEEN or SEEN
    year_starts: int = 0  # the month, from 0, in which the years of a trend begin

    def __len__(self) -> int:
        return len(self.train or self.own)

    @property
    def sets(self) -> dict[str, Ensemble]:
        return {key: x for key, x in (("train", self.train), ("test", self.test)) if x is not None}

    def to_run(self, rows: range | None = None) -> ScenarioSet:
        """Make the training scenarios, or only some rows of them."""
        if self.train is None:
            return self.own
        traces = len(self.train.traces)
        borrowed = {k: np.broadcast_to(x, (traces, len(x))) for k, x in self.borrowed.items()}
        ensemble = replace(self.train, series={**self.train.series, **borrowed})
        return ensemble.scenarios(self.targets, rows, self.year_starts)

    def outline(self) -> ScenarioSet:
        """Give the labels, weights and coordinates of the training scenarios, without series."""
        return self.train.outline() if self.train else replace(self.own, series={})


def borrowed_columns(
    train: Ensemble, targets: Mapping[str, Targets], model: BasinModel
) -> dict[str, Floats]:
    scaled = (column for each in targets.values() for column in each.columns)
    return {x: model.reader.series.column(x) for x in scaled if x not in train.series}


def seen_in_training(
    train: Ensemble,
    test: Ensemble,
    targets: Mapping[str, Mapping[str, Targets]],
    inputs: Mapping[str, Input],
) -> Ints:
    """Say of each test scenario how much of it is in the training set, under the same factors.

    Factors are the same if they act on the same things. `targets` has those of "train" and "test".
    """
    shared = [name for name in train.series if name in test.series]
    shared = [
        name
        for name in shared
        if all(x.series[name].shape[1] == x.series[shared[0]].shape[1] for x in (train, test))
    ]
    seen = np.full(len(test.traces), UNSEEN if test.series else SEEN)
    if shared:
        steps = test.series[shared[0]].shape[1]
        year = round(DAYS["year"] / DAYS[test.timeline.step]) if test.timeline else steps
        old, new = ({name: x.series[name] for name in shared} for x in (train, test))
        whole, partly = overlap(old, new, year)
        seen = np.where(whole, SEEN, np.where(partly, PARTLY_SEEN, UNSEEN))
    trained = dict(_effect(x, targets["train"], inputs) for x in train.factors)
    chosen, traces = test.levels_and_traces()
    seen = seen[traces]
    for factor, places in reversed([*zip(test.factors, chosen, strict=True)]):
        acts_on, levels = _effect(factor, targets["test"], inputs)
        known = set(trained.pop(acts_on, [None]))
        seen = seen * np.array([level in known for level in levels])[places]
    return seen * all(None in levels for levels in trained.values())


def _effect(
    factor: Factor, targets: Mapping[str, Targets], inputs: Mapping[str, Input]
) -> tuple[Hashable, list[Hashable]]:
    """Give what a factor acts on, and its levels, with None for a level that changes nothing."""
    columns, paths = targets.get(factor.name, Targets())

    def changes_nothing(level: Any) -> bool:
        if factor.scales:
            numbers = list(trend_points(level).values()) if is_trend(level) else level
            return not (columns or paths) or bool(np.all(np.equal(numbers, 1)))
        return all(np.array_equal(inputs[path].today, level) for path in paths)

    levels = [None if changes_nothing(level) else _frozen(level) for level in factor.levels]
    return (factor.scales, frozenset(columns), frozenset(paths)), levels


def _frozen(level: Any) -> Hashable:
    if isinstance(level, dict):
        return frozenset((key, _frozen(item)) for key, item in level.items())
    if isinstance(level, list):
        return tuple(map(_frozen, level))
    return level if isinstance(level, Hashable) else id(level)
