"""The commands that repeat a run's search, and what they cannot repeat."""

from pathlib import Path

from forebay.framework.files.machine_folders import without_folder
from forebay.framework.formatting import count_of
from forebay.framework.store.result_files import Groups, stored_input
from forebay.results.analysis.run import search_stages
from forebay.results.reports.reproduction import command_line

_UNREPEATABLE_ENDINGS = {"time": "ran out of time", "interrupt": "was interrupted"}


def search_commands(groups: Groups) -> list[str]:
    """Write a command for each stage, since one search with the whole budget goes another way."""
    study, stages = stored_input(groups, "study"), search_stages(groups)
    kind, commands = study["optimizer"]["type"], []
    for at, stage in enumerate(stages):
        stop, start = stage["stop"] or {}, stage["start_from"]
        line = command_line(
            "optimize",
            groups["/inputs"].attrs.get("file", "study.yaml"),
            optimizer=kind if isinstance(kind, str) else None,
            budget=stage["budget"],
            seed=study["seed"],
            stall=stop.get("stall"),
            time_limit=stop.get("time"),
            start_from=Path(without_folder(start)).name if isinstance(start, str) else None,
            output="again.nc" if len(stages) > 1 else None,
            resume=True if at else None,
        )
        commands.append(line)
    return commands


def search_caveats(groups: Groups) -> list[str]:
    """Say why the commands may not find the same solution again."""
    stages = search_stages(groups)
    caveats = [
        f"The search {_UNREPEATABLE_ENDINGS[stage['ending']]} after "
        f"{count_of(stage['evaluations'], 'evaluation')}. Repeated, it will stop elsewhere, and "
        "may find another solution."
        for stage in stages
        if stage["ending"] in _UNREPEATABLE_ENDINGS
    ]
    if not isinstance(stages[0]["start_from"], str | None):
        caveats.append(
            "The search started from a run that was given in Python. Save that run, and name its "
            "file with --start-from."
        )
    return caveats
