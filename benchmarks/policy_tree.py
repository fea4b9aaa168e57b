"""Policy trees for Folsom Lake, and for a made-up monthly basin, by several searches.

Run `python benchmarks/policy_tree.py`, followed by the names of any other searches to try.
Each best tree is pasted into its basin, which must then give the same score.
"""

import sys
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd
from timing import check

import forebay

FOLSOM = Path(__file__).resolve().parents[2] / "shared/basins/folsom/policy_tree.yaml"
SEEDS, TARGET = range(1, 6), 0.10
SEARCHES = {"made up": ("auto", "ga", "dds", "random"), "Folsom": ("auto",)}


def made_up():
    """A dam that must both ration its farms and keep room for floods, over 60 years."""
    dates, rng = pd.date_range("1961-01-01", periods=720, freq="MS"), np.random.default_rng(11)
    wetness = np.zeros(len(dates))
    for step in range(1, len(dates)):
        wetness[step] = 0.75 * wetness[step - 1] + 0.66 * rng.normal()
    usual = np.array([30, 45, 80, 120, 90, 45, 20, 12, 10, 14, 20, 25])[dates.month - 1]
    demand = [15, 15, 20, 30, 45, 60, 70, 65, 45, 25, 15, 15]
    dam = {"type": "reservoir", "capacity": 400, "initial": 200, "inflow": "river"}
    basin = {
        "time": {"step": "month"},
        "series": pd.DataFrame({"river": usual * np.exp(0.55 * wetness)}, dates),
        "nodes": {
            "dam": dam | {"release": {"formula": "required(farms)"}, "spill_to": "weir"},
            "weir": {"type": "junction"},
            "farms": {"type": "demand", "demand": demand, "penalty": 1},
            "sea": {"type": "outlet"},
        },
        "links": [
            {"from": "dam", "to": "weir"},
            {"from": "weir", "to": "farms"},
            {"from": "weir", "to": "sea"},
        ],
    }
    actions = {f"supply_{x}": f"{x / 100} * required(farms)" for x in (100, 80, 55)}
    policy = {"type": "policy_tree", "inputs": ["storage", "month", "inflow", "inflow[-1]"]}
    floods = "mean(max(release(dam) + spill(dam) - 130, 0) ** 2)"
    return forebay.Study(
        simulator={"type": "network", "basin": forebay.Basin(**basin)},
        decisions={"dam.release": policy | {"actions": actions | {"draw": 70, "flood": 130}}},
        objectives={"cost": {"minimize": f"msi(farms) + 0.002 * {floods}"}},
        budget=6000,
    )


def measure(name, study, optimizer):
    began = process_time()
    runs = [
        forebay.optimize(study, optimizer=optimizer, seed=seed, workers=1, progress=False)
        for seed in SEEDS
    ]
    costs = [run.objectives["cost"] for run in runs]
    print(
        f"{name}, {optimizer}: median {np.median(costs):.4f}, from {min(costs):.4f} to "
        f"{max(costs):.4f}; today {runs[0].today.objectives['cost']:.4f}; "
        f"{(process_time() - began) / len(runs):.1f} s of CPU a run",
        flush=True,
    )
    pasted = [forebay.simulate(study, set=run.values).objectives["cost"] for run in runs]
    return np.median(costs), check("Pasted trees score the same", pasted == costs, pasted == costs)


def main():
    studies, met = {"made up": made_up()}, True
    if FOLSOM.is_file():
        studies["Folsom"] = FOLSOM
    else:
        print(f"Folsom is skipped, because {FOLSOM} is absent")
    for name, study in studies.items():
        for optimizer in sys.argv[1:] or SEARCHES[name]:
            median, same = measure(name, study, optimizer)
            met &= same
            if (name, optimizer) == ("Folsom", "auto"):
                met &= check("Folsom's median", f"{median:.4f}", median <= TARGET)
    return met


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
