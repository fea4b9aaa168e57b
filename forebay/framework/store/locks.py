"""The lock that lets only one command write a file. It ends with its process, however that ends.

It is held on a hidden file beside the destination, since the destination itself gets replaced.
"""

import errno
import hashlib
import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Self

PREFIX = ".forebay-"

_LOCK_HELD_ERRORS = (errno.EACCES, errno.EAGAIN, errno.EDEADLK)
_IS_WINDOWS = sys.platform == "win32"
_IGNORES_CASE = sys.platform in ("win32", "darwin")
_SECONDS_BETWEEN_TRIES = 0.02


def short_digest(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:10]


def lock_path(target: Path) -> Path:
    """Name the lock by a digest, since the target's own name may leave no room to add to it."""
    name = target.name.casefold() if _IGNORES_CASE else target.name
    return target.with_name(f"{PREFIX}{short_digest(name)}.lock")


class Lock:
    """A lock that has been taken. `is_enforced` is false on a file system that has no locks."""

    def __init__(self, path: Path, descriptor: int, is_enforced: bool) -> None:
        self.path, self._descriptor, self.is_enforced = path, descriptor, is_enforced

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    @property
    def is_in_place(self) -> bool:
        """False once its folder has been moved or removed. It then keeps nobody out."""
        return is_open_at(self.path, self._descriptor)

    def release(self) -> None:
        if _IS_WINDOWS:
            _close_and_remove(self.path, self._descriptor)
            return
        with suppress(OSError):  # while it is still locked, or it might be someone else's by now
            if self.is_in_place:
                self.path.unlink()
        os.close(self._descriptor)


def is_open_at(path: Path, descriptor: int) -> bool:
    """Tell whether an open file is still the one at `path`."""
    try:
        return os.path.samestat(path.stat(), os.fstat(descriptor))
    except OSError:
        return False


def take_lock(path: Path, seconds: float = 0.0) -> Lock | None:
    """Take the lock at `path`, or give None if it is still held after waiting so long."""
    deadline = time.monotonic() + seconds
    while True:
        is_last_try = time.monotonic() >= deadline
        try:
            if (lock := _try_to_take(path)) or is_last_try:
                return lock
        except PermissionError:  # on Windows, also for a file that is just being removed
            if is_last_try or not _IS_WINDOWS:
                raise
        time.sleep(_SECONDS_BETWEEN_TRIES)


def _try_to_take(path: Path) -> Lock | None:
    while True:
        descriptor, is_enforced = _open(path), True
        try:
            _lock(descriptor)
        except OSError as error:
            if error.errno in _LOCK_HELD_ERRORS:
                _close_and_remove(path, descriptor) if _IS_WINDOWS else os.close(descriptor)
                return None
            is_enforced = False  # some clusters' file systems have no locks, and a run must go on
        with suppress(FileNotFoundError):
            if os.path.samestat(path.stat(), os.fstat(descriptor)):
                return Lock(path, descriptor, is_enforced)
        os.close(descriptor)  # its last owner removed it just now


def _open(path: Path) -> int:
    try:
        return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except PermissionError:
        if not path.exists():
            raise
        return os.open(path, os.O_RDONLY)  # another user's, in a shared folder


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _close_and_remove(path: Path, descriptor: int) -> None:
    """Windows removes no file that is open, so every user tries, and the last one succeeds."""
    os.close(descriptor)
    with suppress(OSError):
        path.unlink()
