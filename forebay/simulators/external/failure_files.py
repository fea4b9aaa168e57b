"""Keeping the files of failed evaluations where their owner can find them."""

import logging
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from forebay.framework.execution.model_folders import unpack_files
from forebay.simulators.external.process_simulator import MOST_KEPT

_log = logging.getLogger(__name__)


class FailureFiles:
    """Beside the result, or with none in a temporary folder. Each has its evaluation's number."""

    def __init__(self, result: Path | None) -> None:
        self._folder = result and result.with_suffix(".failures")
        self.first: Path | None = None

    def _kept(self) -> list[Path]:
        folders = (path.parent for path in self._folder.glob("*/cause.txt")) if self._folder else ()
        return [folder for folder in folders if folder.name.isdecimal()]

    def clear(self) -> None:
        """Of an earlier run under the same name."""
        with suppress(OSError):
            for folder in self._kept():
                shutil.rmtree(folder)
            if self._folder:
                self._folder.rmdir()

    def keep(self, number: int, cause: str) -> Path | None:
        if not (files := getattr(cause, "files", b"")) or len(self._kept()) >= MOST_KEPT:
            return None
        try:
            self._folder = self._folder or Path(tempfile.mkdtemp(".failures", "forebay-"))
            unpack_files(files, target := self._folder / str(number + 1))
        except OSError as error:  # the search matters more
            _log.info("A failure's files could not be kept (%s).", error)
            return None
        return target

    def note(self, number: int, cause: str) -> None:
        if (folder := self.keep(number, cause)) and not self.first:
            self.first = folder
            _log.info("Evaluation %d failed. %s Its files are in %s", number + 1, cause, folder)


def with_its_files(cause: str) -> str:
    """Of an evaluation outside a search."""
    folder = FailureFiles(None).keep(0, cause)
    return f"{cause} Its files are in {folder}" if folder else cause
