"""Reads a command line without a shell, finds its program, and recalls what it last printed."""

import os
import shlex
import shutil
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator

from forebay.framework.contracts.values import is_number
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.framework.files.options import resolve_path
from forebay.framework.files.paths import is_file

LOG_VARIABLE = "FOREBAY_LOG"
_SHELL_OPERATORS = ("|", "||", "&&", ";", "&", "2>&1")


def _split_command(command: Any) -> list[str]:
    if isinstance(command, str):
        try:
            command = shlex.split(command, posix=os.name != "nt")
        except ValueError:
            raise ValueError("a command whose quotes are closed") from None
        if any(word in _SHELL_OPERATORS or word.startswith(("<", ">", "2>")) for word in command):
            raise ValueError(
                'one program and its arguments; with no shell, use "stdin", "stdout" or a script'
            )
    if not isinstance(command, list) or not command or "\0" in "".join(map(str, command)):
        raise ValueError("a list, such as [model.exe, input.dat]")
    if not all(isinstance(word, str) or is_number(word) for word in command):
        raise ValueError("a list of words; quote any that YAML reads as something else")
    return [str(word) for word in command]


Command = Annotated[Any, AfterValidator(_split_command)]


def find_program(command: list[str], *folders: Path) -> list[str]:
    """Give the command with its program's full path, from these folders or else from PATH."""
    name, *arguments = command
    if name == "python":  # the one that runs Forebay, so no environment need be activated
        return [sys.executable, *arguments]
    paths = [resolve_path(folder, name).absolute() for folder in folders]
    for place in [*map(str, paths), *[name] * ("/" not in name)]:
        if found := shutil.which(place):
            return [found, *arguments]
    if is_file(paths[-1]):
        remedy = "Run chmod +x on it, or put its interpreter first, as in [python, model.py]."
        raise input_error(f'"{name}" is not executable', remedy, "command", code=Code.CANNOT_LOAD)
    remedy = "Put it in the model's folder or on PATH. Write each argument as a separate item."
    raise input_error(f'there is no program "{name}"', remedy, "command", code=Code.NOT_INSTALLED)


def last_printed_line() -> str:
    """Give a sentence that quotes the last line of this worker's log, or an empty text."""
    with suppress(OSError), Path(os.environ[LOG_VARIABLE]).open("rb") as log:
        log.seek(max(0, log.seek(0, os.SEEK_END) - 2000))
        if lines := log.read().decode(errors="replace").strip().splitlines():
            return f" It last printed: {lines[-1].strip()[:300]}"
    return ""
