"""Synthetic flows at many sites: Kirsch's, Matalas's and Thomas and Fiering's, and the bootstrap.

The first three make normal scores by month, which `Marginals` turns into flows.
"""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np
from numpy.random import Generator

from forebay.framework.arrays import Floats
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error, warn
from forebay.scenarios.ensembles.ensemble import Ensemble, Record
from forebay.scenarios.ensembles.resampling import bootstrap_steps, series_at_steps
from forebay.scenarios.time.monthly import (
    Disaggregator,
    monthly_means,
    touched_months,
    whole_months,
)
from forebay.scenarios.time.timeline import Timeline

Method = Literal["kirsch", "matalas", "thomas-fiering", "bootstrap"]
# Given the numbers of traces and years, draws normal scores on (trace, site, year, month).
Draw = Callable[[Generator, int, int], Floats]

_FEWEST_YEARS = 5
_TRACES_AT_ONCE = 32  # always, so that a trace does not depend on how many are asked for
_SAMPLE_YEARS = 600  # in each of those traces, to fit the marginals
_SPIN_UP_YEARS = 5
_MOST_VARIANCE = 1.5  # of scores whose variance in the record is 1


def generate_ensemble(
    record: Record,
    names: Sequence[str],
    timeline: Timeline,
    method: Method,
    count: int,
    seed: int,
    block: int,
) -> Ensemble:
    """Generate `count` traces of the named series. `block` is the bootstrap's, in years."""
    if not names:
        raise input_error(
            "no inflow of the basin is a series",
            "Give a node a series of inflows to generate from.",
            code=Code.UNSUITABLE_RECORD,
        )
    if method == "bootstrap":
        series = series_at_steps(
            record, names, bootstrap_steps(record.timeline, timeline, block, count, seed)
        )
    else:
        flows = _synthetic_flows(record, sorted(names), timeline, method, count, seed)
        series = {name: flows[sorted(names).index(name)] for name in names}
    return Ensemble(timeline, series, tuple(str(at + 1) for at in range(count)))


