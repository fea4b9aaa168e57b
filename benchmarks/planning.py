"""The long-term example: the time of an evaluation, and the plan found against random ones.

Run `python benchmarks/planning.py [time] [search]`.
"""

import statistics
import sys
import time
from pathlib import Path

import numpy as np

import forebay
from forebay.commands.loading import load_spec
from forebay.studies.live_simulators import LiveSimulators
from forebay.studies.problem import resolve

STUDY = Path(forebay.__file__).parent / "examples/long_term/study.yaml"


def seconds(years):
    """The median over random plans. Other lengths than the record's are drawn from it."""
    sets = {"train": {"type": "generate", "method": "bootstrap", "count": 1, "years": years}}
    spec = load_spec(STUDY, "optimize")
    problem = resolve(spec if years == 30 else spec.with_scenarios(sets["train"]), LiveSimulators())
    each = []
    for row in problem.decisions.repair(
        problem.decisions.space.sample(np.random.default_rng(1), 7)
    ):
        began = time.perf_counter()
        assert not problem.scorer.score(problem.decisions.decode(row[None])).causes
        each.append(time.perf_counter() - began)
    return statistics.median(each)


def timed():
    found = {years: seconds(years) for years in (15, 30, 60, 120, 300)}
    for years, each in found.items():
        print(f"{years} years: {each:.2f} s, or {1000 * each / years:.1f} ms a year")
    return found[30] < 1 and found[300] < 12 * found[30]


def searched():
    began = time.perf_counter()
    run = forebay.optimize(STUDY, progress=False)
    print(f"The search: {run.evaluations} evaluations in {time.perf_counter() - began:.0f} s")
    chance = forebay.optimize(STUDY, optimizer="random", progress=False)
    (today,), (found,) = run.today.objectives.values(), run.objectives.values()
    lucky = chance.history["score"].values[1:].min()  # the first is today's plan
    print(f"Change nothing: {today:.4f}. The best random plan: {lucky:.4f}. Found: {found:.4f}")
    print(run.tables()["Criteria"].round(3).to_string(index=False))
    return found < min(today, lucky)


if __name__ == "__main__":
    parts = {"time": timed, "search": searched}
    met = [part() for name, part in parts.items() if name in sys.argv or not sys.argv[1:]]
    sys.exit(0 if all(met) else 1)
