"""Scenario sets that a command or a function is given, in place of a study's own."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from forebay.framework.error_codes import Code
from forebay.framework.errors import file_error, input_error, show_value
from forebay.framework.files.documents import Document, as_plain_data
from forebay.framework.files.options import resolve_path
from forebay.framework.files.yaml_files import read_document

GivenScenarios = Mapping[str, Any] | str | PathLike[str]


def scenarios_as_written(given: GivenScenarios) -> Any:
    """Take a set as a study writes it, an ensemble's file or folder, or a study that has a set."""
    if isinstance(given, str | PathLike):
        if Path(given).suffix.lower() in (".yaml", ".yml", ".json"):
            return _set_of_study(read_document(Path(given)))
        given = {"type": "file", "path": given}
    if not isinstance(given, Mapping):
        problem = f"{show_value(given)} is not a set of scenarios"
        remedy = "Give a file, or {type: ...}."
        raise input_error(problem, remedy, "scenarios", code=Code.INVALID_VALUE)
    return with_absolute_path(as_plain_data(given), Path.cwd())


def _set_of_study(study: Document) -> Any:
    for key in ("test", "train"):
        if (written := study.root().at("scenarios", key).value) is not None:
            return with_absolute_path(written, study.folder)
    remedy = "Name a study that has some, or an ensemble's file."
    raise file_error(study.file, "this study has no scenarios", remedy, code=Code.MISSING_KEY)


def with_absolute_path(written: Any, folder: Path) -> Any:
    """Make a set's `path` hold in any study's folder."""
    if not isinstance(written, dict) or "path" not in written:
        return written
    return written | {"path": str(resolve_path(folder, str(written["path"])).absolute())}
