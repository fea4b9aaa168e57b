"""What goes wrong, said with its place and its remedy."""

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
    """One mistake. Without a `file`, `key` is relative to whatever the caller passed in."""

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
        """What `--json` prints for it."""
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
    """Bad input. `faults` holds every mistake found, each with its `code`.

    A plug-in may raise it with plain text: `InputError("the population must be even")`.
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
    """A file that is missing, or cannot be opened."""


@contextmanager
def file_named_at(*key: str | int) -> Iterator[None]:
    """If a file cannot be opened inside, the mistake is at the key that names it."""
    try:
        yield
    except UnreadableError as error:
        (fault,) = error.faults
        raise input_error(
            f"{fault.file}: {fault.problem}", fault.remedy, *key, code=fault.code
        ) from None


@contextmanager
def errors_at(*key: str | int) -> Iterator[None]:
    """A mistake inside, unless it is in a file of its own, is at this key."""
    try:
        yield
    except InputError as error:
        moved = (each if each.file else replace(each, key=key) for each in error.faults)
        raise InputError(*moved) from None


class RunError(ForebayError):
    """The input was sound, but the run could not finish. `code` says in what way."""

    def __init__(self, *message: object, code: Code = Code.SIMULATION_FAILED) -> None:
        super().__init__(*message)
        self.code = code


class InputWarning(UserWarning):
    """Input that runs, but may not mean what its author thinks. `code` says in what way."""

    def __init__(self, *message: object, code: Code = Code.SUSPICIOUS_VALUE) -> None:
        super().__init__(*message)
        self.code = code


def input_error(
    problem: str, remedy: str, *key: str | int, code: Code = Code.PLUGIN_REFUSED
) -> InputError:
    """An error of one fault, for code that does not know which file it is reading."""
    return InputError(Fault(problem, remedy, key, code=code))


def file_error(
    file: object,
    problem: str,
    remedy: str,
    line: int | None = None,
    *,
    code: Code = Code.PLUGIN_REFUSED,
) -> InputError:
    """An error of one fault, in a file that has no keys to point at."""
    return InputError(Fault(problem, remedy, file=str(file), line=line, code=code))


def warn(message: object, *, code: Code) -> None:
    """Give an InputWarning, attributed to the line of the user's program that called Forebay."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("forebay."):
        frame, level = frame.f_back, level + 1
    warnings.warn(InputWarning(str(message), code=code), stacklevel=level)


def suggest(word: str, known: Iterable[str], plural: str) -> str:
    """The remedy for a misspelt name: the nearest known one, or else the list."""
    names = list(known)
    by_folded = {name.casefold(): name for name in names}
    if close := get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.65):
        return f'Did you mean "{by_folded[close[0]]}"?'
    if not names:
        return f"There are no {plural} here."
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return f"Use one of the {plural}: {', '.join(names[:_MOST_LISTED])}{more}."


def show_value(value: object) -> str:
    """A user's value, short enough for a message."""
    if value is None:
        return "nothing"
    text = f'"{value}"' if isinstance(value, str) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
