"""Finds which of a basin's `limits` leave a programme with no solution."""

import math
from dataclasses import replace

from forebay.simulators.horizon.affine import ZERO
from forebay.simulators.horizon.flows import FIXED, UNMET_LOSSES
from forebay.simulators.horizon.horizon_programme import HorizonProgramme, ProgrammeInputs
from forebay.simulators.horizon.licences_and_limits import MIN_RELEASES
from forebay.simulators.horizon.solvers import solve


def broken_limits(formulation: ProgrammeInputs, seconds: float = math.inf) -> dict[str, str]:
    """Give the text of each limit that the nearest operation breaks, and when it first does."""
    inputs = formulation.inputs
    if not inputs.model.limits:
        return {}
    bare = replace(formulation, objectives=(), constraints=(), limits={}, limits_may_miss=True)
    horizon = HorizonProgramme(bare, [UNMET_LOSSES, FIXED, MIN_RELEASES])
    misses = [(at, *each) for at, own in enumerate(horizon.limit_misses) for each in own]
    total = sum((miss.total() for *_, miss in misses), start=ZERO)
    solution = solve(horizon.matrices.with_objective(total), seconds).solution
    found: dict[str, str] = {}
    for scenario, limit, miss in misses if solution is not None else ():
        assert solution is not None
        if (broken := miss.at(solution) > 1e-6 * horizon.programme.usual_size).any():
            found.setdefault(limit.text, inputs.when(scenario, int(broken.argmax())))
    return found
