"""What a search costs a candidate apart from its simulator: asking, telling, decoding, the journal.

Run `python benchmarks/overhead.py [study ...]`. A stand-in gives the scores, and its time is taken
off. With `--digests`, it prints a digest of every candidate asked for instead, for several seeds
and budgets. Two commits that print the same digests resume each other's runs.
"""

import argparse
import hashlib
import tempfile
from pathlib import Path
from time import process_time
from unittest.mock import patch

import numpy as np

import forebay
from forebay.commands.execution.workers import Workers, executor_for
from forebay.commands.loading import load_spec
from forebay.commands.optimize import with_search_arguments
from forebay.commands.search import running
from forebay.commands.search.starting import start_search
from forebay.framework.contracts.scores import Scores
from forebay.framework.evaluation.scoring import Evaluation
from forebay.framework.search.journal import Journal
from forebay.framework.store.destinations import claim
from forebay.studies.live_simulators import LiveSimulators
from forebay.studies.problem import resolve

EXAMPLES = Path(forebay.__file__).parent / "examples"
SHARED = Path(__file__).resolve().parents[2] / "shared"
STUDIES = {
    "three_dams": EXAMPLES / "three_dams/study.yaml",
    "drought": EXAMPLES / "three_dams/drought.yaml",
    "tradeoff": EXAMPLES / "three_dams/tradeoff.yaml",
    "karun": EXAMPLES / "karun/quadratic.yaml",
    "folsom": SHARED / "cases/folsom/study.yaml",
    "folsom_tree": SHARED / "basins/folsom/policy_tree.yaml",
    "colorado": SHARED / "basins/colorado/plan.yaml",
}


class StandIn:
    """Decodes each batch, and scores it by its distances from fixed points."""

    seconds = 0.0

    def __init__(self, problem, task):
        self.decode, self.space = problem.decisions.decode, task.space
        self.objectives = task.objectives
        goals = task.objectives + task.constraints
        self.points = np.random.default_rng(0).random((goals, len(task.space)))
        self.thresholds = np.array(
            [bool(x.thresholds) and x.kind == "real" for x in self.space.variables]
        )
        self.spent, self.batches, self.digest = 0.0, [], hashlib.sha256()

    def __call__(self, candidates):
        self.decode(candidates)
        began = process_time()
        self.batches.append(len(candidates))
        self.digest.update(candidates.tobytes())
        shares = (candidates - self.space.lower) / (self.space.upper - self.space.lower)
        table = ((shares[:, None] - self.points) ** 2).mean(axis=2)
        # A policy tree pays for each test, or it would grow far larger than those of a real search.
        table += 0.003 * (shares[:, self.thresholds] != 0.5).sum(axis=1, keepdims=True)
        objectives, distances = np.split(table, [self.objectives], axis=1)
        evaluation = Evaluation(Scores(objectives, np.maximum(distances - 0.17, 0)), {})
        self.spent += process_time() - began
        return [(0, evaluation)]


def search(study, **choices):
    """Give the CPU seconds a candidate, and the stand-in."""
    spec = with_search_arguments(load_spec(study, "optimize"), choices)
    problem = resolve(spec, LiveSimulators())
    started = start_search(problem)
    stand_in = StandIn(problem, started.task)
    with (
        tempfile.TemporaryDirectory() as folder,
        claim(Path(folder) / "run.nc", overwrite=False) as destination,
        Journal(destination) as journal,
        executor_for(problem, Workers(1)) as executor,
        patch.object(running, "BatchScorer", lambda *_: stand_in),
    ):
        began = process_time()
        history = running.Searcher(executor, journal).search(problem, started, None)
        seconds = process_time() - began - stand_in.spent
        stand_in.digest.update(journal.path.read_bytes() + repr(list(history.candidates)).encode())
    return seconds / history.count, stand_in


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", help=f"by default all: {', '.join(STUDIES)}")
    parser.add_argument("--digests", action="store_true")
    options = parser.parse_args()
    for name in options.studies or STUDIES:
        if not (study := STUDIES[name]).exists():
            print(f"{name}: skipped, since ../shared is absent")
        elif options.digests:
            for seed, budget in enumerate((150, 1001, 2500, 8000)):
                digest = search(study, seed=seed, budget=budget)[1].digest.hexdigest()
                print(name, seed, budget, digest[:16], flush=True)
        else:
            seconds, stand_in = min((search(study) for _ in range(3)), key=lambda each: each[0])
            low, middle, high = np.percentile(stand_in.batches[1:-1], [0, 50, 100])
            sizes = f"batches of {low:.0f} to {high:.0f}, median {middle:.0f}"
            print(f"{name}: {1e6 * seconds:.1f} µs a candidate, in {sizes}", flush=True)


if __name__ == "__main__":
    main()
