"""Defines the flags that several commands share, and reads their values."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error

_RANGE = re.compile(r"([-+]?\.?\d.*?)\s*\.\.\s*([-+]?\.?\d.*)")

Json = Annotated[
    bool, typer.Option("--json", help="Print the answer, or the errors, as one JSON object.")
]
Force = Annotated[bool, typer.Option("--force", help="Replace the output file if it exists.")]
Output = Annotated[Path | None, typer.Option("--output", "-o", help="The NetCDF file to write.")]
Point = Annotated[
    int | None, typer.Option(help="Use this point of a run's trade-off front, counting from 1.")
]
TimeLimit = Annotated[
    str | None, typer.Option(help="Stop after this long, such as 90s, 10min or 2h.")
]
PlotFile = Annotated[
    Path | None, typer.Option("--output", "-o", help="The plot to write: .png, .svg or .pdf.")
]
Workers = Annotated[
    int | None, typer.Option(help="How many workers run at once. By default, one for each core.")
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on a Dask cluster, such as tcp://HOST:8786."),
]
Resume = Annotated[
    bool, typer.Option("--resume", help="Continue a run that was stopped, or extend its budget.")
]
Ensemble = Annotated[
    Path | None,
    typer.Option(help="The scenarios to run: an ensemble's file or folder, or a study file."),
]


def parse_assignments(
    texts: list[str] | None, flag: str, example: str, as_lists: bool = False
) -> dict[str, Any]:
    """Read the NAME=VALUE pairs of a repeated flag.

    With `as_lists`, each value is a list with commas between its items, or a range such as
    0.6..1.1. `example` is shown in the error for a pair that cannot be read.
    """
    from forebay.framework.files.yaml_files import read_value

    values = {}
    for text in texts or []:
        name, equals, value = text.rpartition("=")
        if not equals or not name:
            raise input_error(
                f'"{text}" is not PATH=VALUE',
                f"Write a name, an equals sign and a value, such as --{flag} {example}.",
                flag,
                code=Code.COMMAND_LINE,
            )
        origin = f"--{flag} {name}"
        values[name.strip()] = (
            _read_levels(value, origin) if as_lists else read_value(value, origin)
        )
    return values


def _read_levels(text: str, origin: str) -> Any:
    from forebay.framework.files.yaml_files import read_value
    from forebay.scenarios.ensembles.ranges import has_range

    levels = read_value(f"[{text}]", origin)
    for at, level in enumerate(levels):
        if isinstance(level, str) and (ends := _RANGE.fullmatch(level)):
            levels[at] = {"between": [read_value(end, origin) for end in ends.groups()]}
    return levels[0] if len(levels) == 1 and has_range(levels) else levels
