"""`optimize`: a study's search, from its file to its result."""

import json
import logging
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from forebay.commands.execution.workers import Workers, executor_for
from forebay.commands.loading import give_warnings, invalid_argument, load_spec
from forebay.commands.search.run_file import UNFINISHED, RunFile, check_resumable, run_file
from forebay.commands.search.run_groups import run_groups
from forebay.commands.search.running import Searcher
from forebay.commands.search.same_model import check_same_scores, is_beyond_fingerprint
from forebay.commands.search.stages import PriorEvaluations, SearchStage
from forebay.commands.search.starting import StartedSearch, check_searchable, start_search
from forebay.commands.search.test_scores import test_group
from forebay.framework.error_codes import Code
from forebay.framework.errors import warn
from forebay.framework.store.result_files import stored_input
from forebay.results.files.archive import as_json, with_test_set
from forebay.results.files.fingerprints import ensemble_digest, fingerprint
from forebay.results.files.study_folders import study_without_folders
from forebay.results.result import Run
from forebay.simulators.external.failure_files import FailureFiles
from forebay.studies.live_simulators import LiveSimulators
from forebay.studies.problem import Problem, resolve
from forebay.studies.search_settings import with_type
from forebay.studies.spec import StudySpec
from forebay.studies.study import Study

_log = logging.getLogger(__name__)

# The setting that each of these arguments replaces, and the key inside it.
_STOP_KEYS = {"time_limit": ("time",), "stall": ("stall",)}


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
    """Search for the best values of a study's decisions.

    The arguments from `optimizer` to `start_from` take the place of the study's own settings.

    Args:
        study: A study, or its file.
        optimizer: A name such as "ga", a dict with `type` and options, a class or an object.
        budget: The number of evaluations.
        seed: The seed of all random draws. The same seed gives the same result.
        time_limit: Stop after so many seconds, or after a time such as "10 min".
        stall: Stop after so many evaluations with no gain.
        start_from: An earlier run, or its file, whose best candidates join the first population.
        workers: How many to run at once; by default one for each core. It changes no result.
        scheduler: A Dask scheduler's address, or a `Client`, in place of `workers`.
        output: The result's file. A journal is kept beside it until the search is finished.
        resume: Go on with the run in `output`, if there is one.
        overwrite: Allow `output` to replace an earlier result. With `resume`, do not check
            that the model still gives an earlier score.
        keep: Whose decisions the history holds: those of the "improvements", or of "all".
        bound: Also find the best that any operation could do, if that takes only seconds.
        progress: Show a progress bar on standard error.

    Raises:
        InputError: If the study has mistakes, or cannot be resumed.
        RunError: If every evaluation fails, or the result cannot be written.
    """
    where = Workers.checked(workers, scheduler)
    if keep not in ("improvements", "all"):
        raise invalid_argument("keep", keep, '"improvements" or "all"')
    check_resumable(resume, output)
    if isinstance(start_from, str | PathLike):  # from here, and not from the study's folder
        start_from = Path(start_from).absolute()
    choices = {"optimizer": optimizer, "budget": budget, "seed": seed}
    choices |= {"time_limit": time_limit, "stall": stall, "start_from": start_from}
    spec = with_search_arguments(load_spec(study, "optimize"), choices)
    spec = replace(spec, folder=spec.folder.absolute())  # the working folder may not last
    with ExitStack() as stack:
        problem = resolve(spec, stack.enter_context(LiveSimulators()))
        check_searchable(problem)
        give_warnings(problem)
        identity = fingerprint(problem)
        file = (
            None if output is None else stack.enter_context(run_file(output, identity, overwrite))
        )
        failures, total = FailureFiles(file.path if file else None), problem.search.budget
        stage = file.resume(problem) if file and resume else None
        if isinstance(stage, Run):
            assert file is not None
            if not overwrite and is_beyond_fingerprint(problem):
                _check_same_model(stage, problem)
            return _bring_up_to_date(stage, problem, file, where, bound, keep)
        if stage is None:
            stage = file.begin_afresh(total) if file else SearchStage(total)
            failures.clear()
        while True:
            staged = problem.with_budget(stage.budget)
            with executor_for(staged, where) as executor:
                journal = file.journal if file else None
                searcher = Searcher(executor, journal, failures, keep == "all", progress, overwrite)
                started = _start(staged, stage.earlier)
                history = searcher.search(staged, started, stage.earlier)
            run = Run(run_groups(staged, history, started.pick, searcher.seconds))
            if stage.earlier and "stages" in stage.earlier.arrays:  # an older journal has none
                run.history.attrs["earlier_stages"] = stage.earlier.arrays["stages"].item()
            if not file or history.ending in UNFINISHED or stage.budget == total:
                break
            stage = file.begin(SearchStage(total, PriorEvaluations.of(run)))
        run.history.attrs["fingerprint"] = as_json(identity)
        if history.ending != "interrupt":
            _add_test_scores(run, problem, where)
            _add_bounds(run, problem, bound)
        if file:
            file.save(run)
        return run


