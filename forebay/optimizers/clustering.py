"""Lets near-identical candidates share one evaluation (Cai, McKinney and Lasdon 2001)."""

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.framework.contracts.space import Space


def cluster_candidates(space: Space, candidates: Floats, share: float) -> tuple[Floats, Ints]:
    """Group close candidates, and return each cluster's mean and each candidate's cluster.

    The first unassigned candidate gathers all the others within a radius, which is `share` times
    the sum of the scaled variables' standard deviations.
    """
    scaled = candidates / np.where(space.upper > space.lower, space.upper - space.lower, 1.0)
    radius, clusters = share * scaled.std(axis=0).sum(), np.full(len(candidates), -1)
    means: list[Floats] = []
    while (unassigned := clusters < 0).any():
        near = unassigned & (np.linalg.norm(scaled - scaled[unassigned.argmax()], axis=1) <= radius)
        clusters[near] = len(means)
        means.append(candidates[near].mean(axis=0))
    return space.snap(np.array(means)), clusters
