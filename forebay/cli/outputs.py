"""Saving and printing what a command has made."""

import shlex
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from forebay.cli.terminal import INTERRUPTED, NOTHING_FEASIBLE, answer, say
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.framework.store.free_names import DefaultName
from forebay.results.plots.saving import claim_picture, is_drawn_by_forebay, save_picture
from forebay.results.result import Result, Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def default_result(name: str, force: bool, resume: bool) -> PathLike[str]:
    """Choose the output's name: the first that is free, or to resume, the unfinished run's."""
    unfinished = sorted(path.stem for path in Path().glob("*.nc.journal")) if resume else []
    if len(unfinished) > 1:
        raise input_error(
            f"there are several unfinished runs here: {' and '.join(unfinished)}",
            "Name the one to resume with -o.",
            "resume",
            code=Code.MISSING_KEY,
        )
    if unfinished:
        return Path(unfinished[0])
    return Path(name) if resume else DefaultName(Path(name), lambda _: force)


def print_result(result: Result, as_json: bool) -> None:
    answer("" if as_json else result.summary(), result._findings.to_dict(), as_json)


def default_drawing(path: Path) -> DefaultName:
    """A plot or a page takes the place of one that Forebay drew, and of no other file."""
    return DefaultName(path, lambda there: there.is_file() and is_drawn_by_forebay(there))


def _path_beside(target: Path, suffix: str) -> DefaultName:
    path = target.with_suffix(suffix)
    return DefaultName(path) if path == target else default_drawing(path)


def report_beside(target: Path, result: Result) -> Path:
    from forebay.commands.report import report

    return report(result, _path_beside(target, ".html"))


def draw_beside(target: Path, figure: "Figure") -> None:
    with claim_picture(_path_beside(target, ".png")) as destination:
        picture = save_picture(figure, destination)
    say(f"\nWrote {target} and {picture}")


def deliver(run: Run, output: PathLike[str], as_json: bool) -> None:
    """Print a saved run and draw it, and exit with a status if it did not end well."""
    print_result(run, as_json)
    draw_beside(Path(run._file), run.plot())
    ending = run.history.attrs["ending"]
    if ending in ("time", "interrupt"):
        where = "" if Path(run._file) == Path(output) else f" and -o {shlex.quote(run._file)}"
        say(f"To go on from here, give the same command with --resume{where}.")
    if ending == "interrupt":
        raise typer.Exit(INTERRUPTED)
    if not run.feasible:
        raise typer.Exit(NOTHING_FEASIBLE)
