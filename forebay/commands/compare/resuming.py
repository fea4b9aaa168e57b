"""A comparison's file and its journal: what may be written there, and which runs can be kept."""

import json
import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from forebay.commands.compare.methods import Method
from forebay.commands.compare.runs import RunSummary
from forebay.commands.search.run_file import check_fresh_start
from forebay.commands.search.same_model import check_same_scores, is_beyond_fingerprint
from forebay.framework.contracts.values import batch_of_one
from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, file_error
from forebay.framework.files.machine_folders import scenarios_without_folder
from forebay.framework.search.journal import Journal
from forebay.framework.store.destinations import Destination
from forebay.framework.store.result_files import may_replace, stored_input, write_groups
from forebay.results.files.archive import json_dataset
from forebay.results.files.fingerprints import TEST_SET, differences
from forebay.results.result import Comparison, open_run

_log = logging.getLogger(__name__)

RunKey = tuple[str, int]  # a method's name, and a seed


class _Solution(NamedTuple):
    """The best of one run. Its scores are as the search sees them: lower is better."""

    method: str
    values: str
    scores: Sequence[float]
    violation: float


def begin_comparison(
    destination: Destination,
    journal: Journal,
    methods: Sequence[Method],
    inputs: xr.Dataset,
    resume: bool,
    overwrite: bool,
) -> Comparison | dict[RunKey, RunSummary]:
    """Give the runs that are already done, or the whole comparison if nothing is left to do."""
    identity, settings = (stored_input({"/inputs": inputs}, x) for x in ("fingerprint", "settings"))
    path, done = destination.path, dict[RunKey, RunSummary]()
    if resume and journal.stage and journal.has_scores:
        _check_unchanged(path, journal.stage.get("comparison", {}), identity)
        done = {(name, seed): run for name, seed, run in journal.notes}
        if not overwrite:
            _check_same_models(methods, _solutions_of_runs(done))
            destination.may_replace = journal.stage.get("may_replace")  # and no later file
        return done
    if resume and not may_replace(path) and isinstance(old := open_run(path), Comparison):
        _check_unchanged(path, stored_input(old._groups, "fingerprint"), identity)
        _check_same_tests(path, old, inputs)
        if not overwrite:
            _check_same_models(methods, _solutions_of_file(old, methods))
        was = {"bound": settings["bound"]} | stored_input(old._groups, "settings")
        changed = [
            key for key in ("seeds", "target", "weights", "bound") if was[key] != settings[key]
        ]
        if not changed:
            _log.info("%s is finished.", path)
            return old
        if "/runs" not in old._groups and not overwrite:
            return _with_weights(destination, old, settings, changed)
        if "/runs" in old._groups and (overwrite or set(was["seeds"]) <= set(settings["seeds"])):
            done, overwrite = _stored_runs(old), True
    if not overwrite:
        check_fresh_start(path, journal)
    journal.discard()
    journal.begin({"comparison": identity, "may_replace": destination.may_replace})
    for key, run in done.items():
        journal.note([*key, run])
    return done


def _check_unchanged(path: Path, old: Mapping[str, str], new: Mapping[str, str]) -> None:
    if changed := differences(old, new):
        raise _changed_error(path, changed)


def _check_same_tests(path: Path, old: Comparison, inputs: xr.Dataset) -> None:
    """An older file has no digest of its test scenarios, but it has them as they were written."""
    if "/runs" not in old._groups:
        was, now = (
            [
                scenarios_without_folder((x.get("scenarios") or {}).get("test"))
                for x in stored_input(groups, "studies").values()
            ]
            for groups in (old._groups, {"/inputs": inputs})
        )
        if was != now:
            raise _changed_error(path, [TEST_SET])


def _check_same_models(methods: Sequence[Method], solutions: Iterable[_Solution]) -> None:
    """Repeat one evaluation of each study, so that the runs of two models are never mixed."""
    by_name = {method.name: method for method in methods}
    unchecked = {method.study for method in methods if is_beyond_fingerprint(method.problem)}
    for solution in solutions:
        method = by_name[solution.method]
        if method.study in unchecked and np.isfinite(solution.scores).all():
            unchecked.remove(method.study)
            with method.problem.live:
                again = method.problem.scorer.score(batch_of_one(json.loads(solution.values)))
            check_same_scores(again, np.array(solution.scores), solution.violation)


def _solutions_of_runs(runs: Mapping[RunKey, RunSummary]) -> Iterator[_Solution]:
    for (name, _), run in runs.items():
        yield _Solution(name, run["values"], run["scores"], run["violation"])


def _solutions_of_file(old: Comparison, methods: Sequence[Method]) -> Iterator[_Solution]:
    """An older file does not hold its runs, but every file has their solutions."""
    for method in methods:
        names = [goal.name for goal in method.problem.goals.objectives]
        own = old.dataset.sel(approach=method.name, objective=names)
        columns = own["values"], own["score"] * own["sign"], own["violation"]
        for row in zip(*(each.values.tolist() for each in columns), strict=True):
            yield _Solution(method.name, *row)


def _changed_error(path: Path, parts: Sequence[str]) -> InputError:
    problem = f"the comparison has changed since it began, in: {'; '.join(parts[:4])}"
    remedy = "Repeat its studies and flags, or choose another name."
    return file_error(path, problem, remedy, code=Code.STUDY_CHANGED)


def _with_weights(
    destination: Destination, old: Comparison, settings: Mapping[str, Any], changed: Sequence[str]
) -> Comparison:
    """An older file does not hold its runs, so only the weights of its ranking can change."""
    if others := [key for key in changed if key != "weights"]:
        raise _changed_error(destination.path, others)
    inputs = old._groups["/inputs"].assign(json_dataset({"settings": settings}, {}))
    groups = old._groups | {"/inputs": inputs}
    return Comparison(groups, str(write_groups(groups, destination)))


def _stored_runs(old: Comparison) -> dict[RunKey, RunSummary]:
    root, summaries = old.dataset, old._groups["/runs"]["summary"].values
    methods = zip(root["approach"].values.tolist(), root["searches"].values, strict=True)
    return {
        (name, seed if searches else 0): json.loads(summaries[row, column])
        for row, (name, searches) in enumerate(methods)
        for column, seed in enumerate(root["seed"].values.tolist())
    }
