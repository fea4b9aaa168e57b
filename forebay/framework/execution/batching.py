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

# The seconds of work in one task, which is what a crash can lose.
_TASK_SECONDS_IN_PROCESS, _TASK_SECONDS_REMOTE, _TASK_SECONDS_OWN_PROCESS = 1.0, 0.25, 0.02
_TRIVIAL_SECONDS = 0.001  # for a batch that takes less, one worker is enough
_SECONDS_WORTH_SENDING = 0.04  # the least work in a remote task
_TASKS_PER_REMOTE_WORKER = 2


def run_tasks(
    executor: Executor, work: Callable[..., Answer], tasks: Iterable[tuple[Key, tuple[Any, ...]]]
) -> Iterator[tuple[Key, Answer]]:
    """Run tasks, and yield each one's key and answer as it finishes.

    A task is a key and its arguments. It is drawn only when a worker will soon be free.
    """
    tasks = iter(tasks)
    if executor.workers == 1 and not executor.remote:
        yield from ((key, executor.run_alone(work, *arguments)) for key, arguments in tasks)
        return
    running: dict[Future[Answer], Key] = {}
    finished: SimpleQueue[Future[Answer]] = SimpleQueue()
    while True:
        room = executor.workers * (_TASKS_PER_REMOTE_WORKER if executor.remote else 1) - len(
            running
        )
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


def _measure_part(scorer: Scorer, values: Values, part_count: int, at: int) -> Measures:
    return scorer.measure(values, scorer.parts(part_count)[at])


class BatchScorer:
    """Scores batches of candidates, in tasks whose size follows the time that they take."""

    def __init__(
        self, executor: Executor, scorer: Scorer, decode: Callable[[Floats], Values]
    ) -> None:
        self._executor, self._scorer, self._decode = executor, scorer, decode
        capabilities = scorer.capabilities
        local_seconds = (
            _TASK_SECONDS_OWN_PROCESS if capabilities.own_processes else _TASK_SECONDS_IN_PROCESS
        )
        self._task_seconds = _TASK_SECONDS_REMOTE if executor.remote else local_seconds
        self._fixed_size = capabilities.batch_size
        self.seconds = self._task_seconds if capabilities.slow else 0.0  # per candidate

    def __call__(self, candidates: Floats) -> Iterator[tuple[int, Evaluation]]:
        """Yield each task's first row and its scores, in any order."""
        count = len(candidates)
        if (part_count := self._count_scenario_parts(count)) > 1:
            yield from self._score_by_scenario(candidates, part_count)
            return
        answers: Iterable[tuple[int, tuple[Evaluation, float]]]
        if self._task_size(count) >= count:
            answers = [(0, self._executor.run_alone(_timed_score, self._decode(candidates)))]
        else:
            answers = run_tasks(self._executor, _timed_score, self._tasks(candidates))
        for first, (evaluation, seconds) in answers:
            # The estimate falls slowly, or one quick failure would make a task of many slow runs.
            self.seconds = max(seconds / len(evaluation.scores), self.seconds / 2)
            yield first, evaluation

    def _count_scenario_parts(self, count: int) -> int:
        """Decide how many parts to make of the scenarios, so that no worker stands idle."""
        scorer, executor = self._scorer, self._executor
        if (
            not scorer.divisible
            or self._fixed_size
            or (scorer.capabilities.uses_idle_workers and not executor.remote)
        ):
            return 1
        return len(scorer.parts(executor.workers)) if count < executor.workers else 1

    def _score_by_scenario(
        self, candidates: Floats, part_count: int
    ) -> Iterator[tuple[int, Evaluation]]:
        values = [self._decode(row[None]) for row in candidates]
        tasks = (
            ((row, at), (each, part_count, at))
            for row, each in enumerate(values)
            for at in range(part_count)
        )
        finished: dict[int, dict[int, Measures]] = defaultdict(dict)
        for (row, at), measures in run_tasks(self._executor, _measure_part, tasks):
            finished[row][at] = measures
            if len(finished[row]) == part_count:
                parts = [part for _, part in sorted(finished.pop(row).items())]
                yield row, self._scorer.combine(Measures.join(parts))

    def _tasks(self, candidates: Floats) -> Iterator[tuple[int, tuple[Values]]]:
        first = 0
        while first < len(candidates):
            size = self._task_size(len(candidates))
            if self._executor.remote and not self._fixed_size:
                # Remote tasks queue, so the last ones are small, or one worker would finish alone.
                fair = (len(candidates) - first) / (
                    2 * _TASKS_PER_REMOTE_WORKER * self._executor.workers
                )
                size = min(
                    size, math.ceil(max(fair, _SECONDS_WORTH_SENDING / max(self.seconds, 1e-9)))
                )
            yield first, (self._decode(candidates[first : first + size]),)
            first += size

    def _task_size(self, count: int) -> int:
        if self._fixed_size:
            return self._fixed_size
        undivided = count <= self._scorer.max_undivided_batch and not self._executor.remote
        if undivided or (
            0 < count * self.seconds < _TRIVIAL_SECONDS
            and count <= self._scorer.max_candidates_per_call
        ):
            return count
        most = min(
            self._scorer.max_candidates_per_call, self._task_seconds / max(self.seconds, 1e-9)
        )
        is_shared = self._scorer.shares_batches_itself and not self._executor.remote
        workers = 1 if is_shared else self._executor.workers
        return math.ceil(count / (workers * math.ceil(count / (workers * max(int(most), 1)))))
