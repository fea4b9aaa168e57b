"""A mathematical programme, built a block at a time. It knows nothing of water."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from forebay.framework.arrays import Flags, Floats, Ints
from forebay.simulators.horizon.affine import ZERO, Affine

_WIDEST_SPREAD = 8  # terms; a wider sum gets a column of its own before it is repeated


@dataclass(frozen=True, eq=False)
class Matrices:
    """Minimise cost · x + offset, with lower <= x <= upper and least <= matrix x <= most."""

    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    whole: Flags
    matrix: Any  # by columns
    least: Floats
    most: Floats
    squares: Ints  # these columns are at least the squares of the next
    roots: Ints

    def aiming_at(self, objective: Affine) -> "Matrices":
        cost = np.bincount(objective.columns.ravel(), objective.factors.ravel(), len(self.lower))
        return replace(self, cost=cost.astype(float), offset=float(objective.constant.sum()))

    def with_rows(self, rows: Any, least: Floats, most: Floats) -> "Matrices":
        matrix = sparse.vstack([self.matrix, rows], format="csc")
        return replace(
            self, matrix=matrix, least=np.append(self.least, least), most=np.append(self.most, most)
        )


class Programme:
    """What is required under one of the `elastic` labels may be broken, by a slack."""

    def __init__(self, elastic: Collection[str] | bool = False) -> None:
        self.slacks: dict[str, Affine] = {}  # their scaled sums, by label
        self.labels: dict[str, None] = {}  # of all that is required
        self._elastic = elastic
        self._lower, self._upper, self._whole = np.zeros(1), np.zeros(1), np.zeros(1, bool)
        self._count = 0
        self._rows: list[tuple[Affine, bool]] = []  # each is 0, if true, and else at most 0
        self._squares = np.empty((2, 0), np.int64)

    def columns(
        self, count: int, lower: Any = 0.0, upper: Any = np.inf, whole: bool = False
    ) -> Affine:
        first, self._count = self._count, self._count + count
        if self._count > len(self._lower):
            each = self._lower, self._upper, self._whole
            self._lower, self._upper, self._whole = (np.resize(x, 4 * self._count) for x in each)
        new = slice(first, self._count)
        self._lower[new], self._upper[new], self._whole[new] = lower, upper, whole
        return Affine(
            np.arange(first, first + count)[:, None], np.ones((count, 1)), np.zeros(count)
        )

    def under(self, count: int, limit: Affine, lower: Any = 0.0) -> Affine:
        """Columns that are at most a limit, which need not be constant."""
        columns = self.columns(count, lower, self.range(limit)[1])
        if limit.width:
            self.at_most(columns - limit)
        return columns

    def declare(self, expression: Affine, most: Floats) -> None:
        """Note a limit that rows already keep, on a sum of columns that are never negative."""
        with np.errstate(divide="ignore", invalid="ignore"):
            limits = np.where(expression.factors > 0, most[:, None] / expression.factors, np.inf)
        np.minimum.at(self._upper, expression.columns, limits)

    def named(self, expression: Affine) -> Affine:
        """Columns that equal it."""
        columns = self.columns(len(expression), *self.range(expression))
        self.equal(columns - expression)
        return columns

    def narrow(self, expression: Affine) -> Affine:
        return self.named(expression) if expression.width > _WIDEST_SPREAD else expression

    def square(self, expression: Affine) -> Affine:
        """Columns that are at least its squares."""
        roots, squares = self.named(expression), self.columns(len(expression))
        self._squares = np.hstack([self._squares, [squares.columns[:, 0], roots.columns[:, 0]]])
        return squares

    def at_most(self, expression: Affine) -> None:
        self._rows.append((expression, False))

    def equal(self, expression: Affine) -> None:
        self._rows.append((expression, True))

    def slack(self, label: str, count: int, scale: Any) -> Affine:
        """Nothing, unless the label is elastic. `scale` is how much of it counts as 1."""
        self.labels[label] = None
        if not (self._elastic if isinstance(self._elastic, bool) else label in self._elastic):
            return ZERO
        columns = self.columns(count)
        self.slacks[label] = self.slacks.get(label, ZERO) + (columns * (1 / scale)).total()
        return columns

    def require(self, label: str, excess: Affine, scale: Any) -> None:
        self.at_most(excess - self.slack(label, len(excess), scale))

    def range(self, expression: Affine) -> tuple[Floats, Floats]:
        """By the bounds that its columns were made with."""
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
                rows.append((row, is_equal))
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
        found = Matrices(
            lower,
            0.0,
            lower,
            upper,
            self._whole[: self._count],
            matrix,
            least,
            most,
            *self._squares,
        )
        return found.aiming_at(objective)
