"""Errors and warnings. Each has a code, and says what is wrong, where, and how to mend it."""

import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any

from forebay.framework.error_codes import Code

Key = tuple[str | int, ...]

_MOST_LISTED = 16


@dataclass(frozen=True)
class Fault:
    """One mistake in the input.

    Attributes:
        problem: What is wrong, as a clause that starts in lower case.
        remedy: How to mend it, in full sentences.
        key: The path to the value at fault. Without a `file`, it is relative to whatever the caller
            passed in.
        file: The file that holds the mistake, if there is one.
        line: The line in that file, from 1, if it is known.
        code: The kind of mistake. Unlike the wording, it does not change between releases.
    """

    problem: str
    remedy: str
    key: Key = ()
    file: str | None = None
    line: int | None = None
    code: Code = field(default=Code.PLUGIN_REFUSED, kw_only=True)

    @property
    def key_text(self) -> str:
        """The key as a message writes it, such as `links[2].from`."""
        parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.key)
        return "".join(parts).removeprefix(".")

    def __str__(self) -> str:
        where = f"{self.file}:{self.line}" if self.file and self.line else self.file
        parts = [where, self.key_text, f"{self.problem.rstrip('.')}. {self.remedy}"]
        return ": ".join(part for part in parts if part).rstrip()

    def to_dict(self) -> dict[str, Any]:
        """Return the fault as `--json` prints it."""
        return {
            "code": self.code.value,
            "message": str(self),
            "file": self.file,
            "line": self.line,
            "key": self.key_text or None,
            "problem": self.problem,
            "remedy": self.remedy,
        }


class ForebayError(Exception):
    """The base of every error that Forebay raises on purpose."""


class InputError(ForebayError):
    """The input has one or more mistakes.

    Args:
        *faults: The mistakes. A plug-in may give plain text, as in `InputError("the population must
            be even")`, which gets the code `plugin-refused`.

    Attributes:
        faults: Every mistake that was found, each with its `code`, `problem`, `remedy`, `file`,
            `line` and `key`.
    """

    def __init__(self, *faults: Fault | str) -> None:
        super().__init__(*faults)
        each = (
            x if isinstance(x, Fault) else Fault(x, "", code=Code.PLUGIN_REFUSED) for x in faults
        )
        self.faults = tuple(dict.fromkeys(each))

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class UnreadableError(InputError):
    """A file is missing or cannot be opened."""


@contextmanager
def file_named_at(*key: str | int) -> Iterator[None]:
    """Report a file that cannot be opened inside the block as a mistake at the key naming it."""
    try:
        yield
    except UnreadableError as error:
        (fault,) = error.faults
        raise input_error(
            f"{fault.file}: {fault.problem}", fault.remedy, *key, code=fault.code
        ) from None


@contextmanager
def errors_at(*key: str | int) -> Iterator[None]:
    """Report mistakes inside the block at this key, unless they are in a file of their own."""
    try:
        yield
    except InputError as error:
        moved = (each if each.file else replace(each, key=key) for each in error.faults)
        raise InputError(*moved) from None


class RunError(ForebayError):
    """The input was valid, but the run could not finish.

    Args:
        *message: What happened, and what to do about it.
        code: The kind of failure, which is kept as the attribute `code`.
    """

    def __init__(self, *message: object, code: Code = Code.SIMULATION_FAILED) -> None:
        super().__init__(*message)
        self.code = code


class InputWarning(UserWarning):
    """The input can be run, but may not mean what its author intends.

    Args:
        *message: What is doubtful, and how to settle it.
        code: The kind of doubt, which is kept as the attribute `code`.
    """

    def __init__(self, *message: object, code: Code = Code.SUSPICIOUS_VALUE) -> None:
        super().__init__(*message)
        self.code = code
        self.fault: Fault | None = None  # with its file, line and key, if it has a place


def input_error(problem: str, remedy: str, *key: str | int, code: Code) -> InputError:
    """Make an error of one fault, for code that does not know which file it is reading."""
    return InputError(Fault(problem, remedy, key, code=code))


def file_error(
    file: object,
    problem: str,
    remedy: str,
    line: int | None = None,
    *,
    code: Code,
) -> InputError:
    """Make an error of one fault in a file that has no keys to point at."""
    return InputError(Fault(problem, remedy, file=str(file), line=line, code=code))


def warn(message: str, *, code: Code) -> None:
    """Give an InputWarning that has no place in any file."""
    _issue(InputWarning(message, code=code))


def warn_of(fault: Fault) -> None:
    """Give a fault as an InputWarning."""
    warning = InputWarning(str(fault), code=fault.code)
    warning.fault = fault
    _issue(warning)


def _issue(warning: InputWarning) -> None:
    """Attribute a warning to the line of the user's program that called Forebay."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("forebay.", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


def suggest(word: str, known: Iterable[str], plural: str) -> str:
    """Write the remedy for a misspelt name: the nearest known name, or else a list of them."""
    names = list(known)
    by_folded = {name.casefold(): name for name in names}
    if close := get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.65):
        return f'Did you mean "{by_folded[close[0]]}"?'
    if not names:
        return f"There are no {plural} here."
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return f"Use one of the {plural}: {', '.join(names[:_MOST_LISTED])}{more}."


def show_value(value: object) -> str:
    """Write a user's value briefly enough for a message."""
    if value is None:
        return "nothing"
    text = f'"{value}"' if isinstance(value, str) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
