"""Saving and printing what a command has made."""

import json
from itertools import count
from pathlib import Path
from typing import Any

import typer

from forebay.cli.terminal import INTERRUPTED, NOTHING_FEASIBLE, answer, say
from forebay.framework.store import may_replace
from forebay.studies.pictures import may_redraw, save_picture
from forebay.studies.results import Result, Run
from forebay.studies.summaries import free_values, replayed


def unused(path: Path) -> Path:
    """`run.nc`, or else `run-2.nc`, and so on."""
    names = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    return next(name for name in names if not name.exists()) if path.exists() else path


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


def deliver(run: Run, output: Path, force: bool, as_json: bool) -> None:
    """Print the run even if it cannot be saved, so that a long search is never lost."""
    found = {
        **facts(run),
        "decisions": run.decisions,
        "evaluations": run.evaluations,
        "failed": run.failed,
        "today": facts(run.today) if run.today else None,
        "optimizer": run.history.attrs["optimizer"],
        "ending": run.history.attrs["ending"],
        **_front(run),
        **({"bound": json.loads(bounds)} if (bounds := run.history.attrs.get("bounds")) else {}),
    }
    # Another run may have taken the name during this one.
    target = output if force or may_replace(output) else unused(output)
    try:
        run.save(target, overwrite=True)
    finally:
        answer(run.summary(), found, as_json)
    picture = target.with_suffix(".png")
    if picture == target or not may_redraw(picture):
        picture = unused(picture)
    save_picture(run.plot(), picture)
    say(f"\nWrote {target} and {picture}")
    if found["ending"] == "interrupt":
        raise typer.Exit(INTERRUPTED)
    if not run.feasible:
        raise typer.Exit(NOTHING_FEASIBLE)
