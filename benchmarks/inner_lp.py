"""What one GA-LP evaluation costs, against a cold `scipy.optimize.linprog` on the same LP.

Run `python benchmarks/inner_lp.py`. Forebay's time is all of scoring a candidate, and SciPy's is
its one call, on matrices that are already built.
"""

import statistics
import sys
import time
from pathlib import Path

import numpy as np
from scipy.optimize import linprog

import forebay
from forebay.framework.contracts.values import rows_of
from forebay.simulators.horizon.horizon_programme import HorizonProgramme

FOLDER = Path(forebay.__file__).parent / "examples/capacity"
CANDIDATES, ROUNDS, TARGET = 60, 5, 0.5


def arguments(matrices):
    rows, equal = matrices.matrix.tocsr(), matrices.least == matrices.most
    return {
        "c": matrices.cost * matrices.unit,
        "A_ub": rows[~equal],
        "b_ub": matrices.most[~equal],
        "A_eq": rows[equal],
        "b_eq": matrices.most[equal],
        "bounds": np.column_stack([matrices.lower, matrices.upper]),
    }


def compare(study):
    run = forebay.optimize(study, budget=1500, keep="all", progress=False)
    feasible = run.history["decisions"].values[run.history["state"].values == 0]
    candidates = feasible[np.linspace(0, len(feasible) - 1, CANDIDATES).astype(int)]
    problem = forebay.load_study(study)._problem
    values, scorer = problem.decisions.decode(candidates), problem.scorer
    settings = (
        scorer.simulator.formulation(rows_of(values, slice(row, row + 1)), scorer.scenarios)
        for row in range(CANDIDATES)
    )
    programmes = [arguments(HorizonProgramme(setting).matrices) for setting in settings]
    scorer.score(values)
    ours, theirs = [], []
    for _ in range(ROUNDS):
        began = time.perf_counter()
        scores = scorer.score(problem.decisions.decode(candidates)).scores.objectives[:, 0]
        ours.append(time.perf_counter() - began)
        began = time.perf_counter()
        optima = [linprog(**each).fun for each in programmes]
        theirs.append(time.perf_counter() - began)
    np.testing.assert_allclose(scores, optima, rtol=1e-9)
    ratio = statistics.median(np.divide(ours, theirs))
    each = [1000 * statistics.median(times) / CANDIDATES for times in (ours, theirs)]
    print(
        f"{study.name}: {each[0]:.1f} ms against {each[1]:.1f} ms, or {ratio:.2f}; target {TARGET}"
    )
    return ratio <= TARGET


if __name__ == "__main__":
    passed = [compare(FOLDER / name) for name in ("study.yaml", "two_demands.yaml")]
    sys.exit(0 if all(passed) else 1)
