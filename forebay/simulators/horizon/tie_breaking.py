"""Chooses, among operations that score equally well, one that an operator would choose."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from forebay.framework.arrays import Floats
from forebay.simulators.horizon.affine import ZERO
from forebay.simulators.horizon.horizon_programme import HorizonProgramme
from forebay.simulators.horizon.solvers import Highs

_SPILL_COST, _STORAGE_VALUE = (
    0.01,
    0.1,
)  # against a unit supplied; the second is for the whole horizon


def break_ties(horizon: HorizonProgramme, solution: Floats) -> Floats:
    """Find an equally good solution that supplies most, then spills least and stores most.

    A demand that was met in a step is still met in that step.
    """
    matrices, preference, programme = horizon.matrices, ZERO, horizon.programme
    held = matrices.whole.copy()
    held[matrices.squares] = held[matrices.roots] = True
    for quantity in (
        *horizon.nonlinear_quantities.values(),
        *horizon.design.free.values(),
        *programme.slacks.values(),
    ):
        held[quantity.columns[quantity.factors != 0]] = True
    lower, upper = (np.where(held, solution, ends) for ends in (matrices.lower, matrices.upper))
    for flows in horizon.flows:
        for (kind, name), quantity in flows.quantities.items():
            if name in flows.model.demands and kind in ("supply", "flow"):
                required = flows.value(flows.model.demands[name].path).at(solution)
                supply = quantity.at(solution)
                met = supply >= required * (1 - 1e-6)
                columns = quantity.columns[met].ravel()
                needed = np.minimum(required / np.maximum(supply, 1e-300), 1.0)[met]
                lower[columns] = solution[columns] * np.repeat(needed, quantity.width)
            weight = {
                "supply": -1.0,
                "spill": _SPILL_COST,
                "storage": -_STORAGE_VALUE / flows.steps,
            }.get(kind)
            preference += quantity.total() * weight if weight else ZERO
    most = np.array([matrices.cost @ solution])
    kept = matrices.with_rows(sparse.csr_array(matrices.cost[None]), np.array([-np.inf]), most)
    kept = replace(kept, lower=lower, upper=upper, whole=np.zeros_like(held)).with_objective(
        preference
    )
    found = Highs().solve(kept).solution
    return solution if found is None else found
