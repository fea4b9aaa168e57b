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
    """What a search can do. A study that needs more is refused before the first evaluation."""

    variables: tuple[VariableKind, ...] = ("real",)
    many_objectives: bool = False
    constraints: bool = False


@dataclass(frozen=True)
class Task:
    space: Space
    objectives: int
    constraints: int
    budget: int
    rng: np.random.Generator  # the search's only source of chance
    known: Floats  # candidates for the first batch, best first, such as today's values
    # Gives so many more for a first population. By default, they are uniform.
    first: Callable[[int], Floats] | None = None


class Optimizer(Protocol):
    """A search. Its candidates depend only on its options, its task and what it was told."""

    @property
    def capabilities(self) -> Capabilities: ...

    def start(self, task: Task) -> None:
        """Forget any earlier search, and begin this one."""

    def ask(self) -> Floats:
        """The next candidates, as (candidate, variable). With no rows, the search ends."""

    def tell(self, candidates: Floats, scores: Scores) -> None:
        """Take the candidates as evaluated: repaired, and cut short where the budget ended."""
