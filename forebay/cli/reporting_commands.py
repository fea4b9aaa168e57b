"""The commands that compare methods, and hand results on."""

from pathlib import Path
from typing import Annotated, Any

import typer

from forebay.cli.arguments import (
    Force,
    Json,
    Output,
    Point,
    Resume,
    Scheduler,
    Workers,
    assignments,
)
from forebay.cli.terminal import INTERRUPTED, NOTHING_FEASIBLE, answer, reporting, say
from forebay.framework.formatting import printable

ResultFile = Annotated[Path, typer.Argument(help="A result file.")]
Weights = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=WEIGHT,...", help="Your own, in place of the entropy weights."),
]


def _parted(texts: list[str] | None) -> list[str]:
    return [part.strip() for text in texts or [] for part in text.split(",") if part.strip()]


def _weights(texts: list[str] | None) -> dict[str, Any] | None:
    return assignments(_parted(texts), "weights", "cost=2,reliability=1") or None


def compare(
    studies: Annotated[list[Path], typer.Argument(help="One or more study files.")],
    output: Output = None,
    optimizers: Annotated[
        str | None,
        typer.Option(help="Such as exact,ga,{type: de, population: 40}; or a YAML file of them."),
    ] = None,
    seeds: Annotated[str, typer.Option(help="How many; or which, with commas.")] = "10",
    budget: Annotated[
        int | None, typer.Option(help="Of each run; by default the first study's.")
    ] = None,
    target: Annotated[
        float | None, typer.Option(help="By default, within 1% of the best run.")
    ] = None,
    level: Annotated[
        float, typer.Option(help="The share of a demand at which a step succeeds.")
    ] = 1.0,
    weights: Weights = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
    with_bound: Annotated[
        bool, typer.Option("--bound/--no-bound", help="Give each method's gap to the bound.")
    ] = True,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Run optimizers side by side, at equal budgets. Writes compare.nc, and its report."""
    from forebay.cli.outputs import default_result, report_beside
    from forebay.commands.compare import compare
    from forebay.framework.files.yaml_files import read_value

    with reporting():
        is_file = optimizers is None or optimizers.endswith((".yaml", ".yml", ".json"))
        output = output or default_result("comparison.nc", force, resume)
        try:
            found = compare.compare(
                studies,
                optimizers=optimizers if is_file else read_value(f"[{optimizers}]", "--optimizers"),
                seeds=read_value(f"[{seeds}]" if "," in seeds else seeds, "--seeds"),
                budget=budget,
                target=target,
                level=level,
                weights=_weights(weights),
                output=output,
                resume=resume,
                overwrite=force,
                workers=workers,
                scheduler=scheduler,
                bound=with_bound,
            )
        except KeyboardInterrupt:
            say("The finished runs are kept. To go on, give the same command with --resume.")
            raise typer.Exit(INTERRUPTED) from None
        answer(found.summary(), found.facts, as_json)
        say(f"\nWrote {output} and {report_beside(output, found)}")
        if not found.feasible:
            raise typer.Exit(NOTHING_FEASIBLE)


def rank(
    table: Annotated[Path, typer.Argument(help="A CSV file or workbook, a run, or a comparison.")],
    minimize: Annotated[
        list[str] | None, typer.Option(help="Columns in which less is better, with commas.")
    ] = None,
    weights: Weights = None,
    as_json: Json = False,
) -> None:
    """Rank a table's rows, or a front's points, by entropy weights and TOPSIS."""
    from forebay.commands.compare import rank

    with reporting():
        found = rank.rank(table, minimize=_parted(minimize), weights=_weights(weights))
        facts = {"weights": found.weights, "closeness": found.closeness, "order": found.order}
        answer(str(found), facts | {"notes": found.notes}, as_json)


def report(
    result: ResultFile,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="By default, .html beside the result.")
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a result as one web page, which needs no network."""
    from forebay.commands import report

    with reporting():
        output = output or result.parent / f"{result.stem}.html"
        report.report(result, output, overwrite=force)
        answer(printable(f"Wrote {output}"), {"written": str(output)}, as_json)


def export(
    result: ResultFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="Tables: .xlsx, .csv or .tex. A basin: .yaml.")
    ],
    point: Point = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a result's tables, or its basin with the values that were found in it."""
    from forebay.commands import export

    with reporting():
        files = list(map(str, export.export(result, output, point=point, overwrite=force)))
        answer(
            printable(f"Wrote {', '.join(files)}"),
            {"written": str(output), "files": files},
            as_json,
        )
