"""Prints a command's answer, warnings and errors, and turns each error into an exit status."""

import io
import json
import logging
import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import typer
from typer.core import TyperGroup

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError, InputWarning, RunError
from forebay.framework.formatting import printable

RUN_FAILED, BAD_INPUT, NOTHING_FEASIBLE, INTERRUPTED = 1, 2, 3, 130

# Typer does not export this class, which is Click's in some of its versions and its own in others.
_UsageError: Any = typer.BadParameter.__base__


@dataclass
class _JsonOutput:
    """Holds the parts of the one object that `--json` prints when the command ends."""

    answer: dict[str, Any] = field(default_factory=dict)
    notices: list[dict[str, Any]] = field(default_factory=list)
    errors: list[dict[str, Any]] = field(default_factory=list)

    def print(self) -> None:
        lists = {"notices": self.notices, "errors": self.errors}
        _print_json(self.answer | {key: entries for key, entries in lists.items() if entries})


_json_output: ContextVar[_JsonOutput | None] = ContextVar("json_output", default=None)


def say(message: str) -> None:
    """Print a message on standard error. Later lines are indented, so none passes as new."""
    print(re.sub(r"(?<=.)(\n+)(?=.)", r"\1  ", printable(message)), file=sys.stderr, flush=True)


def answer(text: str, facts: Mapping[str, Any], as_json: bool) -> None:
    """Give a command's answer on standard output, as `text` or as the JSON of `facts`.

    Inside `reporting`, the JSON waits until the command ends, so that a later error can join it.
    """
    if not as_json:
        print(text, flush=True)
    elif (output := _json_output.get()) is None:
        _print_json(facts)
    else:
        # Encoded here too, so that a value that JSON cannot hold fails while it can be reported.
        output.answer = json.loads(json.dumps(facts, allow_nan=False))


def add_notices(faults: Iterable[Fault]) -> None:
    """Add to the JSON's `notices` the warnings that a command returned rather than issued."""
    if (output := _json_output.get()) is not None:
        output.notices += [fault.to_dict() for fault in faults]


@contextmanager
def reporting(as_json: bool) -> Iterator[None]:
    """Run a command, printing warnings as they come and errors without a traceback.

    With `as_json`, standard output gets exactly one JSON object, however the command ends.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may not fit the console's code page
        sys.stdout.reconfigure(errors="backslashreplace")
    output = _JsonOutput()
    with ExitStack() as stack:
        stack.callback(_json_output.reset, _json_output.set(output))
        if as_json:
            stack.callback(output.print)
            stack.enter_context(_stdout_to_stderr())
        with _exit_on_error(output), _show_log(), _show_warnings(output), _sigterm_as_ctrl_c():
            yield


class CommandGroup(TyperGroup):
    """Reports a mistake in the command line as JSON too, if `--json` is among its words."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        # The words are searched, since a line that cannot be parsed gives no value for the flag.
        ctx.meta["as_json"] = "--json" in (args[: args.index("--")] if "--" in args else args)
        with _usage_error_as_json(ctx):
            return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with _usage_error_as_json(ctx):
            return super().invoke(ctx)


@contextmanager
def _usage_error_as_json(context: Any) -> Iterator[None]:
    try:
        yield
    except _UsageError as error:
        if context.meta["as_json"]:
            _JsonOutput(errors=[_json_entry(error.format_message(), Code.COMMAND_LINE)]).print()
        raise  # Typer prints the usage on standard error, and exits with status 2


def _print_json(facts: Mapping[str, Any]) -> None:
    print(json.dumps(facts, allow_nan=False), flush=True)


def _json_entry(message: object, code: Code) -> dict[str, Any]:
    """Put a message that has no place and no separate remedy into the shape of a fault."""
    return Fault(str(message), "", code=code).to_dict() | {"message": str(message)}


@contextmanager
def _exit_on_error(output: _JsonOutput) -> Iterator[None]:
    try:
        yield
    except typer.Exit:
        raise
    except InputError as error:
        output.errors += [fault.to_dict() for fault in error.faults]
        for fault in error.faults:
            say(f"error: {fault}")
        if len(error.faults) > 1:
            say(f"{len(error.faults)} mistakes.")
        raise typer.Exit(BAD_INPUT) from None
    except RunError as error:
        output.errors.append(_json_entry(error, error.code))
        say(f"error: {error}")
        raise typer.Exit(RUN_FAILED) from None
    except MemoryError:
        message = "The memory ran out. Use fewer scenarios, steps or workers, or a larger machine."
        output.errors.append(_json_entry(message, Code.OUT_OF_MEMORY))
        say(f"error: {message}")
        raise typer.Exit(RUN_FAILED) from None
    except KeyboardInterrupt:
        output.errors.append(_json_entry("The command was interrupted.", Code.INTERRUPTED))
        raise typer.Exit(INTERRUPTED) from None
    except (Exception, SystemExit) as error:
        output.errors.append(_json_entry(f"{type(error).__name__}: {error}", Code.UNEXPECTED_ERROR))
        raise  # with its traceback, which is needed to find the defect


class _LogHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


@contextmanager
def _show_log() -> Iterator[None]:
    log, handler = logging.getLogger("forebay"), _LogHandler()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)


@contextmanager
def _show_warnings(output: _JsonOutput) -> Iterator[None]:
    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if isinstance(message, InputWarning):
            fault = message.fault
            output.notices.append(fault.to_dict() if fault else _json_entry(message, message.code))
        say(f"warning: {message}")

    with warnings.catch_warnings(action="always", category=InputWarning):
        warnings.showwarning = show
        yield


@contextmanager
def _sigterm_as_ctrl_c() -> Iterator[None]:
    """Treat SIGTERM, with which a batch system ends a job, like Ctrl-C."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous_handler)


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """Keep whatever a plug-in, or a program that it starts, prints from spoiling the JSON."""
    with ExitStack() as stack:
        with suppress(OSError):  # either stream may be closed
            original = os.dup(1)
            stack.callback(os.close, original)
            os.dup2(2, 1)
            stack.callback(os.dup2, original, 1)
        if sys.stdout is not None:
            stack.callback(sys.stdout.flush)
        stack.enter_context(redirect_stdout(sys.stderr))
        yield
