"""The Optimizer contract."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scores import Scores
from forebay.framework.contracts.space import Space, VariableKind


@dataclass(frozen=True)
class Capabilities:
    """What an optimizer can do. A study that needs more is refused before any evaluation.

    Attributes:
        variables: The kinds of variable that it can search: "real", "integer", "binary", "choice".
        many_objectives: Whether it can search for two or more objectives at once.
        constraints: Whether it takes account of the violations of constraints.
    """

    variables: tuple[VariableKind, ...] = ("real",)
    many_objectives: bool = False
    constraints: bool = False


@dataclass(frozen=True)
class Task:
    """The search that an optimizer is asked to make.

    Attributes:
        space: The variables and their bounds.
        objectives: The number of objectives, all of which are minimised.
        constraints: The number of constraints.
        budget: The number of candidates that may be evaluated.
        rng: The only source of random numbers that the optimizer may use.
        known: Candidates for the first batch, such as today's values, with the best first. The
            shape is (candidate, variable), and there may be no rows.
        first: `first(count)` draws more candidates for a first population, in the shape (count,
            variable). If it is None, draw them with `space.sample`.
    """

    space: Space
    objectives: int
    constraints: int
    budget: int
    rng: np.random.Generator
    known: Floats
    first: Callable[[int], Floats] | None = None


class Optimizer(Protocol):
    """An optimizer proposes candidates in batches, and learns from their scores.

    Forebay calls `start` once, and then `ask` and `tell` in turn. The candidates must depend only
    on the optimizer's options, its task and what it was told, so that a run can be resumed.
    """

    @property
    def capabilities(self) -> Capabilities:
        """What the optimizer can do. A plain class attribute is enough."""

    def start(self, task: Task) -> None:
        """Forget any earlier search, and begin a new one.

        Args:
            task: The variables, the budget and the source of random numbers.

        Raises:
            InputError: The optimizer cannot take this task.
        """

    def ask(self) -> Floats:
        """Return the next candidates, of shape (candidate, variable). No rows ends the search."""

    def tell(self, candidates: Floats, scores: Scores) -> None:
        """Take the scores of the last batch.

        Args:
            candidates: The batch as it was evaluated, in the shape (candidate, variable). Adapters
                may have repaired it, and it is cut short where the budget ended.
            scores: One row for each of those candidates.
        """
