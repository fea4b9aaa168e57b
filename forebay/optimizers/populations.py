"""Populations of candidates, and the capabilities and option types that optimizers share."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from forebay.framework.arrays import Flags, Floats, Ints
from forebay.framework.contracts.optimizer import Capabilities, Task
from forebay.framework.contracts.scores import Scores
from forebay.framework.files.options import Whole

ONE_OBJECTIVE = Capabilities(("real", "integer", "binary", "choice"), constraints=True)
MANY_OBJECTIVES = Capabilities(ONE_OBJECTIVE.variables, many_objectives=True, constraints=True)

Share = Annotated[float, Field(ge=0, le=1)]
Probability = Share
PositiveCount = Annotated[Whole, Field(ge=1, le=1_000_000)]


@dataclass(frozen=True)
class Population:
    """Holds candidates, as (candidate, variable), with their scores."""

    members: Floats
    scores: Scores

    @staticmethod
    def empty(task: Task) -> "Population":
        scores = Scores(np.empty((0, task.objectives)), np.empty((0, task.constraints)))
        return Population(np.empty((0, len(task.space))), scores)

    def __len__(self) -> int:
        return len(self.members)

    def __getitem__(self, rows: Ints | slice) -> "Population":
        return Population(self.members[rows], self.scores[rows])

    def __add__(self, other: "Population") -> "Population":
        if not len(self) or not len(other):
            return self if len(self) else other
        members = np.concatenate([self.members, other.members])
        return Population(members, Scores.join([self.scores, other.scores]))

    def best(self, count: int) -> "Population":
        """Return the best `count` members, best first. Ties go to the earlier row."""
        return self[self.scores.order()[:count]]

    def replace_rows(self, where: Flags, rivals: "Population") -> "Population":
        """Return a copy in which each row flagged in `where` is the same row of `rivals`."""
        rows = np.arange(len(self))
        rows[: len(rivals)] += len(self) * where
        return (self + rivals)[rows]


def clip_scores(scores: Scores) -> Scores:
    """Limit the scores to ±1e100, so that squaring cannot overflow. Failures stay infinite."""
    each = scores.objectives, scores.violations
    if all(np.abs(x).max() <= 1e100 for x in each if x.size):
        return scores
    return Scores(*(np.where(np.isinf(x), x, np.clip(x, -1e100, 1e100)) for x in each))


def first_population(task: Task, size: int) -> Floats:
    """Return `size` candidates: the known ones, such as today's values, and then random ones."""
    known = task.known[:size]
    more = size - len(known)
    return np.concatenate(
        [known, task.first(more) if task.first else task.space.sample(task.rng, more)]
    )
