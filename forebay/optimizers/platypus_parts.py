"""Quicker parts for Platypus's searches. Each gives exactly what the part that it replaces does."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import platypus

from forebay.optimizers.pareto_ranks import successive_fronts


class Solution(platypus.Solution):  # type: ignore[misc]
    """A solution that holds plain lists, since copying Platypus's own takes most of its time."""

    __setattr__ = object.__setattr__

    def __init__(self, problem: Any, point: Sequence[float]) -> None:
        self.problem, self.variables, self.evaluated = problem, list(point), False

    def clone(self) -> "Solution":
        duplicate = object.__new__(Solution)
        duplicate.__dict__ = self.__dict__ | {"variables": list(self.variables)}
        return duplicate

    def __deepcopy__(self, _: Any) -> "Solution":
        return self.clone()


def _parents_and_children(search: Any) -> list[Solution]:
    """Breed and score a generation. The children come first, and so win ties."""
    children: list[Solution] = []
    while len(children) < search.population_size:
        children += search.variator.evolve(search.selector.select(2, search.population))
    search.evaluate_all(children)
    return children + search.population


def _fronts(solutions: list[Solution]) -> Iterator[list[Solution]]:
    objectives = np.array([each.objectives for each in solutions])
    violation = np.array([each.constraint_violation for each in solutions])
    for rows in successive_fronts(objectives, violation):
        yield [solutions[row] for row in rows.tolist()]


class CrowdedFronts(platypus.NSGAII):  # type: ignore[misc]
    """NSGA-II, which sorts only the fronts that can survive."""

    def iterate(self) -> None:
        survivors: list[Solution] = []
        for front in _fronts(_parents_and_children(self)):
            platypus.crowding_distance(front)
            survivors += sorted(front, key=lambda each: -each.crowding_distance)
            if len(survivors) >= self.population_size:
                break
        self.population = survivors[: self.population_size]
        if self.archive is not None:
            self.archive.extend(self.population)


class EpsilonFronts(CrowdedFronts, platypus.EpsNSGAII):  # type: ignore[misc]
    """ε-NSGA-II, whose generations are those of NSGA-II."""
