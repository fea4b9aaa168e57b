"""Particle swarm optimisation, with the constriction of Clerc and Kennedy (2002)."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from forebay.framework.arrays import Floats
from forebay.framework.contracts.optimizer import Task
from forebay.framework.contracts.scores import Scores
from forebay.framework.files.options import Options as BaseOptions
from forebay.optimizers.populations import (
    ONE_OBJECTIVE,
    Population,
    PositiveCount,
    Share,
    first_population,
)
from forebay.optimizers.unit_cube import UnitCube

Acceleration = Annotated[float, Field(ge=0, le=4)]


class ParticleSwarm:
    class Options(BaseOptions):
        population: Annotated[PositiveCount, Field(ge=2)] = 40
        inertia: Share = 0.7298  # χ for φ = 4.1
        cognitive: Acceleration = 1.49618  # χ φ / 2, as is the next
        social: Acceleration = 1.49618
        topology: Literal["ring", "global"] = "ring"

    capabilities = ONE_OBJECTIVE

    def __init__(self, options: Options) -> None:
        self._options = options

    def start(self, task: Task) -> None:
        self._rng = task.rng
        self._cube = UnitCube(task.space)
        self._points = self._cube.points(first_population(task, self._options.population))
        self._velocities = (task.rng.random(self._points.shape) - self._points) / 2
        self._own_bests = Population.empty(task)

    def ask(self) -> Floats:
        if len(self._own_bests):
            self._move()
        return self._cube.candidates(self._points)

    def _move(self) -> None:
        """Set v ← w v + c₁ r₁ (own best - x) + c₂ r₂ (neighbours' best - x), and x ← x + v."""
        options, points = self._options, self._points
        own, social = self._rng.random((2, *points.shape))
        velocities = (
            options.inertia * self._velocities
            + options.cognitive * own * (self._own_bests.members - points)
            + options.social * social * (self._neighbourhood_bests() - points)
        )
        moved = points + velocities
        self._points = np.clip(moved, 0.0, 1.0)
        # Particles bounce off a bound. If they stopped there, the swarm could never leave it.
        self._velocities = np.where(moved == self._points, velocities, -0.5 * velocities)

    def _neighbourhood_bests(self) -> Floats:
        order = self._own_bests.scores.order()
        if self._options.topology == "global":
            return self._own_bests.members[order[0]]
        ranks = np.argsort(order)
        nearby = np.min([np.roll(ranks, shift) for shift in (-1, 0, 1)], axis=0)
        return self._own_bests.members[order[nearby]]

    def tell(self, candidates: Floats, scores: Scores) -> None:
        self._points = self._cube.apply_repairs(self._points, candidates)
        now = Population(self._points, scores)
        if not len(self._own_bests):
            self._own_bests = now
        else:
            self._own_bests = self._own_bests.replace_rows(
                ~self._own_bests.scores[: len(now)].beats(scores), now
            )
