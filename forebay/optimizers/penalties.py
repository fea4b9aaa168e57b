"""Turns constraints into penalties whose weights tune themselves, for CMA-ES.

If all feasible candidates ranked first, the samples would bunch against a constraint long before
they had moved along it to the optimum. With each weight just heavy enough, they stay spread on both
sides of its edge.
"""

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scores import Scores

# Levels of a violation's mean divided by its standard deviation. That ratio is 0.68 for samples
# centred on the edge of an inequality, and 1.32 for samples centred on an equality.
_ON_THE_EDGE, _OUTSIDE, _WELL_OUTSIDE, _FAR_OUTSIDE = 0.7, 1.5, 2.0, 3.0
# Levels of a penalty's influence, which is its standard deviation divided by the objective's.
# From √2, the penalty outweighs any objective.
_WEAK, _INITIAL, _DECISIVE, _EXCESSIVE = 0.2, 0.5, 1.7, 2.2


class AdaptivePenalties:
    def __init__(self, constraints: int, variables: int) -> None:
        self._weights = np.zeros(constraints)  # 0 until the constraint is first violated
        self._growth = 1 + 2 / (variables + 4)  # about as fast as the search can respond

    def costs(self, scores: Scores, force_feasible: bool) -> Floats:
        """Adapt the weights, and return each candidate's objective plus its penalties.

        With `force_feasible`, the weights rise until the samples satisfy the constraints. Failures
        stay infinite.
        """
        costs = scores.objectives[:, 0].copy()
        if len(self._weights) and (succeeded := ~scores.failed).any():
            violations = scores.violations[succeeded]
            mean = violations.mean(axis=0)
            spread = costs[succeeded].std() or 1.0
            self._adapt_weights(spread, mean, violations.std(axis=0), force_feasible)
            # Smoothed at the samples' own scale, since a sharp ridge is slow to follow.
            costs[succeeded] += np.hypot(violations, mean) @ self._weights
        return costs

    def _adapt_weights(
        self, spread: float, mean: Floats, deviation: Floats, force_feasible: bool
    ) -> None:
        # The weight with an influence of 1, or less where a violation is large and hardly varies.
        unit_weight = spread / np.where(
            mean > 0, np.maximum(deviation, mean / _FAR_OUTSIDE), np.inf
        )
        weights = np.where(self._weights > 0, self._weights, _INITIAL * unit_weight)
        influence = weights * deviation / spread
        inside = mean < _ON_THE_EDGE * deviation
        if force_feasible:
            rises, falls = ~inside, np.zeros_like(inside)
        else:
            rises = (mean > _OUTSIDE * deviation) & (influence < _DECISIVE)
            falls = inside & (influence > _WEAK)
            falls |= (mean < _WELL_OUTSIDE * deviation) & (influence > _EXCESSIVE)
        raised = np.clip(weights * self._growth, _WEAK * unit_weight, 1e100)
        lowered = np.where(falls, weights / self._growth, weights)
        self._weights = np.where(rises & (deviation > 0), raised, lowered)
