"""Cutting work into tasks for an executor, and taking their answers as they come."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from itertools import islice
from queue import Empty, SimpleQueue
from time import perf_counter
from typing import Any, TypeVar

from forebay.framework.arrays import Floats
from forebay.framework.contracts.values import Values
from forebay.framework.evaluation.measures import Measures
from forebay.framework.evaluation.scoring import Evaluation, Scorer
from forebay.framework.execution.executors import Answer, Executor

Key = TypeVar("Key")

# Seconds of work in one task, which is what a crash can lose. Under the last, one worker is enough.
_IN_PROCESS, _REMOTE, _OWN_PROCESS, _TRIVIAL = 1.0, 0.25, 0.02, 0.001
_QUEUED, _WORTH_SENDING = 2, 0.04  # tasks for each remote worker, and the least seconds in one


def run_tasks(
    executor: Executor, work: Callable[..., Answer], tasks: Iterable[tuple[Key, tuple[Any, ...]]]
) -> Iterator[tuple[Key, Answer]]:
    """Each task is a key and its arguments, and is drawn only when a worker will soon be free."""
    tasks = iter(tasks)
    if executor.workers == 1 and not executor.remote:
        yield from ((key, executor.alone(work, *arguments)) for key, arguments in tasks)
        return
    running: dict[Future[Answer], Key] = {}
    finished: SimpleQueue[Future[Answer]] = SimpleQueue()
    while True:
        room = executor.workers * (_QUEUED if executor.remote else 1) - len(running)
        for key, arguments in islice(tasks, max(room, 0)):
            running[future := executor.submit(work, *arguments)] = key
            future.add_done_callback(finished.put)
        if not running:
            return
        try:  # a cluster may grow meanwhile, and on Windows a long wait would not hear Ctrl-C
            future = finished.get(timeout=0.5)
        except Empty:
            continue
        yield running.pop(future), future.result()


def _timed_score(scorer: Scorer, values: Values) -> tuple[Evaluation, float]:
    began = perf_counter()
    return scorer.score(values), perf_counter() - began


def _measure_part(scorer: Scorer, values: Values, shares: int, at: int) -> Measures:
    return scorer.measure(values, scorer.parts(shares)[at])


class BatchScorer:
    """Scores batches of candidates, in tasks whose size follows the time that they take."""

    def __init__(
        self, executor: Executor, scorer: Scorer, decode: Callable[[Floats], Values]
    ) -> None:
        self._executor, self._scorer, self._decode = executor, scorer, decode
        able = scorer.capabilities
        local_seconds = _OWN_PROCESS if able.own_processes else _IN_PROCESS
        self._task_seconds = _REMOTE if executor.remote else local_seconds
        self._fixed = able.batch_size
        self.seconds = self._task_seconds if able.slow else 0.0  # that one candidate takes

    def __call__(self, candidates: Floats) -> Iterator[tuple[int, Evaluation]]:
        """Each task's first row and its scores, in any order."""
        count = len(candidates)
        if (shares := self._shares(count)) > 1:
            yield from self._by_scenario(candidates, shares)
            return
        answers: Iterable[tuple[int, tuple[Evaluation, float]]]
        if self._size(count) >= count:
            answers = [(0, self._executor.alone(_timed_score, self._decode(candidates)))]
        else:
            answers = run_tasks(self._executor, _timed_score, self._tasks(candidates))
        for first, (evaluation, seconds) in answers:
            # It falls slowly, or one quick failure would make a task of many slow runs.
            self.seconds = max(seconds / len(evaluation.scores), self.seconds / 2)
            yield first, evaluation

    def _shares(self, count: int) -> int:
        """How many parts to make of the scenarios, lest workers stand idle."""
        scorer, executor = self._scorer, self._executor
        if (
            not scorer.divisible
            or self._fixed
            or (scorer.capabilities.uses_idle_workers and not executor.remote)
        ):
            return 1
        return len(scorer.parts(executor.workers)) if count < executor.workers else 1

    def _by_scenario(self, candidates: Floats, shares: int) -> Iterator[tuple[int, Evaluation]]:
        values = [self._decode(row[None]) for row in candidates]
        tasks = (
            ((row, at), (each, shares, at))
            for row, each in enumerate(values)
            for at in range(shares)
        )
        landed: dict[int, dict[int, Measures]] = defaultdict(dict)
        for (row, at), measures in run_tasks(self._executor, _measure_part, tasks):
            landed[row][at] = measures
            if len(landed[row]) == shares:
                parts = [part for _, part in sorted(landed.pop(row).items())]
                yield row, self._scorer.combine(Measures.across(parts))

    def _tasks(self, candidates: Floats) -> Iterator[tuple[int, tuple[Values]]]:
        first = 0
        while first < len(candidates):
            size = self._size(len(candidates))
            if self._executor.remote and not self._fixed:
                # Tasks wait in line there, so the last are small, or one worker would end alone.
                fair = (len(candidates) - first) / (2 * _QUEUED * self._executor.workers)
                size = min(size, math.ceil(max(fair, _WORTH_SENDING / max(self.seconds, 1e-9))))
            yield first, (self._decode(candidates[first : first + size]),)
            first += size

    def _size(self, count: int) -> int:
        if self._fixed:
            return self._fixed
        undivided = count <= self._scorer.most_undivided and not self._executor.remote
        if undivided or (0 < count * self.seconds < _TRIVIAL and count <= self._scorer.most_a_call):
            return count
        most = min(self._scorer.most_a_call, self._task_seconds / max(self.seconds, 1e-9))
        workers = self._executor.workers
        return math.ceil(count / (workers * math.ceil(count / (workers * max(int(most), 1)))))
