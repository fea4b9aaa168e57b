"""Sequential linear programming, for a model that bends: it ends at a local optimum.

Each quantity may move only so far from where it was linearised. That limit halves when it turns
back, grows while it keeps going, and in the end closes on the solution.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from forebay.framework.arrays import Floats
from forebay.simulators.horizon.horizon_programme import HorizonProgramme, ProgrammeInputs
from forebay.simulators.horizon.solvers import Answer

_MOST_ROUNDS, _CLOSING = 300, 0.93  # by the last round, no limit is over 1e-9 of its range
_FIRST_LIMIT, _SHRINK, _GROW = 0.3, 0.5, 1.3
_TRUE_ENOUGH, _STILL = 1e-9, 1e-9


@dataclass(frozen=True, eq=False)
class Solved:
    problem: HorizonProgramme
    answer: Answer


def solve_sequential_lp(
    setting: ProgrammeInputs, solve: Callable[[ProgrammeInputs], Solved], deadline: float = np.inf
) -> Solved:
    """A linear model takes one round. Past the deadline, the answer is marked as stopped."""
    solved, last_value = solve(setting), np.inf
    if (first := solved.answer.solution) is not None and not solved.problem.design.starts_right(
        first
    ):
        solved = solve(setting := replace(setting, exact_start=True))
    widest = dict(setting.limits)
    sizes, reach, moves = {}, {}, {}
    for count in range(_MOST_ROUNDS):
        problem, solution = solved.problem, solved.answer.solution
        if solution is None or not problem.bending:
            break
        value = float(problem.objective.at(solution)[0])
        if problem.error(solution) < _TRUE_ENOUGH and abs(value - last_value) <= _STILL * abs(
            value
        ):
            break
        if time.monotonic() > deadline:
            return Solved(problem, Answer("stopped"))
        about, limits = {}, {}
        for key, quantity in problem.bending.items():
            now = about[key] = quantity.at(solution)
            if key not in sizes:
                sizes[key] = _size(problem.programme.range(quantity), now)
                reach[key], moves[key] = np.full(len(now), _FIRST_LIMIT), 0 * now
            move = now - setting.about.get(key, now)
            reach[key] = np.minimum(reach[key] * _trend(move, moves[key]), _CLOSING**count)
            moves[key] = np.where(move != 0, move, moves[key])
            low, high = widest.get(key, (-np.inf, np.inf))
            if key[1][0] != "release":  # a product is true once either factor stands still
                step = reach[key] * sizes[key]
                limits[key] = np.clip(now - step, low, high), np.clip(now + step, low, high)
        setting, last_value = replace(setting, about=about, limits=widest | limits), value
        solved = solve(setting)
    return solved


def _size(ends: tuple[Floats, Floats], now: Floats) -> float:
    spread = float(ends[1].max() - ends[0].min())
    return spread if spread < np.inf else float(np.abs(now).max()) or 1.0


def _trend(move: Floats, before: Floats) -> Floats:
    return np.where(move * before < 0, _SHRINK, np.where(move * before > 0, _GROW, 1.0))
