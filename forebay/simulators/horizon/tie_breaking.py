"""Chooses, among operations that score equally well, one that an operator would choose."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from forebay.framework.arrays import Floats
from forebay.framework.contracts.values import Values
from forebay.framework.evaluation import weighting
from forebay.framework.evaluation.goals import Over
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.horizon.affine import ZERO
from forebay.simulators.horizon.horizon_programme import HorizonProgramme
from forebay.simulators.horizon.sequential_lp import SolvedProgramme
from forebay.simulators.horizon.solvers import Highs
from forebay.simulators.horizon.warm_start import WarmStartSolver

# Against a unit supplied. The second is for the whole horizon.
_SPILL_COST, _STORAGE_VALUE = 0.01, 0.1
_PUMPING_COST = 0.5  # of a unit that passes all of the pumps


def best_in_every_scenario(
    solved: SolvedProgramme, values: Values, seconds: float
) -> tuple[HorizonProgramme, Floats, Values] | None:
    """Operate well in the scenarios that the objective overlooks, as `worst` does all but one.

    Once the free values are fixed the scenarios are independent, unless a constraint combines them.
    So the best mean is then the best for each of them, and for the objective as it was.

    Returns:
        The new programme, its solution, and the values with the free ones added. None if there is
        nothing to gain, or if the answer could be worse than the first.
    """
    first, formulation = solved.horizon, solved.horizon.formulation
    scenarios, solution = formulation.inputs.scenarios, solved.result.solution
    all_count = weighting.counts(scenarios.weights, len(scenarios)).all()
    if len(scenarios) == 1 or (all_count and all(x.over == Over() for x in formulation.objectives)):
        return None
    combined = any(x.over and x.over.kind != "worst" for x in formulation.constraints)
    if combined or first.nonlinear_quantities or not _holds_exactly(solved):
        return None
    assert solution is not None
    values = {**values, **first.design.chosen(solution)}
    inputs = Inputs(formulation.inputs.model, values, replace(scenarios, weights=None))
    means = [replace(each, over=Over()) for each in formulation.objectives]
    again = replace(formulation, inputs=inputs, objectives=means, free={})
    second = WarmStartSolver(None, seconds=seconds).solve(again)
    if second.result.solution is None or not _holds_exactly(second):
        return None
    return second.horizon, second.result.solution, values


def _holds_exactly(solved: SolvedProgramme) -> bool:
    horizon, solution = solved.horizon, solved.result.solution
    if solution is None or solved.result.status != "optimal":
        return False
    return horizon.deviation(solution, horizon.programme.slacks) < 1e-9


def break_ties(horizon: HorizonProgramme, solution: Floats) -> Floats:
    """Find an equally good solution that supplies most, pumps and spills least, and stores most.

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
        for name in (pumps := flows.model.pumps):
            preference += flows.quantities["flow", name].total() * (_PUMPING_COST / len(pumps))
    most = np.array([matrices.cost @ solution])
    kept = matrices.with_rows(sparse.csr_array(matrices.cost[None]), np.array([-np.inf]), most)
    kept = replace(kept, lower=lower, upper=upper, whole=np.zeros_like(held)).with_objective(
        preference
    )
    found = Highs().solve(kept).solution
    return solution if found is None else found
