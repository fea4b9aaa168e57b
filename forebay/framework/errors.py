"""What goes wrong, said with its place and its remedy."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from difflib import get_close_matches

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

    def __str__(self) -> str:
        where = f"{self.file}:{self.line}" if self.file and self.line else self.file
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.key)
        parts = [where, key.removeprefix("."), f"{self.problem.rstrip('.')}. {self.remedy}"]
        return ": ".join(part for part in parts if part).rstrip()


class ForebayError(Exception):
    """The base of every error that Forebay raises on purpose."""


class InputError(ForebayError):
    """Bad input. `faults` holds every mistake found."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = tuple(dict.fromkeys(faults))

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
        raise input_error(f"{fault.file}: {fault.problem}", fault.remedy, *key) from None


@contextmanager
def errors_at(*key: str | int) -> Iterator[None]:
    """A mistake inside, unless it is in a file of its own, is at this key."""
    try:
        yield
    except InputError as error:
        moved = (each if each.file else replace(each, key=key) for each in error.faults)
        raise InputError(*moved) from None


class RunError(ForebayError):
    """The input was sound, but the run could not finish."""


class InputWarning(UserWarning):
    """Input that runs, but may not mean what its author thinks."""


def input_error(problem: str, remedy: str, *key: str | int) -> InputError:
    """An error of one fault, for code that does not know which file it is reading."""
    return InputError(Fault(problem, remedy, key))


def file_error(file: object, problem: str, remedy: str, line: int | None = None) -> InputError:
    """An error of one fault, in a file that has no keys to point at."""
    return InputError(Fault(problem, remedy, file=str(file), line=line))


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
