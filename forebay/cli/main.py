"""Defines the commands. Each imports what it needs when it runs, so that --help is instant."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from forebay.cli import drought_commands, reporting_commands, yield_command
from forebay.cli.arguments import (
    Ensemble,
    Force,
    Json,
    Output,
    PlotFile,
    Point,
    Resume,
    Scheduler,
    TimeLimit,
    Workers,
    parse_assignments,
)
from forebay.cli.start_up import load_libraries
from forebay.cli.terminal import (
    NOTHING_FEASIBLE,
    RUN_FAILED,
    CommandGroup,
    add_notices,
    answer,
    reporting,
    say,
)
from forebay.framework.formatting import one_line

app = typer.Typer(
    cls=CommandGroup,
    help="Find operating rules for reservoir systems. Start with: forebay demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"forebay {version('forebay')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None: ...


@app.command()
def demo(
    output: Output = None, workers: Workers = None, force: Force = False, as_json: Json = False
) -> None:
    """Find hedging rules for the three-dam example, whose inflows are made up."""
    load_libraries()
    from forebay.cli.outputs import deliver, report_beside
    from forebay.commands import optimize
    from forebay.framework.store.free_names import DefaultName
    from forebay.studies.examples import DEMO

    say("Searching for hedging rules: three dams, 14 demands, 48 years of made-up inflows.")
    with reporting(as_json):
        name = output or DefaultName(Path("demo.nc"))
        run = optimize.optimize(DEMO, workers=workers, output=name, overwrite=force, bound=True)
        deliver(run, name, as_json)
        say(f"Open the report: {report_beside(Path(run._file), run)}")
    say("To change the basin or the study, copy them out: forebay example three_dams")


@app.command()
def example(
    name: Annotated[str | None, typer.Argument(help="The example to copy.")] = None,
    folder: Annotated[
        Path | None, typer.Argument(help="The folder to copy into. By default, the example's name.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List the examples, or copy one into a folder."""
    import shlex

    from forebay.framework.formatting import text_table
    from forebay.studies.examples import copy_example, examples

    with reporting(as_json):
        if name is None:
            titles = examples()
            answer(
                text_table(["Example", "Study"], [*titles.items()], left=2),
                {"examples": titles},
                as_json,
            )
            return
        study = copy_example(name, folder)
        text = f"Copied to {study.parent}. Next: forebay optimize {shlex.quote(str(study))}"
        answer(text, {"study": str(study)}, as_json)


@app.command()
def check(
    file: Annotated[Path, typer.Argument(help="A basin, study, result or series file.")],
    output: PlotFile = None,
    trial: Annotated[
        bool,
        typer.Option(
            "--trial/--no-trial", help="Test a plugged-in simulator by running it a few times."
        ),
    ] = True,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Check a file for mistakes, and show how Forebay reads it."""
    from forebay.commands import check

    with reporting(as_json):
        checked = check.check(file, trial=trial)
        answer(checked.text, {**checked.facts, "warnings": checked.warnings}, as_json)
        add_notices(checked.notices)
        for warning in checked.warnings:
            say(f"warning: {warning}")
        if output:
            from forebay.results.plots.saving import claim_picture, save_picture

            with claim_picture(output, force) as destination:
                save_picture(checked.plot(), destination)


@app.command()
def schema(
    folder: Annotated[Path, typer.Argument(help="The folder to write the schemas in.")] = Path(),
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write JSON Schemas, with which an editor can complete the keys of basin and study files."""
    from forebay.studies.schemas import write_schemas

    with reporting(as_json):
        files = list(map(str, write_schemas(folder, force)))
        answer(one_line(f"Wrote {' and '.join(files)}"), {"files": files}, as_json)
        say("Begin a file with: # yaml-language-server: $schema=basin.schema.json")


@app.command()
def simulate(
    file: Annotated[Path, typer.Argument(help="A basin, study or result file.")],
    output: Output = None,
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="PATH=VALUE",
            help="Change a value, such as dam.capacity=120. May be repeated.",
        ),
    ] = None,
    engine: Annotated[
        str | None,
        typer.Option(help="The solver of each step: native, simplex, highs or networkx."),
    ] = None,
    scenarios: Ensemble = None,
    point: Point = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Simulate a basin or study as it is written, or a run with the decisions that it found."""
    load_libraries()
    from forebay.cli.outputs import print_result
    from forebay.commands import simulate
    from forebay.framework.store.result_files import claim_result

    with reporting(as_json), ExitStack() as stack:
        destination = stack.enter_context(claim_result(output, force)) if output else None
        values = parse_assignments(changes, "set", "dam.capacity=120")
        result = simulate.simulate(
            file, set=values, engine=engine, point=point, scenarios=scenarios
        )
        written = result._write(destination) if destination else None
        print_result(result, as_json)
        if written:
            say(f"\nWrote {written}")


@app.command()
def explain(
    result: Annotated[
        Path, typer.Argument(help="A result file, or a basin or study to simulate first.")
    ],
    name: Annotated[str, typer.Argument(help="A demand, a minimum flow or a group.")],
    date: Annotated[str, typer.Argument(help="Any date in the step, such as 1990-08-01.")],
    scenario: Annotated[
        str | None, typer.Option(help="The scenario to explain, if the result has several.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Say why a demand was short on a date."""
    from forebay.commands import explain

    with reporting(as_json):
        explanation = explain.explain(result, name, date, scenario=scenario)
        answer(explanation.text, explanation.facts, as_json)


