"""Solves one candidate after another quickly, by reusing the solver's models and bases."""

import math
from typing import Any

from forebay.simulators.horizon.horizon_programme import HorizonProgramme, ProgrammeInputs
from forebay.simulators.horizon.sequential_lp import SolvedProgramme
from forebay.simulators.horizon.solvers import Highs, solve


class WarmStartSolver:
    """Solves one worker's programmes as written, or with slacks if they are infeasible.

    Every solve starts from the optimal basis of `reference`, or from the last basis if there is no
    reference. If candidates differ only in their flags, `unflagged` is a candidate with no flag
    set, whose programme is built once and reused.
    """

    def __init__(
        self,
        reference: ProgrammeInputs | None,
        unflagged: ProgrammeInputs | None = None,
        seconds: float = math.inf,
    ) -> None:
        self._seconds = seconds  # for a programme with whole numbers or squares
        template = unflagged and HorizonProgramme(unflagged)
        self._template = template if template and template.can_reuse_for_flags else None
        self._reference = reference
        self._models = {elastic: Highs() for elastic in (False, True)}
        self._bases: dict[bool, Any] = {}

    def solve(self, formulation: ProgrammeInputs) -> SolvedProgramme:
        elastic = None
        if self._template:
            solved = self._solve(self._template.with_flags(formulation), elastic=False)
        else:
            elastic = HorizonProgramme(formulation, elastic=True)
            solved = self._solve(elastic.without_slacks(), elastic=False)
        if solved.result.status != "infeasible":
            return solved
        return self._solve(elastic or HorizonProgramme(formulation, elastic=True), elastic=True)

    def _solve(self, horizon: HorizonProgramme, elastic: bool) -> SolvedProgramme:
        matrices, model = horizon.matrices, self._models[elastic]
        if matrices.whole.any() or len(matrices.squares):
            return SolvedProgramme(horizon, solve(matrices, self._seconds))
        if self._reference is None:
            return SolvedProgramme(horizon, model.solve(matrices, model.basis))
        if elastic not in self._bases:
            if self._template and not elastic:
                usual = self._template.with_flags(self._reference)
            else:
                usual = HorizonProgramme(self._reference, elastic=True)
            first = Highs()
            first.solve(usual.matrices)
            self._bases[elastic] = first.basis
        return SolvedProgramme(horizon, model.solve(matrices, self._bases[elastic]))
