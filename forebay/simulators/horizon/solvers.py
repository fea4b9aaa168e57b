"""Solves a programme: an LP or a MILP by HiGHS, and one with squares by Clarabel."""

import time
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from threading import Event
from typing import Any, Literal

import highspy
import numpy as np
from scipy import sparse

from forebay.framework.arrays import Floats
from forebay.simulators.horizon.programme import Matrices

Status = Literal["optimal", "infeasible", "unbounded", "stopped"]

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "simplex_dual_edge_weight_strategy": 1,  # Devex: steepest edge is slow to start from a basis
    # The defaults would stop at four digits, and let a demand count as met when it is 1e-6 short.
    "mip_rel_gap": 1e-9,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-8,
}
_FIRST_TANGENTS, _MOST_ROUNDS, _GAP_TOLERANCE = 9, 50, 1e-7
_STEEPEST = 1e3  # a cost, against the dearest square's. Far beyond it, Clarabel loses the squares
_AT_ITS_END, _TRUSTED = 1e-7, 1e-4


@dataclass(frozen=True, eq=False)
class SolverResult:
    status: Status
    solution: Floats | None = None
    value: float = np.inf  # of that solution
    bound: float = -np.inf  # proven: nothing is lower


def solve(matrices: Matrices, seconds: float = np.inf) -> SolverResult:
    """Solve a programme with the solver that suits it, with no warm start."""
    if not len(matrices.squares):
        return Highs().solve(matrices, seconds=seconds)
    return (
        _solve_by_tangents(matrices, seconds)
        if matrices.whole.any()
        else _solve_with_capped_costs(matrices, seconds)
    )


