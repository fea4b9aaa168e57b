"""A policy's objectives and constraints, each with the way that it combines the scenarios."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from forebay.framework.evaluation.goals import Over


@dataclass(frozen=True)
class ObjectiveScore:
    name: str
    value: float  # NaN if the policy could not be run
    maximize: bool
    over: Over

    @property
    def sign(self) -> int:
        """The factor that makes lower better."""
        return -1 if self.maximize else 1


@dataclass(frozen=True)
class ConstraintCheck:
    text: str
    repeat: int  # how many constraints before it have the same text
    violation: float | None  # None if it does not apply, or the policy could not be run
    over: Over | None  # None if it must hold in every scenario


@dataclass(frozen=True)
class GoalScores:
    """How one policy meets the goals. With no arguments, it stands for a policy that is absent."""

    objectives: tuple[ObjectiveScore, ...] = ()
    constraints: tuple[ConstraintCheck, ...] = ()

    @property
    def scores(self) -> dict[str, float]:
        """The objectives' values by name, without those that could not be worked out."""
        return {each.name: each.value for each in self.objectives if np.isfinite(each.value)}

    @property
    def feasible(self) -> bool:
        return not any(each.violation for each in self.constraints)

    def violation_of(self, constraint: ConstraintCheck) -> float | None:
        """Return this policy's violation of another policy's constraint, if it has the same one.

        Each policy has the study's constraints, and then those of its own simulator.
        """
        key = constraint.text, constraint.repeat
        return next((x.violation for x in self.constraints if (x.text, x.repeat) == key), None)


def read_goal_scores(dataset: xr.Dataset, study: Mapping[str, Any]) -> GoalScores:
    """Read one policy's `score` and `violation`, and take each `over` from the stored study."""
    senses = dataset["sense"].values.tolist() if "score" in dataset else []
    objectives = tuple(
        ObjectiveScore(name, value, sense == "maximize", objective_over(study, name))
        for (name, value), sense in zip(
            values_by_label(dataset, "score").items(), senses, strict=True
        )
    )
    if "violation" not in dataset:
        return GoalScores(objectives)
    overs, seen, constraints = iter(constraint_overs(study)), Counter[str](), []
    texts, violations = (dataset[key].values.tolist() for key in ("constraint", "violation"))
    for text, violation in zip(texts, violations, strict=True):
        known = violation if np.isfinite(violation) else None
        constraints.append(ConstraintCheck(text, seen[text], known, next(overs, None)))
        seen[text] += 1
    return GoalScores(objectives, tuple(constraints))


def objective_over(study: Mapping[str, Any], name: str) -> Over:
    return _read_over((study.get("objectives") or {}).get(name)) or Over()


def constraint_overs(study: Mapping[str, Any]) -> list[Over | None]:
    """Return the `over` of each of a study's constraints, in order."""
    return [_read_over(entry) for entry in study.get("constraints") or ()]


def _read_over(goal: Any) -> Over | None:
    written = goal.get("over") if isinstance(goal, dict) else None
    if isinstance(written, dict):
        return Over(*next(iter(written.items())))
    return None if written is None else Over(written)


def is_feasible(dataset: xr.Dataset) -> bool:
    return "violation" not in dataset or not dataset["violation"].values.any()


def values_by_label(dataset: xr.Dataset, variable: str) -> dict[str, float]:
    """Return a variable of one dimension as a dict, which is empty if there is no such variable."""
    if variable not in dataset:
        return {}
    array = dataset[variable]
    return dict(zip(array[array.dims[0]].values.tolist(), array.values.tolist(), strict=True))
