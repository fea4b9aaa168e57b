"""The comparison of release rules by Akbari Alashti and Bozorg Haddad, on the Karun example.

Run `python benchmarks/karun.py`. Each form gets the same budget and seeds, on the cascade and on
each reservoir alone with all of its natural inflow. The indices are those of the median seed.
"""

import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import pandas as pd
from ruamel.yaml import YAML

import forebay

FOLDER = Path(forebay.__file__).parent / "examples/karun"
FORMS = ("schedule", "quadratic", "flggp", "flggp_no_forecast", "tree", "rbf")
SYSTEMS = ("cascade", "karun4", "khersan1", "karun3")
INDICES = ("reliability", "volume_reliability", "resilience", "worst_failure")
LEVELS, SEEDS, BUDGET = (1, 0.75, 0.5), range(1, 4), 100_000


def read(name):
    return YAML(typ="safe").load(FOLDER / f"{name}.yaml")


def study_keys(system, form):
    """And the plants' capacity."""
    basin, study = read("basin"), read(form)
    series = pd.read_csv(FOLDER / basin["series"], index_col="date", parse_dates=True)
    if system != "cascade":
        dam = basin["nodes"][system] | {"spill_to": "river"}
        series["karun3_local"] = series.sum(axis=1)
        link = next(each for each in basin["links"] if each["from"] == system)
        basin["nodes"] = {system: dam, "river": {"type": "outlet"}}
        basin["links"] = [link | {"to": "river"}]
        (decision,) = (d for d in study["decisions"].values() if d["sets"] == f"{system}.release")
        if "inputs" in decision:
            decision["inputs"] = [each for each in decision["inputs"] if "(" not in each]
        study["decisions"] = {system: decision}
    capacity = sum(
        n["hydropower"]["capacity"] for n in basin["nodes"].values() if "hydropower" in n
    )
    study["simulator"]["basin"] = forebay.Basin(**basin | {"series": series})
    study["objectives"] = {"deficit": {"minimize": f"1 - mean(power(plants)) / {capacity}"}}
    return study, capacity


def attempt(system, form, seed):
    keys, capacity = study_keys(system, form)
    study = forebay.Study(**keys)
    run = forebay.optimize(study, budget=BUDGET, seed=seed, workers=1, progress=False)
    indices = {
        f"{index} {level}": {"maximize": f"{index}(power(plants), {level * capacity})"}
        for index in INDICES
        for level in LEVELS
    }
    scored = forebay.simulate(forebay.Study(**keys | {"objectives": indices}), set=run.values)
    return run.objectives["deficit"], scored.objectives


def main():
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each core has a search of its own
    print("| System | Form | Deficit | Range |", " | ".join(INDICES), "|")
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        trials = [(system, form) for system in SYSTEMS for form in FORMS]
        started = [pool.map(partial(attempt, *trial), SEEDS) for trial in trials]
        for (system, form), results in zip(trials, started, strict=True):
            runs = sorted(results, key=lambda run: run[0])
            median, indices = runs[len(runs) // 2]
            cells = [system, form, f"{median:.4f}", f"{runs[0][0]:.4f} to {runs[-1][0]:.4f}"]
            for index in INDICES:
                cells.append(" / ".join(f"{100 * indices[f'{index} {at}']:.0f}" for at in LEVELS))
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
