"""A mathematical programme, built a block at a time. It knows nothing of water.

Solvers' tolerances are absolute, so every column, row and cost is scaled to about 1, whatever the
units. The scales are powers of two, which lose no digit.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from forebay.framework.arrays import Flags, Floats, Ints
from forebay.simulators.horizon.affine import ZERO, Affine

_MOST_TERMS = 8  # a longer sum gets a column of its own before it is repeated
_HIGHEST_COST = 1e6  # after scaling


def power_of_two(sizes: Any) -> Floats:
    """Round each size down to a power of two. A size that is 0 or not finite gives 1."""
    usable = np.where((sizes > 0) & (sizes < np.inf), sizes, 1.0)
    return np.ldexp(0.5, np.frexp(usable)[1])


@dataclass(frozen=True, eq=False)
class Matrices:
    """A programme in the form that solvers take.

    It minimises unit · cost · x + offset, with lower <= x <= upper and least <= matrix x <= most.
    """

    cost: Floats
    unit: float
    offset: float
    lower: Floats
    upper: Floats
    whole: Flags
    matrix: Any  # by columns
    least: Floats
    most: Floats
    squares: Ints  # these columns are at least the squares of the `roots` columns
    roots: Ints

    def with_objective(self, objective: Affine) -> "Matrices":
        cost = np.bincount(objective.columns.ravel(), objective.factors.ravel(), len(self.lower))
        sizes = np.abs(cost[cost != 0]) if cost.any() else np.ones(1)
        unit = float(
            power_of_two(max(np.sqrt(sizes.min() * sizes.max()), sizes.max() / _HIGHEST_COST))
        )
        return replace(self, cost=cost / unit, unit=unit, offset=float(objective.constant.sum()))

    def value(self, scaled: float) -> float:
        return self.unit * scaled + self.offset

    def with_rows(self, rows: Any, least: Floats, most: Floats) -> "Matrices":
        matrix = sparse.vstack([self.matrix, rows], format="csc")
        return replace(
            self, matrix=matrix, least=np.append(self.least, least), most=np.append(self.most, most)
        )


class Programme:
    """Collects columns and rows. A requirement with an `elastic` label may be broken by a slack."""

    def __init__(self, usual: float, elastic: Collection[str] | bool = False) -> None:
        self._default_size = usual  # the size of a column that gives none
        self.penalties: dict[str, Affine] = {}  # the slacks' sums in their own sizes, by label
        self.slacks: dict[str, Affine] = {}  # their scaled sums, by label
        self.labels: dict[str, None] = {}  # of all that is required
        self._elastic = elastic
        self._lower, self._upper, self._whole = np.zeros(1), np.zeros(1), np.zeros(1, bool)
        self._count = 0
        self.blocks: list[int] = []  # how many columns were made at each call
        self._rows: list[tuple[Affine, bool]] = []  # a row, and whether it is an equality
        self._squares = np.empty((2, 0), np.int64)

    @property
    def usual_size(self) -> float:
        """The scale of a column that was given no size."""
        return float(power_of_two(self._default_size))

    def columns(
        self,
        count: int,
        lower: Any = 0.0,
        upper: Any = np.inf,
        whole: bool = False,
        size: Any = None,
    ) -> Affine:
        """Add `count` columns. `whole` makes them integers, and `size` is their typical value."""
        size = power_of_two(1.0 if whole else self._default_size if size is None else size)
        first, self._count = self._count, self._count + count
        self.blocks.append(count)
        if self._count > len(self._lower):
            each = self._lower, self._upper, self._whole
            self._lower, self._upper, self._whole = (np.resize(x, 4 * self._count) for x in each)
        new = slice(first, self._count)
        self._lower[new], self._upper[new], self._whole[new] = lower / size, upper / size, whole
        return Affine(
            np.arange(first, first + count)[:, None], np.full(count, size)[:, None], np.zeros(count)
        )

    def under(self, count: int, limit: Affine, lower: Any = 0.0, size: Any = None) -> Affine:
        """Add columns that are at most a limit, which need not be constant."""
        columns = self.columns(count, lower, self.range(limit)[1], size=size)
        if limit.width:
            self.at_most(columns - limit)
        return columns

    def tighten_bounds(self, expression: Affine, most: Floats) -> None:
        """Bound the non-negative columns of a sum by a limit that rows already put on the sum."""
        with np.errstate(divide="ignore", invalid="ignore"):
            limits = np.where(expression.factors > 0, most[:, None] / expression.factors, np.inf)
        np.minimum.at(self._upper, expression.columns, limits)

    def as_columns(self, expression: Affine) -> Affine:
        """Add columns that equal an expression."""
        columns = self.columns(len(expression), *self.range(expression), size=self.size(expression))
        self.equal(columns - expression)
        return columns

    def size(self, expression: Affine) -> Floats:
        """Estimate the magnitude of each item of an expression."""
        limit = np.abs(self.range(expression)).max(axis=0)
        return np.minimum(limit, np.abs(expression.factors).sum(axis=1) + abs(expression.constant))

    def shorten(self, expression: Affine) -> Affine:
        """Replace an expression of many terms by columns that equal it."""
        return self.as_columns(expression) if expression.width > _MOST_TERMS else expression

    def square(self, expression: Affine) -> Affine:
        """Add columns that are at least the squares of an expression."""
        roots = self.as_columns(expression)
        squares = self.columns(len(expression), size=roots.factors[:, 0] ** 2)
        self._squares = np.hstack([self._squares, [squares.columns[:, 0], roots.columns[:, 0]]])
        return squares

    def at_most(self, expression: Affine) -> None:
        """Require an expression to be at most 0."""
        self._rows.append((expression, False))

    def equal(self, expression: Affine) -> None:
        """Require an expression to equal 0."""
        self._rows.append((expression, True))

    def slack(self, label: str, count: int, scale: Any, size: Any = None) -> Affine:
        """Add slack columns if the label is elastic. `scale` is the amount that counts as 1."""
        self.labels[label] = None
        if not (self._elastic if isinstance(self._elastic, bool) else label in self._elastic):
            return ZERO
        columns = self.columns(count, size=size)
        own = (columns * (1 / columns.factors)).total()
        self.penalties[label] = self.penalties.get(label, ZERO) + own
        self.slacks[label] = self.slacks.get(label, ZERO) + (columns * (1 / scale)).total()
        return columns

    def require(self, label: str, excess: Affine, scale: Any) -> None:
        """Require an excess to be at most 0, or at most a slack if the label is elastic."""
        self.at_most(excess - self.slack(label, len(excess), scale, self.size(excess).max()))

    def range(self, expression: Affine) -> tuple[Floats, Floats]:
        """Give the lowest and highest value of each item that its columns' bounds allow."""
        factors, columns = expression.factors, expression.columns
        if not expression.width:
            return expression.constant, expression.constant
        ends = [
            np.where(factors != 0, each[columns], 0.0) * factors
            for each in (self._lower, self._upper)
        ]
        least, most = np.minimum(*ends).sum(axis=1), np.maximum(*ends).sum(axis=1)
        return least + expression.constant, most + expression.constant

    def matrices(self, objective: Affine) -> Matrices:
        lower, upper, rows = (
            self._lower[: self._count].copy(),
            self._upper[: self._count].copy(),
            [],
        )
        for row, is_equal in self._rows:
            if row.width == 1 and row.factors.all():  # only a bound
                column, factor = row.columns[:, 0], row.factors[:, 0]
                limit = -row.constant / factor
                np.minimum.at(upper, column, np.where(is_equal | (factor > 0), limit, np.inf))
                np.maximum.at(lower, column, np.where(is_equal | (factor < 0), limit, -np.inf))
            else:
                largest = np.abs(row.factors).max(axis=1, initial=0.0)
                rows.append((row * (1 / power_of_two(largest)), is_equal))
        widths = np.repeat([row.width for row, _ in rows], [len(row) for row, _ in rows]).astype(
            int
        )
        most = -np.concatenate([np.empty(0), *(row.constant for row, _ in rows)])
        equalities = np.repeat([each for _, each in rows], [len(row) for row, _ in rows])
        entries = (
            np.concatenate([np.empty(0), *(row.factors for row, _ in rows)], axis=None),
            np.concatenate([np.empty(0, int), *(row.columns for row, _ in rows)], axis=None),
            np.append(0, np.cumsum(widths)),
        )
        matrix = sparse.csr_array(entries, shape=(len(most), len(lower))).tocsc()
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        least = np.where(equalities, most, -np.inf)
        whole, (squares, roots) = self._whole[: self._count], self._squares
        found = Matrices(
            np.zeros(0), 1.0, 0.0, lower, upper, whole, matrix, least, most, squares, roots
        )
        return found.with_objective(objective)
