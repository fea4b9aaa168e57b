"""How close the searches come to optima that are known.

Run `python benchmarks/search_quality.py [WORD ...]`, for the trials whose labels hold every word.
Studies on records that are absent are skipped.
"""

import os
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

from classic import four_reservoirs

import forebay

EXAMPLES = Path(forebay.__file__).parent / "examples"
THREE_DAMS = EXAMPLES / "three_dams/study.yaml"
SHARED = Path(__file__).resolve().parents[2] / "shared"
HEDGING_GA = {"type": "ga", "population": 100, "crossover": 0.5, "mutation": [0.005, 0.03]}
DEZ = {60: 0.645295, 240: 1.999080, 480: 4.395252}  # exact, by quadratic programming
DEZ_TARGETS = {"auto": (0.01, 0.1, 1), "whale-ga": (0.1, 1, 5), "ga": None, "whale": None}


class Trial(NamedTuple):
    """With an optimum, the target is for the mean gap in %, and else for the median score."""

    label: str
    file: Path
    optimizer: Any
    target: float | None
    optimum: float | None = None


def trials():
    yield Trial("three_dams auto", THREE_DAMS, "auto", 3.43)
    yield Trial("three_dams ga", THREE_DAMS, "ga", 3.48)
    yield Trial("three_dams ga, published rates", THREE_DAMS, HEDGING_GA, None)
    yield Trial("folsom ga", SHARED / "cases/folsom/study.yaml", "ga", 2.2)
    for form, target in (("quadratic", 0.216), ("flggp", 0.2135), ("flggp_no_forecast", 0.23)):
        yield Trial(f"karun {form}", EXAMPLES / f"karun/{form}.yaml", None, target)
    for kind in ("discrete", "continuous"):
        file = SHARED / f"data/classic/four_reservoir_{kind}.json"
        optimum = four_reservoirs(file)[1] if file.exists() else None
        yield Trial(f"classic {kind} auto", file, "auto", 0.1, optimum)
    for name, targets in DEZ_TARGETS.items():
        for index, (months, optimum) in enumerate(DEZ.items()):
            file = SHARED / f"cases/dez/study_{months}.yaml"
            yield Trial(f"dez {months} {name}", file, name, targets and targets[index], optimum)


def attempt(trial, seed):
    study = trial.file
    if study.suffix == ".json":
        study = forebay.Study(**four_reservoirs(study)[0])
    began = time.perf_counter()
    run = forebay.optimize(study, optimizer=trial.optimizer, seed=seed, workers=1, progress=False)
    (score,) = run.objectives.values()
    if trial.optimum:
        score = 100 * abs(score / trial.optimum - 1) if run.feasible else float("inf")
    return score, time.perf_counter() - began, run.history.attrs["optimizer"]


def report(trial, pool):
    seeds = range(1, 11 if trial.optimum else 6)
    scores, seconds, names = zip(*pool.map(partial(attempt, trial), seeds), strict=True)
    middle = statistics.mean(scores) if trial.optimum else statistics.median(scores)
    what = "mean gap in %" if trial.optimum else "median"
    print(
        f"{trial.label} (by {names[0]}): {what} {middle:.4g} ({min(scores):.4g} to "
        f"{max(scores):.4g}); target {trial.target or 'none'}; {statistics.median(seconds):.0f} s",
        flush=True,
    )
    return trial.target is None or middle <= trial.target


def main(words):
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each core has a search of its own
    passed = True
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for trial in trials():
            if not set(words) <= set(trial.label.split()):
                continue
            if trial.file.exists():
                passed &= report(trial, pool)
            else:
                print(f"{trial.label}: skipped, because {trial.file} is absent")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
