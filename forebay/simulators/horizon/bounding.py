"""Finds the best score that any operation could reach, or the constraints that conflict."""

import logging
import time
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from forebay.framework.error_codes import Code
from forebay.framework.errors import RunError
from forebay.simulators.horizon.affine import ZERO
from forebay.simulators.horizon.broken_limits import broken_limits
from forebay.simulators.horizon.flows import UNMET_LOSSES
from forebay.simulators.horizon.horizon_programme import (
    MOVE_LIMITS,
    HorizonProgramme,
    ProgrammeInputs,
)
from forebay.simulators.horizon.sequential_lp import SolvedProgramme, solve_sequential_lp
from forebay.simulators.horizon.solvers import solve

_log = logging.getLogger(__name__)

Kind = Literal["optimum", "bound", "local optimum", "unknown", "unbounded", "infeasible"]


@dataclass(frozen=True)
class ObjectiveBound:
    """The best value that one objective can reach, with the objective's own sign."""

    kind: Kind
    method: str
    value: float | None = None
    incumbent: float | None = None  # the best solution found, if the solver stopped early
    free: dict[str, float] = field(default_factory=dict)
    conflict: tuple[str, ...] = ()
    ignored: tuple[str, ...] = ()  # the paths that the programme could not obey

    @property
    def gap(self) -> float | None:
        """The most by which the incumbent can miss the optimum, as a share of itself."""
        if self.incumbent is None or self.value is None:
            return None
        return abs(self.incumbent - self.value) / (abs(self.incumbent) or 1.0)


def solve_bound(formulation: ProgrammeInputs, seconds: float) -> ObjectiveBound:
    """Find the bound on the single objective of `formulation`, within a time limit.

    Raises:
        InputError: A goal cannot be written as part of a programme.
    """
    deadline = time.monotonic() + seconds
    horizon = HorizonProgramme(formulation)
    # A formula that a search changes may fail today, and yet not for other candidates.
    if formulation.inputs.failures and not formulation.undecided:
        raise RunError(formulation.inputs.failures[0], code=Code.SIMULATION_FAILED)
    method, local = _method_name(horizon), bool(horizon.nonlinear_quantities)
    if local:
        unrelaxed = replace(formulation, relaxed=False, sinks=False)
        method, solved = f"sequential {method}", _solve_locally(unrelaxed, deadline)
        if solved.result.status == "infeasible" and formulation.sinks:
            solved = _solve_locally(replace(unrelaxed, sinks=True), deadline)
        horizon, result = solved.horizon, solved.result
    else:
        if horizon.matrices.whole.any() and seconds == np.inf:
            _log.info("Solving the %s. If that is slow, give a time limit.", method)
        result = solve(horizon.matrices, deadline - time.monotonic())
        if result.solution is not None and not horizon.design.starts_are_exact(result.solution):
            horizon = HorizonProgramme(replace(formulation, exact_start=True))
            result = solve(horizon.matrices, deadline - time.monotonic())
    if result.status == "infeasible":
        conflict = conflicting_constraints(horizon.formulation, deadline) or tuple(
            broken_limits(horizon.formulation, deadline - time.monotonic())
        )
        return ObjectiveBound("infeasible", method, conflict=conflict)
    if result.status == "unbounded" or not np.isfinite(result.bound):
        failed: Kind = "unbounded" if result.status == "unbounded" else "unknown"
        return ObjectiveBound(failed, method, ignored=horizon.ignored)
    sign, solution = formulation.objectives[0].sign, result.solution
    free = (
        {}
        if solution is None
        else {
            p: float(each.at(solution).mean())
            for p, each in horizon.design.free.items()
            if p in formulation.free
        }
    )
    if result.status == "stopped":
        incumbent = None if solution is None else sign * result.value
        return ObjectiveBound(
            "bound", method, sign * result.bound, incumbent, free, ignored=horizon.ignored
        )
    loose = solution is None or horizon.may_be_unreachable(solution)
    kind: Kind = "local optimum" if local else "bound" if loose else "optimum"
    return ObjectiveBound(kind, method, sign * result.bound, None, free, ignored=horizon.ignored)


def _method_name(horizon: HorizonProgramme) -> str:
    kind = "QP" if len(horizon.matrices.squares) else "LP"
    return f"MI{kind}" if horizon.matrices.whole.any() else kind


def _solve_locally(formulation: ProgrammeInputs, deadline: float) -> SolvedProgramme:
    """Find a local optimum of a nonlinear model by sequential linear programming."""

    def solve_with_slacks_if_needed(each: ProgrammeInputs) -> SolvedProgramme:
        # A poor first linearisation can make a feasible model seem infeasible.
        for elastic in (False, True):
            horizon = HorizonProgramme(each, elastic)
            result = solve(horizon.matrices, deadline - time.monotonic())
            if result.status != "infeasible":
                break
        return SolvedProgramme(horizon, result)

    solved = solve_sequential_lp(formulation, solve_with_slacks_if_needed, deadline)
    horizon, result = solved.horizon, solved.result
    if result.solution is None or not horizon.programme.slacks:
        return solved
    requirements = horizon.programme.labels.keys() - {MOVE_LIMITS, UNMET_LOSSES}
    if horizon.deviation(result.solution, requirements) > 1e-6:
        return SolvedProgramme(horizon, replace(result, status="infeasible"))
    value = float(horizon.objective.at(result.solution)[0])
    return SolvedProgramme(horizon, replace(result, value=value, bound=value))


def conflicting_constraints(
    formulation: ProgrammeInputs, deadline: float = np.inf
) -> tuple[str, ...]:
    """Find constraints that cannot all hold, although they could if any one were dropped.

    Each constraint is dropped in turn, and stays out if the rest still conflict. One that there is
    no time to try stays in. The result is empty if the water balance itself cannot hold.
    """
    formulation = replace(formulation, limits={})
    needed = list(dict.fromkeys(each.text for each in formulation.constraints))
    for text in list(needed):
        kept = [
            each for each in formulation.constraints if each.text in needed and each.text != text
        ]
        matrices = HorizonProgramme(
            replace(formulation, constraints=kept), [UNMET_LOSSES]
        ).matrices.with_objective(ZERO)
        if solve(matrices, deadline - time.monotonic()).status == "infeasible":
            needed.remove(text)
    return tuple(needed)
