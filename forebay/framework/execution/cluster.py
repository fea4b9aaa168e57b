"""The executor for a Dask cluster. A Dask plug-in takes the model once to each worker."""

import logging
import secrets
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from time import monotonic
from typing import Any, Self

import cloudpickle
from distributed import Client, KilledWorker, Reschedule, WorkerPlugin, get_worker

from forebay.framework.error_codes import Code
from forebay.framework.errors import ForebayError, RunError, input_error, show_value
from forebay.framework.evaluation.scoring import Scorer
from forebay.framework.execution.executors import Answer
from forebay.framework.execution.model_folders import unpack_files

# Builds the scorer on a worker, given the folder that holds the model's files.
Recipe = Callable[[Path], Any]

_log = logging.getLogger(__name__)

_PREFIX = "forebay:"
_SECONDS_TO_CONNECT, _SECONDS_BETWEEN_COUNTS = 15, 2.0
_MOST_RESENDS = 3  # of a task that Dask has given up, after losing several workers under it


class _ModelPlugin(WorkerPlugin):  # type: ignore[misc]
    def __init__(self, recipe: bytes, files: bytes) -> None:
        self._recipe, self._files, self._version = recipe, files, version("forebay")

    def setup(self, worker: Any) -> None:
        """Make the folder only. Building the model here would stop the worker from answering."""
        self._building = threading.Lock()
        self._built: Scorer | None = None
        self._folder = tempfile.TemporaryDirectory(
            prefix="forebay-", dir=worker.local_directory, ignore_cleanup_errors=True
        )

    def scorer(self) -> Scorer:
        with self._building:
            if self._built is None:
                if (own := version("forebay")) != self._version:
                    problem = f"A worker has Forebay {own}, but this machine has {self._version}"
                    raise RunError(
                        f"{problem}. Install the same version on every machine.",
                        code=Code.WORKER_FAILED,
                    )
                unpack_files(self._files, Path(self._folder.name))
                self._built = cloudpickle.loads(self._recipe)(Path(self._folder.name))
            return self._built

    def teardown(self, worker: Any) -> None:
        if self._built:
            self._built.close()
        self._folder.cleanup()


def _run_on_worker(name: str, task: bytes) -> Any:
    worker, (work, *arguments) = get_worker(), cloudpickle.loads(task)
    try:
        return work(worker.plugins[name].scorer(), *arguments)
    except RunError:
        if worker.status.name.startswith("clos"):  # it cut the task short; another may redo it
            raise Reschedule from None
        raise


def _abandoned_models(dask_scheduler: Any) -> list[str]:
    """List the models that killed runs have left on the cluster."""
    ours = (name for name in dask_scheduler.worker_plugins if name.startswith(_PREFIX))
    return [name for name in ours if name.split(":", 2)[2] not in dask_scheduler.clients]


class DaskExecutor:
    """Runs tasks on a Dask cluster.

    `scheduler` is an address, or anything else that `Client` takes. A given `Client` is left open.
    """

    remote = True

    def __init__(self, scheduler: Any, recipe: Recipe, files: bytes) -> None:
        self._model = _ModelPlugin(cloudpickle.dumps(recipe), files)
        self._owns_client = not isinstance(scheduler, Client)
        self._client = _connect(scheduler) if self._owns_client else scheduler
        self._name = f"{_PREFIX}{secrets.token_hex(6)}:{self._client.id}"
        self._running: set[Any] = set()
        self._threads, self._counted_at = 1, -_SECONDS_BETWEEN_COUNTS

    def __enter__(self) -> Self:
        try:
            for name in self._client.run_on_scheduler(_abandoned_models):
                with suppress(ValueError):  # another run was first
                    self._client.unregister_worker_plugin(name)
            self._client.register_plugin(self._model, self._name)
        except Exception as error:
            self.__exit__()
            remedy = "Install Forebay where the scheduler and the workers run."
            raise RunError(
                f"The cluster did not take the model ({error!r}). {remedy}", code=Code.WORKER_FAILED
            ) from error
        return self

    def __exit__(self, *_: object) -> None:
        if self._client.status == "running":
            with suppress(Exception):  # the cluster may be gone, and that error is on its way
                self._client.cancel(list(self._running))
                self._client.unregister_worker_plugin(self._name)
        if self._owns_client:
            with suppress(Exception):
                self._client.close(timeout=2)

    @property
    def workers(self) -> int:
        if monotonic() > self._counted_at + _SECONDS_BETWEEN_COUNTS:
            try:
                threads = sum(self._client.nthreads().values())
            except Exception as error:
                raise _cluster_error(error) from error
            if self._threads and not threads:
                _log.info("Waiting for the cluster to have a worker.")
            self._threads, self._counted_at = threads, monotonic()
        return max(self._threads, 1)

    def submit(self, work: Callable[..., Answer], *arguments: Any) -> Future[Answer]:
        answer: Future[Answer] = Future()
        # As bytes, since Dask would look through the arguments for keys and tasks of its own.
        self._send(answer, cloudpickle.dumps((work, *arguments)), _MOST_RESENDS)
        return answer

    def run_alone(self, work: Callable[..., Answer], *arguments: Any) -> Answer:
        return self.submit(work, *arguments).result()

    def _send(self, answer: Future[Any], task: bytes, resends: int) -> None:
        def settle(done: Any) -> None:
            self._running.discard(done)
            try:
                answer.set_result(done.result())
            except ForebayError as error:
                answer.set_exception(error)
            except (Exception, CancelledError) as error:
                if isinstance(error, KilledWorker) and resends:
                    self._send(answer, task, resends - 1)
                else:
                    answer.set_exception(_cluster_error(error))

        try:
            sent = self._client.submit(_run_on_worker, self._name, task, pure=False)
        except Exception as error:
            answer.set_exception(_cluster_error(error))
            return
        self._running.add(sent)
        sent.add_done_callback(settle)


def _connect(scheduler: Any) -> Client:
    try:
        return Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        problem = f"no Dask scheduler answers at {show_value(scheduler)} ({error})"
        remedy = "Start one with `dask scheduler`, and give its address: tcp://HOST:8786."
        raise input_error(problem, remedy, "scheduler", code=Code.WORKER_FAILED) from None


def _cluster_error(error: BaseException) -> RunError:
    return RunError(
        f"The cluster failed ({error!r}). See the logs of its scheduler and workers.",
        code=Code.WORKER_FAILED,
    )
