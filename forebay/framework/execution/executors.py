"""Where evaluations run: the Executor contract, and this machine's workers."""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import ContextVar
from typing import Any, Protocol, Self, TypeVar

from forebay.framework.evaluation.scoring import Scorer

Answer = TypeVar("Answer")

_CURRENT_POOL: ContextVar[tuple[ThreadPoolExecutor | None, int]] = ContextVar(
    "idle", default=(None, 1)
)


class Executor(Protocol):
    """Workers that each have the study's scorer. Where a task runs changes no bit of its answer."""

    remote: bool  # whether a task costs milliseconds to send

    @property
    def workers(self) -> int: ...

    def submit(self, work: Callable[..., Answer], *arguments: Any) -> Future[Answer]:
        """Have a worker call `work(scorer, *arguments)`."""

    def run_alone(self, work: Callable[..., Answer], *arguments: Any) -> Answer:
        """Run a task that has no others beside it, and wait for its answer."""


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):  # a batch job may own only part of its machine
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class LocalExecutor:
    """A thread for each worker. It runs compiled code, or waits on a simulator's own process."""

    remote = False

    def __init__(self, scorer: Scorer, workers: int) -> None:
        self.workers = workers if scorer.description.thread_safe else 1
        self._scorer = scorer
        self._pool = ThreadPoolExecutor(self.workers, thread_name_prefix="forebay")
        self._running: set[Future[Any]] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
        while unfinished := [each for each in self._running.copy() if not each.done()]:
            self._scorer.close()
            wait(unfinished, 0.1)

    def submit(self, work: Callable[..., Answer], *arguments: Any) -> Future[Answer]:
        future = self._pool.submit(self.run_alone, work, *arguments)
        self._running.add(future)
        future.add_done_callback(self._running.discard)
        return future

    def run_alone(self, work: Callable[..., Answer], *arguments: Any) -> Answer:
        """Run a task on the caller's thread. Idle workers help through `run_on_idle_workers`."""
        token = _CURRENT_POOL.set((self._pool, self.workers))
        try:
            return work(self._scorer, *arguments)
        finally:
            _CURRENT_POOL.reset(token)


def run_on_idle_workers(work: Callable[[], None], most: int) -> None:
    """Call `work` here and on idle workers, up to `most` times. The calls must share the job."""
    pool, workers = _CURRENT_POOL.get()
    waiting = [pool.submit(work) for _ in range(min(workers, most) - 1)] if pool else []
    work()
    for future in waiting:
        if not future.cancel():
            future.result()
