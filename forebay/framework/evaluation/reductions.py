"""Letting a simulator reduce a series to one number itself, and so not store the series."""

from collections.abc import Callable
from dataclasses import replace
from typing import Self

from forebay.framework.expressions.terms import Applied, Reading, Term, text_of


class Reduction(str):
    """The name of an output that is a `term`, such as `msi(town)`, in each run."""

    term: Term

    def __new__(cls, term: Term) -> Self:
        name = super().__new__(cls, f"reduced {text_of(term)}")
        name.term = term
        return name

    def __reduce__(self) -> tuple[type[Self], tuple[Term]]:
        return type(self), (self.term,)


def with_reductions(term: Term, can_reduce: Callable[[Term], bool]) -> Term:
    """Make an output of each part of a term that the simulator can reduce."""
    if can_reduce(term):
        return Reading(Reduction(term), over_time=False)
    if not isinstance(term, Applied):
        return term
    return replace(term, operands=tuple(with_reductions(x, can_reduce) for x in term.operands))
