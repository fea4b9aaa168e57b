"""Constraints as penalties whose weights tune themselves, for a search that samples a cloud.

Ranking all feasible candidates first makes a cloud shrink against a constraint long before it
has slid along it to the optimum. With each weight just heavy enough, it straddles the edge.
"""

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.scores import Scores

# A violation's mean over its deviation: 0.68 for a cloud centred on the edge of an inequality,
# and 1.32 for one centred on an equality.
_ON_THE_EDGE, _OUTSIDE = 0.7, 1.5
# A penalty's deviation over the objective's. Under the first it is not felt, and over the last
# it already decides the ranking.
_FAINT, _FIRST, _DECISIVE = 0.2, 0.5, 1.5


class Penalties:
    def __init__(self, constraints: int, variables: int) -> None:
        self._weights = np.zeros(constraints)  # 0 until the constraint is first violated
        self._factor = 1 + 2 / (variables + 4)  # about as fast as the cloud can answer

    def costs(self, scores: Scores, urgent: bool) -> Floats:
        """When `urgent`, the weights push the cloud inside. Failures stay infinite."""
        costs, sound = scores.objectives[:, 0].copy(), ~scores.failed
        if len(self._weights) and sound.any():
            self._adapt(costs[sound], scores.violations[sound], urgent)
            costs[sound] += scores.violations[sound] @ self._weights
        return costs

    def _adapt(self, objective: Floats, violations: Floats, urgent: bool) -> None:
        mean, deviation = violations.mean(axis=0), violations.std(axis=0)
        varied = deviation > 1e-12 * mean
        # The weight at which each penalty varies as much as the objective does.
        even = (objective.std() or 1.0) / np.where(varied, deviation, np.inf)
        weights = np.where(self._weights > 0, self._weights, _FIRST * even)
        if urgent:
            rises, falls = varied & (mean > _ON_THE_EDGE * deviation), False
        else:
            rises = (mean > _OUTSIDE * deviation) & (weights < _DECISIVE * even)
            falls = varied & (mean < _ON_THE_EDGE * deviation) & (weights > _FAINT * even)
        raised = np.clip(weights * self._factor, _FAINT * even, 1e100)
        self._weights = np.where(rises, raised, np.where(falls, weights / self._factor, weights))
