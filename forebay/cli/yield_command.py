"""Defines the command `yield`."""

from pathlib import Path
from typing import Annotated

import typer

from forebay.cli.arguments import Ensemble, Force, Json, PlotFile, Point, Workers
from forebay.cli.terminal import NOTHING_FEASIBLE, answer, reporting, say


def system_yield(
    file: Annotated[Path, typer.Argument(help="A basin, study or result file.")],
    demand: Annotated[
        str | None,
        typer.Option(help="The demand, minimum flow or group to scale, if there are several."),
    ] = None,
    require: Annotated[
        list[str] | None,
        typer.Option(
            help="A requirement, such as 'reliability(town) >= 0.95'. May be repeated. By default, "
            "nothing that is allowed may go unmet."
        ),
    ] = None,
    scenarios: Ensemble = None,
    over: Annotated[
        str | None,
        typer.Option(
            help="How to combine the scenarios, such as mean or 'share: 0.95'. By default, the "
            "requirements must hold in every one."
        ),
    ] = None,
    point: Point = None,
    workers: Workers = None,
    output: PlotFile = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Find the largest demand that the rules can supply, and the drought that limits it."""
    from forebay.cli.outputs import default_drawing
    from forebay.commands.system_yield import system_yield
    from forebay.framework.files.yaml_files import read_value
    from forebay.results.plots.saving import claim_picture, save_picture

    name = output or default_drawing(Path("yield.png"))
    with reporting(as_json), claim_picture(name, force) as destination:
        found = system_yield.system_yield(
            file,
            demand,
            [read_value(x, "--require") if x.lstrip()[:1] == "{" else x for x in require or ()],
            scenarios,
            over=None if over is None else read_value(over, "--over"),
            point=point,
            workers=workers,
        )
        answer(found.text, found.facts, as_json)
        say(f"\nWrote {save_picture(found.plot(), destination)}")
    if found.facts["outcome"] == "fails with no demand":
        raise typer.Exit(NOTHING_FEASIBLE)
