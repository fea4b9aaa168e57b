"""Sorts candidates into successive fronts (Deb and others 2002), comparing all pairs at once."""

from collections.abc import Iterator

import numpy as np

from forebay.framework.arrays import Floats, Ints


def successive_fronts(objectives: Floats, violation: Floats) -> Iterator[Ints]:
    """Yield the rows of each front in rising order, from the best front to the worst.

    The lower violation wins, and among equal ones Pareto dominance does. Equal rows share a front.
    """
    as_good = np.ones((len(violation), len(violation)), dtype=bool)
    for scores in np.ascontiguousarray(objectives.T):
        as_good &= scores[:, None] <= scores
    beats = as_good & ~as_good.T
    if (violation != violation[0]).any():
        beats &= violation[:, None] == violation
        beats |= violation[:, None] < violation
    beaten_by = beats.sum(axis=0)
    while len(front := np.flatnonzero(beaten_by == 0)):
        yield front
        beaten_by -= beats[front].sum(axis=0)
        beaten_by[front] = -1
