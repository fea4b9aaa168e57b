"""Repairs candidates that break a decision's `ordered`, `never_falling` or `sum_at_most`.

Numbers have the shape (candidate, path, item). Ordering and sums apply across the paths if there
are several, and otherwise along the items.
"""

from dataclasses import dataclass

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error

_PATHS, _ITEMS = -2, -1


@dataclass(frozen=True)
class Repairs:
    lower: Floats  # on (path, item), as is the next
    upper: Floats
    ordered: bool
    never_falling: bool
    sum_at_most: Floats | None  # one number, or one for each item if the sum is across paths
    integers: bool

    @property
    def _axis(self) -> int:
        return _PATHS if len(self.lower) > 1 else _ITEMS

    def tighten_bounds(self) -> tuple[Floats, Floats]:
        """Narrow the bounds to what the rules allow. Raises InputError if they allow nothing."""
        lower, upper = self.lower, self.upper
        if self.never_falling and lower.shape[_ITEMS] == 1:
            remedy = 'Remove "never_falling". To order several paths, use "separate" and "ordered".'
            raise input_error(
                "this decision is not a list of numbers",
                remedy,
                "never_falling",
                code=Code.KEY_NOT_APPLICABLE,
            )
        for key, used in (("ordered", self.ordered), ("sum_at_most", self.sum_at_most is not None)):
            if used and lower.size == 1:
                remedy = (
                    f'Remove "{key}", or list several paths under "sets" with "separate: true".'
                )
                raise input_error(
                    "this decision has only one number", remedy, key, code=Code.KEY_NOT_APPLICABLE
                )
        if self.never_falling or (self.ordered and self._axis == _ITEMS):
            lower = np.maximum.accumulate(lower, axis=_ITEMS)
            upper = np.minimum.accumulate(upper[:, ::-1], axis=_ITEMS)[:, ::-1]
            if (lower > upper).any():
                problem = "an upper bound is under an earlier lower bound, so the numbers must fall"
                raise input_error(
                    problem,
                    "Widen the bounds, so that the numbers can stay level or rise.",
                    "bounds",
                    code=Code.INVALID_BOUNDS,
                )
        if self.sum_at_most is not None:
            least = lower.sum(axis=self._axis)
            if (least > self.sum_at_most + 1e-12 * np.abs(least)).any():
                problem = f"the lower bounds alone sum to {least.max():g}, which is over the limit"
                raise input_error(
                    problem,
                    'Raise "sum_at_most", or reduce the lower bounds.',
                    "sum_at_most",
                    code=Code.INVALID_BOUNDS,
                )
        return lower, upper

    def apply(self, numbers: Floats) -> Floats:
        """Repair the numbers. Each step keeps the bounds, and the rules applied before it."""
        if self.ordered:
            numbers = np.sort(numbers, axis=self._axis)
        if self.never_falling:
            numbers = np.maximum.accumulate(numbers, axis=_ITEMS)
        if self.sum_at_most is not None:
            numbers = self._shrink_to_sum(numbers, self.sum_at_most)
        return numbers

    def _shrink_to_sum(self, numbers: Floats, limit: Floats) -> Floats:
        """Shrink what lies above the lower bounds in proportion, until the sum meets `limit`."""
        extra = numbers - self.lower
        room = np.maximum(limit - self.lower.sum(axis=self._axis, keepdims=True), 0.0)
        total_extra = extra.sum(axis=self._axis, keepdims=True)
        over = (numbers.sum(axis=self._axis, keepdims=True) > limit) & (total_extra > 0)
        # Slightly less than the exact share, or rounding could leave the sum over the limit.
        share = np.where(over, room / np.where(over, total_extra, 1.0) * (1 - 1e-13), 1.0)
        if self.never_falling:  # with a share for each item, a later one could fall
            share = share.min(axis=_ITEMS, keepdims=True)
        kept = np.floor(share * extra + 1e-9) if self.integers else share * extra
        return np.where(share < 1, self.lower + kept, numbers)
