"""What the benchmarks of speed share."""

import os
import statistics
import time
from contextlib import contextmanager

from forebay.commands.execution.workers import executor_for
from forebay.commands.loading import as_study
from forebay.commands.optimize import with_choices
from forebay.commands.search.first_candidates import start_optimizer
from forebay.commands.search.searcher import Searcher
from forebay.studies.problem import read_plan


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
        self.plan = plan = read_plan(with_choices(as_study(study)[0], choices))
        plan.scorer.score(plan.decisions.decode(plan.decisions.space.lower[None]))

    def seconds(self, workers=1):
        with executor_for(self.plan, workers, None) as executor:
            searcher, task = Searcher(executor), start_optimizer(self.plan)
            began = time.perf_counter()
            self.history = searcher.search(self.plan, task, None)
            return time.perf_counter() - began

    def seconds_each(self):
        return self.seconds() / self.plan.budget


def check(label, value, met):
    print(f"{label}: {value}{'' if met else '  (misses its target)'}", flush=True)
    return met
