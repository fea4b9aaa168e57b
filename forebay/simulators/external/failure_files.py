"""Keeps the files of failed evaluations where the user can find them."""

import logging
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from forebay.framework.execution.model_folders import unpack_files
from forebay.simulators.external.process_simulator import MOST_FAILURES_KEPT

_log = logging.getLogger(__name__)


class FailureFiles:
    """Keeps a folder for each failed evaluation, named by the evaluation's number.

    The folders are beside the result file, or in a temporary folder if there is no result file.
    """

    def __init__(self, result: Path | None) -> None:
        self._folder = result and result.with_suffix(".failures")
        self.first: Path | None = None

    def _kept_folders(self) -> list[Path]:
        folders = (path.parent for path in self._folder.glob("*/cause.txt")) if self._folder else ()
        return [folder for folder in folders if folder.name.isdecimal()]

    def clear(self) -> None:
        """Delete the folders of an earlier run that had the same name."""
        with suppress(OSError):
            for folder in self._kept_folders():
                shutil.rmtree(folder)
            if self._folder:
                self._folder.rmdir()

    def keep(self, number: int, cause: str) -> Path | None:
        """Unpack the files that came with a cause, and give their folder if they were kept."""
        if (
            not (files := getattr(cause, "files", b""))
            or len(self._kept_folders()) >= MOST_FAILURES_KEPT
        ):
            return None
        try:
            self._folder = self._folder or Path(tempfile.mkdtemp(".failures", "forebay-"))
            unpack_files(files, target := self._folder / str(number + 1))
        except OSError as error:  # the search must go on
            _log.info("A failure's files could not be kept (%s).", error)
            return None
        return target

    def note(self, number: int, cause: str) -> None:
        """Keep a failure's files, and log the first failure whose files are kept."""
        if (folder := self.keep(number, cause)) and not self.first:
            self.first = folder
            _log.info("Evaluation %d failed. %s Its files are in %s", number + 1, cause, folder)


def keep_failure_files(cause: str) -> str:
    """Keep the files of a failure outside a search, and add their folder to its cause."""
    folder = FailureFiles(None).keep(0, cause)
    return f"{cause} Its files are in {folder}" if folder else cause
