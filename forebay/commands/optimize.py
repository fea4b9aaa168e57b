"""A study's search, from its file to its result."""

import logging
from collections.abc import Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from forebay.commands.execution.workers import check_workers, executor_for
from forebay.commands.loading import as_study, warn_of
from forebay.commands.search.first_candidates import check_searchable, start_optimizer
from forebay.commands.search.resuming import UNFINISHED, run_file
from forebay.commands.search.run_result import run_groups
from forebay.commands.search.searcher import Searcher
from forebay.commands.search.stages import PriorEvaluations, SearchStage
from forebay.commands.search.test_scores import tested
from forebay.framework.contracts.optimizer import Task
from forebay.framework.errors import input_error, show_value
from forebay.framework.files.documents import Document
from forebay.results.files.archive import as_json
from forebay.results.files.fingerprints import Fingerprint, fingerprint
from forebay.results.result import Run
from forebay.simulators.external.failure_files import FailureFiles
from forebay.studies.problem import Plan, read_plan
from forebay.studies.study import Study

_log = logging.getLogger(__name__)

# Where in a study each of these arguments belongs.
_KEYS = {"time_limit": ("stop", "time"), "stall": ("stop", "stall")}


def optimize(
    study: Study | str | PathLike[str],
    *,
    optimizer: Any = None,
    budget: int | None = None,
    seed: int | None = None,
    time_limit: float | str | None = None,
    stall: int | None = None,
    start_from: Run | str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    output: str | PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    keep: Literal["improvements", "all"] = "improvements",
    bound: bool = False,
    progress: bool = True,
) -> Run:
    """Search a study's decisions. The arguments up to `start_from` replace the study's own.

    It runs on `workers`, by default one a core, or on a Dask `scheduler`: an address or a `Client`.
    Neither changes the result. With an `output` file, a journal beside it lets a run `resume`.
    `keep` says whose decisions the history holds. With `bound`, the run also has the best that any
    operation could do, if that comes in seconds.
    """
    check_workers(workers, scheduler)
    if keep not in ("improvements", "all"):
        raise input_error(
            f"{show_value(keep)} will not do", 'Give "improvements" or "all".', "keep"
        )
    if resume and output is None:
        raise input_error("there is no file to resume", "Name it as output.", "resume")
    if isinstance(start_from, str | PathLike):  # from here, and not from the study's folder
        start_from = Path(start_from).absolute()
    choices = {"optimizer": optimizer, "budget": budget, "seed": seed}
    choices |= {"time_limit": time_limit, "stall": stall, "start_from": start_from}
    plan = read_plan(with_choices(as_study(study)[0], choices))
    with ExitStack() as stack:
        stack.enter_context(closing(plan.scorer))
        check_searchable(plan)
        warn_of(plan)
        path, identity = None if output is None else Path(output), fingerprint(plan)
        file = stack.enter_context(run_file(path, identity, overwrite)) if path else None
        failures = FailureFiles(path)
        leg = file.resumed(plan.budget) if file and resume else None
        if isinstance(leg, Run):
            return leg
        if leg is None:
            leg = file.afresh(plan.budget) if file else SearchStage(plan.budget)
            failures.clear()
        while True:
            with executor_for(plan, workers, scheduler) as executor:
                searcher = Searcher(
                    executor, file.journal if file else None, failures, keep == "all", progress
                )
                searcher.trusting = overwrite
                leg_plan = replace(plan, budget=leg.budget)
                history = searcher.search(leg_plan, _task(leg_plan, leg.earlier), leg.earlier)
            run = Run(run_groups(leg_plan, history, searcher.seconds))
            if not file or history.ending in UNFINISHED or leg.budget == plan.budget:
                break
            leg = file.begin(SearchStage(plan.budget, PriorEvaluations.of(run)))
        if plan.conditions.test and history.ending != "interrupt":
            run._groups["/test"] = tested(plan, run._groups, run.values, workers, scheduler)
        _annotate(run, plan, identity, bound)
        if file:
            file.save(run)
        return run


def with_choices(document: Document, choices: Mapping[str, Any]) -> Document:
    own = document.root().at("optimizer", "type").value
    for name, value in choices.items():
        keeps_options = name == "optimizer" and isinstance(value, str) and value == own
        if value is not None and not keeps_options:
            document = document.with_value(_KEYS.get(name, (name,)), value, (name,))
    return document


def _task(plan: Plan, earlier: PriorEvaluations | None) -> Task:
    task = start_optimizer(plan, (earlier.count, earlier.known) if earlier else None)
    if plan.search.reason:
        _log.info("auto picked %s.", plan.search.name)
    return task


def _annotate(run: Run, plan: Plan, identity: Fingerprint, bound: bool) -> None:
    run.history.attrs["fingerprint"] = as_json(identity)
    searched, stopped = len(plan.decisions.space) > 0, run.history.attrs["ending"] == "interrupt"
    if not stopped and ((bound and searched) or (not run.feasible and (bound or not searched))):
        from forebay.commands.bound import quick_bounds

        run.history.attrs["bounds"] = as_json(quick_bounds(plan))
