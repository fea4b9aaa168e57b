"""The study as users hold it: loaded from a file, or built in code."""

from os import PathLike
from pathlib import Path
from typing import Any

from forebay.framework.files.documents import FORMAT, Document, as_plain_data
from forebay.framework.files.yaml_files import read_document
from forebay.studies.problem import read_plan


class Study:
    """A checked study. It takes a study file's keys; a `type` may also be a class or an object."""

    def __init__(self, **keys: Any) -> None:
        data = as_plain_data({"format": FORMAT, "name": "Study", **keys})
        self._plan = read_plan(Document(data, "Study(...)", Path.cwd()))
        self._plan.scorer.close()

    @property
    def name(self) -> str:
        return self._plan.name

    def __repr__(self) -> str:
        return f"<Study {self.name!r}: {len(self._plan.decisions.space)} variables>"


def load_study(path: str | PathLike[str]) -> Study:
    """Read and check a study file and its basin. Raises InputError with all of their mistakes."""
    study = Study.__new__(Study)
    study._plan = read_plan(read_document(Path(path)))
    study._plan.scorer.close()
    return study
