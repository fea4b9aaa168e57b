"""Scenario sets that a command or a function is given, in place of a study's own."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from forebay.framework.errors import file_error, input_error, show_value
from forebay.framework.files.documents import Document, as_plain_data
from forebay.framework.files.options import resolve_path
from forebay.framework.files.yaml_files import read_document
from forebay.scenarios.ensembles.ensemble import Ensemble

Given = Mapping[str, Any] | str | PathLike[str]


def as_written(given: Given) -> Any:
    """From a set as a study writes it, an ensemble's file or folder, or a study that has one."""
    if isinstance(given, str | PathLike) and Path(given).suffix.lower() in (
        ".yaml",
        ".yml",
        ".json",
    ):
        if (own := own_set(read_document(Path(given)))) is None:
            raise file_error(given, "this study has no scenarios", "Name one that has.")
        return own
    if isinstance(given, str | PathLike):
        given = {"type": "file", "path": given}
    if not isinstance(given, Mapping):
        raise input_error(
            f"{show_value(given)} will not do", "Give a file, or {type: ...}.", "scenarios"
        )
    return _from_anywhere(as_plain_data(given), Path.cwd())


def own_set(document: Document, keys: tuple[str, ...] = ("test", "train")) -> Any:
    """The first of these that a study has; or None."""
    sets = (document.root().at("scenarios", key).value for key in keys)
    return _from_anywhere(next((each for each in sets if each is not None), None), document.folder)


def _from_anywhere(written: Any, folder: Path) -> Any:
    if isinstance(written, Ensemble) or not isinstance(written, dict) or "path" not in written:
        return written
    return written | {"path": str(resolve_path(folder, str(written["path"])).absolute())}


def with_scenarios(document: Document, written: Any) -> Document:
    bare = document.with_value(("scenarios",), {}, ("scenarios",))
    return bare.with_value(("scenarios", "train"), written, ("scenarios",))
