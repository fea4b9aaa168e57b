"""Lists of linear expressions in a programme's columns, usually one for each step."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats, Ints


class Affine:
    """A list of linear expressions.

    Item i is Σₖ factors[i, k] · x[columns[i, k]] + constant[i]. A list of one item is repeated to
    match a longer list.
    """

    __slots__ = ("columns", "constant", "factors")
    __array_ufunc__ = None  # so that NumPy leaves `array * affine` to __rmul__

    def __init__(self, columns: Ints, factors: Floats, constant: Floats) -> None:
        self.columns = columns
        self.factors = factors
        self.constant = constant

    @staticmethod
    def of(numbers: Any) -> "Affine":
        """Make constant expressions from numbers. An Affine is returned unchanged."""
        if isinstance(numbers, Affine):
            return numbers
        constant = np.asarray(numbers, dtype=float).ravel()
        return Affine(
            np.empty((len(constant), 0), np.int64), np.empty((len(constant), 0)), constant
        )

    @staticmethod
    def joined(parts: Sequence["Affine"]) -> "Affine":
        """Concatenate several lists of expressions."""
        count, width = sum(map(len, parts)), max(part.width for part in parts)
        columns, factors, at = np.zeros((count, width), np.int64), np.zeros((count, width)), 0
        for part in parts:
            place = slice(at, at := at + len(part)), slice(part.width)
            columns[place], factors[place] = part.columns, part.factors
        return Affine(columns, factors, np.concatenate([part.constant for part in parts]))

    def __len__(self) -> int:
        return len(self.constant)

    @property
    def width(self) -> int:
        """The number of terms in each expression, which is 0 for constants."""
        return int(self.columns.shape[1])

    def __getitem__(self, items: Any) -> "Affine":
        return Affine(self.columns[items], self.factors[items], self.constant[items])

    def spread(self, count: int) -> "Affine":
        """Repeat a single expression `count` times. A longer list is returned unchanged."""
        if len(self.constant) > 1 or count == 1:
            return self
        columns, factors = self.columns.repeat(count, axis=0), self.factors.repeat(count, axis=0)
        return Affine(columns, factors, self.constant.repeat(count))

    def __add__(self, other: Any) -> "Affine":
        if other is ZERO or self is ZERO:
            return self if other is ZERO else Affine.of(other)
        if not isinstance(other, Affine) and np.size(other) in (1, len(self)):
            return Affine(self.columns, self.factors, self.constant + other)
        other = Affine.of(other)
        mine, theirs = self.spread(len(other)), other.spread(len(self))
        constant = mine.constant + theirs.constant
        if not mine.width or not theirs.width:
            both = mine if mine.width else theirs
            return Affine(both.columns, both.factors, constant)
        columns = np.concatenate([mine.columns, theirs.columns], axis=1)
        return Affine(columns, np.concatenate([mine.factors, theirs.factors], axis=1), constant)

    __radd__ = __add__

    def __mul__(self, numbers: Any) -> "Affine":
        numbers = np.asarray(numbers, dtype=float).ravel()
        mine = self.spread(len(numbers))
        return Affine(mine.columns, mine.factors * numbers[:, None], mine.constant * numbers)

    __rmul__ = __mul__

    def __neg__(self) -> "Affine":
        return self if self is ZERO else Affine(self.columns, -self.factors, -self.constant)

    def __sub__(self, other: Any) -> "Affine":
        return self + -other

    def __rsub__(self, other: Any) -> "Affine":
        return -self + other

    def total(self) -> "Affine":
        columns, factors = self.columns.reshape(1, -1), self.factors.reshape(1, -1)
        return Affine(columns, factors, self.constant.sum(keepdims=True))

    def later(self, steps: int) -> "Affine":
        """Delay a flow by a number of steps. Nothing is in transit at the start."""
        left = np.arange(len(self)) - steps
        return self[np.maximum(left, 0)] * (left >= 0) if steps else self

    def at(self, solution: Floats) -> Floats:
        """Evaluate the expressions at a solution."""
        return (self.factors * solution[self.columns]).sum(axis=1) + self.constant


ZERO = Affine.of(0.0)
