"""Defines the commands of a drought study: scenarios, droughts, stress and outlook."""

from pathlib import Path
from typing import Annotated, Any

import typer

from forebay.cli.arguments import (
    Ensemble,
    Force,
    Json,
    Output,
    PlotFile,
    Point,
    Scheduler,
    Workers,
    parse_assignments,
)
from forebay.cli.terminal import answer, reporting, say
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error

InputFile = Annotated[Path, typer.Argument(help="A basin, study or result file.")]
Method = Annotated[
    str | None,
    typer.Option(help="How to generate inflows: kirsch, matalas, thomas-fiering or bootstrap."),
]
Count = Annotated[int | None, typer.Option(help="How many scenarios to generate. By default, 100.")]
Years = Annotated[
    int | None, typer.Option(help="Years in each generated scenario. By default, as in the record.")
]
Start = Annotated[
    str | None,
    typer.Option(help="The year or date at which they start. By default, as the record does."),
]
End = Annotated[str | None, typer.Option(help="Their last year or date, in place of --years.")]
Seed = Annotated[
    int | None,
    typer.Option(help="The random seed of generated scenarios, and of samples. By default, 1."),
]


def _scenario_set(named_set: Any, **keys: Any) -> Any:
    """Return the generator's keys if any of its flags were given, or else `named_set`."""
    given = {key: value for key, value in keys.items() if value is not None}
    if given and named_set is not None:
        raise input_error(
            "this flag is for generating scenarios, but --scenarios or --test already names a set",
            "Remove this flag, or the one that names the set.",
            next(iter(given)),
            code=Code.CONFLICTING_KEYS,
        )
    return {"type": "generate", **given} if given else named_set


def scenarios(
    file: InputFile,
    output: Output = None,
    method: Method = None,
    count: Count = None,
    years: Years = None,
    start: Start = None,
    end: End = None,
    seed: Seed = None,
    test: Annotated[
        bool, typer.Option("--test", help="Write the study's test set instead of its training set.")
    ] = False,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write an ensemble of inflow scenarios, and plot it against the historical record."""
    from forebay.cli.outputs import draw_beside
    from forebay.commands.make_scenarios import make_scenarios
    from forebay.framework.store.free_names import DefaultName
    from forebay.framework.store.result_files import claim_result

    with reporting(as_json):
        with claim_result(output or DefaultName(Path("ensemble.nc")), force) as destination:
            scenario_set = _scenario_set(
                "test" if test else None,
                method=method,
                count=count,
                years=years,
                start=start,
                end=end,
                seed=seed,
            )
            ensemble = make_scenarios(file, scenario_set)
            written = ensemble._write(destination)
        facts = ensemble.facts
        # The distances have a second key, since `errors` lists the faults if the plot fails.
        answer(str(ensemble), facts | {"distances": facts["errors"]}, as_json)
        draw_beside(written, ensemble.plot())


def droughts(
    file: InputFile,
    window: Annotated[
        int, typer.Option(help="How many months of flow the drought index sums.")
    ] = 12,
    threshold: Annotated[
        float,
        typer.Option(help="In run theory, a month is dry if its flow is below this quantile."),
    ] = 0.5,
    as_json: Json = False,
) -> None:
    """List the droughts in a basin's record."""
    from forebay.commands import droughts

    with reporting(as_json):
        found = droughts.droughts(file, window=window, threshold=threshold)
        answer(found.text, found.facts, as_json)


def stress(
    policies: Annotated[
        list[str],
        typer.Argument(help="Basins, studies or runs. RUN:3 or RUN:all takes points of a front."),
    ],
    output: Output = None,
    scenarios: Ensemble = None,
    method: Method = None,
    count: Count = None,
    years: Years = None,
    start: Start = None,
    end: End = None,
    seed: Seed = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=LEVELS",
            help="A factor and its levels, such as inflow=0.8,0.9,1, or its range, such as "
            "inflow=0.6..1.1. May be repeated.",
        ),
    ] = None,
    samples: Annotated[
        int | None, typer.Option(help="How many points sample the ranges. By default, 100.")
    ] = None,
    study: Annotated[
        Path | None,
        typer.Option(help="The study whose objectives, constraints and scenarios are used."),
    ] = None,
    require: Annotated[
        list[str] | None,
        typer.Option(help="A requirement, such as 'reliability(town) >= 0.95'. May be repeated."),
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
    from forebay.framework.store.free_names import DefaultName
    from forebay.scenarios.ensembles.ranges import has_range

    with reporting(as_json):
        varied = parse_assignments(vary, "vary", "inflow=0.8,0.9,1", as_lists=True)
        keys = {"method": method, "count": count, "years": years, "start": start, "end": end}
        # With ranges, a seed alone is that of their samples, and does not ask for generated flows.
        is_sampling = samples is not None or has_range(varied)
        found = stress.stress(
            policies,
            scenarios=_scenario_set(scenarios, **keys, seed=None if is_sampling else seed),
            vary=varied or None,
            samples=samples,
            seed=seed if is_sampling else None,
            study=study,
            require=require,
            output=output or DefaultName(Path("stress.nc")),
            trajectories=trajectories,
            overwrite=force,
            workers=workers,
            scheduler=scheduler,
        )
        print_result(found, as_json)
        draw_beside(Path(found._file), found.plot())


def outlook(
    file: InputFile,
    date: Annotated[
        str | None, typer.Option(help="The date to start from. By default, the end of the record.")
    ] = None,
    storage: Annotated[
        list[str] | None,
        typer.Option(
            metavar="RESERVOIR=VALUE",
            help="The storage on that date, such as dam=40%. May be repeated.",
        ),
    ] = None,
    stage: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TRIGGER=STAGE",
            help="The stage in force on that date, such as drought=ban. May be repeated.",
        ),
    ] = None,
    scenarios: Annotated[
        Path | None,
        typer.Option(help="A forecast's ensemble, to run in place of the years of the record."),
    ] = None,
    months: Annotated[int, typer.Option(help="How many months to look ahead.")] = 12,
    point: Point = None,
    output: PlotFile = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Give the chance of rationing and of each stage in the coming months, from today."""
    from forebay.cli.outputs import default_drawing
    from forebay.commands import outlook
    from forebay.results.plots.saving import claim_picture, save_picture

    name = output or default_drawing(Path("outlook.png"))
    with reporting(as_json), claim_picture(name, force) as destination:
        storages = parse_assignments(storage, "storage", "dam=40%")
        found = outlook.outlook(
            file,
            date=date,
            storage=storages,
            months=months,
            point=point,
            stage=parse_assignments(stage, "stage", "drought=ban"),
            scenarios=scenarios,
        )
        facts = {"years": found.dataset.sizes["scenario"], "chances": found.chances}
        facts |= {"stage_chances": chances} if (chances := found.stage_chances) else {}
        answer(found.summary(), facts, as_json)
        say(f"\nWrote {save_picture(found.plot(), destination)}")
