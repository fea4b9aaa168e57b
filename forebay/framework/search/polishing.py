"""Polishing the best candidate's real variables by gradient. It cannot make the result worse.

L-BFGS-B minimises the objective plus a squared violation, on finite differences taken a batch at a
time. Long differences come first, to see past the small steps in a simulation's scores.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scores import Scores
from forebay.framework.contracts.space import Space
from forebay.framework.search.history import History

# For each stage: the difference, as a share of a variable's range, and the violation's weight.
_STAGES = ((1e-2, 1e1), (1e-4, 1e3), (1e-7, 1e5))
_OVERSHOOTS = np.array([1.0, 1.001, 1.01, 1.1, 1.5, 2.0, 4.0])
_FAILED_MERIT = 1e30


class _BudgetSpent(Exception):
    pass


def polish_by_gradient(
    space: Space, history: History, score: Callable[[Floats], Scores], budget: int
) -> None:
    """Polish with at most `budget` evaluations. `score` must add its candidates to the history."""
    end = history.count + budget
    for stage, (step, weight) in enumerate(_STAGES):
        until = history.count + (end - history.count) // (len(_STAGES) - stage)
        descent = _Descent(space, history, score, until, step)
        if descent.moving.any():
            descent.run(weight)


class _Descent:
    def __init__(
        self,
        space: Space,
        history: History,
        score: Callable[[Floats], Scores],
        until: int,
        step: float,
    ) -> None:
        self.moving = ~space.discrete & (space.upper > space.lower)
        self._lower, self._width = (
            space.lower[self.moving],
            (space.upper - space.lower)[self.moving],
        )
        self._history, self._score, self._until, self._step = history, score, until, step
        self._start = history.leaders[history.best]
        self._size = abs(history.leading.objectives[0, 0]) or 1.0
        self._lowest: tuple[float, Floats, float, Floats] | None = None

    def run(self, weight: float) -> None:
        from scipy.optimize import minimize

        start = (self._start[self.moving] - self._lower) / self._width
        bounds, options = [(0, 1)] * len(start), {"ftol": 1e-14, "gtol": 0}
        with suppress(_BudgetSpent):
            minimize(
                self._merit_and_gradient,
                start,
                (weight,),
                "L-BFGS-B",
                True,
                bounds=bounds,
                options=options,
            )
        if self._lowest:
            _, point, violation, slope = self._lowest
            if violation > 0 and slope.any():  # a penalty ends just outside, so step back in
                back = violation * slope / (slope @ slope)
                self._score_points(np.clip(point - _OVERSHOOTS[:, None] * back, 0, 1))

    def _score_points(self, points: Floats) -> Scores:
        candidates = np.tile(self._start, (len(points), 1))
        candidates[:, self.moving] = self._lower + points * self._width
        return self._score(candidates)

    def _merit_and_gradient(self, point: Floats, weight: float) -> tuple[float, Floats]:
        if self._history.count + len(point) + 1 + len(_OVERSHOOTS) > self._until:
            raise _BudgetSpent
        steps = np.where(point + self._step > 1, -self._step, self._step)
        scores = self._score_points(np.vstack([point, point + np.diag(steps)]))
        if scores.failed[0]:
            return _FAILED_MERIT, np.zeros(len(point))
        table = np.column_stack([scores.objectives[:, 0] / self._size, scores.violation])
        objective, violation = table[0]
        slopes = np.where(scores.failed[1:, None], 0.0, table[1:] - table[0]) / steps[:, None]
        merit = objective + weight * violation**2
        if self._lowest is None or merit < self._lowest[0]:
            self._lowest = merit, point.copy(), violation, slopes[:, 1]
        return merit, slopes[:, 0] + 2 * weight * violation * slopes[:, 1]
