"""Constraints as penalties whose weights tune themselves, for a search that samples a cloud.

Ranking all feasible candidates first makes a cloud shrink against a constraint long before it
has slid along it to the optimum. With each weight just heavy enough, it straddles the edge.
"""

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scores import Scores

# A violation's mean over its deviation is 0.68 for a cloud centred on the edge of an inequality,
# and 1.32 for one centred on an equality.
_ON_THE_EDGE, _OUTSIDE, _WELL_OUTSIDE, _FAR = 0.7, 1.5, 2.0, 3.0
# A penalty's sway is its deviation over the objective's. From √2, it outweighs any objective.
_FAINT, _FIRST, _DECISIVE, _EXCESSIVE = 0.2, 0.5, 1.7, 2.2


class Penalties:
    def __init__(self, constraints: int, variables: int) -> None:
        self._weights = np.zeros(constraints)  # 0 until the constraint is first violated
        self._factor = 1 + 2 / (variables + 4)  # about as fast as the cloud can answer

    def costs(self, scores: Scores, urgent: bool) -> Floats:
        """When `urgent`, the weights push the cloud inside. Failures stay infinite."""
        costs, sound = scores.objectives[:, 0].copy(), ~scores.failed
        if len(self._weights) and sound.any():
            violations = scores.violations[sound]
            self._adapt(costs[sound].std() or 1.0, violations, urgent)
            # Rounded at the cloud's own scale, since a sharp ridge is slow to follow.
            costs[sound] += np.hypot(violations, violations.mean(axis=0)) @ self._weights
        return costs

    def _adapt(self, spread: float, violations: Floats, urgent: bool) -> None:
        mean, deviation = violations.mean(axis=0), violations.std(axis=0)
        # The weight that has a sway of 1; less, where a violation is large and hardly varies.
        even = spread / np.where(mean > 0, np.maximum(deviation, mean / _FAR), np.inf)
        weights = np.where(self._weights > 0, self._weights, _FIRST * even)
        sway = weights * deviation / spread
        inside = mean < _ON_THE_EDGE * deviation
        if urgent:
            rises, falls = ~inside, np.zeros_like(inside)
        else:
            rises = (mean > _OUTSIDE * deviation) & (sway < _DECISIVE)
            falls = inside & (sway > _FAINT)
            falls |= (mean < _WELL_OUTSIDE * deviation) & (sway > _EXCESSIVE)
        raised = np.clip(weights * self._factor, _FAINT * even, 1e100)
        lowered = np.where(falls, weights / self._factor, weights)
        self._weights = np.where(rises & (deviation > 0), raised, lowered)
