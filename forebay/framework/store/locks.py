"""One run to a result file. The lock is the system's, so it ends with its process."""

import errno
import os
import sys
from io import FileIO
from pathlib import Path

from forebay.framework.errors import InputError, file_error

_HELD = (errno.EACCES, errno.EAGAIN, errno.EDEADLK)


def journal_of(result: Path) -> Path:
    target = result.resolve()
    return target.with_name(f"{target.name}.journal")


def in_use(result: Path) -> InputError:
    return file_error(result, "another run is writing this file", "Wait, or choose another name.")


def locked_journal(result: Path) -> FileIO:
    """Open for appending, and empty if new. Raises InputError if another run has it."""
    path = journal_of(result)
    while True:
        file = FileIO(path, "a+")
        if not _lock(file):
            file.close()
            raise in_use(result)
        if path.exists() and os.path.samestat(path.stat(), os.fstat(file.fileno())):
            return file
        file.close()  # its last owner removed it just now


def is_being_written(result: Path) -> bool:
    try:
        with FileIO(journal_of(result), "r+") as file:
            return not _lock(file)
    except OSError:
        return False


def _lock(file: FileIO) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(0)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # some clusters' file systems have no locks, and a run must go on
        return error.errno not in _HELD
    return True
