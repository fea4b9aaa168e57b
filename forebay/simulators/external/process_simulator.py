"""Runs a model in worker processes, with time limits, retries and the files of failed runs."""

import json
import math
import os
import threading
import weakref
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import cloudpickle
import numpy as np

from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.simulator import (
    Description,
    FailureCause,
    Input,
    Outcome,
    SimulatorCapabilities,
)
from forebay.framework.contracts.values import Values, batch_size, pick, rows_of
from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, RunError, input_error, suggest
from forebay.framework.evaluation.hooks import with_capabilities
from forebay.framework.files.options import resolve_path
from forebay.simulators.basin.model.indices import INDICES
from forebay.simulators.external.batch_outcomes import gather_outcome
from forebay.simulators.external.capability_checks import check_required_paths, find_defining_files
from forebay.simulators.external.coupling import Arrays, Coupling, Request
from forebay.simulators.external.worker import Worker
from forebay.simulators.external.worker_process import ANSWER, CRASHED, END, FATAL, READY

MOST_FAILURES_KEPT = 20  # failed evaluations whose files are kept
_SECONDS_TO_START = 120.0  # at least, where there is a timeout


class ProcessSimulator:
    """A simulator that keeps one worker process for each thread that uses it.

    A subclass names its coupling. It may override `_describe` to describe the model without
    starting it.
    """

    isolation = "own"
    coupling: type[Coupling]
    model_key = "call"  # the option that is at fault if the model cannot be loaded
    extra_seconds = 0.0  # seconds beyond the timeout, for a coupling that keeps the time itself

    def __init__(self, options: Any) -> None:
        self.options = options
        self.required_paths: Sequence[str] = ()  # the paths that must have a value
        self._idle: list[Worker] = []
        self._all: set[Worker] = set()
        self._lock = threading.Lock()
        self._closings = self._failures_kept = 0
        self._batched = False
        weakref.finalize(self, _close_workers, self._all, self._idle)
        self._files = options.files() if options.private else None
        self._description = self._complete_description(self._describe())

    @property
    def defining_files(self) -> Sequence[str]:
        """The model's files that the study names. If one changes, a run cannot be resumed."""
        return ()

    def _describe(self) -> Description:
        with self._borrow_worker(self._closings, describing=True):
            return self._worker_description

    def _open_inputs(self) -> dict[str, Input]:
        """Make an input of each path that the study sets, for a model that lists none."""
        self.required_paths = list(dict.fromkeys([*self.options.paths, *self.options.set]))
        return dict.fromkeys(self.required_paths, Input())

    def _complete_description(self, own: Description) -> Description:
        """Add the study's fixed values, and the capabilities that worker processes bring."""
        inputs = dict(own.inputs)
        for path, value in self.options.set.items():
            if path not in inputs:
                raise input_error(
                    "the model has no such path",
                    suggest(path, inputs, "paths"),
                    "set",
                    path,
                    code=Code.UNKNOWN_PATH,
                )
            inputs[path] = replace(inputs[path], today=value)
        paths = {name: resolve_path(self.options.folder, name) for name in self.defining_files}
        files = {name: path for name, path in paths.items() if os.path.isfile(path)}  # noqa: PTH113
        declared_files = find_defining_files(own, self.options.folder, self.model_key)
        required = dict.fromkeys([*self.required_paths, *own.capabilities.required_paths])
        return with_capabilities(
            replace(own, inputs=inputs, functions={**INDICES, **own.functions}, thread_safe=True),
            slow=True,
            own_processes=True,
            required_paths=[path for path in required if path not in self.options.set],
            defining_files=declared_files | files,
            give_up_after=self._give_up_after(own.capabilities),
            hooks={*own.capabilities.hooks, "check", "close", "survey"},
        )

    def _give_up_after(self, own: SimulatorCapabilities) -> int:
        """Take the study's `give_up`, or else what the model declares, or else the default."""
        if own.give_up_after and "give_up" not in self.options.model_fields_set:
            return own.give_up_after
        return int(self.options.give_up)

    def describe(self) -> Description:
        return self._description

    def check(self, values: Values, scenarios: ScenarioSet) -> None:
        if values:
            remedy = "Add a decision for it, or give it under set: {{path}: ...}."
            check_required_paths(self._description, values, scenarios, remedy, "simulator")

    def run(self, values: Values, scenarios: ScenarioSet, outputs: Sequence[str]) -> Outcome:
        return self._evaluate(Request(values, batch_size(values), outputs, False), scenarios)

    def survey(self, values: Values, scenarios: ScenarioSet, outputs: Sequence[str]) -> Outcome:
        """Run one candidate, and give these outputs with all the others that the model has."""
        remedy = 'Give it under the simulator\'s "set", or with --set {path}=VALUE.'
        check_required_paths(self._description, values, scenarios, remedy)
        return self._evaluate(Request(values, 1, outputs, True), scenarios)

    def close(self) -> None:
        """End the worker processes. Evaluations that are still running are abandoned."""
        with self._lock:
            self._closings += 1
            _close_workers(self._all, self._idle)

    def _evaluate(self, request: Request, scenarios: ScenarioSet) -> Outcome:
        closings, singly = self._closings, False
        answers: dict[int, Arrays | str] = {}
        tries: Counter[int] = Counter()
        while pending := [row for row in range(request.count) if row not in answers]:
            rows = pending[:1] if singly else pending
            some = replace(request, values=rows_of(request.values, np.array(rows)), count=len(rows))
            with self._borrow_worker(closings) as worker:
                replies = list(self._send_request(worker, some, scenarios))
                if closings != self._closings:
                    raise _closed_error()
                if replies[-1][0] == CRASHED and self._batched and len(rows) > 1:
                    singly, replies = True, []  # to find the candidate that crashed
                for row, (kind, content) in zip(rows, replies, strict=False):
                    tries[row] += 1
                    if kind == ANSWER:
                        answers[row] = content
                        continue
                    worker.check_space()
                    if tries[row] > self.options.retries:
                        answers[row] = self._failure_cause(
                            worker, content, pick(request.values, row)
                        )
                if self._files is not None and any(kind != ANSWER for kind, _ in replies):
                    worker.stop() if self.coupling.stays_in_memory else worker.reset_folder()
        return gather_outcome([answers[row] for row in range(request.count)])

    def _send_request(
        self, worker: Worker, request: Request, scenarios: ScenarioSet
    ) -> Iterator[tuple[int, Any]]:
        seconds = (self.options.timeout or math.inf) + self.extra_seconds
        worker.send((request, None if worker.scenarios is scenarios else scenarios), seconds)
        worker.scenarios = scenarios
        for _ in range(request.count + 1):
            kind, content = worker.receive(seconds)
            if kind == FATAL:
                raise RunError(worker.strip_folder(str(content)), code=content.code)
            if kind != END:
                yield kind, content
            if kind == CRASHED:
                return

    def _failure_cause(self, worker: Worker, text: str, values: Mapping[str, Any]) -> FailureCause:
        cause = FailureCause(worker.strip_folder(text))
        if self._failures_kept < MOST_FAILURES_KEPT:
            self._failures_kept += 1
            written = json.dumps(self.options.set | values, indent=1, default=str)
            # A file may vanish or be locked, and the cause still stands.
            with suppress(OSError, InputError):
                cause.files = worker.pack_failure_files(
                    {"cause.txt": f"{cause}\n", "values.json": written}
                )
        return cause

    @contextmanager
    def _borrow_worker(self, closings: int, describing: bool = False) -> Iterator[Worker]:
        """Lend an idle worker, or start one unless the simulator has been closed meanwhile."""
        worker = None
        try:
            with self._lock:
                worker = self._idle.pop() if self._idle else None
            if worker and not worker.alive:
                self._drop(worker)
                worker = None
            if worker is None:
                worker = Worker(self.options.folder, self._files)
                with self._lock:
                    self._all.add(worker)
                    if closings != self._closings:
                        raise _closed_error()
                self._start(worker, describing)
            yield worker
        except BaseException as error:
            if worker:
                self._drop(worker)
            if isinstance(error, OSError):
                remedy = "Check the free disk space, or set TMPDIR to another folder."
                raise RunError(
                    f"A worker's folder cannot be made ({error}). {remedy}", code=Code.CANNOT_WRITE
                ) from error
            raise
        with self._lock:
            self._idle.append(worker)

    def _drop(self, worker: Worker) -> None:
        self._all.discard(worker)
        worker.close()

    def _start(self, worker: Worker, describing: bool) -> None:
        try:
            recipe = cloudpickle.dumps((self.coupling, self.options, describing))
        except Exception as error:
            remedy = 'Put the model in a file, and name it as "model.py:run".'
            problem = f"the model cannot be sent to a worker process ({error})"
            raise input_error(problem, remedy, self.model_key, code=Code.CANNOT_LOAD) from None
        seconds = max(self.options.timeout or math.inf, _SECONDS_TO_START)
        worker.send(recipe, seconds)
        kind, content = worker.receive(seconds)
        if kind == READY:
            self._batched, described = content
            if describing:
                self._worker_description: Description = described
            return
        cause = worker.strip_folder(str(content))
        if describing and isinstance(content, InputError):
            raise content
        code = _code_of(content)
        if not describing:
            raise RunError(f"The model could not be started. {cause}", code=code)
        remedy = "Correct the model, so that it loads without an error."
        raise input_error(f"the model cannot be loaded. {cause}", remedy, self.model_key, code=code)


def _code_of(start_failure: object) -> Code:
    if isinstance(start_failure, InputError) and start_failure.faults:
        return start_failure.faults[0].code
    return start_failure.code if isinstance(start_failure, RunError) else Code.CANNOT_LOAD


def _closed_error() -> RunError:
    return RunError("The simulator was closed during an evaluation.", code=Code.WORKER_FAILED)


def _close_workers(workers: set[Worker], idle: list[Worker]) -> None:
    """Close the idle workers and stop the busy ones, whose own threads then clear them away."""
    for worker in workers.copy():
        if worker not in idle:
            worker.stop()
    while idle:
        workers.discard(worker := idle.pop())
        worker.close(gently=True)
