"""The best that any operation could do, and which constraints stand in each other's way."""

import logging
import time
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from forebay.simulators.horizon.affine import ZERO
from forebay.simulators.horizon.flows import UNPAID
from forebay.simulators.horizon.horizon_programme import MOVES, HorizonProgramme, ProgrammeInputs
from forebay.simulators.horizon.sequential_lp import Solved, solve_sequential_lp
from forebay.simulators.horizon.solvers import solve

_log = logging.getLogger(__name__)

Kind = Literal["optimum", "bound", "local optimum", "unknown", "unbounded", "infeasible"]


@dataclass(frozen=True)
class ObjectiveBound:
    """For one objective, with its own sign."""

    kind: Kind
    method: str
    value: float | None = None
    incumbent: float | None = None  # the best solution found, if the time ran out
    free: dict[str, float] = field(default_factory=dict)
    conflict: tuple[str, ...] = ()

    @property
    def gap(self) -> float | None:
        """The most by which the incumbent can miss the optimum, as a share of itself."""
        if self.incumbent is None or self.value is None:
            return None
        return abs(self.incumbent - self.value) / (abs(self.incumbent) or 1.0)


def solve_bound(setting: ProgrammeInputs, seconds: float) -> ObjectiveBound:
    """`setting` has one objective. Raises InputError."""
    deadline = time.monotonic() + seconds
    problem = HorizonProgramme(setting)
    method, local = _method(problem), bool(problem.bending)
    if local:
        held = replace(setting, relaxed=False, sinks=False)
        method, solved = f"sequential {method}", _local(held, deadline)
        if solved.answer.status == "infeasible" and setting.sinks:
            solved = _local(replace(held, sinks=True), deadline)
        problem, answer = solved.problem, solved.answer
    else:
        if problem.matrices.whole.any() and seconds == np.inf:
            _log.info("Solving the %s. If that is slow, give a time limit.", method)
        answer = solve(problem.matrices, deadline - time.monotonic())
        if answer.solution is not None and not problem.design.starts_right(answer.solution):
            problem = HorizonProgramme(replace(setting, exact_start=True))
            answer = solve(problem.matrices, deadline - time.monotonic())
    if answer.status == "infeasible":
        return ObjectiveBound("infeasible", method, conflict=conflict(problem.setting, deadline))
    if answer.status == "unbounded" or not np.isfinite(answer.bound):
        return ObjectiveBound("unbounded" if answer.status == "unbounded" else "unknown", method)
    sign, solution = setting.objectives[0].sign, answer.solution
    free = (
        {}
        if solution is None
        else {
            p: float(each.at(solution).mean())
            for p, each in problem.design.free.items()
            if p in setting.free
        }
    )
    if answer.status == "stopped":
        incumbent = None if solution is None else sign * answer.value
        return ObjectiveBound("bound", method, sign * answer.bound, incumbent, free)
    loose = solution is None or problem.is_loose(solution)
    kind: Kind = "local optimum" if local else "bound" if loose else "optimum"
    return ObjectiveBound(kind, method, sign * answer.bound, None, free)


def _method(problem: HorizonProgramme) -> str:
    return "MI" * bool(problem.matrices.whole.any()) + (
        "QP" if len(problem.matrices.squares) else "LP"
    )


def _local(setting: ProgrammeInputs, deadline: float) -> Solved:
    def either(each: ProgrammeInputs) -> Solved:
        """A poor first linearisation may make what is feasible seem not."""
        for elastic in (False, True):
            problem = HorizonProgramme(each, elastic)
            if (
                answer := solve(problem.matrices, deadline - time.monotonic())
            ).status != "infeasible":
                break
        return Solved(problem, answer)

    solved = solve_sequential_lp(setting, either, deadline)
    problem, answer = solved.problem, solved.answer
    if answer.solution is None or not problem.programme.slacks:
        return solved
    if problem.deviation(answer.solution, problem.programme.labels.keys() - {MOVES, UNPAID}) > 1e-6:
        return Solved(problem, replace(answer, status="infeasible"))
    value = float(problem.objective.at(answer.solution)[0])
    return Solved(problem, replace(answer, value=value, bound=value))


def conflict(setting: ProgrammeInputs, deadline: float = np.inf) -> tuple[str, ...]:
    """Constraints that cannot hold together, though any fewer can; none if the balance fails.

    Each in turn is let go, and stays out if the rest still conflict. One that there is no time to
    try stays in.
    """
    setting = replace(setting, limits={})
    needed = list(dict.fromkeys(each.text for each in setting.constraints))
    for text in list(needed):
        kept = [each for each in setting.constraints if each.text in needed and each.text != text]
        matrices = HorizonProgramme(
            replace(setting, constraints=kept), [UNPAID]
        ).matrices.aiming_at(ZERO)
        if solve(matrices, deadline - time.monotonic()).status == "infeasible":
            needed.remove(text)
    return tuple(needed)
