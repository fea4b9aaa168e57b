"""GA-LP's options on the capacity example, and GA&LP against its local solver on five reservoirs.

Run `python benchmarks/ga_lp.py`. It exits with 1 if a case as written misses its target.
"""

import statistics
import sys
import time
from pathlib import Path

from ruamel.yaml import YAML

import forebay

EXAMPLES = Path(forebay.__file__).parent / "examples"
SEEDS = range(1, 4)
PAPER = {"type": "ga", "population": 50, "elites": 5, "crossover": 0.75, "mutation": [0.01, 0.002]}
VARIANTS = {  # the keys of each flags decision, and the GA's
    "random start, repair": ({"first": "random"}, PAPER),
    "guided start, repair": ({"first": "guided"}, PAPER),
    "fixed penalty": ({"repair": False}, PAPER | {"penalty": 1000}),
    "moving penalty": ({"repair": False}, PAPER | {"penalty": [100, 3000]}),
}


def keys_of(file):
    keys = YAML(typ="safe").load(EXAMPLES / file)
    keys["simulator"]["basin"] = (EXAMPLES / file).with_name("basin.yaml")
    return keys


def gaps(label, keys, optimum, seeds=SEEDS):
    study, began = forebay.Study(**keys), time.perf_counter()
    runs = [forebay.optimize(study, seed=seed, progress=False) for seed in seeds]
    found = [
        100 * (r.objectives["size"] / optimum - 1) if r.feasible else float("inf") for r in runs
    ]
    seconds = (time.perf_counter() - began) / len(runs)
    print(f"{label}: {statistics.median(found):.2f}% (at most {max(found):.2f}%), {seconds:.0f} s")
    return max(found)


def sizing():
    passed = True
    for name, target in (("two_demands", 1), ("study", 0.5)):
        began, keys = time.perf_counter(), keys_of(f"capacity/{name}.yaml")
        optimum = forebay.bound(forebay.Study(**keys)).objectives["size"]
        print(f"{name}, MILP: {optimum:.6f}, {time.perf_counter() - began:.0f} s")
        passed &= gaps(f"{name}, as written", keys, optimum) <= target
    for label, (flags, optimizer) in VARIANTS.items():
        decisions = {name: each | flags for name, each in keys["decisions"].items()}
        gaps(label, keys | {"decisions": decisions, "optimizer": optimizer}, optimum)
    for steps in (36, 120, 420):
        plain, exact = keys_of("capacity/all_releases.yaml"), keys_of("capacity/study.yaml")
        for each in (plain, exact):
            each["simulator"].setdefault("set", {})["time.steps"] = steps
        optimum = forebay.bound(forebay.Study(**exact)).objectives["size"]
        gaps(f"plain GA, {steps} months", plain, optimum)
    return passed


def nonlinear():
    for file in ("study", *(f"study_{number}" for number in range(2, 7))):
        keys = keys_of(f"five_reservoirs/{file}.yaml")
        began = time.perf_counter()
        both = forebay.optimize(forebay.Study(**keys), progress=False)
        middle = time.perf_counter()
        alone = forebay.optimize(forebay.Study(**keys | {"decisions": None}), progress=False)
        history = both.history
        searched = history["score"].where(history["state"] == 0).max().item()
        print(
            f"{keys['name']}: GA&LP {searched:.4f}, local {alone.objectives['energy']:.4f} in "
            f"{time.perf_counter() - middle:.1f} s, both {both.objectives['energy']:.4f} in "
            f"{middle - began:.0f} s"
        )
    run = forebay.optimize(EXAMPLES / "karun/levels.yaml", progress=False)
    searched = run.history["score"].where(run.history["state"] == 0).min().item()
    deficit, replayed = run.objectives["deficit"], run["replayed"].item()
    print(f"karun/levels: GA&LP {searched:.5f}, polished {deficit:.5f}, replayed {replayed:.5f}")
    return run.feasible and deficit <= 0.182 and replayed <= 0.183


if __name__ == "__main__":
    sys.exit(0 if all([sizing(), nonlinear()]) else 1)
