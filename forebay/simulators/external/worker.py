"""Starts a worker process, talks to it through pipes, and ends it when its time is up."""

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

from forebay.framework.error_codes import Code
from forebay.framework.errors import RunError
from forebay.framework.execution.model_folders import copy_files, model_files, pack_files
from forebay.simulators.external.command_lines import LOG_VARIABLE
from forebay.simulators.external.processes import describe_exit, end_process_tree
from forebay.simulators.external.worker_process import CRASHED

_LAUNCH = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from forebay.simulators.external.worker_process import serve; serve(sys.argv[2])"
)
_SECONDS_TO_CLOSE = 2.0
_MOST_KEPT_BYTES = 200_000_000
_LEAST_FREE_BYTES = 1_000_000


class Worker:
    """The parent's handle on one worker process. One thread uses it, and any thread may stop it.

    If `files` are given, the process runs in its own copy of them.
    """

    def __init__(self, folder: Path, files: Mapping[str, Path] | None) -> None:
        self.scenarios: object = None  # the scenarios that the process was last sent
        self._files = files
        self._deadline, self._timed_out = math.inf, False
        self._ending, self._ended = threading.Lock(), threading.Event()
        self._scratch = Path(tempfile.mkdtemp(prefix=".forebay-")).resolve()
        self._log = self._scratch / "printed.log"
        self._folder = folder if files is None else self._scratch / "model"
        paths = json.dumps([str(Path(each).absolute()) for each in sys.path])
        try:
            self.reset_folder()
            with self._log.open("ab") as log:
                self._process = subprocess.Popen(
                    [sys.executable, "-uP", "-c", _LAUNCH, paths, str(self._scratch)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log,
                    cwd=self._folder,
                    env={**os.environ, LOG_VARIABLE: str(self._log), "PWD": str(self._folder)},
                    # Ctrl-C must not reach the model, or it would look like the model's failure.
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
        except BaseException:
            shutil.rmtree(self._scratch, ignore_errors=True)
            raise
        self._requests: Any = self._process.stdin
        self._replies: Any = self._process.stdout
        threading.Thread(target=self._enforce_deadline, name="forebay-watch", daemon=True).start()

    @property
    def alive(self) -> bool:
        return not self._ended.is_set()

    def reset_folder(self) -> None:
        """Restore the worker's own copy of the model's folder, if it has one."""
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
        """Wait for the next reply. A process that dies or times out gives a CRASHED reply."""
        self._deadline, reply = monotonic() + seconds, None
        with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
            reply = pickle.load(self._replies)
        with self._ending:  # so that a reply at the last moment is either taken or late, not both
            self._deadline = math.inf
        if reply is not None and not self._timed_out:
            return reply
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(0.5)
        self.stop()
        if self._timed_out:
            return CRASHED, f'The model was still running after its "timeout" of {seconds:g} s.'
        return CRASHED, f"The model's process {describe_exit(self._process.returncode)}."

    def _enforce_deadline(self) -> None:
        """Stop a process that is late, or one that died and whose children hold the pipe open."""
        while not self._ended.wait(0.05):
            with self._ending:
                self._timed_out = monotonic() > self._deadline
            if self._timed_out or self._process.poll() is not None:
                self.stop()

    def stop(self) -> None:
        with self._ending:
            if self.alive:
                end_process_tree(self._process.pid)
                self._process.wait()
                self._ended.set()

    def close(self, gently: bool = False) -> None:
        """End the process and delete its files. `gently` first lets an idle model close itself."""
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

    def strip_folder(self, cause: str) -> str:
        """Remove the worker's folder from a message, so that it reads the same from any worker."""
        return cause.replace(f"{self._folder}{os.sep}", "").replace(str(self._folder), ".")

    def check_space(self) -> None:
        """Stop the run if the disk is full, so that the failure is not blamed on a candidate."""
        for folder in (self._scratch, self._folder):
            if shutil.disk_usage(folder).free < _LEAST_FREE_BYTES:
                raise RunError(
                    f"The disk of {folder} is full. Free some space.", code=Code.CANNOT_WRITE
                )

    def pack_failure_files(self, texts: Mapping[str, str]) -> bytes:
        """Pack these texts, the log and the worker's own folder, smallest files first."""
        found = {} if self._files is None else model_files(self._folder)
        found = {f"model/{name}": path for name, path in found.items()} | {
            self._log.name: self._log
        }
        kept, room = {}, _MOST_KEPT_BYTES
        for size, name in sorted((path.stat().st_size, name) for name, path in found.items()):
            if (room := room - size) >= 0:
                kept[name] = found[name]
        return pack_files(kept, texts)
