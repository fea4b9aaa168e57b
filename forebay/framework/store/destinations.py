"""The one way in which a command writes a file: locked, whole, and over nothing worth keeping."""

import errno
import os
import stat
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count, takewhile
from pathlib import Path

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError, RunError, file_error, warn
from forebay.framework.store.locks import Lock, is_being_written, lock_path, take_lock
from forebay.framework.store.parts import clear_leftovers, new_part

Stamp = list[int]  # a file's time of change and its size; a list, as it comes back from JSON
IsReplaceable = Callable[[Path], bool]  # whether a file that exists is quick to make again

_SECONDS_FOR_A_LOCK = 2.0  # a command that is only clearing leftovers holds one for an instant
_PAUSES_FOR_A_FILE = (0.05, 0.2, 0.5)  # seconds; a virus scanner holds a new file for a moment
_LONG_NAME = 240  # bytes; file systems allow 255


class UnwritableError(InputError, RunError):
    """A path cannot be written. Programs catch that as either kind of error."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.code = Code.CANNOT_WRITE


class Destination:
    """A path whose lock is held.

    Attributes:
        path: As the caller named it.
        written: Where the file went. That is `path`, unless the file there had to be left alone.
        may_replace: The stamp of the file that the caller has agreed to lose, if there is one.
    """

    def __init__(
        self,
        path: Path,
        target: Path,
        lock: Lock,
        is_replaceable: IsReplaceable,
        may_replace: Stamp | None,
    ) -> None:
        self.path = self.written = path
        self.target = target  # with links followed, so as to write through them
        self._lock, self._is_replaceable = lock, is_replaceable
        self.may_replace = may_replace

    @contextmanager
    def writing(self) -> Iterator[Path]:
        """Yield a hidden part, which takes the destination's name once it is wholly on disk."""
        part = new_part(self._lock)
        try:
            yield part
            with part.open("rb+") as whole:
                os.fsync(whole.fileno())
            if obstacle := self._replace_with(part):
                self.written = self._move_aside(part)
        except (OSError, RuntimeError) as error:  # netCDF4 reports a full disk as a RuntimeError
            raise RunError(
                f"{self.path} could not be written ({_cause(error)}); any earlier file there is "
                "unchanged. Check the free space, and your right to write in that folder.",
                code=Code.CANNOT_WRITE,
            ) from error
        finally:
            with suppress(OSError):
                part.unlink()
        if obstacle:
            warn(
                f"{self.path} {obstacle}, so the new file is {self.written}.",
                code=Code.WRITTEN_ELSEWHERE,
            )

    def write_text(self, text: str) -> Path:
        with self.writing() as part:
            part.write_text(text, encoding="utf-8")
        return self.written

    def _replace_with(self, part: Path) -> str | None:
        """Put the part in place, or else say what is in the way."""
        for pause in (0, *_PAUSES_FOR_A_FILE):
            time.sleep(pause)
            # Other programs know nothing of the lock, so look again.
            is_known = _stamp(self.target) in (None, self.may_replace)
            if not (is_known or _holds_little(self.target, self._is_replaceable)):
                return "now holds another file, which is kept"
            try:
                part.replace(self.target)
            except OSError as error:
                cause = _cause(error)
            else:
                self.written, self.may_replace = self.path, _stamp(self.target)
                return None
        return f"could not be replaced ({cause}), perhaps because another program has it open"

    def _move_aside(self, part: Path) -> Path:
        for other in _numbered(self.target):
            if not _is_taken(other) and (lock := take_lock(lock_path(other))):
                with lock:
                    if not _is_taken(other):
                        part.replace(other)
                        break
        return other if self.path.is_symlink() else self.path.with_name(other.name)


@contextmanager
def claim(
    path: Path, overwrite: bool, is_replaceable: IsReplaceable = lambda _: False
) -> Iterator[Destination]:
    """Lock a path for a command's work, and refuse now what could not be written at its end.

    Raises:
        InputError: If another command is writing there, the path cannot be written, or it holds
            a file that is not replaceable and `overwrite` is not given.
    """
    with ExitStack() as stack:
        try:
            target = path.resolve()
            _refuse_folder(path, target)
            stack.enter_context(_folder_for(target))
            found = _stamp(target)  # before any wait, since --force is not for what comes later
            if (lock := take_lock(lock_path(target), _SECONDS_FOR_A_LOCK)) is None:
                raise _in_use_error(path)
            stack.enter_context(lock)
        except (OSError, RuntimeError, ValueError) as error:  # a loop of links; a null character
            raise _unwritable_error(path, error) from None
        clear_leftovers(lock)
        if target.exists() and not (overwrite or _holds_little(target, is_replaceable)):
            raise would_be_lost_error(path)
        yield Destination(path, target, lock, is_replaceable, found)


def would_be_lost_error(path: Path) -> InputError:
    remedy = "Choose another name, or pass --force (overwrite=True in Python)."
    return file_error(path, "this file exists, and would be lost", remedy, code=Code.FILE_EXISTS)


def journal_path(result: Path) -> Path:
    return result.with_name(f"{result.name}.journal")


def unused_path(path: Path, is_replaceable: IsReplaceable = lambda _: False) -> Path:
    """Give `run.nc` if it is free or replaceable, or else `run-2.nc`, and so on."""
    if (not _is_taken(path) or _holds_little(path, is_replaceable)) and not is_being_written(path):
        return path
    return next(x for x in _numbered(path) if not _is_taken(x) and not is_being_written(x))


def _numbered(path: Path) -> Iterator[Path]:
    stem = path.stem[:-8] if len(os.fsencode(path.name)) > _LONG_NAME else path.stem
    return (path.with_name(f"{stem}-{number}{path.suffix}") for number in count(2))


def _is_taken(path: Path) -> bool:
    return os.path.lexists(path) or os.path.lexists(journal_path(path))


def _stamp(path: Path) -> Stamp | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return [status.st_mtime_ns, status.st_size]


def _holds_little(path: Path, is_replaceable: IsReplaceable) -> bool:
    try:
        return path.is_file() and is_replaceable(path)
    except OSError:  # what cannot be read may be worth keeping
        return False


def _refuse_folder(path: Path, target: Path) -> None:
    with suppress(FileNotFoundError):
        if not stat.S_ISREG(target.stat().st_mode):
            problem = "this path is a folder or a device"
            raise file_error(path, problem, "Name a file.", code=Code.WRONG_KIND_OF_FILE)


@contextmanager
def _folder_for(target: Path) -> Iterator[None]:
    """Make the target's folder, and take it away again if nothing came to be written in it."""
    missing = list(takewhile(lambda folder: not folder.exists(), target.parents))
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield
    finally:
        with suppress(OSError):
            for folder in missing:
                folder.rmdir()


def _in_use_error(path: Path) -> InputError:
    remedy = "Wait for that run to end, or choose another name."
    return file_error(path, "another run is writing this file", remedy, code=Code.FILE_IN_USE)


def _unwritable_error(path: Path, error: Exception) -> InputError:
    is_too_long = getattr(error, "errno", None) == errno.ENAMETOOLONG
    remedy = "Choose a shorter name." if is_too_long else "Choose another name or folder."
    problem = f"the file cannot be written ({_cause(error)})"
    return UnwritableError(Fault(problem, remedy, file=str(path), code=Code.CANNOT_WRITE))


def _cause(error: Exception) -> object:
    return getattr(error, "strerror", None) or error
