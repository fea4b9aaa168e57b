"""A command line: read with no shell, found, and its last words recalled."""

import os
import shlex
import shutil
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator

from forebay.framework.contracts.values import is_number
from forebay.framework.errors import input_error
from forebay.framework.files.options import resolve_path

LOG_VARIABLE = "FOREBAY_LOG"
_OF_A_SHELL = ("|", "||", "&&", ";", "&", "2>&1")


def _words(command: Any) -> list[str]:
    if isinstance(command, str):
        try:
            command = shlex.split(command, posix=os.name != "nt")
        except ValueError:
            raise ValueError("a command whose quotes are closed") from None
        if any(word in _OF_A_SHELL or word.startswith(("<", ">", "2>")) for word in command):
            raise ValueError(
                'one program and its arguments; with no shell, use "stdin", "stdout" or a script'
            )
    if not isinstance(command, list) or not command or "\0" in "".join(map(str, command)):
        raise ValueError("a list, such as [model.exe, input.dat]")
    if not all(isinstance(word, str) or is_number(word) for word in command):
        raise ValueError("a list of words; quote any that YAML reads as something else")
    return [str(word) for word in command]


Command = Annotated[Any, AfterValidator(_words)]


def located(command: list[str], *folders: Path) -> list[str]:
    """With the program's whole path: from the first folder that has it, or else from PATH."""
    name, *arguments = command
    if name == "python":  # whichever runs Forebay, so that no environment need be activated
        return [sys.executable, *arguments]
    paths = [resolve_path(folder, name).absolute() for folder in folders]
    for place in [*map(str, paths), *[name] * ("/" not in name)]:
        if found := shutil.which(place):
            return [found, *arguments]
    if paths[-1].is_file():
        remedy = "Run chmod +x on it, or put its interpreter first, as in [python, model.py]."
        raise input_error(f'"{name}" is not executable', remedy, "command")
    remedy = "Put it in the model's folder or on PATH. Each argument is an item of its own."
    raise input_error(f'there is no program "{name}"', remedy, "command")


def last_words() -> str:
    """The last line in this worker's log, as the end of a sentence."""
    with suppress(OSError), Path(os.environ[LOG_VARIABLE]).open("rb") as log:
        log.seek(max(0, log.seek(0, os.SEEK_END) - 2000))
        if lines := log.read().decode(errors="replace").strip().splitlines():
            return f" It last printed: {lines[-1].strip()[:300]}"
    return ""