def _synthetic_flows(
    record: Record, names: Sequence[str], timeline: Timeline, method: Method, count: int, seed: int
) -> list[Floats]:
    from forebay.scenarios.ensembles.normal_scores import Marginals, normal_scores

    steps, months = np.array([record.columns[name] for name in names]), touched_months(timeline)
    flows = _monthly_means_by_year(steps, record.timeline, int(months.months[0]))
    scores = normal_scores(flows)
    draw = (
        _fit_kirsch(scores, names)
        if method == "kirsch"
        else _fit_autoregressive(scores, method == "matalas")
    )
    sample = draw(np.random.default_rng(0), _TRACES_AT_ONCE, _SAMPLE_YEARS)
    marginals = Marginals(flows, sample.swapaxes(0, 1).reshape(len(names), -1, 12))
    to_steps = Disaggregator(steps, record.timeline) if timeline.step != "month" else None
    found = [np.empty((count, len(timeline))) for _ in names]
    for first in range(0, count, _TRACES_AT_ONCE):
        rng = np.random.default_rng([seed, first, 1])
        made = marginals.flows(draw(rng, _TRACES_AT_ONCE, -(-len(months) // 12)))
        by_month = made.reshape(_TRACES_AT_ONCE, len(names), -1)[: count - first, :, : len(months)]
        for row, trace in enumerate(by_month, first):
            for site, numbers in zip(
                found, to_steps(trace, timeline, rng) if to_steps else trace, strict=True
            ):
                site[row] = numbers
    return found


def _monthly_means_by_year(steps: Floats, timeline: Timeline, first_month: int) -> Floats:
    """Return monthly means for the whole years from `first_month`, on (site, year, month)."""
    months = whole_months(timeline)
    skipped = (first_month - int(months.months[0])) % 12 if len(months) else 0
    if (years := (len(months) - skipped) // 12) < _FEWEST_YEARS:
        problem = f"the record has {max(years, 0)} whole years, which is too few for this method"
        raise input_error(
            problem,
            f"Give a record of {_FEWEST_YEARS} years or more, or use the bootstrap.",
            "method",
            code=Code.RECORD_TOO_SHORT,
        )
    means = monthly_means(steps, timeline)
    return means[:, skipped : skipped + 12 * years].reshape(len(steps), years, 12)


def _fit_kirsch(scores: Floats, names: Sequence[str]) -> Draw:
    """Kirsch, Characklis and Zeff (2013): bootstrap the months, and give them their persistence.

    Z = X U, where U'U is a site's correlation between twelve months, and each half year is the
    end of such a Z. All sites draw the same years, which keeps their correlation. The paper draws
    the half before afresh, which loses persistence at each seam; here it is the one just made.
    """
    sites, years, _ = scores.shape
    shifted = scores.reshape(sites, -1)[:, 6:-6].reshape(sites, -1, 12)
    halves: list[tuple[Floats, Floats]] = [
        (np.linalg.solve(u[:, :6, :6], u[:, :6, 6:]).astype(float), u[:, 6:, 6:])
        for u in map(_upper_cholesky_factor, (shifted, scores))
    ]
    if len(unstable := np.flatnonzero(_greatest_variance(halves) > _MOST_VARIANCE)):
        warn(
            f"The record's {years} whole years are too few for the method kirsch at \""
            f'{names[unstable[0]]}", so its traces may vary much more or less than the record '
            "does. Write method: thomas-fiering, or give a record of 15 years or more.",
            code=Code.RECORD_TOO_SHORT,
        )

    def draw(rng: Generator, count: int, length: int) -> Floats:
        drawn = rng.integers(years, size=(_SPIN_UP_YEARS + length, count, 12))
        x = scores[:, drawn, np.arange(12)].reshape(sites, -1, count, 2, 6)
        z = x.transpose(1, 3, 0, 2, 4).reshape(-1, sites, count, 6)
        for half in range(1, len(z)):
            carried, fresh = halves[half % 2]
            z[half] = z[half - 1] @ carried + z[half] @ fresh
        return z[2 * _SPIN_UP_YEARS :].transpose(2, 1, 0, 3).reshape(count, sites, length, 12)

    return draw


def _upper_cholesky_factor(scores: Floats) -> Floats:
    unit = (scores - scores.mean(axis=1, keepdims=True)) / scores.std(axis=1, keepdims=True)
    correlation = unit.swapaxes(1, 2) @ unit / unit.shape[1]
    # With under 13 years it is singular.
    return np.linalg.cholesky(0.999 * correlation + 0.001 * np.eye(12)).swapaxes(1, 2)


def _greatest_variance(halves: list[tuple[Floats, Floats]]) -> Floats:
    """Give each site's largest variance of a month after the spin-up, which should be about 1.

    From a short record the two halves can disagree so much that each magnifies the other.
    """
    covariance, greatest = np.eye(6), np.zeros(len(halves[0][0]))  # a trace starts uncorrelated
    for half in range(1, 2 * (_SPIN_UP_YEARS + 50)):
        carried, fresh = halves[half % 2]
        covariance = carried.swapaxes(1, 2) @ covariance @ carried + fresh.swapaxes(1, 2) @ fresh
        variance = covariance.diagonal(0, 1, 2).max(axis=1)
        greatest = np.maximum(greatest, variance * (half >= 2 * _SPIN_UP_YEARS))
        covariance /= np.maximum(variance / 1e12, 1.0)[:, None, None]  # so that it cannot overflow
    return greatest


def _fit_autoregressive(scores: Floats, across_sites: bool) -> Draw:
    """Fit z[t] = A z[t-1] + B e[t], with an A and a B for each month.

    For Matalas (1967), A is full. For Thomas and Fiering (1962), a site follows only itself.
    """
    sites, years, _ = scores.shape
    if across_sites and years < 2 * sites:
        problem = f"{years} years are too few to relate {sites} sites to one another"
        raise input_error(
            problem, "Use thomas-fiering or kirsch.", "method", code=Code.RECORD_TOO_SHORT
        )
    before = np.roll(scores.reshape(sites, -1), 1, axis=1).reshape(scores.shape)
    steps = []
    for now, last in zip(scores.transpose(2, 0, 1), before.transpose(2, 0, 1), strict=True):
        a = now @ np.linalg.pinv(last, 1e-6) if across_sites else np.diag((now * last).mean(axis=1))
        sizes, axes = np.linalg.eigh((now @ now.T - a @ last @ last.T @ a.T) / years)
        steps.append((a.T, axes * np.sqrt(np.maximum(sizes, 0.0)) @ axes.T))

    def draw(rng: Generator, count: int, length: int) -> Floats:
        z = rng.standard_normal((12 * (_SPIN_UP_YEARS + length), count, sites))
        for step in range(1, len(z)):
            a, b = steps[step % 12]
            z[step] = z[step - 1] @ a + z[step] @ b
        return z[12 * _SPIN_UP_YEARS :].transpose(1, 2, 0).reshape(count, sites, length, 12)

    return draw
