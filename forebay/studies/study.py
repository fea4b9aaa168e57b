"""The study as users hold it: loaded from a file, or built in code."""

from os import PathLike
from pathlib import Path
from typing import Any

from forebay.framework.files.documents import FORMAT, Document, as_plain_data
from forebay.framework.files.yaml_files import read_document
from forebay.studies.live_simulators import LiveSimulators
from forebay.studies.problem import resolve
from forebay.studies.study_file import read_study


class Study:
    """A study that has been checked, with its basin and scenarios loaded.

    Args:
        **keys: The keys of a study file. A `type` may also be a class or an object, and a `basin`
            may be a `Basin`. File names count from the working folder.

    Raises:
        InputError: With all of the study's mistakes.
    """

    def __init__(self, **keys: Any) -> None:
        data = as_plain_data({"format": FORMAT, "name": "Study", **keys})
        self._load(Document(data, "Study(...)", Path.cwd()))

    def _load(self, document: Document) -> None:
        with LiveSimulators() as live:
            self._problem = resolve(read_study(document), live)

    @property
    def name(self) -> str:
        """The study's `name`, or else its basin's or its file's."""
        return self._problem.name

    def __repr__(self) -> str:
        return f"<Study {self.name!r}: {len(self._problem.decisions.space)} variables>"


def load_study(path: str | PathLike[str]) -> Study:
    """Read and check a study file and its basin.

    Args:
        path: The study file. The files that it names count from its own folder.

    Raises:
        InputError: With all of the mistakes in the study and its basin.
    """
    study = Study.__new__(Study)
    study._load(read_document(Path(path)))
    return study
