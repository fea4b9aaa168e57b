"""Solving one candidate after another on the same models."""

from typing import Any

from forebay.simulators.horizon.problem import Problem, Setting
from forebay.simulators.horizon.sequence import Solved
from forebay.simulators.horizon.solvers import Highs, solve


class Workbench:
    """One worker's models: the programme as written, and its elastic form for when that fails.

    Every solve starts from the optimal basis of the `reference`; with none, from the last basis.
    If candidates differ only in their flags, `unflagged` is one with none, and is built only once.
    """

    def __init__(self, reference: Setting | None, unflagged: Setting | None = None) -> None:
        template = unflagged and Problem(unflagged)
        self._template = template if template and template.takes_flags else None
        self._reference = reference
        self._models = {elastic: Highs() for elastic in (False, True)}
        self._bases: dict[bool, Any] = {}

    def solve(self, setting: Setting) -> Solved:
        solved = self._solve(setting, elastic=False)
        return (
            self._solve(setting, elastic=True) if solved.answer.status == "infeasible" else solved
        )

    def _solve(self, setting: Setting, elastic: bool) -> Solved:
        quick = self._template and not elastic and self._template.flagged(setting)
        problem = quick or Problem(setting, elastic)
        matrices, model = problem.matrices, self._models[elastic]
        if matrices.whole.any() or len(matrices.squares):
            return Solved(problem, solve(matrices))
        if self._reference is None:
            return Solved(problem, model.solve(matrices, model.basis))
        if elastic not in self._bases:
            first = Highs()
            first.solve(Problem(self._reference, elastic).matrices)
            self._bases[elastic] = first.basis
        return Solved(problem, model.solve(matrices, self._bases[elastic]))
