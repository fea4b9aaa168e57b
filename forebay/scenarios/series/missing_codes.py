"""Numbers such as -9999 that are likely to stand for a missing value, though nothing says so."""

from typing import NamedTuple

import numpy as np

from forebay.framework.arrays import Flags, Floats

_COMMON_CODES = (
    *(99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99),
    *(32767, 32768, 99999, 99999.9, 999999, 9999999),
)
# Single precision cannot tell most of these from a round number, so they are compared exactly.
_LONG_NINES = [float(f"{'9' * whole}.{'9' * part}") for whole in range(4, 8) for part in (1, 2, 3)]
_HUGE = 1e19  # fill values such as 1e20 and 9.97e36
# HEC-DSS writes -901 and -902, and WISKI writes -777.
_OF_AGENCIES = (-777, -888, -901, -902, -998, -7777, -8888, -9998)
_REPEATED_DIGITS = (
    *(-0.99, -0.999, -9.9, -9.99, -9.999, -99.999, -999.999),
    *(-7.77, -77.7, -77.77, -777.7, -777.77, -8.88, -8.888, -88.8, -88.88, -888.8, -888.88),
)
_ROUND = (-1, -9, -10, -100, -1000)
_MOST_CODES = 3  # in one column


class LikelyCodes(NamedTuple):
    certain: Flags  # no measurement in this column could be such a number
    doubtful: Flags


def is_among(numbers: Floats, codes: object) -> Flags:
    """Compare in single precision, in which NetCDF files often hold their codes."""
    single = (np.clip(np.array(x, float), -3e38, 3e38).astype(np.float32) for x in (numbers, codes))
    return np.isin(*single)


def likely_codes(numbers: Floats) -> LikelyCodes:
    """Judge each number of a whole column against the others. NaN stands for no number."""
    size, finite = np.abs(numbers), np.isfinite(numbers)
    is_listed = is_among(size, _COMMON_CODES) | np.isin(size, _LONG_NINES)
    like_a_code = (is_listed & ((numbers < 0) | (size >= 9999))) | (finite & (size > _HUGE))
    others = numbers[~like_a_code & finite]
    if not len(others):  # a steady 9999 is a way to write "plenty"
        others = size[like_a_code]
    top = np.where(size < 99999, 3, 1) * others.max(initial=0)  # a real 9999 is not so rare
    outside = (numbers < others.min(initial=0)) | (numbers > top)
    lone = _lone_negatives(np.where(like_a_code | ~finite, np.nan, numbers))
    certain = (like_a_code & outside) | (lone & is_among(numbers, _OF_AGENCIES))
    return LikelyCodes(
        certain, ~certain & (lone | (like_a_code & ((numbers < 0) | (size >= 99999))))
    )


def _lone_negatives(numbers: Floats) -> Flags:
    """Find round negative numbers in a column that has no others, or none nearly so low.

    A net inflow is negative at times too, but by many different amounts.
    """
    negative = np.unique(numbers[numbers < 0])
    if not len(negative) or not (numbers > 0).any():
        return np.zeros(len(numbers), bool)
    if (
        len(negative) <= _MOST_CODES
        and ((negative % 1 == 0) | is_among(negative, _REPEATED_DIGITS)).all()
    ):
        return numbers < 0
    if len(negative) == 1:
        return np.zeros(len(numbers), bool)
    lowest, next_lowest = negative[:2]
    is_listed = is_among(negative[:1], (*_OF_AGENCIES, *_ROUND, *_REPEATED_DIGITS))[0]
    return (numbers == lowest) & (is_listed and lowest < 3 * next_lowest)
