"""A run's scores on its test scenarios, and the signs that its rule is overfitted."""

from dataclasses import dataclass
from typing import Any

import xarray as xr

from forebay.framework.store.result_files import Groups, stored_input
from forebay.results.analysis.goal_scores import ConstraintCheck, GoalScores, read_goal_scores
from forebay.results.analysis.levels_of_service import Service, levels_of_service

_LEAST_SHARE_KEPT = 0.5  # of the gain in training
_SHARES_A_YEAR, _WHOLLY_INSIDE = 1, 2  # the values of `in_training`


@dataclass(frozen=True)
class TrainingOverlap:
    """How many of the test scenarios were in the training data."""

    partly: int  # share a year or more with it
    wholly: int


@dataclass(frozen=True)
class LostGain:
    """An objective in which the found rule beats today's by much less when it is tested."""

    objective: str
    in_training: float
    on_test: float


@dataclass(frozen=True)
class ScoresOnTest:
    scenarios: int
    overlap: TrainingOverlap | None  # None if the file does not say
    today: GoalScores
    found: GoalScores
    failure: str  # why the found rule could not be run; empty if it could
    broken: tuple[ConstraintCheck, ...]  # hold in training, but not here
    lost_gains: tuple[LostGain, ...]
    service: dict[str, Service]  # by "today" and "found"

    @property
    def overfitted(self) -> bool:
        return bool(self.failure or self.broken or self.lost_gains)

    def to_dict(self) -> dict[str, Any]:
        service = {name: each.to_dict() for name, each in self.service.items()}
        return ({"test_levels_of_service": service} if service else {}) | {
            "test": self.found.scores,
            "test_today": self.today.scores,
            "overfitted": self.overfitted,
        }


def analyse_test_scores(groups: Groups) -> ScoresOnTest:
    test, study = groups["/test"], stored_input(groups, "study")
    trained_today, trained = (
        read_goal_scores(groups.get(name, xr.Dataset()), study) for name in ("/today", "/")
    )
    today, found = (
        read_goal_scores(test.sel(policy=name), study) if name in test["policy"] else GoalScores()
        for name in ("today", "found")
    )
    return ScoresOnTest(
        scenarios=test.sizes["scenario"],
        overlap=_training_overlap(test),
        today=today,
        found=found,
        failure=test["cause"].sel(policy="found").item(),
        broken=tuple(x for x in trained.constraints if x.violation == 0 and found.violation_of(x)),
        lost_gains=_lost_gains(trained_today, trained, today, found),
        service={
            name: service
            for name in test["policy"].values.tolist()
            if (service := levels_of_service(test.sel(policy=name)))
        },
    )


def _training_overlap(test: xr.Dataset) -> TrainingOverlap | None:
    if "in_training" not in test.variables:
        return None
    marks = test["in_training"].values.tolist()
    return TrainingOverlap(marks.count(_SHARES_A_YEAR), marks.count(_WHOLLY_INSIDE))


def _lost_gains(
    trained_today: GoalScores, trained: GoalScores, today: GoalScores, found: GoalScores
) -> tuple[LostGain, ...]:
    lost = []
    for objective in trained.objectives:
        name = objective.name
        if all(name in policy.scores for policy in (trained_today, today, found)):
            before = trained_today.scores[name]
            gain = objective.sign * (before - objective.value)
            kept = objective.sign * (today.scores[name] - found.scores[name])
            if gain > 1e-9 * abs(before) and kept < _LEAST_SHARE_KEPT * gain:
                lost.append(LostGain(name, gain, kept))
    return tuple(lost)
