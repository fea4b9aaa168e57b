"""A worker's process: it builds a coupling, and answers requests until its parent is gone."""

import errno
import faulthandler
import os
import pickle
import shutil
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import cloudpickle
import psutil

from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.errors import InputError
from forebay.simulators.external.coupling import Coupling, Failed, Request, Unusable
from forebay.simulators.external.processes import end_family

# A reply is one of these, and its content.
READY, ANSWER, FAILED, CRASHED, FATAL, END = range(6)

Reply = Callable[[int, Any], None]


def serve(scratch: str) -> None:
    # The model may read and print as it likes, but not on our pipes.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    faulthandler.enable()
    sys.dont_write_bytecode = True
    parent = psutil.Process(os.getppid())
    threading.Thread(target=_watch, args=(parent, scratch), daemon=True).start()

    def reply(kind: int, content: Any) -> None:
        replies.write((pickle if kind == ANSWER else cloudpickle).dumps((kind, content)))
        replies.flush()

    try:
        sys.path.insert(0, str(Path.cwd()))
        if coupling := _built(pickle.load(requests), reply):
            scenarios = ScenarioSet()
            try:
                while True:
                    request, new_scenarios = pickle.load(requests)
                    scenarios = new_scenarios or scenarios
                    _answer(coupling, request, scenarios, reply)
            finally:
                coupling.close()
    except (EOFError, BrokenPipeError):
        pass
    replies.close()
    time.sleep(60)  # for the parent to end this family; if it is gone, `_watch` does


def _watch(parent: psutil.Process, scratch: str) -> None:
    """A run that was killed must leave no model running."""
    with suppress(psutil.Error):
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    shutil.rmtree(scratch, ignore_errors=True)
    end_family(os.getpid())


def _built(message: bytes, reply: Reply) -> Coupling | None:
    try:
        kind, options, describing = pickle.loads(message)
        coupling: Coupling = kind(options)
        reply(READY, (coupling.batched, coupling.describe() if describing else None))
    except InputError as error:
        reply(FATAL, error)
    except BaseException as error:  # importing runs someone else's code
        reply(CRASHED, _cause(error))
    else:
        return coupling
    return None


def _answer(coupling: Coupling, request: Request, scenarios: ScenarioSet, reply: Reply) -> None:
    """It stops at a failure, so that the folder and the log stay as that left them."""
    _clear_log()
    answers = coupling.answers(request, scenarios)
    for _ in range(request.count):
        try:
            answer = next(answers)
        except Unusable as error:
            return reply(FATAL, str(error))
        except BaseException as error:  # whatever someone else's code raises
            if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
                return reply(FATAL, f"The disk is full ({_cause(error)}). Free some space.")
            return reply(CRASHED, _cause(error))
        if not isinstance(answer, Failed):
            reply(ANSWER, answer)
            if not coupling.batched:
                _clear_log()
        elif coupling.batched:
            reply(FAILED, str(answer))
        else:
            return reply(CRASHED, str(answer))
    return reply(END, None)


def _clear_log() -> None:
    with suppress(OSError):
        if os.fstat(2).st_size:
            os.ftruncate(2, 0)


def _cause(error: BaseException) -> str:
    if isinstance(error, Failed):
        return str(error)
    with suppress(OSError):
        traceback.print_exception(error)
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if Path(frame.filename).is_relative_to(Path.cwd())]
    package = Path(__file__).parent
    theirs = [frame for frame in own or frames if Path(frame.filename).parent != package]
    where = f"{Path(theirs[-1].filename).name}:{theirs[-1].lineno}: " if theirs else ""
    if isinstance(error, SystemExit):
        return f"{where}It called exit({error.code!r})."
    if isinstance(error, SyntaxError):
        return f"{Path(error.filename or '').name}:{error.lineno}: SyntaxError: {error.msg}"
    return f"{where}{type(error).__name__}: {str(error)[:500]}".removesuffix(": ")
