"""A programme over all the years, cut into one for each. It knows nothing of water."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from forebay.framework.arrays import Floats, Ints
from forebay.simulators.horizon.programme import Matrices


class Staircase:
    """A row belongs to the last year that it has a column of. Earlier columns are then numbers."""

    def __init__(self, whole: Matrices, years: Ints) -> None:
        """`years` has each column's."""
        rows = whole.matrix.tocsr()
        filled, of_row = np.diff(rows.indptr) > 0, np.zeros(rows.shape[0], np.int64)
        if filled.any():
            of_row[filled] = np.maximum.reduceat(years[rows.indices], rows.indptr[:-1][filled])
        self._whole, self._order = whole, np.argsort(of_row, kind="stable")
        self._rows = rows[self._order]
        self._firsts = of_row[self._order].searchsorted(np.arange(years.max() + 2))
        by_year, self._years = np.argsort(years, kind="stable"), years
        self.columns = np.split(by_year, np.flatnonzero(np.diff(years[by_year])) + 1)
        self.places = np.empty(len(years), np.int64)  # of each column, among its year's
        self.places[by_year] = np.concatenate([np.arange(len(each)) for each in self.columns])

    def step(self, year: int, solution: Floats) -> Matrices:
        """`solution` has the earlier years, and is 0 in this one."""
        own, (first, end) = self.columns[year], self._firsts[year : year + 2]
        rows, whole = self._rows[first:end], self._whole
        entries, carried = rows.tocoo(), rows @ solution
        now = self._years[entries.col] == year
        at = entries.row[now], self.places[entries.col[now]]
        return replace(
            whole,
            **{key: getattr(whole, key)[own] for key in ("cost", "lower", "upper", "whole")},
            **{
                key: getattr(whole, key)[self._order[first:end]] - carried
                for key in ("least", "most")
            },
            matrix=sparse.csc_array((entries.data[now], at), (end - first, len(own))),
        )
