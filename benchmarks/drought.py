"""A drought study's figures: the generators on the Colorado, drought.yaml, and 10,000 scenarios.

Run `python benchmarks/drought.py [colorado] [rules] [scale]` on Linux.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import forebay

COLORADO = Path(__file__).resolve().parents[2] / "shared/data/colorado"
LIMITS = {"mean": 0.05, "spread": 0.1, "persistence": 0.1, "between_sites": 0.1}
COLUMNS = [*"BCDEFGHIJKLMNOPQRSTUWXYZ", "AA", "AB", "AC", "AD", "AE"]


def colorado(folder):
    if not COLORADO.is_dir():
        print(f"Skipped, because {COLORADO} is absent")
        return True
    met = True
    for sheet in ("TotalNaturalFlow", "InterveningNaturalFlow"):
        basin = forebay.Basin(
            time={"step": "month"},
            series={"path": next(COLORADO.glob("*.xlsx")), "sheet": sheet, "missing": []},
            units={"volume": "acre-ft"},
            nodes={x: {"type": "junction", "inflow": f"column {x}"} for x in COLUMNS}
            | {"sea": {"type": "outlet"}},
            links=[{"from": x, "to": "sea"} for x in COLUMNS],
        )
        for method in ("kirsch", "matalas", "thomas-fiering", "bootstrap"):
            written = {"type": "generate", "method": method, "count": 1000}
            errors = forebay.make_scenarios(basin, written).facts["errors"]
            print(
                sheet,
                method,
                *(f"{k} {x['average']:.3f} ({x['worst']:.3f})" for k, x in errors.items()),
            )
            met &= all(errors[key]["average"] <= limit for key, limit in LIMITS.items())
    return met


def command(*arguments):
    """Its JSON, seconds and peak megabytes."""
    began = time.perf_counter()
    words = [sys.executable, "-m", "forebay", *map(str, arguments), "--json", "--force"]
    child = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    text = child.stdout.read()
    usage = os.wait4(child.pid, 0)[2]
    return json.loads(text), time.perf_counter() - began, usage.ru_maxrss * 1024 / 1e6


def rules(folder):
    study, rows = folder / "drought.yaml", {}
    for seed in (1, 2, 3):
        _, seconds, _ = command("optimize", study, "--seed", seed, "-o", folder / "dry.nc")
        print(f"drought.yaml, seed {seed}: {seconds:.0f} s")
        policies = {
            "no hedging": folder / "basin.yaml",
            "tuned to the record": forebay.optimize(
                folder / "study.yaml", seed=seed, progress=False
            ),
            "tuned to the ensemble": folder / "dry.nc",
        }
        tested = forebay.stress(policies, study=study, progress=False)
        on_record = forebay.stress(
            policies, study=study, scenarios={"type": "record"}, progress=False
        )
        for at, name in enumerate(policies):
            scores = tested["overall"][at], tested["score"][at].mean(), on_record["overall"][at]
            rows.setdefault(name, []).append([each.item() for each in scores])
    for name, each in rows.items():
        print(f"{name}: worst tenth, mean, record", np.round(each, 2).tolist())
    return max(x[0] for x in rows["tuned to the ensemble"]) < rows["no hedging"][0][0]


def scale(folder):
    met = True
    for flags in ([], ["--trajectories"]):
        seconds = {}
        for count in (1000, 10_000):
            arguments = folder / "study.yaml", "--count", count, "-o", folder / "s.nc", *flags
            _, seconds[count], memory = command("stress", *arguments)
            size = (folder / "s.nc").stat().st_size / 1e6
            print(f"{count:,} {flags}: {seconds[count]:.1f} s, {memory:.0f} MB, file {size:.1f} MB")
            met &= memory < 1000
        met &= seconds[10_000] <= 10 * seconds[1000]
    return met


if __name__ == "__main__":
    warnings.simplefilter("ignore", forebay.InputWarning)  # of the Colorado's negative flows
    # Memory first, since a child's peak is never under what its parent held.
    parts = [x for x in (scale, colorado, rules) if x.__name__ in sys.argv or not sys.argv[1:]]
    with tempfile.TemporaryDirectory() as name:
        met = [part(forebay.copy_example("three_dams", name).parent) for part in parts]
    sys.exit(0 if all(met) else 1)
