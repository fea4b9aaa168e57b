"""Whether the flows of test scenarios were among those that a search was trained on."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from forebay.framework.arrays import Flags, Floats

_MIXER = np.uint64(0x9E3779B97F4A7C15)  # odd, with well-spread bits: 2^64 over the golden ratio


class Overlap(NamedTuple):
    """Whether each test trace shares flows with the training traces."""

    whole: Flags  # it lies inside a training trace, or one lies inside it
    partly: Flags  # at least a year of it does


def overlap(train: Mapping[str, Floats], test: Mapping[str, Floats], steps_a_year: int) -> Overlap:
    """Compare training and test series on (trace, time) by their numbers, whatever their dates."""
    seen, new = (step_hashes([each[name] for name in train]) for each in (train, test))
    shortest = min(seen.shape[1], new.shape[1])
    whole = np.isin(span_hashes(new, shortest), span_hashes(seen, shortest)).any(axis=1)
    year = min(shortest, steps_a_year)
    years = span_hashes(new, year)[:, ::year]
    # A year of no flow at all hashes to 0, and two such years need not be the same one.
    partly = (np.isin(years, span_hashes(seen, year)) & (years != 0)).any(axis=1)
    return Overlap(np.asarray(whole), whole | partly)


def step_hashes(series: list[Floats]) -> NDArray[np.uint64]:
    hashes = np.zeros(series[0].shape, dtype=np.uint64)
    for values in series:
        hashes = (hashes ^ (values + 0.0).astype(float).view(np.uint64)) * _MIXER
        hashes ^= hashes >> np.uint64(32)
    return hashes


def span_hashes(steps: NDArray[np.uint64], length: int) -> NDArray[np.uint64]:
    """Hash every run of `length` steps, as the sum of each step's hash times its place in it."""
    places = np.arange(steps.shape[1], dtype=np.uint64)
    sums, weighted = (
        np.cumsum(np.pad(each, ((0, 0), (1, 0))), axis=1, dtype=np.uint64)
        for each in (steps, steps * (places + np.uint64(1)))
    )
    starts = places[: steps.shape[1] - length + 1]
    return (
        weighted[:, length:]
        - weighted[:, :-length]
        - starts * (sums[:, length:] - sums[:, :-length])
    )
