"""Taking this machine's folders out of what may be passed on: results, journals and pages."""

import re
from collections.abc import Mapping
from os.path import commonpath
from pathlib import Path, PureWindowsPath
from typing import Any, TypeVar

from forebay.framework.files.paths_in_text import DSS_RECORD, ROOT, cut_folders

Name = TypeVar("Name")


def is_absolute(path: str) -> bool:
    """By the rules of any system, since a result may have been made on another."""
    return re.match(ROOT, path) is not None


def without_folder(path: str) -> str:
    """Give the last name of an absolute path. A relative one says nothing of the machine."""
    is_a_file = is_absolute(path) and not DSS_RECORD.fullmatch(path)
    return (PureWindowsPath(path).name or path) if is_a_file else path


def text_without_folders(text: str) -> str:
    """Shorten each absolute path in a message from this machine to its last name."""
    return cut_folders(text, looks_on_disk=True) if "/" in text or "\\" in text else text


def _command_without_folders(command: str) -> str:
    """A command may come from a stranger's result, so the paths in it are not looked at."""
    return cut_folders(command, looks_on_disk=False)


def options_without_folders(written: Any) -> Any:
    """Shorten each value that is an absolute path, in the options of a part of a study."""
    if isinstance(written, str):
        return without_folder(written)
    if isinstance(written, list):
        return [options_without_folders(each) for each in written]
    if not isinstance(written, dict):
        return written
    shortened: dict[str, Any] = {}
    for key, value in written.items():
        if key == "command" and isinstance(value, str):
            shortened[key] = _command_without_folders(value)
        elif key == "command" and isinstance(value, list):
            shortened[key] = [_word_without_folders(each) for each in value]
        elif key in ("sets", "paths", "set"):  # a model's inputs, and not files
            shortened[key] = value
        else:
            shortened[key] = options_without_folders(value)
    return shortened


def _word_without_folders(word: Any) -> Any:
    if not isinstance(word, str):
        return word
    is_a_switch = word.startswith("/") and word.count("/") == 1  # as in "cmd /c"
    return word if is_a_switch else _command_without_folders(without_folder(word))


def scenarios_without_folder(written: Any) -> Any:
    if not isinstance(written, dict) or not isinstance(written.get("path"), str):
        return written
    return written | {"path": without_folder(written["path"])}


def shortest_names(paths: Mapping[Name, Path]) -> dict[Name, str]:
    """Name each file with only as much of its folder as tells it from its namesakes."""
    names = {}
    for key, path in paths.items():
        folders = [other.parent for other in paths.values() if other.name == path.name]
        try:
            names[key] = path.relative_to(commonpath(folders)).as_posix()
        except ValueError:  # folders on two drives have nothing in common
            names[key] = f"{path.drive}/{path.name}"
    return names
