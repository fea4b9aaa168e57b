"""Letting near-identical candidates share one evaluation (Cai, McKinney and Lasdon 2001)."""

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.framework.contracts.space import Space


def clustered(space: Space, candidates: Floats, share: float) -> tuple[Floats, Ints]:
    """Each cluster's mean, and each candidate's cluster.

    The first candidate that has none takes all within `share` of the variables' summed deviations.
    """
    scaled = candidates / np.where(space.upper > space.lower, space.upper - space.lower, 1.0)
    reach, clusters = share * scaled.std(axis=0).sum(), np.full(len(candidates), -1)
    means: list[Floats] = []
    while (free := clusters < 0).any():
        near = free & (np.linalg.norm(scaled - scaled[free.argmax()], axis=1) <= reach)
        clusters[near] = len(means)
        means.append(candidates[near].mean(axis=0))
    return space.snap(np.array(means)), clusters