class Highs:
    """A HiGHS model, which is changed in place if only its bounds and costs differ."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        self._loaded: Matrices | None = None
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)

    @property
    def basis(self) -> Any:
        return self._highs.getBasis()

    def solve(self, matrices: Matrices, basis: Any = None, seconds: float = np.inf) -> SolverResult:
        """Solve from `basis` if it fits. Nothing else from earlier solves affects the result."""
        highs = self._highs
        self._load(matrices)
        highs.clearSolver()
        if basis is not None and basis.valid and highs.setBasis(basis) != highspy.HighsStatus.kOk:
            highs.clearSolver()
        highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 0.0))
        if matrices.whole.any():
            self._run_until_interrupted()
        else:
            self._run()
        return self._read_result(matrices)

    def _run(self) -> None:
        if self._highs.run() == highspy.HighsStatus.kError:
            # HiGHS fixes its count of threads at a thread's first solve, which may not be ours.
            self._highs.setOptionValue("threads", 0)
            self._highs.run()

    def _run_until_interrupted(self) -> None:
        """Solve in another thread, since a thread that is inside HiGHS does not hear Ctrl-C."""
        ended = Event()
        self._highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(ended.is_set()))
        with ThreadPoolExecutor(1) as pool:
            try:
                running = pool.submit(self._run)
                while not wait([running], 0.2).done:
                    pass
            finally:
                ended.set()
        self._highs.cbMipInterrupt.clear()
        running.result()

    def _load(self, new: Matrices) -> None:
        highs, old = self._highs, self._loaded
        self._loaded = new
        if old is None or not _same_matrix(old, new):
            rows, columns = new.matrix.shape
            by_column = new.matrix.indptr.astype(np.int32), new.matrix.indices.astype(np.int32)
            highs.passModel(
                *(columns, rows, new.matrix.nnz, 1, 1, 0.0),  # by columns, to be minimised
                *(new.cost, new.lower, new.upper, new.least, new.most),
                *(*by_column, new.matrix.data, new.whole.astype(np.int32)),
            )
            return
        at = np.flatnonzero(new.cost != old.cost).astype(np.int32)
        highs.changeColsCost(len(at), at, new.cost[at])
        at = np.flatnonzero((new.lower != old.lower) | (new.upper != old.upper)).astype(np.int32)
        highs.changeColsBounds(len(at), at, new.lower[at], new.upper[at])
        at = np.flatnonzero((new.least != old.least) | (new.most != old.most)).astype(np.int32)
        highs.changeRowsBounds(len(at), at, new.least[at], new.most[at])  # type: ignore[attr-defined]

    def _read_result(self, matrices: Matrices) -> SolverResult:
        highs, ending = self._highs, highspy.HighsModelStatus
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == ending.kUnboundedOrInfeasible:
            without_objective = Highs().solve(replace(matrices, cost=0 * matrices.cost))
            return SolverResult(
                "unbounded" if without_objective.status == "optimal" else "infeasible"
            )
        if status in (ending.kInfeasible, ending.kUnbounded):
            return SolverResult("infeasible" if status == ending.kInfeasible else "unbounded")
        optimal, is_milp = status in (ending.kOptimal, ending.kModelEmpty), matrices.whole.any()
        proven = matrices.value(info.mip_dual_bound) if is_milp else -np.inf
        if not optimal and not (is_milp and np.isfinite(info.objective_function_value)):
            return SolverResult("stopped", bound=proven)
        solution = np.clip(highs.getSolution().col_value, matrices.lower, matrices.upper)
        value = matrices.value(info.objective_function_value)
        return SolverResult(
            "optimal" if optimal else "stopped", solution, value, value if optimal else proven
        )


def _same_matrix(first: Matrices, second: Matrices) -> bool:
    return first.matrix is second.matrix or (
        first.matrix.shape == second.matrix.shape
        and np.array_equal(first.whole, second.whole)
        and all(
            np.array_equal(getattr(first.matrix, part), getattr(second.matrix, part))
            for part in ("indptr", "indices", "data")
        )
    )


def _solve_with_capped_costs(matrices: Matrices, seconds: float) -> SolverResult:
    """Try first with steep penalties eased. If none is then incurred, the answer is the same."""
    deadline, dearest = time.monotonic() + seconds, float(matrices.cost[matrices.squares].max())
    steep = (matrices.cost > _STEEPEST * dearest) & np.isfinite(matrices.lower)
    if dearest <= 0 or not steep.any():
        return _solve_conic(matrices, seconds)
    cost = np.where(steep, _STEEPEST * dearest, matrices.cost)
    offset = matrices.value(float((matrices.cost - cost)[steep] @ matrices.lower[steep]))
    eased = replace(matrices, cost=cost / dearest, unit=matrices.unit * dearest, offset=offset)
    found = _solve_conic(eased, seconds)
    if found.status == "infeasible" or (
        found.solution is not None and (found.solution - matrices.lower)[steep].max() < _AT_ITS_END
    ):
        return found
    whole = _solve_conic(matrices, deadline - time.monotonic())
    return replace(whole, bound=max(whole.bound, found.bound))


def _solve_conic(matrices: Matrices, seconds: float) -> SolverResult:
    """Solve by Clarabel. A square that only the cost uses is quadratic, and any other is a cone."""
    import clarabel

    count, used = len(matrices.cost), np.diff(matrices.matrix.indptr)[matrices.squares] > 0
    cost, quadratic = matrices.cost.copy(), np.zeros(count)
    quadratic[matrices.roots[~used]] = 2 * cost[matrices.squares[~used]]
    cost[matrices.squares[~used]] = 0.0
    upper = matrices.upper.copy()
    upper[matrices.squares[~used]] = 0.0
    rows = sparse.vstack([matrices.matrix, sparse.eye_array(count)], format="csr")
    least, most = np.append(matrices.least, matrices.lower), np.append(matrices.most, upper)
    fixed = least == most
    below, above = np.isfinite(most) & ~fixed, np.isfinite(least) & ~fixed
    # t >= x² is ‖(t - 1, 2x)‖ <= t + 1.
    squares, roots = matrices.squares[used], matrices.roots[used]
    entries = (
        np.tile([-1.0, -1.0, -2.0], len(roots)),
        np.column_stack([squares, squares, roots]).ravel(),
    )
    cones = sparse.csr_array((*entries, np.arange(3 * len(roots) + 1)), (3 * len(roots), count))
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit, settings.max_threads = False, max(seconds, 0.0), 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
    settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = settings.reduced_tol_feas = 1e-6
    programme = (
        sparse.csc_matrix(sparse.diags_array(quadratic)),
        cost,
        sparse.csc_matrix(sparse.vstack([rows[fixed], rows[below], -rows[above], cones])),
        np.concatenate([most[fixed], most[below], -least[above], np.tile([1, -1, 0], len(roots))]),
        [
            clarabel.ZeroConeT(int(fixed.sum())),
            clarabel.NonnegativeConeT(int(below.sum() + above.sum())),
            *[clarabel.SecondOrderConeT(3)] * len(roots),
        ],
    )
    # Clarabel's default of 1e-8 can move the fourth digit, so it is only for where 1e-10 stalls.
    for regularisation in (1e-10, 1e-8):
        settings.static_regularization_constant = regularisation
        found = clarabel.DefaultSolver(*programme, settings).solve()
        status = str(found.status).removeprefix("Almost")
        if status not in ("InsufficientProgress", "NumericalError", "MaxIterations"):
            break
    if status != "Solved":
        endings: dict[str, Status] = {
            "PrimalInfeasible": "infeasible",
            "DualInfeasible": "unbounded",
        }
        return SolverResult(endings.get(status, "stopped"))
    solution = np.clip(found.x, matrices.lower, matrices.upper)
    solution[matrices.squares] = solution[matrices.roots] ** 2
    value, bound = found.obj_val, min(found.obj_val, found.obj_val_dual)
    if str(found.status) != "Solved":
        # The dual's value is a bound only so far as its equations hold, and these errors add up.
        errors = quadratic * found.x + cost + programme[2].T @ np.array(found.z)
        ranges = np.where(np.isfinite(upper - matrices.lower), upper - matrices.lower, 0.0)
        doubt = float(np.abs(errors) @ np.maximum(np.abs(solution), ranges))
        if doubt > _TRUSTED * max(abs(value), np.abs(matrices.cost[matrices.squares]).min()):
            ends = matrices.value(value), matrices.value(bound - doubt)
            return SolverResult("stopped", solution, *ends)
    return SolverResult("optimal", solution, matrices.value(value), matrices.value(bound))


def _solve_by_tangents(matrices: Matrices, seconds: float) -> SolverResult:
    """Solve a programme that has both integers and squares, by outer approximation.

    Tangents lie under a square, so each MILP gives a bound.
    """
    deadline, best, proven = time.monotonic() + seconds, SolverResult("stopped"), -np.inf
    low, high = (
        np.clip(each[matrices.roots], -1e6, 1e6) for each in (matrices.lower, matrices.upper)
    )
    outer = matrices
    for points in np.linspace(low, high, _FIRST_TANGENTS):
        outer = _with_tangents(outer, points)
    for _ in range(_MOST_ROUNDS):
        found = Highs().solve(outer, seconds=deadline - time.monotonic())
        if found.status in ("infeasible", "unbounded"):
            return found
        proven = max(proven, found.bound)
        if found.solution is None:
            break
        chosen = np.rint(found.solution)
        lower, upper = (
            np.where(matrices.whole, chosen, e) for e in (matrices.lower, matrices.upper)
        )
        exact = _solve_conic(replace(matrices, lower=lower, upper=upper), np.inf)
        best = exact if exact.value < best.value else best
        if best.solution is not None and best.value - proven <= _GAP_TOLERANCE * max(
            abs(best.value), matrices.unit
        ):
            return replace(best, bound=min(proven, best.value))
        if found.status == "stopped":
            break
        for solution in (found.solution, exact.solution):
            outer = outer if solution is None else _with_tangents(outer, solution[matrices.roots])
    return replace(best, status="stopped", bound=proven)


def _with_tangents(matrices: Matrices, points: Floats) -> Matrices:
    """Add the tangent 2 p x - t <= p² to each square t >= x², at the points p."""
    count = len(points)
    factors = np.column_stack([2 * points, -np.ones(count)]).ravel()
    columns = np.column_stack([matrices.roots, matrices.squares]).ravel()
    rows = sparse.csr_array(
        (factors, columns, 2 * np.arange(count + 1)), (count, len(matrices.cost))
    )
    return matrices.with_rows(rows, np.full(count, -np.inf), points**2)
