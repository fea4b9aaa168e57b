"""A programme over all the years, cut into one for each. It knows nothing of water."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from forebay.framework.arrays import Floats, Ints
from forebay.simulators.horizon.programme import Matrices


class YearlyProgrammes:
    """Cuts a programme into years, given the year of each column.

    A row belongs to the last year in which it has a column. Columns of earlier years are already
    solved by then, and become constants.
    """

    def __init__(self, whole: Matrices, column_years: Ints) -> None:
        rows = whole.matrix.tocsr()
        filled, of_row = np.diff(rows.indptr) > 0, np.zeros(rows.shape[0], np.int64)
        if filled.any():
            of_row[filled] = np.maximum.reduceat(
                column_years[rows.indices], rows.indptr[:-1][filled]
            )
        self._whole, self._order = whole, np.argsort(of_row, kind="stable")
        self._rows = rows[self._order]
        self._firsts = of_row[self._order].searchsorted(np.arange(column_years.max() + 2))
        by_year, self._years = np.argsort(column_years, kind="stable"), column_years
        self.columns = np.split(by_year, np.flatnonzero(np.diff(column_years[by_year])) + 1)
        self.places = np.empty(len(column_years), np.int64)  # of each column, among its year's
        self.places[by_year] = np.concatenate([np.arange(len(each)) for each in self.columns])

    def for_year(self, year: int, solution: Floats) -> Matrices:
        """Return one year's programme. `solution` holds the earlier years, and is 0 in this one."""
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
