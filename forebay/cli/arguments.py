"""The flags that several commands share, and the reading of their values."""

from pathlib import Path
from typing import Annotated, Any

import typer

from forebay.framework.errors import input_error

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of tables.")]
Force = Annotated[bool, typer.Option("--force", help="Replace the output, whatever it holds.")]
Output = Annotated[Path | None, typer.Option("--output", "-o", help="The NetCDF file to write.")]
Point = Annotated[int | None, typer.Option(help="A point of a run's front, from 1.")]
TimeLimit = Annotated[str | None, typer.Option(help="Stop after this long: 90s, 10min, 2h.")]
Picture = Annotated[
    Path | None, typer.Option("--output", "-o", help="Draw it: .png, .svg or .pdf.")
]
Workers = Annotated[int | None, typer.Option(help="By default, one for each core.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on a Dask cluster: tcp://HOST:8786.")
]
Resume = Annotated[
    bool, typer.Option("--resume", help="Go on with a run that was stopped, or has more budget.")
]
Ensemble = Annotated[
    Path | None, typer.Option(help="An ensemble's file or folder, or a study that has scenarios.")
]


def assignments(
    texts: list[str] | None, flag: str, example: str, listed: bool = False
) -> dict[str, Any]:
    """Of a flag that is repeated, each as NAME=VALUE. With `listed`, commas part the values."""
    from forebay.framework.files.yaml_files import read_value

    found = {}
    for text in texts or []:
        name, equals, value = text.rpartition("=")
        if not equals or not name:
            raise input_error(f'"{text}" is not PATH=VALUE', f"Write --{flag} {example}.", flag)
        found[name.strip()] = read_value(f"[{value}]" if listed else value, f"--{flag} {name}")
    return found
