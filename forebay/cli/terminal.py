"""Where a command's words go, and how its errors become an exit status."""

import io
import json
import logging
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import typer

from forebay.framework.errors import InputError, InputWarning, RunError
from forebay.framework.formatting import printable

RUN_FAILED, BAD_INPUT, NOTHING_FEASIBLE, INTERRUPTED = 1, 2, 3, 130


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def answer(text: str, facts: Mapping[str, Any], as_json: bool) -> None:
    print(json.dumps(facts, allow_nan=False) if as_json else text, flush=True)


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


@contextmanager
def _ending_gently() -> Iterator[None]:
    """A batch system ends a job with SIGTERM, which is then as good as Ctrl-C."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


@contextmanager
def reporting() -> Iterator[None]:
    """Print warnings as they come, and errors without a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may not fit the console's code page
        sys.stdout.reconfigure(errors="backslashreplace")
    log, handler = logging.getLogger("forebay"), _Messages()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        with _ending_gently(), warnings.catch_warnings(action="always", category=InputWarning):
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            yield
    except InputError as error:
        for fault in error.faults:
            say(f"error: {fault}")
        if len(error.faults) > 1:
            say(f"{len(error.faults)} mistakes.")
        raise typer.Exit(BAD_INPUT) from None
    except RunError as error:
        say(f"error: {error}")
        raise typer.Exit(RUN_FAILED) from None
    finally:
        log.removeHandler(handler)
