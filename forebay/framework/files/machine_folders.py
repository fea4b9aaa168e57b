"""Taking this machine's folders out of what may be passed on: results, journals and pages."""

import re
from collections.abc import Mapping
from contextlib import suppress
from os.path import commonpath
from pathlib import Path, PureWindowsPath
from typing import Any, TypeVar

Name = TypeVar("Name")

_ROOT = r"(?:[A-Za-z]:[\\/]|\\\\|/)"
_FOLDER = r"""[^\s/\\'":,;()]++"""
_FOLDER_WITH_SPACES = rf"{_FOLDER}(?: {_FOLDER})*+"
# A space ends a path in a sentence, unless quotes or backslashes show that the path goes on.
_FOLDERS_IN_TEXT = re.compile(
    rf"""(?<=['"]){_ROOT}[\\/]*(?:{_FOLDER_WITH_SPACES}[\\/]++)++"""
    rf"|(?<![^\s=(\[,]){_ROOT}[\\/]*(?:{_FOLDER}/|{_FOLDER_WITH_SPACES}\\++)++"
)


def is_absolute(path: str) -> bool:
    """By the rules of any system, since a result may have been made on another."""
    return re.match(_ROOT, path) is not None


def without_folder(path: str) -> str:
    """Give the last name of an absolute path. A relative one says nothing of the machine."""
    return (PureWindowsPath(path).name or path) if is_absolute(path) else path


def text_without_folders(text: str) -> str:
    """Shorten each absolute path in a message or a command to its last name."""
    if "/" not in text and "\\" not in text:
        return text
    for known in _folders_with_spaces():
        text = text.replace(known, known.replace(" ", "_"))
    return _FOLDERS_IN_TEXT.sub("", text)


def _folders_with_spaces() -> list[str]:
    with suppress(OSError, RuntimeError):  # the working folder is gone; there is no home
        folders = (Path.cwd(), *Path.cwd().parents, Path.home())
        return [f"{each}/" for each in folders if " " in str(each)]
    return []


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
            shortened[key] = text_without_folders(value)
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
    return word if is_a_switch else text_without_folders(without_folder(word))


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
