"""A report's last section: how to make its result again."""

import json
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from forebay.framework.files.machine_folders import is_absolute, without_folder
from forebay.framework.store.result_files import Groups
from forebay.results.reports.sections import Section

UNSAVED = "result"  # stands for the file of a result that has none


def command_line(name: str, *files: str, **flags: Any) -> str:
    """Write a command. The page may be passed on, so folders stay only to tell files apart."""
    names = [Path(without_folder(file)).name for file in files]
    if len(set(names)) < len(set(files)) and not any(map(is_absolute, files)):
        names = list(files)
    words = [f"./{x}" if x.startswith("-") else x for x in names]
    for key, value in flags.items():
        if value is not None:
            words += [f"--{key.replace('_', '-')}", *([] if value is True else [str(value)])]
    return shlex.join(["forebay", name, *words])


def reproduction_section(
    groups: Groups, commands: Sequence[str], written: Any, about: str, *notes: str
) -> Section:
    from forebay.framework.files.yaml_writing import yaml_text  # the terminal does not need it

    versions = json.loads(groups["/inputs"].attrs["versions"])
    made = ", ".join(f"{name} {version}" for name, version in versions.items())
    return Section(
        "How to reproduce it",
        [f"{about}. Made with {made}.", *notes],
        code=["\n".join(commands), yaml_text(written).rstrip()],
    )
