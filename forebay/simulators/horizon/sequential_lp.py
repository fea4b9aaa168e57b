"""Finds a local optimum of a nonlinear model by sequential linear programming.

Each quantity may move only so far from where it was linearised. That limit halves when the quantity
turns back, grows while it keeps its direction, and in the end closes on the solution.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from forebay.framework.arrays import Floats
from forebay.simulators.horizon.horizon_programme import HorizonProgramme, ProgrammeInputs
from forebay.simulators.horizon.solvers import SolverResult

_MOST_ROUNDS, _LIMIT_DECAY = 300, 0.93  # by the last round, no limit is over 1e-9 of its range
_FIRST_LIMIT, _SHRINK, _GROW = 0.3, 0.5, 1.3
_ERROR_TOLERANCE, _OBJECTIVE_TOLERANCE = 1e-9, 1e-9


@dataclass(frozen=True, eq=False)
class SolvedProgramme:
    horizon: HorizonProgramme
    result: SolverResult


def solve_sequential_lp(
    formulation: ProgrammeInputs,
    solve: Callable[[ProgrammeInputs], SolvedProgramme],
    deadline: float = np.inf,
) -> SolvedProgramme:
    """Linearise and solve repeatedly, until the solution stops changing.

    A linear model takes one round. Past the deadline, the result is marked as stopped.
    """
    solved, last_value = solve(formulation), np.inf
    first = solved.result.solution
    if first is not None and not solved.horizon.design.starts_are_exact(first):
        solved = solve(formulation := replace(formulation, exact_start=True))
    widest = dict(formulation.limits)
    sizes, reach, moves = {}, {}, {}
    for count in range(_MOST_ROUNDS):
        horizon, solution = solved.horizon, solved.result.solution
        if solution is None or not horizon.nonlinear_quantities:
            break
        value = float(horizon.objective.at(solution)[0])
        is_steady = abs(value - last_value) <= _OBJECTIVE_TOLERANCE * abs(value)
        if is_steady and horizon.largest_error(solution) < _ERROR_TOLERANCE:
            break
        if time.monotonic() > deadline:
            return SolvedProgramme(horizon, SolverResult("stopped"))
        linearised_at, limits = {}, {}
        for key, quantity in horizon.nonlinear_quantities.items():
            now = linearised_at[key] = quantity.at(solution)
            if key not in sizes:
                sizes[key] = _range_of(horizon.programme.range(quantity), now)
                reach[key], moves[key] = np.full(len(now), _FIRST_LIMIT), 0 * now
            move = now - formulation.linearised_at.get(key, now)
            reach[key] = np.minimum(
                reach[key] * _limit_factor(move, moves[key]), _LIMIT_DECAY**count
            )
            moves[key] = np.where(move != 0, move, moves[key])
            low, high = widest.get(key, (-np.inf, np.inf))
            if key[1][0] != "release":  # a product is exact once either factor stands still
                step = reach[key] * sizes[key]
                limits[key] = np.clip(now - step, low, high), np.clip(now + step, low, high)
        formulation = replace(formulation, linearised_at=linearised_at, limits=widest | limits)
        last_value = value
        solved = solve(formulation)
    return solved


def _range_of(ends: tuple[Floats, Floats], now: Floats) -> float:
    spread = float(ends[1].max() - ends[0].min())
    return spread if spread < np.inf else float(np.abs(now).max()) or 1.0


def _limit_factor(move: Floats, before: Floats) -> Floats:
    return np.where(move * before < 0, _SHRINK, np.where(move * before > 0, _GROW, 1.0))
