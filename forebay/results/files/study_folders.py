"""The folders that a result keeps, by which it finds the files that it does not hold.

`folder` is the study's, and is kept only to run another model again. `test_folder` leads to the
file of a test set. It is absolute in memory, and in a file it starts from the result's own folder.
"""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from forebay.framework.files.machine_folders import (
    is_absolute,
    options_without_folders,
    scenarios_without_folder,
)
from forebay.framework.files.options import resolve_path
from forebay.framework.files.paths import exists, is_folder
from forebay.framework.store.result_files import Groups

if TYPE_CHECKING:  # opening a result must not load the simulators
    from forebay.studies.problem import Problem

FOLDER_ATTRIBUTES = ("folder", "files", "test_folder")

_WITH_PATHS = ("simulator", "decisions", "optimizer", "start_from")


def study_without_folders(study: Mapping[str, Any], *kept: str) -> dict[str, Any]:
    """Shorten a study's absolute paths, except under the keys that are `kept`."""
    shortened = {
        key: options_without_folders(value) if key in _WITH_PATHS and key not in kept else value
        for key, value in study.items()
    }
    if sets := study.get("scenarios"):
        shortened["scenarios"] = {key: scenarios_without_folder(x) for key, x in sets.items()}
    return shortened


def folder_attributes(problem: "Problem") -> dict[str, str]:
    capabilities, test = problem.description.capabilities, problem.scenarios.test
    folder, attributes = problem.spec.folder.resolve(), dict[str, str]()
    if capabilities.own_processes:
        files = json.dumps(list(capabilities.defining_files), ensure_ascii=False)
        attributes |= {"folder": str(folder), "files": files}
    if test and "path" in test.written:
        path = str(test.written["path"])
        start = resolve_path(folder, path).parent if is_absolute(path) else folder
        attributes["test_folder"] = str(start.resolve())
    return attributes


def as_written_in(groups: Groups, folder: Path) -> Groups:
    """Give the groups for a file in `folder`."""
    if test_folder := groups["/inputs"].attrs.get("test_folder"):
        with suppress(ValueError):  # there is no way from one drive to another
            return _with_test_folder(groups, Path(os.path.relpath(test_folder, folder)).as_posix())
    return groups


def as_read_from(groups: Groups, folder: Path) -> Groups:
    if test_folder := groups["/inputs"].attrs.get("test_folder"):
        return _with_test_folder(groups, os.path.normpath(folder / str(test_folder)))
    return groups


def _with_test_folder(groups: Groups, folder: str) -> Groups:
    return groups | {"/inputs": groups["/inputs"].assign_attrs(test_folder=folder)}


def model_folder(groups: Groups, study: Mapping[str, Any], beside: Path) -> Path:
    """Find the files that a result does not hold: beside it, or else where its study was."""
    where = groups["/inputs"].attrs
    if "folder" not in where or not is_folder(Path(where["folder"])):
        return beside
    folder = resolve_path(beside, str(study["simulator"].get("folder", ".")))
    files = [resolve_path(folder, name) for name in json.loads(where["files"])]
    return beside if files and all(map(exists, files)) else Path(where["folder"])


def test_set_digest(groups: Groups) -> str | None:
    """An older run has none, and nor has one that was interrupted before its test."""
    return groups["/test"].attrs.get("scenarios") if "/test" in groups else None


def with_test_file_found(groups: Groups, study: dict[str, Any], beside: Path) -> dict[str, Any]:
    """Point a test set to its file: where it was, or else beside the result.

    A file beside the result may be only a namesake, so it is taken only if a digest can tell.
    """
    if "test_folder" not in (where := groups["/inputs"].attrs):
        return study
    test = study["scenarios"]["test"]
    near, far = (resolve_path(Path(x), test["path"]) for x in (beside, where["test_folder"]))
    path = near if test_set_digest(groups) and not _has_match(far) and _has_match(near) else far
    return study | {
        "scenarios": study["scenarios"] | {"test": test | {"path": str(path.absolute())}}
    }


def _has_match(path: Path) -> bool:
    with suppress(OSError):
        return path.exists() or ("*" in path.name and any(path.parent.glob(path.name)))
    return False
