"""What the searches have in common."""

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

Chance = Annotated[float, Field(ge=0, le=1)]
Size = Annotated[Whole, Field(ge=1, le=1_000_000)]


@dataclass(frozen=True)
class Population:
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
        """Best first. Ties go to the earlier row."""
        return self[self.scores.order()[:count]]

    def replaced(self, where: Flags, rivals: "Population") -> "Population":
        """With the rival of the same row in those places."""
        rows = np.arange(len(self))
        rows[: len(rivals)] += len(self) * where
        return (self + rivals)[rows]


def tamed(scores: Scores) -> Scores:
    """For searches that square a score, which could overflow. Failures stay infinite."""
    each = scores.objectives, scores.violations
    return Scores(*(np.where(np.isinf(x), x, np.clip(x, -1e100, 1e100)) for x in each))


def first_population(task: Task, size: int) -> Floats:
    """What is known, and then random candidates."""
    known = task.known[:size]
    more = size - len(known)
    return np.concatenate(
        [known, task.first(more) if task.first else task.space.sample(task.rng, more)]
    )
