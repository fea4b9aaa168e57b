"""Rules that a decision's numbers must keep, and how a candidate is brought back to them.

Numbers stand on (candidate, path, item). Order and sums go across the paths if they are several,
and else along the items.
"""

from dataclasses import dataclass

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.errors import input_error

_PATHS, _ITEMS = -2, -1


@dataclass(frozen=True)
class Repairs:
    lower: Floats  # on (path, item), as is the next
    upper: Floats
    ordered: bool
    never_falling: bool
    sum_at_most: Floats | None  # one number, or one an item if the sum is across paths
    whole: bool

    @property
    def _across(self) -> int:
        return _PATHS if len(self.lower) > 1 else _ITEMS

    def tightened(self) -> tuple[Floats, Floats]:
        """The bounds that the rules leave. Raises InputError if they leave nothing."""
        lower, upper = self.lower, self.upper
        if self.never_falling and lower.shape[_ITEMS] == 1:
            remedy = 'Remove it; to order several paths, write "separate" and "ordered".'
            raise input_error("this decision is not a list of numbers", remedy, "never_falling")
        for key, used in (("ordered", self.ordered), ("sum_at_most", self.sum_at_most is not None)):
            if used and lower.size == 1:
                remedy = 'List several paths under "sets", and add "separate: true".'
                raise input_error("this decision has only one number", remedy, key)
        if self.never_falling or (self.ordered and self._across == _ITEMS):
            lower = np.maximum.accumulate(lower, axis=_ITEMS)
            upper = np.minimum.accumulate(upper[:, ::-1], axis=_ITEMS)[:, ::-1]
            if (lower > upper).any():
                problem = "an upper bound is under an earlier lower bound, so the numbers must fall"
                raise input_error(problem, "Widen the bounds.", "bounds")
        if self.sum_at_most is not None:
            least = lower.sum(axis=self._across)
            if (least > self.sum_at_most + 1e-12 * np.abs(least)).any():
                problem = f"the lower bounds alone sum to {least.max():g}"
                raise input_error(problem, "Raise this, or lower them.", "sum_at_most")
        return lower, upper

    def apply(self, numbers: Floats) -> Floats:
        """Each step keeps the bounds, and the rules before it."""
        if self.ordered:
            numbers = np.sort(numbers, axis=self._across)
        if self.never_falling:
            numbers = np.maximum.accumulate(numbers, axis=_ITEMS)
        return numbers if self.sum_at_most is None else self._scaled(numbers, self.sum_at_most)

    def _scaled(self, numbers: Floats, most: Floats) -> Floats:
        """What lies above the lower bounds shrinks in proportion."""
        extra = numbers - self.lower
        room = np.maximum(most - self.lower.sum(axis=self._across, keepdims=True), 0.0)
        asked = extra.sum(axis=self._across, keepdims=True)
        over = (numbers.sum(axis=self._across, keepdims=True) > most) & (asked > 0)
        # A hair under, or rounding could leave the sum over.
        share = np.where(over, room / np.where(over, asked, 1.0) * (1 - 1e-13), 1.0)
        if self.never_falling:  # with a share for each item, a later one could fall
            share = share.min(axis=_ITEMS, keepdims=True)
        kept = np.floor(share * extra + 1e-9) if self.whole else share * extra
        return np.where(share < 1, self.lower + kept, numbers)
