"""Our end of a worker's process: its folder, its pipes, its time limit and its end."""

import json
import math
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Any

from forebay.framework.errors import RunError
from forebay.framework.execution.model_folders import copy_files, model_files, pack_files
from forebay.simulators.external.command_lines import LOG_VARIABLE
from forebay.simulators.external.processes import end_family, ending
from forebay.simulators.external.worker_process import CRASHED

_LAUNCH = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from forebay.simulators.external.worker_process import serve; serve(sys.argv[2])"
)
_SECONDS_TO_CLOSE = 2.0
_MOST_KEPT_BYTES = 200_000_000
_FULL_UNDER = 1_000_000  # bytes free


class Worker:
    """With `files`, it runs in its own copy of them. One thread uses it, and any may stop it."""

    def __init__(self, folder: Path, files: Mapping[str, Path] | None) -> None:
        self.scenarios: object = None  # those that it was last sent
        self._files = files
        self._deadline, self._late = math.inf, False
        self._ending, self._ended = threading.Lock(), threading.Event()
        self._scratch = Path(tempfile.mkdtemp(prefix=".forebay-")).resolve()
        self._log = self._scratch / "printed.log"
        self._folder = folder if files is None else self._scratch / "model"
        paths = json.dumps([str(Path(each).absolute()) for each in sys.path])
        try:
            self.refresh()
            with self._log.open("ab") as log:
                self._process = subprocess.Popen(
                    [sys.executable, "-uP", "-c", _LAUNCH, paths, str(self._scratch)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log,
                    cwd=self._folder,
                    env={**os.environ, LOG_VARIABLE: str(self._log), "PWD": str(self._folder)},
                    # Ctrl-C is for us alone, or it would look like the model's failure.
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
        except BaseException:
            shutil.rmtree(self._scratch, ignore_errors=True)
            raise
        self._requests: Any = self._process.stdin
        self._replies: Any = self._process.stdout
        threading.Thread(target=self._watch, name="forebay-watch", daemon=True).start()

    @property
    def alive(self) -> bool:
        return not self._ended.is_set()

    def refresh(self) -> None:
        """Make a private folder as it was at first."""
        if self._files is not None:
            self._folder.mkdir(exist_ok=True)
            for path in self._folder.iterdir():
                shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()
            copy_files(self._files, self._folder)

    def send(self, message: Any, seconds: float) -> None:
        self._deadline = monotonic() + seconds
        with suppress(OSError, ValueError):  # if it has died, `receive` says how
            self._requests.write(pickle.dumps(message))
            self._requests.flush()

    def receive(self, seconds: float) -> tuple[int, Any]:
        """The next reply, or a crash in its place."""
        self._deadline, reply = monotonic() + seconds, None
        with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
            reply = pickle.load(self._replies)
        with self._ending:  # so that a reply at the last moment is either taken or late, not both
            self._deadline = math.inf
        if reply is not None and not self._late:
            return reply
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(0.5)
        self.stop()
        if self._late:
            return CRASHED, f'It was still running after {seconds:g} s, its "timeout".'
        return CRASHED, f"Its process {ending(self._process.returncode)}."

    def _watch(self) -> None:
        """A process that has died is noticed too, since its children may hold the pipe open."""
        while not self._ended.wait(0.05):
            with self._ending:
                self._late = monotonic() > self._deadline
            if self._late or self._process.poll() is not None:
                self.stop()

    def stop(self) -> None:
        with self._ending:
            if self.alive:
                end_family(self._process.pid)
                self._process.wait()
                self._ended.set()

    def close(self, gently: bool = False) -> None:
        """`gently` lets an idle model finish in its own way first."""
        with suppress(OSError):
            if gently and self.alive:
                self._requests.close()
                self._await_end()
        self.stop()
        for pipe in (self._requests, self._replies):
            with suppress(OSError):
                pipe.close()
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _await_end(self) -> None:
        self._deadline = monotonic() + _SECONDS_TO_CLOSE
        self._replies.read()

    def without_places(self, cause: str) -> str:
        """So that a cause reads the same from any worker."""
        return cause.replace(f"{self._folder}{os.sep}", "").replace(str(self._folder), ".")

    def check_space(self) -> None:
        """A failure for want of space is not the candidate's, and must not be recorded."""
        for folder in (self._scratch, self._folder):
            if shutil.disk_usage(folder).free < _FULL_UNDER:
                raise RunError(f"The disk of {folder} is full. Free some space.")

    def evidence(self, texts: Mapping[str, str]) -> bytes:
        """A private folder, the smallest files first, with what was printed and these texts."""
        found = {} if self._files is None else model_files(self._folder)
        found = {f"model/{name}": path for name, path in found.items()} | {
            self._log.name: self._log
        }
        kept, room = {}, _MOST_KEPT_BYTES
        for size, name in sorted((path.stat().st_size, name) for name, path in found.items()):
            if (room := room - size) >= 0:
                kept[name] = found[name]
        return pack_files(kept, texts)
