"""The one place that applies the weights of scenarios.

A scenario of no weight counts for nothing, and equal weights give the same bits as no weights.
Every function reduces the given axis of `values`, along which the scenarios lie.
"""

from collections.abc import Sequence

import numpy as np

from forebay.framework.arrays import Flags, Floats

_ROUNDING = 1e-9  # by which a sum of weights may fall short of a share, and still reach it


def counts(weights: Floats | None, scenarios: int) -> Flags:
    """Return whether each scenario has any weight."""
    return np.ones(scenarios, dtype=bool) if weights is None else weights > 0


def shares(weights: Floats | None, scenarios: int) -> Floats:
    """Scale the weights to sum to 1."""
    own = np.ones(scenarios) if weights is None or not np.ptp(weights) else weights
    return own / own.sum()


def counted(values: Floats, weights: Floats | None, axis: int = -1) -> tuple[Floats, Floats | None]:
    """Drop the scenarios of no weight. The weights that are returned are None if equal."""
    if weights is None or values.shape[axis] == 1:  # one value stands for every scenario
        return values, None
    if not weights.all():
        values, weights = values.compress(weights > 0, axis), weights[weights > 0]
    return values, weights if np.ptp(weights) else None


def pooled(series: Floats, weights: Floats | None) -> tuple[Floats, Floats | None]:
    """Turn a series on (scenario, time) into one sample, in which each step has its weight."""
    values, weights = counted(series, weights, axis=0)
    return values.ravel(), None if weights is None else np.repeat(weights, values.shape[1])


def mean(values: Floats, weights: Floats | None, axis: int = -1) -> Floats:
    values, weights = counted(values, weights, axis)
    return np.asarray(np.average(values, axis, weights))


def total(values: Floats, weights: Floats | None, axis: int = -1) -> Floats:
    """Sum the values of the scenarios that have any weight, without weighting them."""
    return counted(values, weights, axis)[0].sum(axis)


def highest(values: Floats, weights: Floats | None, axis: int = -1) -> Floats:
    return counted(values, weights, axis)[0].max(axis)


def lowest(values: Floats, weights: Floats | None, axis: int = -1) -> Floats:
    return counted(values, weights, axis)[0].min(axis)


def quantile(
    values: Floats, weights: Floats | None, share: float | Sequence[float] | Floats, axis: int = -1
) -> Floats:
    """Return a quantile, interpolated between the scenarios if their weights are equal.

    With unequal weights, it is the first value at which the cumulative weight reaches the share.
    """
    values, weights = counted(values, weights, axis)
    if weights is None:
        return np.quantile(values, share, axis)
    return first_to_reach(values, weights, share, axis)


def first_to_reach(
    values: Floats, weights: Floats | None, share: float | Sequence[float] | Floats, axis: int = -1
) -> Floats:
    """Return the lowest value at which the cumulative weight reaches the share.

    The weights 0.7 and 0.1 reach 0.8, though their sum is rounded to just below it.
    """
    values, weights = counted(values, weights, axis)
    wanted = np.asarray(share, dtype=float)
    enough = np.where(wanted < 1, wanted * (1 - _ROUNDING), wanted)
    return np.quantile(values, enough, axis, method="inverted_cdf", weights=weights)


def upper_tail_mean(values: Floats, weights: Floats | None, tail: float) -> Floats:
    """Average the highest values that make up the share `tail`, along the last axis."""
    values, weights = counted(values, weights)
    order = np.argsort(-values, axis=-1, kind="stable")
    covered = np.minimum(np.cumsum(shares(weights, values.shape[-1])[order], axis=-1), tail)
    inside = np.diff(covered, axis=-1, prepend=0.0)
    return (np.take_along_axis(values, order, axis=-1) * inside).sum(axis=-1) / tail


def lower_tail_total(values: Floats, weights: Floats | None, tail: float) -> Floats:
    """Sum the lowest values that make up the share `tail`, along the last axis."""
    values, weights = counted(values, weights)
    order = np.argsort(values, axis=-1, kind="stable")
    ordered = shares(weights, values.shape[-1])[order]
    needed = np.cumsum(ordered, axis=-1) - ordered < tail - _ROUNDING
    return (np.take_along_axis(values, order, axis=-1) * needed).sum(axis=-1)