def with_search_arguments(spec: StudySpec, choices: Mapping[str, Any]) -> StudySpec:
    """Put a caller's choices in the study. Naming the study's own optimizer keeps its options."""
    own = with_type(spec.optimizer.written).get("type")
    for name, value in choices.items():
        keeps_options = name == "optimizer" and isinstance(value, str) and value == own
        if value is not None and not keeps_options:
            setting = "stop" if name in _STOP_KEYS else name
            spec = spec.with_argument(setting, value, (name,), _STOP_KEYS.get(name, ()))
    return spec


def _start(problem: Problem, earlier: PriorEvaluations | None) -> StartedSearch:
    started = start_search(problem, (earlier.count, earlier.known) if earlier else None)
    if started.pick.reason:
        _log.info("auto picked %s.", started.pick.name)
    return started


def _check_same_model(run: Run, problem: Problem) -> None:
    earlier = PriorEvaluations.of(run)
    again = problem.scorer.score(problem.decisions.decode(earlier.known[:1]))
    check_same_scores(again, *earlier.best_scores)


def _add_test_scores(run: Run, problem: Problem, where: Workers) -> None:
    if problem.scenarios.test:
        run._groups["/test"] = test_group(problem, run._groups, run.values, where)


def _add_bounds(run: Run, problem: Problem, wanted: bool) -> None:
    """A programme that finds nothing feasible gets one anyway, since it names the conflict."""
    searched = len(problem.decisions.space) > 0
    if (wanted and searched) or (not run.feasible and (wanted or not searched)):
        from forebay.commands.bound import quick_bounds

        with suppress(KeyboardInterrupt):  # which must not cost the search its result
            run.history.attrs["bounds"] = as_json(quick_bounds(problem))


def _bring_up_to_date(
    run: Run, problem: Problem, file: RunFile, where: Workers, bound: bool, keep: str
) -> Run:
    """Give a finished run what the study now asks for, as far as that needs no new search."""
    stored, now = stored_input(run._groups, "study"), json.loads(as_json(problem.spec.as_written()))
    stored, now = study_without_folders(stored), study_without_folders(now)
    changed = [key for key in ("stop", "start_from") if stored.get(key) != now.get(key)]
    if keep == "all" and run.history.sizes["kept"] < run.evaluations:
        changed.append("keep")
    for key in changed:
        warn(
            f'{run._file} is finished, so the change to "{key}" has no effect on it. To search '
            "again, choose another name or pass --force without --resume.",
            code=Code.NO_EFFECT,
        )
    had_bounds, test = run.history.attrs.get("bounds"), problem.scenarios.test
    scored_on = run.test.attrs.get("scenarios") if run.test is not None else None
    is_stale = scored_on != (ensemble_digest(test) if test else None) or bool(test) != (
        run.test is not None
    )
    if is_stale:
        _log.info("Scoring the test scenarios as they now stand.")
        run._groups.pop("/test", None)
        _add_test_scores(run, problem, where)
        run._groups["/inputs"] = with_test_set(run._groups["/inputs"], problem)
    if had_bounds is None:
        _add_bounds(run, problem, bound)
    if is_stale or run.history.attrs.get("bounds") != had_bounds:
        file.save(run)
    return run
