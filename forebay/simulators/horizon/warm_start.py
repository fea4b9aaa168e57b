"""Solving one candidate after another on the same models."""

import math
from typing import Any

from forebay.simulators.horizon.horizon_programme import HorizonProgramme, ProgrammeInputs
from forebay.simulators.horizon.sequential_lp import Solved
from forebay.simulators.horizon.solvers import Highs, solve


class Workbench:
    """One worker's models: the programme as written, and its elastic form for when that fails.

    Every solve starts from the optimal basis of the `reference`; with none, from the last basis.
    If candidates differ only in their flags, `unflagged` is one with none, and is built only once.
    """

    def __init__(
        self,
        reference: ProgrammeInputs | None,
        unflagged: ProgrammeInputs | None = None,
        seconds: float = math.inf,
    ) -> None:
        self._seconds = seconds  # for a programme with whole numbers or squares
        template = unflagged and HorizonProgramme(unflagged)
        self._template = template if template and template.takes_flags else None
        self._reference = reference
        self._models = {elastic: Highs() for elastic in (False, True)}
        self._bases: dict[bool, Any] = {}

    def solve(self, setting: ProgrammeInputs) -> Solved:
        elastic = None
        if self._template:
            solved = self._solve(self._template.flagged(setting), elastic=False)
        else:
            elastic = HorizonProgramme(setting, elastic=True)
            solved = self._solve(elastic.hardened(), elastic=False)
        if solved.answer.status != "infeasible":
            return solved
        return self._solve(elastic or HorizonProgramme(setting, elastic=True), elastic=True)

    def _solve(self, problem: HorizonProgramme, elastic: bool) -> Solved:
        matrices, model = problem.matrices, self._models[elastic]
        if matrices.whole.any() or len(matrices.squares):
            return Solved(problem, solve(matrices, self._seconds))
        if self._reference is None:
            return Solved(problem, model.solve(matrices, model.basis))
        if elastic not in self._bases:
            if self._template and not elastic:
                usual = self._template.flagged(self._reference)
            else:
                usual = HorizonProgramme(self._reference, elastic=True)
            first = Highs()
            first.solve(usual.matrices)
            self._bases[elastic] = first.basis
        return Solved(problem, model.solve(matrices, self._bases[elastic]))
