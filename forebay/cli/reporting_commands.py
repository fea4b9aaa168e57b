"""Defines the commands that compare methods, rank options, and write reports and tables."""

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
    parse_assignments,
)
from forebay.cli.terminal import NOTHING_FEASIBLE, answer, reporting, say
from forebay.framework.formatting import one_line

ResultFile = Annotated[Path, typer.Argument(help="A result file.")]
Weights = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=WEIGHT,...", help="Weights for the ranking, in place of the entropy weights."
    ),
]


def _split_at_commas(texts: list[str] | None) -> list[str]:
    return [part.strip() for text in texts or [] for part in text.split(",") if part.strip()]


def _parse_weights(texts: list[str] | None) -> dict[str, Any] | None:
    return parse_assignments(_split_at_commas(texts), "weights", "cost=2,reliability=1") or None


def compare(
    studies: Annotated[list[Path], typer.Argument(help="One or more study files.")],
    output: Output = None,
    optimizers: Annotated[
        str | None,
        typer.Option(
            help="A list such as exact,ga,{type: de, population: 40}, or a YAML file of optimizers."
        ),
    ] = None,
    seeds: Annotated[
        str, typer.Option(help="How many random seeds to run, or a list of seeds such as 3,5,8.")
    ] = "10",
    budget: Annotated[
        int | None,
        typer.Option(help="Evaluations in each run. By default, the first study's budget."),
    ] = None,
    target: Annotated[
        float | None,
        typer.Option(
            help="Count the evaluations needed to reach this score. By default, within 1% of "
            "the best run."
        ),
    ] = None,
    level: Annotated[
        float,
        typer.Option(
            help="The share of a demand that must be met for a step to count as a success."
        ),
    ] = 1.0,
    weights: Weights = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
    with_bound: Annotated[
        bool,
        typer.Option(
            "--bound/--no-bound", help="Give each method's gap to the perfect-foresight bound."
        ),
    ] = True,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Run optimizers side by side, at equal budgets. Writes comparison.nc and its report."""
    from forebay.cli.outputs import default_result, report_beside
    from forebay.commands.compare import compare
    from forebay.framework.files.yaml_files import read_value

    with reporting(as_json):
        is_file = optimizers is None or optimizers.endswith((".yaml", ".yml", ".json"))
        found = compare.compare(
            studies,
            optimizers=optimizers if is_file else read_value(f"[{optimizers}]", "--optimizers"),
            seeds=read_value(f"[{seeds}]" if "," in seeds else seeds, "--seeds"),
            budget=budget,
            target=target,
            level=level,
            weights=_parse_weights(weights),
            output=output or default_result("comparison.nc", force, resume),
            resume=resume,
            overwrite=force,
            workers=workers,
            scheduler=scheduler,
            bound=with_bound,
        )
        answer(found.summary(), found.facts, as_json)
        say(f"\nWrote {found._file} and {report_beside(Path(found._file), found)}")
        if not found.feasible:
            raise typer.Exit(NOTHING_FEASIBLE)


def rank(
    table: Annotated[Path, typer.Argument(help="A CSV file or workbook, a run, or a comparison.")],
    minimize: Annotated[
        list[str] | None,
        typer.Option(help="The columns in which lower is better, separated by commas."),
    ] = None,
    weights: Weights = None,
    as_json: Json = False,
) -> None:
    """Rank a table's rows, or a front's points, by entropy weights and TOPSIS."""
    from forebay.commands.compare import rank

    with reporting(as_json):
        found = rank.rank(
            table, minimize=_split_at_commas(minimize), weights=_parse_weights(weights)
        )
        facts = {"weights": found.weights, "closeness": found.closeness, "order": found.order}
        answer(str(found), facts | {"notes": found.notes}, as_json)


def report(
    result: ResultFile,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="The web page to write. By default, the result's name with .html.",
        ),
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a result as one web page, which needs no network."""
    from forebay.commands import report
    from forebay.framework.store.free_names import DefaultName

    with reporting(as_json):
        # Only another command moves this name on. A file that is in the way is refused.
        name = output or DefaultName(result.parent / f"{result.stem}.html", lambda _: True)
        page = report.report(result, name, overwrite=force)
        answer(one_line(f"Wrote {page}"), {"written": str(page)}, as_json)


def export(
    result: ResultFile,
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            help="The file to write: .xlsx, .csv or .tex for tables, or .yaml for the basin.",
        ),
    ],
    point: Point = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a result's tables, or its basin with the values that the search found."""
    from forebay.commands import export

    with reporting(as_json):
        files = list(map(str, export.export(result, output, point=point, overwrite=force)))
        answer(
            one_line(f"Wrote {', '.join(files)}"),
            {"written": files[0], "files": files},
            as_json,
        )