@app.command()
def bound(
    study: Annotated[Path, typer.Argument(help="A study file.")],
    time_limit: TimeLimit = None,
    as_json: Json = False,
) -> None:
    """Find the best score that any operation could reach with perfect foresight."""
    from forebay.commands import bound
    from forebay.results.reports.bound_report import bound_notes

    with reporting(as_json):
        found = bound.bound(study, time_limit=time_limit)
        facts = {"objectives": found.objectives, "feasible": found.feasible, "bound": found.facts}
        answer(str(found), facts, as_json)
        if as_json and len(found.objectives) < len(found.facts):
            for note in bound_notes(found.facts):
                say(note)
        if len(found.objectives) < len(found.facts):
            raise typer.Exit(RUN_FAILED if found.feasible else NOTHING_FEASIBLE)


@app.command("storage-yield")
def storage_yield(
    file: Annotated[Path, typer.Argument(help="A basin or study file.")],
    reservoir: Annotated[str | None, typer.Argument(help="The reservoir to size.")] = None,
    demand: Annotated[str | None, typer.Argument(help="The demand whose yield varies.")] = None,
    yields: Annotated[
        str, typer.Option(help="The yields, as multiples of the demand, separated by commas.")
    ] = "0.5,0.75,1,1.25",
    reliabilities: Annotated[
        str,
        typer.Option(
            help="The shares of steps in which the yield must be met, separated by commas."
        ),
    ] = "0.9,0.95,1",
    time_limit: Annotated[
        str, typer.Option(help="The solver's time limit for each capacity.")
    ] = "20s",
    output: PlotFile = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Tabulate the smallest reservoir capacity for each yield and reliability."""
    from forebay.commands import storage_yield
    from forebay.framework.files.yaml_files import read_value
    from forebay.results.plots.saving import claim_picture, save_picture

    with reporting(as_json), ExitStack() as stack:
        destination = stack.enter_context(claim_picture(output, force)) if output else None
        found = storage_yield.storage_yield(
            file,
            reservoir,
            demand,
            yields=read_value(f"[{yields}]", "--yields"),
            reliabilities=read_value(f"[{reliabilities}]", "--reliabilities"),
            time_limit=time_limit,
        )
        answer(str(found), {"rows": found.rows}, as_json)
        if destination:
            save_picture(found.plot(), destination)


@app.command()
def optimize(
    study: Annotated[Path, typer.Argument(help="A study file.")],
    output: Output = None,
    optimizer: Annotated[
        str | None, typer.Option(help="The optimizer, in place of the study's.")
    ] = None,
    budget: Annotated[
        int | None, typer.Option(help="The number of evaluations, in place of the study's budget.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(help="The random seed, in place of the study's.")
    ] = None,
    time_limit: TimeLimit = None,
    stall: Annotated[
        int | None, typer.Option(help="Stop after this many evaluations with no improvement.")
    ] = None,
    start_from: Annotated[
        Path | None, typer.Option(help="Start from the best candidates of this earlier run.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = False,
    keep_all: Annotated[
        bool, typer.Option("--keep-all", help="Store every evaluation's decisions.")
    ] = False,
    with_bound: Annotated[
        bool,
        typer.Option(
            "--bound/--no-bound", help="Also find the best score possible with perfect foresight."
        ),
    ] = True,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Search for the best decisions. Writes run.nc by default, and a plot beside it."""
    from forebay.cli.outputs import default_result, deliver
    from forebay.commands import optimize

    with reporting(as_json):
        name = output or default_result("run.nc", force, resume)
        run = optimize.optimize(
            study,
            optimizer=optimizer,
            budget=budget,
            seed=seed,
            time_limit=time_limit,
            stall=stall,
            start_from=start_from,
            workers=workers,
            scheduler=scheduler,
            output=name,
            resume=resume,
            overwrite=force,
            keep="all" if keep_all else "improvements",
            bound=with_bound,
        )
        deliver(run, name, as_json)


app.command()(drought_commands.scenarios)
app.command()(drought_commands.droughts)
app.command()(drought_commands.stress)
app.command()(drought_commands.outlook)
app.command("yield")(yield_command.system_yield)
app.command()(reporting_commands.compare)
app.command()(reporting_commands.rank)
app.command()(reporting_commands.report)
app.command()(reporting_commands.export)
