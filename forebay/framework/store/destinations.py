"""The one way in which a command writes a file: locked, whole, and over nothing worth keeping."""

import errno
import os
import stat
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError, RunError, file_error, warn
from forebay.framework.store.free_names import DefaultName, lock_next_free
from forebay.framework.store.locks import Lock, lock_path, take_lock
from forebay.framework.store.parts import clear_leftovers, new_part

Stamp = list[int]  # a file's time of change and its size; a list, as it comes back from JSON
IsReplaceable = Callable[[Path], bool]  # whether a file that exists is quick to make again

_SECONDS_FOR_A_LOCK = 2.0  # a command that is only clearing leftovers holds one for an instant
_PAUSES_FOR_A_FILE = (0.05, 0.2, 0.5)  # seconds; a virus scanner holds a new file for a moment
_WRITE_ERRORS = (OSError, RuntimeError)  # netCDF4 reports a full disk as a RuntimeError


class UnwritableError(InputError, RunError):
    """A path cannot be written. Programs catch that as either kind of error."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.code = Code.CANNOT_WRITE


class Destination:
    """A path whose lock is held.

    Attributes:
        path: As the caller named it.
        written: Where the file went. That is `path`, unless it could not be put there.
        may_replace: The stamp of the file that the caller has agreed to lose, if there is one.
    """

    def __init__(
        self,
        path: Path,
        target: Path,
        lock: Lock,
        held: ExitStack,
        is_replaceable: IsReplaceable,
        may_replace: Stamp | None,
    ) -> None:
        self.path = self.written = path
        self.target = target  # with links followed, so as to write through them
        self._lock, self._is_replaceable = lock, is_replaceable
        self._held = held  # the locks that last until the claim ends
        self.may_replace = may_replace

    @contextmanager
    def writing(self) -> Iterator[Path]:
        """Yield a hidden part, which takes the destination's name once it is wholly on disk."""
        with self._explaining_failure():
            obstacle = self._renew_lock()
            with _part_under(self._lock) as part:
                yield part
                _sync(part)
                if obstacle := obstacle or self._replace_with(part):
                    self._move_aside(part)
        if obstacle:
            self._warn_of(obstacle)

    @contextmanager
    def scratch_file(self) -> Iterator[Path]:
        """Yield a hidden part for what is written as the work goes on. It is removed at the end."""
        with self._explaining_failure():
            self._renew_lock()
            with _part_under(self._lock) as part:
                yield part

    def write(self, fill: Callable[[Path], object], anywhere: bool = False) -> Path:
        """Have `fill` write the file, and give the path that it got.

        With `anywhere`, which is for the end of long work, the working folder and then the
        temporary folder are tried if the destination fails. `fill` is called anew for each.
        """
        try:
            with self.writing() as part:
                fill(part)
        except RunError as error:
            cause = error.__cause__
            if not (anywhere and isinstance(cause, _WRITE_ERRORS) and self._write_elsewhere(fill)):
                raise
            self._warn_of(f"could not be written ({_cause(cause)})")
        return self.written

    def write_text(self, text: str) -> Path:
        return self.write(lambda part: part.write_text(text, encoding="utf-8"))

    @contextmanager
    def _explaining_failure(self) -> Iterator[None]:
        try:
            yield
        except _WRITE_ERRORS as error:
            raise RunError(
                f"{self.path} could not be written ({_cause(error)}); any earlier file there is "
                "unchanged. Check the free space, and your right to write in that folder.",
                code=Code.CANNOT_WRITE,
            ) from error

    def _warn_of(self, obstacle: str) -> None:
        message = f"{self.path} {obstacle}, so the new file is {self.written}."
        warn(message, code=Code.WRITTEN_ELSEWHERE)

    def _renew_lock(self) -> str | None:
        """Remake a folder that was moved or removed, and its lock, or say what is in the way."""
        if not self._lock.is_in_place:
            self.target.parent.mkdir(parents=True, exist_ok=True)
            if (lock := take_lock(self._lock.path, _SECONDS_FOR_A_LOCK)) is None:
                return "is now being written by another run"
            self._lock = self._held.enter_context(lock)
        return None

    def _write_elsewhere(self, fill: Callable[[Path], object]) -> bool:
        for find_folder in (os.getcwd, tempfile.gettempdir):
            with suppress(*_WRITE_ERRORS):
                if (folder := Path(find_folder()).resolve()) == self.target.parent:
                    continue
                other, lock = DefaultName(folder / self.path.name).lock()
                with _part_under(self._held.enter_context(lock)) as part:
                    fill(part)
                    _sync(part)
                    self.written = part.replace(other)
                return True
        return False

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
                self.written = _name_for(self.target, self.path)
                self.may_replace = _stamp(self.target)
                return None
        return f"could not be replaced ({cause}), perhaps because another program has it open"

    def _move_aside(self, part: Path) -> None:
        other, lock = lock_next_free(self.target)
        self._held.enter_context(lock)  # since a journal may follow the file
        part.replace(other)
        self.written = _name_for(other, self.path.with_name(other.name))


@contextmanager
def claim(
    wanted: str | os.PathLike[str],
    overwrite: bool,
    is_replaceable: IsReplaceable = lambda _: False,
) -> Iterator[Destination]:
    """Lock a path for a command's work, and refuse now what could not be written at its end.

    A `DefaultName` that is not free moves on to the next that is.

    Raises:
        InputError: If another command is writing there, the path cannot be written, or it holds
            a file that is not replaceable and `overwrite` is not given.
    """
    path = Path(wanted)
    with ExitStack() as stack:
        try:
            lock = None
            if isinstance(wanted, DefaultName):
                path, lock = wanted.lock()
                stack.enter_context(lock)
            target = path.resolve()
            _refuse_folder(path, target)
            stack.enter_context(_folder_for(target))
            found = _stamp(target)  # before any wait, since --force is not for what comes later
            if lock is None:
                if (lock := take_lock(lock_path(target), _SECONDS_FOR_A_LOCK)) is None:
                    raise _in_use_error(path)
                stack.enter_context(lock)
        except (OSError, RuntimeError, ValueError) as error:  # a loop of links; a null character
            raise _unwritable_error(path, error) from None
        clear_leftovers(lock)
        if target.exists() and not (overwrite or _holds_little(target, is_replaceable)):
            raise would_be_lost_error(path)
        yield Destination(path, target, lock, stack, is_replaceable, found)


def would_be_lost_error(path: Path) -> InputError:
    remedy = "Choose another name, or pass --force (overwrite=True in Python)."
    return file_error(path, "this file exists, and would be lost", remedy, code=Code.FILE_EXISTS)


@contextmanager
def _part_under(lock: Lock) -> Iterator[Path]:
    part = new_part(lock)
    try:
        yield part
    finally:
        with suppress(OSError):
            part.unlink()


def _sync(part: Path) -> None:
    with part.open("rb+") as whole:
        os.fsync(whole.fileno())


def _name_for(file: Path, as_given: Path) -> Path:
    """The caller's way to a file may lead elsewhere, as when the working folder has been moved."""
    with suppress(OSError):
        if as_given.samefile(file):
            return as_given
    return file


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
