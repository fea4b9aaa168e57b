"""Sums and extremes of each whole year, as parts of a programme.

`edges` has the place in a series at which each year begins, and then the end of the last.
"""

from itertools import pairwise

import numpy as np

from forebay.framework.arrays import Ints
from forebay.framework.expressions.events import by_year
from forebay.framework.expressions.syntax import BACK
from forebay.framework.expressions.terms import Applied, Term
from forebay.simulators.horizon.affine import Affine
from forebay.simulators.horizon.programme import Programme


def yearly_totals(series: Affine, edges: Ints) -> Affine:
    return Affine.joined([series[first:end].total() for first, end in pairwise(edges)])


def yearly_greatest(
    programme: Programme, series: Affine, edges: Ints, whole: bool = False
) -> Affine:
    """Add a column for each year that is at least all of the year's items."""
    low, high = (by_year(np.maximum, each, edges) for each in programme.range(series))
    greatest = programme.columns(len(low), low, high, whole, programme.size(series).max())
    years = np.repeat(np.arange(len(low)), np.diff(edges))
    programme.at_most(series[edges[0] : edges[-1]] - greatest[years])
    return greatest


def is_condition(term: Term) -> bool:
    """Whether a term can only be 1 or 0. `or` is bound as a max."""
    if not isinstance(term, Applied):
        return False
    if term.name in ("max", "min", "yearly_max", "yearly_min", "during", BACK):
        compared = term.operands if term.name in ("max", "min") else term.operands[:1]
        return all(map(is_condition, compared))
    return term.name in ("<", "<=", ">", ">=", "==", "!=", "and")
