"""Saving and printing what a command has made."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from forebay.cli.terminal import INTERRUPTED, NOTHING_FEASIBLE, answer, say
from forebay.framework.errors import input_error
from forebay.framework.store.result_files import unused_path
from forebay.results.analysis.solution import free_values, replayed
from forebay.results.analysis.test_scores import overfitting, scores_on_test
from forebay.results.plots.saving import may_redraw, save_picture
from forebay.results.result import Result, Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def default_result(name: str, force: bool, resume: bool) -> Path:
    """The first free name; or to resume, the only unfinished run's."""
    unfinished = sorted(path.stem for path in Path().glob("*.nc.journal")) if resume else []
    if len(unfinished) > 1:
        raise input_error(
            f"{' and '.join(unfinished)} are unfinished", "Name one with -o.", "resume"
        )
    if unfinished:
        return Path(unfinished[0])
    return Path(name) if force or resume else unused_path(Path(name))


def facts(result: Result) -> dict[str, Any]:
    found = {
        "objectives": result.objectives,
        "feasible": result.feasible,
        "demands": result.demands,
    }
    more = {"free": free_values(result.dataset), "replayed": replayed(result.dataset)}
    return found | {key: each for key, each in more.items() if each}


def _front(run: Run) -> dict[str, Any]:
    front, names = run.front, list(run.objectives)
    if len(names) == 1:
        return {}
    points = [dict(zip(names, row, strict=True)) for row in front["score"].values.tolist()]
    if not points:
        return {"front": []}
    return {
        "front": points,
        "point": int(front.attrs["chosen"]),
        "hypervolume": front["hypervolume"].item(),
        "reference": dict(zip(names, front["reference"].values.tolist(), strict=True)),
    }


def _test(run: Run) -> dict[str, Any]:
    if run.test is None:
        return {}
    found, today = (scores_on_test(run._groups, policy) for policy in ("found", "today"))
    return {"test": found, "test_today": today, "overfitted": bool(overfitting(run._groups))}


def _beside(target: Path, suffix: str) -> Path:
    path = target.with_suffix(suffix)
    return path if path != target and may_redraw(path) else unused_path(path)


def report_beside(target: Path, result: Result) -> Path:
    from forebay.commands.report import report

    report(result, page := _beside(target, ".html"))
    return page


def draw_beside(target: Path, figure: "Figure") -> None:
    save_picture(figure, picture := _beside(target, ".png"))
    say(f"\nWrote {target} and {picture}")


def deliver(run: Run, as_json: bool) -> None:
    """Print a saved run, and draw it."""
    found = {
        **facts(run),
        "decisions": run.decisions,
        "evaluations": run.evaluations,
        "failed": run.failed,
        "today": facts(run.today) if run.today else None,
        "optimizer": run.history.attrs["optimizer"],
        "ending": run.history.attrs["ending"],
        **_front(run),
        **_test(run),
        **({"bound": json.loads(bounds)} if (bounds := run.history.attrs.get("bounds")) else {}),
    }
    answer(run.summary(), found, as_json)
    draw_beside(Path(run._file), run.plot())
    if found["ending"] in ("time", "interrupt"):
        say("To go on from here, give the same command with --resume.")
    if found["ending"] == "interrupt":
        raise typer.Exit(INTERRUPTED)
    if not run.feasible:
        raise typer.Exit(NOTHING_FEASIBLE)
