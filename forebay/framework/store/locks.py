"""The lock that lets only one run write a result file. It ends with its process."""

import errno
import os
import sys
from io import FileIO
from pathlib import Path

from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, file_error

_LOCK_HELD_ERRORS = (errno.EACCES, errno.EAGAIN, errno.EDEADLK)


def journal_path(result: Path) -> Path:
    target = result.resolve()
    return target.with_name(f"{target.name}.journal")


def in_use_error(result: Path) -> InputError:
    return file_error(
        result,
        "another run is writing this file",
        "Wait for that run to end, or choose another name.",
        code=Code.FILE_IN_USE,
    )


def open_locked_journal(result: Path) -> FileIO:
    """Open a result's journal for appending, or raise InputError if another run has it."""
    path = journal_path(result)
    while True:
        file = FileIO(path, "a+")
        if not _try_lock(file):
            file.close()
            raise in_use_error(result)
        if path.exists() and os.path.samestat(path.stat(), os.fstat(file.fileno())):
            return file
        file.close()  # its last owner removed it just now


def is_being_written(result: Path) -> bool:
    try:
        with FileIO(journal_path(result), "r+") as file:
            return not _try_lock(file)
    except OSError:
        return False


def _try_lock(file: FileIO) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(0)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # some clusters' file systems have no locks, and a run must go on
        return error.errno not in _LOCK_HELD_ERRORS
    return True
