"""Evaluations a second on one core: a whole Forebay search, beside Pywr on the same basin.

Run `python benchmarks/speed.py`. It exits with 1 if the answers differ or a ratio falls short.
"""

import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from pywr_peer import PywrPeer
from ruamel.yaml import YAML

import forebay

ROUNDS = 3  # the programs take turns, so that a busy spell falls on all of them
PEER_RUNS = 60
TARGETS = {"without evaporation and returns": 100, "with evaporation and returns": 40}


def sampled(run, study, basin):
    """Values by path from all through a search, each with the score that Forebay gave it."""
    paths = forebay.check(forebay.Study(**study, simulator=basin)).facts["decisions"]
    labels = [label.partition("[")[0] for label in run.history["variable"].values]
    for row in np.linspace(0, run.evaluations - 1, PEER_RUNS).astype(int):
        genes = run.history["decisions"].values[row]
        values = {
            path: genes[[label == name for label in labels]].squeeze()
            for name in paths
            for path in paths[name]
        }
        yield values, run.history["score"].values[row, 0]


def main():
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        study = YAML(typ="safe").load(forebay.copy_example("three_dams", folder))
        full, plain = (YAML(typ="safe").load(folder / "basin.yaml") for _ in range(2))
        inflows = pd.read_csv(folder / "inflows.csv", index_col=0, parse_dates=True)
    del study["simulator"]
    for node in plain["nodes"].values():
        for key in ("area", "evaporation", "returns"):
            node.pop(key, None)
    simulators = [
        {"type": "network", "basin": forebay.Basin(**{**keys, "series": inflows})}
        for keys in (plain, full)
    ]
    studies = [forebay.Study(**study, simulator=simulator) for simulator in simulators]
    tied = {"farm_*.tiers.firm.penalty": 250, "farm_*.tiers.rest.penalty": 150}
    studies.append(forebay.Study(**study, simulator=simulators[1] | {"set": tied}))
    first = forebay.optimize(studies[0], keep="all", progress=False)  # compiles, if need be
    cases = list(sampled(first, study, simulators[0]))
    peer = PywrPeer(plain, inflows)
    difference = max(abs(peer.shortage(values) / score - 1) for values, score in cases)

    rates = {name: [] for name in ("Pywr", *TARGETS, "tied")}
    for _ in range(ROUNDS):
        start = time.perf_counter()
        for values, _ in cases:
            peer.shortage(values)
        rates["Pywr"].append(len(cases) / (time.perf_counter() - start))
        for name, each in zip([*TARGETS, "tied"], studies, strict=True):
            start = time.perf_counter()
            run = forebay.optimize(each, workers=1, progress=False)
            rates[name].append(run.evaluations / (time.perf_counter() - start))

    pywr = statistics.median(rates["Pywr"])
    print(f"Answers differ by at most {difference:.1e}, relative, over {len(cases)} candidates.")
    print(f"Pywr, without evaporation and returns: {pywr:,.1f} evaluations a second")
    passed = difference < 1e-9
    for name, target in TARGETS.items():
        rate = statistics.median(rates[name])
        print(f"Forebay, {name}: {rate:,.0f}, which is {rate / pywr:.0f} times (target {target})")
        passed &= rate / pywr >= target
    slower = statistics.median(rates["with evaporation and returns"]) / statistics.median(
        rates["tied"]
    )
    print(
        f"With one pair of penalties for all farms it takes {slower:.2f} times as long (at most 3)"
    )
    passed &= slower <= 3
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
