"""Whether methods can be told apart, by tests on ranks. In every sample, lower is better."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from forebay.framework.arrays import Floats

ALPHA = 0.05
_SIGNIFICANT_DIGITS = 10  # beyond these, a difference is rounding


class Pair(NamedTuple):
    """The test of one method against another."""

    first: str  # the one that is ahead
    second: str
    p: float  # with Holm's correction
    effect: float  # the chance that a run of the first beats one of the second; ties count half
    differ: bool


class Verdict(NamedTuple):
    """The test of all the methods together, and of each pair."""

    test: str
    p: float
    pairs: list[Pair]
    enough: bool  # whether so few runs could show any difference at all


def rank_runs(losses: Floats, violations: Floats) -> Floats:
    """Rank all the runs: the feasible ones by their loss, and then the rest by violation."""
    from scipy.stats import rankdata

    keys = np.where(violations == 0, losses, np.nan_to_num(violations, nan=np.inf))
    keys = np.array([float(f"{key:.{_SIGNIFICANT_DIGITS}g}") for key in keys.ravel()])
    return (rankdata(keys, "dense") + keys.size * (violations.ravel() != 0)).reshape(losses.shape)


def holm(ps: Sequence[float]) -> Floats:
    """Correct p-values for the number of tests, by Holm's method."""
    order, adjusted = np.argsort(ps), np.empty(len(ps))
    scaled = np.array(ps)[order] * np.arange(len(ps), 0, -1)
    adjusted[order] = np.minimum(np.maximum.accumulate(scaled), 1.0)
    return adjusted


def independent_test(samples: Mapping[str, Floats]) -> Verdict:
    """Test independent samples by Kruskal-Wallis, and each pair by Mann-Whitney.

    The effect is Vargha and Delaney's A.
    """
    from scipy import stats

    def varies(*each: Floats) -> bool:
        return bool(np.ptp(np.concatenate(each)) > 0)

    overall = stats.kruskal(*samples.values()).pvalue if varies(*samples.values()) else 1.0
    pairs = []
    for (a, x), (b, y) in combinations(samples.items(), 2):
        test = stats.mannwhitneyu(y, x)
        pairs.append(
            (a, b, test.pvalue if varies(x, y) else 1.0, test.statistic / (len(x) * len(y)))
        )
    runs = len(next(iter(samples.values())))
    return _verdict("Kruskal-Wallis", overall, pairs, 2 / math.comb(2 * runs, runs))


def paired_test(samples: Mapping[str, Floats]) -> Verdict:
    """Test paired samples by Friedman, and each pair by Wilcoxon on the ranks in each block."""
    from scipy import stats

    ranks = dict(zip(samples, stats.rankdata([*samples.values()], axis=0), strict=True))
    pairs = [
        (
            a,
            b,
            stats.wilcoxon(x, y).pvalue if (x != y).any() else 1.0,
            np.mean((x < y) + (x == y) / 2),
        )
        for (a, x), (b, y) in combinations(ranks.items(), 2)
    ]
    smallest_p = 2 * 0.5 ** len(next(iter(samples.values())))
    if len(samples) == 2:
        return _verdict("Wilcoxon", pairs[0][2], pairs, smallest_p)
    differ = np.ptp([*ranks.values()]) > 0
    overall = stats.friedmanchisquare(*ranks.values()).pvalue if differ else 1.0
    return _verdict("Friedman", overall, pairs, smallest_p)


def _verdict(
    test: str, overall: float, pairs: Sequence[tuple[str, str, float, float]], smallest_p: float
) -> Verdict:
    found = [
        Pair(
            *((a, b) if chance >= 0.5 else (b, a)),
            p,
            float(max(chance, 1 - chance)),
            bool(max(p, overall) < ALPHA),
        )
        for (a, b, _, chance), p in zip(
            pairs, holm([each[2] for each in pairs]).tolist(), strict=True
        )
    ]
    enough = smallest_p * len(pairs) < ALPHA or any(pair.differ for pair in found)
    return Verdict(test, float(overall), found, enough)
