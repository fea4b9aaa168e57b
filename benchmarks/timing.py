"""What the benchmarks of speed share."""

import os
import statistics
import time
from contextlib import contextmanager

from forebay.commands.execution.workers import Workers, executor_for
from forebay.commands.loading import load_spec
from forebay.commands.optimize import with_search_arguments
from forebay.commands.search.running import Searcher
from forebay.commands.search.starting import start_search
from forebay.studies.live_simulators import LiveSimulators
from forebay.studies.problem import resolve


@contextmanager
def one_core():
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def seconds(work, *arguments, **keys):
    began = time.perf_counter()
    work(*arguments, **keys)
    return time.perf_counter() - began


def in_turns(works, rounds=3):
    """Each gives its own figure. They take turns, so that a busy spell falls on all of them."""
    found = [{name: work() for name, work in works.items()} for _ in range(rounds)]
    return {name: statistics.median(each[name] for each in found) for name in works}


class Search:
    """A study that is read and compiled, so that only its running search is timed."""

    def __init__(self, study, **choices):
        spec = with_search_arguments(load_spec(study, "optimize"), choices)
        self.problem = problem = resolve(spec, LiveSimulators())
        problem.scorer.score(problem.decisions.decode(problem.decisions.space.lower[None]))

    def seconds(self, workers=1):
        with executor_for(self.problem, Workers(workers)) as executor:
            searcher, started = Searcher(executor), start_search(self.problem)
            began = time.perf_counter()
            self.history = searcher.search(self.problem, started, None)
            return time.perf_counter() - began

    def seconds_each(self):
        return self.seconds() / self.problem.search.budget


def check(label, value, met):
    print(f"{label}: {value}{'' if met else '  (misses its target)'}", flush=True)
    return met
