"""Whole searches in processes of their own, since a search's own work holds the GIL."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from queue import SimpleQueue
from typing import Any, NamedTuple, Self

import cloudpickle

from forebay.framework.error_codes import Code
from forebay.framework.errors import ForebayError, InputError, RunError
from forebay.framework.execution.executors import Answer
from forebay.simulators.external.coupling import Coupling
from forebay.simulators.external.worker import Worker
from forebay.simulators.external.worker_process import ANSWER, READY, sendable


class _Task(NamedTuple):
    task: bytes
    count: int = 1  # type: ignore[assignment]


class _TaskRunner(Coupling):
    """It stands where a model would, and calls each task with what all of them share."""

    def answers(self, request: Any, scenarios: Any) -> Iterator[Any]:
        work, *arguments = cloudpickle.loads(request.task)
        try:
            yield work(self.options, *arguments)
        except (InputError, RunError) as error:  # which keeps its code, where a failure would not
            yield sendable(error)


class Processes:
    """An executor whose workers each have `shared`, in place of a scorer."""

    remote = False

    def __init__(self, shared: Any, workers: int) -> None:
        self.workers = workers
        self._recipe = cloudpickle.dumps((_TaskRunner, shared, False))
        self._all: list[Worker] = []
        self._idle: SimpleQueue[Worker] = SimpleQueue()
        self._pool = ThreadPoolExecutor(workers, thread_name_prefix="forebay")

    def __enter__(self) -> Self:
        try:
            for _ in range(self.workers):
                self._all.append(Worker(Path.cwd(), None))
                self._all[-1].send(self._recipe, math.inf)
            for worker in self._all:
                _expect(worker, READY)
                self._idle.put(worker)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._all:
            worker.stop()
        self._pool.shutdown(cancel_futures=True)
        for worker in self._all:
            worker.close()

    def submit(self, work: Callable[..., Answer], *arguments: Any) -> Future[Answer]:
        return self._pool.submit(self.run_alone, work, *arguments)

    def run_alone(self, work: Callable[..., Answer], *arguments: Any) -> Answer:
        worker = self._idle.get()
        try:
            worker.send((_Task(cloudpickle.dumps((work, *arguments))), None), math.inf)
            answer: Answer = _expect(worker, ANSWER)
            worker.receive(math.inf)  # its end
            return answer
        finally:
            self._idle.put(worker)


def _expect(worker: Worker, wanted: int) -> Any:
    kind, content = worker.receive(math.inf)
    if isinstance(content, ForebayError):
        raise content
    if kind != wanted:
        raise RunError(f"A search failed in its process. {content}", code=Code.WORKER_FAILED)
    return content
