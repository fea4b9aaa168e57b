"""Ranking the ranges of a stress test by their first-order sensitivity indices, with SALib.

RBD-FAST, in the form that Plischke gave it for any sample, suits a Latin hypercube. Unlike the
delta index and PAWN it also suits an output of just 0 and 1, and it needs no random numbers.
"""

from importlib.util import find_spec

import numpy as np
import xarray as xr

from forebay.framework.arrays import Floats
from forebay.framework.error_codes import Code
from forebay.framework.errors import warn
from forebay.framework.evaluation import weighting
from forebay.framework.store.variables import labels, numbers
from forebay.results.analysis.sensitivity import FEWEST_SAMPLES
from forebay.scenarios.ensembles.ensemble import Ensemble

_MOST_HARMONICS = 10
_ROUNDING = 1e-9  # an output that differs by less than this share of its size is constant


def sensitivity_variables(ensemble: Ensemble, scores: Floats, failed: Floats) -> xr.Dataset:
    """Describe an ensemble's ranges, and rank them if that can be done.

    Args:
        scores: On (policy, scenario, objective), with NaN where a policy could not be run.
        failed: On (policy, scenario): 1 where the scenario is not satisfied, and otherwise 0.
    """
    ranges = {name: x for factor in ensemble.factors for name, x in factor.ranges.items()}
    if not ranges:
        return xr.Dataset()
    found = xr.Dataset(
        {
            "range_ends": labels("range", (x.text for x in ranges.values()), "the range's ends"),
            "range_unit": labels("range", (x.unit for x in ranges.values()), "the range's unit"),
        },
        {"range": labels("range", ranges, "a factor that is sampled between two ends")},
    )
    outline = ensemble.outline()
    points = np.transpose([ensemble.by_sample(outline.coordinates[x])[:, 0] for x in ranges])
    if not _can_rank(len(points)):
        return found
    weights = ensemble.by_sample(weighting.shares(outline.weights, len(outline)))[0]
    counted = weights > 0
    outputs = np.concatenate([failed[..., None], scores], axis=2).swapaxes(0, 1)
    # On (sample, policy, failure and then objective). One failed run makes a score NaN.
    means = np.average(ensemble.by_sample(outputs)[:, counted], 1, weights[counted])
    indices = np.empty((len(scores), len(ranges), means.shape[2]))
    for policy, column in np.ndindex(means.shape[1:]):
        indices[policy, :, column] = first_order_indices(points, means[:, policy, column])
    scored = np.isfinite(means).all(axis=2).sum(axis=0).astype(np.int32)
    meaning = "first-order sensitivity index (RBD-FAST) of"
    found["sensitivity"] = numbers(
        ("policy", "range", "objective"), indices[..., 1:], f"{meaning} the score"
    )
    found["failure_sensitivity"] = numbers(
        ("policy", "range"), indices[..., 0], f"{meaning} failure"
    )
    found["scored_samples"] = numbers("policy", scored, "samples at which every run gave scores")
    found["sensitivity_noise"] = numbers(
        ("policy",),
        [_index_by_chance(max(count, FEWEST_SAMPLES)) for count in scored.tolist()],
        "the index that a factor with no effect stays under, 19 times in 20",
    )
    found["range"].attrs["samples"] = np.int32(len(points))
    return found


def _can_rank(samples: int) -> bool:
    if samples < FEWEST_SAMPLES:
        warn(
            f"The ranges are not ranked by sensitivity, since {samples} samples are too few. "
            f"Give at least {FEWEST_SAMPLES}, and better 100 or more.",
            code=Code.ASSUMPTION,
        )
    elif find_spec("SALib") is None:
        warn(
            "The ranges are not ranked by sensitivity, since that needs the package SALib. "
            'Install it with: pip install "forebay[sensitivity]".',
            code=Code.NOT_INSTALLED,
        )
    else:
        return True
    return False


def first_order_indices(points: Floats, output: Floats) -> Floats:
    """Give each range's share of the output's variance, or NaN if there is nothing to share."""
    from SALib.analyze import rbd_fast

    known = np.isfinite(output)
    points, output, count = points[known], output[known], points.shape[1]
    if len(output) < FEWEST_SAMPLES or np.ptp(output) <= _ROUNDING * np.abs(output).max():
        return np.full(count, np.nan)
    problem = {"num_vars": count, "names": list(map(str, range(count)))}
    output = (output - output.min()) / np.ptp(output)
    # SALib always resamples for an interval, which is not used. A resample may have no variance.
    with np.errstate(all="ignore"):
        found = rbd_fast.analyze(
            problem, points, output, M=_harmonics(len(output)), num_resamples=2, seed=1
        )
    return np.clip(found["S1"], 0, 1)  # its correction for bias can give a little under 0


def _harmonics(samples: int) -> int:
    """More of them follow a sharper response, and catch more noise."""
    return min(int(0.6 * samples**0.5), _MOST_HARMONICS)


def _index_by_chance(samples: int) -> float:
    """Of normal noise, the share of the variance in M harmonics has a beta distribution."""
    from scipy.special import betaincinv

    harmonics = _harmonics(samples)
    share, bias = (
        betaincinv(harmonics, (samples - 1) / 2 - harmonics, 0.95),
        2 * harmonics / samples,
    )
    return float((share - bias) / (1 - bias))
