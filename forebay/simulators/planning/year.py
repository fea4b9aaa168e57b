"""One year's place in the programme over all of them."""

from typing import NamedTuple

from forebay.framework.arrays import Floats, Ints
from forebay.simulators.horizon.affine import Affine


class Year(NamedTuple):
    number: int
    steps: slice
    places: Ints  # of every column, among those of its own year
    size: float  # the volume that is 1 in a column
    solution: Floats  # of all the columns, so far

    def of(self, columns: Affine) -> Ints:
        """Return the places in this year's LP of columns that were made for every step."""
        return self.places[columns.columns[self.steps, 0]]

    def at(self, expression: Affine) -> Floats:
        """Evaluate an expression at the solution so far."""
        return expression.at(self.solution)
