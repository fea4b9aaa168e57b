"""The main loop of a worker process, which builds a coupling and answers requests."""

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
from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, RunError
from forebay.simulators.external.coupling import Coupling, EvaluationFailed, Request, UnusableModel
from forebay.simulators.external.processes import end_process_tree

# A reply is one of these kinds, and its content. The content of FATAL is an error, with its code.
READY, ANSWER, FAILED, CRASHED, FATAL, END = range(6)

Reply = Callable[[int, Any], None]


def serve(scratch: str) -> None:
    """Answer the parent's requests until it closes the pipe."""
    # The model may read and print as it likes, but not on our pipes.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    faulthandler.enable()
    sys.dont_write_bytecode = True
    parent = psutil.Process(os.getppid())
    threading.Thread(target=_exit_with_parent, args=(parent, scratch), daemon=True).start()

    def reply(kind: int, content: Any) -> None:
        replies.write((pickle if kind == ANSWER else cloudpickle).dumps((kind, content)))
        replies.flush()

    try:
        sys.path.insert(0, str(Path.cwd()))
        if coupling := _build_coupling(pickle.load(requests), reply):
            scenarios = ScenarioSet()
            try:
                while True:
                    request, new_scenarios = pickle.load(requests)
                    scenarios = new_scenarios or scenarios
                    _answer_request(coupling, request, scenarios, reply)
            finally:
                coupling.close()
    except (EOFError, BrokenPipeError):
        pass
    replies.close()
    time.sleep(60)  # until the parent, or else `_exit_with_parent`, ends this process tree


def _exit_with_parent(parent: psutil.Process, scratch: str) -> None:
    """End this process when its parent is gone, so that a killed run leaves no model running."""
    with suppress(psutil.Error):
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    shutil.rmtree(scratch, ignore_errors=True)
    end_process_tree(os.getpid())


def _build_coupling(message: bytes, reply: Reply) -> Coupling | None:
    try:
        kind, options, describing = pickle.loads(message)
        coupling: Coupling = kind(options)
        reply(READY, (coupling.batched, coupling.describe() if describing else None))
    except (InputError, RunError) as error:
        reply(FATAL, sendable(error))
    except BaseException as error:  # importing runs someone else's code
        reply(CRASHED, _describe_error(error))
    else:
        return coupling
    return None


def _answer_request(
    coupling: Coupling, request: Request, scenarios: ScenarioSet, reply: Reply
) -> None:
    """Reply for each candidate, and stop at a crash so that its files and log are kept."""
    _clear_log()
    answers = coupling.answers(request, scenarios)
    for _ in range(request.count):
        try:
            answer = next(answers)
        except UnusableModel as error:
            return reply(FATAL, RunError(str(error), code=Code.BROKEN_CONTRACT))
        except BaseException as error:  # whatever someone else's code raises
            if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
                message = f"The disk is full ({_describe_error(error)}). Free some space."
                return reply(FATAL, RunError(message, code=Code.CANNOT_WRITE))
            return reply(CRASHED, _describe_error(error))
        if not isinstance(answer, EvaluationFailed):
            reply(ANSWER, answer)
            if not coupling.batched:
                _clear_log()
        elif coupling.batched:
            reply(FAILED, str(answer))
        else:
            return reply(CRASHED, str(answer))
    return reply(END, None)


def sendable(error: InputError | RunError) -> InputError | RunError:
    """Copy an error with its codes, but not a subclass that the parent might fail to import."""
    if isinstance(error, InputError):
        return InputError(*error.faults)
    return RunError(str(error), code=error.code)


def _clear_log() -> None:
    with suppress(OSError):
        if os.fstat(2).st_size:
            os.ftruncate(2, 0)


def _describe_error(error: BaseException) -> str:
    """Give an exception's type and message, with the line of the model that raised it."""
    if isinstance(error, EvaluationFailed):
        return str(error)
    with suppress(OSError):
        traceback.print_exception(error)
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if Path(frame.filename).is_relative_to(Path.cwd())]
    package = Path(__file__).parent
    theirs = [frame for frame in own or frames if Path(frame.filename).parent != package]
    where = f"{Path(theirs[-1].filename).name}:{theirs[-1].lineno}: " if theirs else ""
    if isinstance(error, SystemExit):
        return f"{where}The model called exit({error.code!r})."
    if isinstance(error, SyntaxError):
        return f"{Path(error.filename or '').name}:{error.lineno}: SyntaxError: {error.msg}"
    return f"{where}{type(error).__name__}: {str(error)[:500]}".removesuffix(": ")
