"""One run of a basin, a study or an earlier result."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from typing import Any

from forebay.commands.loading import Source, as_study, warn_of
from forebay.framework.contracts.values import matching
from forebay.framework.errors import input_error, suggest
from forebay.framework.files.documents import Document, as_plain_data
from forebay.results.files.archive import archive
from forebay.results.files.datasets import solution_groups
from forebay.results.result import Result
from forebay.studies.given_scenarios import Given, as_written, with_scenarios
from forebay.studies.problem import read_plan, without_search


def simulate(
    source: Source,
    *,
    set: Mapping[str, Any] | None = None,
    engine: str | None = None,
    point: int | None = None,
    scenarios: Given | None = None,
) -> Result:
    """Run a basin or a study as it stands today, or a run with the decisions that it found.

    `source` is one of those, or its file. `set` changes values by path or glob.
    `point` picks from a run's front, from 1. `scenarios` replace the study's: a file, or a set as
    a study writes it.
    """
    document, found = as_study(source, point, may_run_code=True)
    document = without_search(document)
    if scenarios is not None:
        document = with_scenarios(document, as_written(scenarios))
    if engine is not None:
        document = document.with_value(("simulator", "engine"), engine, ("engine",))
    return simulated(document, found, as_plain_data(set or {}))


def simulated(document: Document, found: Mapping[str, Any], changes: Mapping[str, Any]) -> Result:
    has_basin = document.root().at("simulator", "basin").value is not None
    if has_basin:
        document = _with_changes(document, changes)
    plan = read_plan(document)
    warn_of(plan)
    values = dict(found)
    inputs = plan.scorer.description.inputs
    for pattern, value in changes.items():
        if has_basin:  # the basin has it now, and what was found must not hide it
            values = {path: each for path, each in values.items() if not _overlaps(path, pattern)}
        elif paths := matching(pattern, inputs):
            values |= dict.fromkeys(paths, value)
        else:
            raise input_error(
                "there is no such path", suggest(pattern, inputs, "paths"), "set", pattern
            )
    with closing(plan.scorer):
        return Result(solution_groups(plan, values, "simulation") | archive(plan, values))


def _with_changes(document: Document, changes: Mapping[str, Any]) -> Document:
    written = document.root().at("simulator", "set").value
    if isinstance(written, dict):  # later values win, so a changed one must move to the end
        kept = {path: value for path, value in written.items() if path not in changes}
        simulator = {**document.data["simulator"], "set": kept}
        document = replace(document, data={**document.data, "simulator": simulator})
    for path, value in changes.items():
        document = document.with_value(("simulator", "set", path), value, ("set", path))
    return document


def _overlaps(path: str, pattern: str) -> bool:
    """Whether either of the two lies within the other."""
    depth = min(path.count("."), pattern.count(".")) + 1
    path, pattern = (".".join(text.split(".")[:depth]) for text in (path, pattern))
    return bool(matching(pattern, [path]))
