"""The commands of a drought study."""

from pathlib import Path
from typing import Annotated, Any

import typer

from forebay.cli.arguments import (
    Ensemble,
    Force,
    Json,
    Output,
    Picture,
    Point,
    Scheduler,
    Workers,
    assignments,
)
from forebay.cli.terminal import answer, reporting, say
from forebay.framework.errors import input_error

Source = Annotated[Path, typer.Argument(help="A basin, study or result file.")]
Method = Annotated[
    str | None, typer.Option(help="Generate by kirsch, matalas, thomas-fiering or bootstrap.")
]
Count = Annotated[int | None, typer.Option(help="How many to generate: 100.")]
Years = Annotated[int | None, typer.Option(help="Of each; by default as the record.")]
Seed = Annotated[int | None, typer.Option(help="Of the generator: 1.")]


def _generated(instead: Any, **keys: Any) -> Any:
    given = {key: value for key, value in keys.items() if value is not None}
    if given and instead is not None:
        raise input_error(
            "this is for generating, but the scenarios are named too",
            "Give one or the other.",
            *list(given)[:1],
        )
    return {"type": "generate", **given} if given else instead


def scenarios(
    file: Source,
    output: Output = None,
    method: Method = None,
    count: Count = None,
    years: Years = None,
    seed: Seed = None,
    test: Annotated[
        bool, typer.Option("--test", help="A study's test set, not its training set.")
    ] = False,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write an ensemble, and plot it against the record."""
    from forebay.cli.outputs import draw_beside
    from forebay.commands.make_scenarios import make_scenarios
    from forebay.framework.store.result_files import check_destination, unused_path

    with reporting():
        output = output or unused_path(Path("ensemble.nc"))
        check_destination(output, force)
        written = _generated(
            "test" if test else None, method=method, count=count, years=years, seed=seed
        )
        made = make_scenarios(file, written)
        made.save(output, overwrite=force)
        answer(str(made), made.facts, as_json)
        draw_beside(output, made.plot())


def droughts(
    file: Source,
    window: Annotated[int, typer.Option(help="Months summed in the index.")] = 12,
    threshold: Annotated[float, typer.Option(help="The quantile under which a run lasts.")] = 0.5,
    as_json: Json = False,
) -> None:
    """List the droughts in a basin's record."""
    from forebay.commands import droughts

    with reporting():
        found = droughts.droughts(file, window=window, threshold=threshold)
        answer(found.text, found.facts, as_json)


def stress(
    policies: Annotated[
        list[str], typer.Argument(help="Basins, studies or runs; RUN:3 or RUN:all for points.")
    ],
    output: Output = None,
    scenarios: Ensemble = None,
    method: Method = None,
    count: Count = None,
    years: Years = None,
    seed: Seed = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=LEVELS", help="Such as inflow=0.8,0.9,1. May be repeated."),
    ] = None,
    study: Annotated[Path | None, typer.Option(help="Whose goals and scenarios to use.")] = None,
    require: Annotated[
        list[str] | None, typer.Option(help="A comparison that must hold. May be repeated.")
    ] = None,
    trajectories: Annotated[
        bool, typer.Option("--trajectories", help="Store storages, releases and supplies too.")
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Find where policies fail, over an ensemble or a grid of changes."""
    from forebay.cli.outputs import draw_beside, print_result
    from forebay.commands.stress import stress
    from forebay.framework.store.result_files import unused_path

    with reporting():
        output = output or unused_path(Path("stress.nc"))
        found = stress.stress(
            policies,
            scenarios=_generated(scenarios, method=method, count=count, years=years, seed=seed),
            vary=assignments(vary, "vary", "inflow=0.8,0.9,1", listed=True) or None,
            study=study,
            require=require,
            output=output,
            trajectories=trajectories,
            overwrite=force,
            workers=workers,
            scheduler=scheduler,
        )
        print_result(found, as_json)
        draw_beside(output, found.plot())


def outlook(
    file: Source,
    date: Annotated[
        str | None, typer.Option(help="Today; by default, where the record ends.")
    ] = None,
    storage: Annotated[
        list[str] | None,
        typer.Option(metavar="RESERVOIR=VALUE", help="Today's, such as dam=40%. May be repeated."),
    ] = None,
    months: Annotated[int, typer.Option(help="How far ahead.")] = 12,
    point: Point = None,
    output: Picture = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Give the chance of rationing in each coming month, from today's storage."""
    from forebay.commands import outlook
    from forebay.framework.store.result_files import unused_path
    from forebay.results.plots import saving

    with reporting():
        if output is None:
            output = Path("outlook.png")
            output = output if saving.may_redraw(output) else unused_path(output)
        saving.check_picture(output, force)
        today = assignments(storage, "storage", "dam=40%")
        found = outlook.outlook(file, date=date, storage=today, months=months, point=point)
        facts = {"years": found.dataset.sizes["scenario"], "chances": found.chances}
        answer(found.summary(), facts, as_json)
        saving.save_picture(found.plot(), output, overwrite=force)
        say(f"\nWrote {output}")
