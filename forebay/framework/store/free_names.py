"""Finding a name that no file, journal or other command has, and locking it in the same step."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from forebay.framework.store.locks import Lock, lock_path, take_lock

_LONG_NAME = 240  # bytes; file systems allow 255


@dataclass(frozen=True)
class DefaultName:
    """A path that the user did not choose, so that `run.nc` may become `run-2.nc`, and so on.

    Attributes:
        path: The first choice.
        is_reusable: Whether the first choice will do although a file or a journal has it.
    """

    path: Path
    is_reusable: Callable[[Path], bool] = lambda _: False

    def __fspath__(self) -> str:
        return str(self.path)

    def lock(self) -> tuple[Path, Lock]:
        """Give the first name that is free, with its lock."""
        return lock_if_free(self.path, self.is_reusable) or lock_next_free(self.path)


def journal_path(result: Path) -> Path:
    return result.with_name(f"{result.name}.journal")


def lock_next_free(path: Path) -> tuple[Path, Lock]:
    return next(filter(None, map(lock_if_free, _numbered(path))))


def lock_if_free(
    path: Path, is_reusable: Callable[[Path], bool] = lambda _: False
) -> tuple[Path, Lock] | None:
    def is_free() -> bool:
        is_taken = os.path.lexists(path) or os.path.lexists(journal_path(path))
        try:
            return not is_taken or is_reusable(path)
        except OSError:  # what cannot be read may be worth keeping
            return False

    if not is_free() or (lock := take_lock(lock_path(path.resolve()))) is None:
        return None
    if is_free():  # still, since another command may have finished just before the lock was taken
        return path, lock
    lock.release()
    return None


def _numbered(path: Path) -> Iterator[Path]:
    stem = path.stem[:-8] if len(os.fsencode(path.name)) > _LONG_NAME else path.stem
    return (path.with_name(f"{stem}-{number}{path.suffix}") for number in count(2))
