"""`compare`: optimizers, seeds and studies side by side, at equal budgets."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from forebay.commands.compare import runs
from forebay.commands.compare.methods import EXACT, Method, read_methods
from forebay.commands.compare.processes import Processes
from forebay.commands.compare.result_groups import comparison_groups
from forebay.commands.compare.resuming import RunKey, begin_comparison
from forebay.commands.compare.runs import RunSummary
from forebay.commands.execution.progress import counting_bar
from forebay.commands.execution.workers import Workers
from forebay.commands.loading import StudyInput, invalid_argument
from forebay.commands.search.run_file import check_resumable
from forebay.commands.search.run_groups import today_groups
from forebay.framework.contracts.values import is_number
from forebay.framework.error_codes import Code
from forebay.framework.errors import RunError
from forebay.framework.execution.batching import run_tasks
from forebay.framework.execution.executors import Executor, available_cores
from forebay.framework.files.documents import as_plain_data
from forebay.framework.files.machine_folders import options_without_folders, shortest_names
from forebay.framework.search.journal import Journal
from forebay.framework.store.result_files import claim_result, write_groups
from forebay.results.analysis.comparison import EXACT_SECONDS, ranking_columns
from forebay.results.analysis.solution import objectives
from forebay.results.analysis.topsis import checked_weights
from forebay.results.files.archive import as_json, json_dataset, versions
from forebay.results.files.datasets import with_file_attributes
from forebay.results.files.fingerprints import TEST_SET, digest, ensemble_digest, fingerprint
from forebay.results.files.study_folders import study_without_folders
from forebay.results.result import Comparison
from forebay.studies.search_settings import with_type
from forebay.studies.spec import StudySpec

_log = logging.getLogger(__name__)

MOST_SEEDS = 10_000


def compare(
    studies: StudyInput | Sequence[StudyInput] | Mapping[str, StudyInput],
    *,
    optimizers: Any = None,
    seeds: int | Sequence[int] = 10,
    budget: int | None = None,
    target: float | None = None,
    level: float = 1.0,
    weights: Mapping[str, float] | None = None,
    output: str | PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    bound: bool = True,
    progress: bool = True,
) -> Comparison:
    """Run every study under every optimizer with each seed, and compare the results.

    Args:
        studies: One study or its file, a list of them, or a dict by name.
        optimizers: Names, dicts with `type` and options, or a dict or YAML file of those by name.
            By default each study has its own.
        seeds: How many, counting from 1; or a list of them.
        budget: The evaluations of every run. By default it is the first study's.
        target: The score, or hypervolume, for which evaluations are counted. By default it is
            within 1% of the best run.
        level: The share of a demand at which a step succeeds, for the indices.
        weights: Of the ranking's columns, by name. By default they come from entropy.
        output: The result's file. A journal is kept beside it until all runs are finished.
        resume: Keep the runs that are already in `output` or its journal.
        overwrite: Allow `output` to replace an earlier result. With `resume`, do not check
            that the model still gives an earlier score.
        workers: How many to run at once; by default one for each core.
        scheduler: A Dask scheduler's address, or a `Client`, in place of `workers`.
        bound: Also find the best that any operation could do, if that takes only seconds.
        progress: Show a progress bar on standard error.

    Raises:
        InputError: If a study has mistakes, or the comparison cannot be resumed.
        RunError: If no run works.
    """
    where = Workers.checked(workers, scheduler)
    seeds, weights = _list_of_seeds(seeds), weights and as_plain_data(weights)
    if target is not None and not (is_number(target) and np.isfinite(target)):
        raise invalid_argument("target", target, "a score")
    if not (is_number(level) and 0 < level <= 1):
        raise invalid_argument("level", level, "a share, such as 0.8")
    check_resumable(resume, output)
    methods = read_methods(studies, optimizers, budget)
    if weights is not None:
        checked_weights(weights, ranking_columns([x.problem.goals.objectives for x in methods]))
    settings = {"seeds": seeds, "level": level, "target": target, "weights": weights}
    settings |= {"optimizers_given": optimizers is not None, "bound": bound}
    inputs = _inputs(methods, settings)
    with ExitStack() as stack:
        destination, journal, done = None, None, dict[RunKey, RunSummary]()
        if output is not None:
            destination = stack.enter_context(claim_result(output, overwrite=True))
            journal = stack.enter_context(Journal(destination))
            stack.enter_context(_saying_what_is_kept(journal))
            earlier = begin_comparison(destination, journal, methods, inputs, resume, overwrite)
            if isinstance(earlier, Comparison):
                return earlier
            done = earlier
        if not all(method.searches for method in methods):
            _log.info(
                '"exact" may take up to %g s, if it has whole numbers to find.', EXACT_SECONDS
            )
        known = _today_and_bounds(methods, bound)
        done = _run_all(methods, seeds, level, done, journal, where, progress, overwrite)
        table = [[done[_run_key(method, seed)] for seed in seeds] for method in methods]
        if all(run["cause"] for own in table for run in own):
            if journal:
                journal.discard()
            raise RunError(
                f"No run of any method worked. {table[0][0]['cause']}", code=Code.ALL_FAILED
            )
        groups = comparison_groups(methods, table, seeds, known, target) | {"/inputs": inputs}
        groups["/"] = with_file_attributes(methods[0].problem.name, groups["/"], "comparison")
        if destination is None or journal is None:
            return Comparison(groups, "comparison")
        written = write_groups(groups, destination, anywhere=True)
        journal.discard()
        return Comparison(groups, str(written))


@contextmanager
def _saying_what_is_kept(journal: Journal) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        if journal.has_scores and journal.is_in_place:
            _log.info("The finished runs are kept. To go on, give the same command with --resume.")
        raise


def _list_of_seeds(seeds: Any) -> list[int]:
    is_count = type(seeds) is int and seeds <= MOST_SEEDS
    listed = list(range(1, seeds + 1)) if is_count else as_plain_data(seeds)
    whole = isinstance(listed, list) and all(type(x) is int and 0 <= x < 2**63 for x in listed)
    if not whole or not listed or len(set(listed)) < len(listed):
        raise invalid_argument(
            "seeds", seeds, f"how many, from 1 to {MOST_SEEDS:,}, or a list of different seeds"
        )
    return list(listed)


def _run_key(method: Method, seed: int) -> RunKey:
    """A programme has no chance in it, so one run stands for every seed."""
    return method.name, seed if method.searches else 0


def _today_and_bounds(
    methods: Sequence[Method], bound: bool
) -> dict[str, dict[str, dict[str, float]]]:
    """Give today's scores and the bound, by method. Finding them also compiles the engine, once."""
    from forebay.commands.bound import quick_bounds

    by_study = {}
    for study, problem in {method.study: method.of_study for method in methods}.items():
        with problem.live:
            today = objectives(today_groups(problem).get("/today", xr.Dataset()))
            bounds = quick_bounds(problem) if bound and len(problem.goals.objectives) == 1 else {}
        proven = {k: x["value"] for k, x in bounds.items() if x["kind"] in ("optimum", "bound")}
        by_study[study] = {"today": today, "bound": proven}
    return {method.name: by_study[method.study] for method in methods}


def _run_all(
    methods: Sequence[Method],
    seeds: list[int],
    level: float,
    earlier: Mapping[RunKey, RunSummary],
    journal: Journal | None,
    workers: Workers,
    progress: bool,
    model_is_trusted: bool,
) -> dict[RunKey, RunSummary]:
    """Run seed by seed, so that a busy spell of the machine slows all methods alike."""
    keys = list(dict.fromkeys(_run_key(method, seed) for seed in seeds for method in methods))
    done = dict(earlier)
    missing = [key for key in keys if key not in done]
    with counting_bar(len(keys), progress) as count:
        count(len(keys) - len(missing))
        for key, run in _run_each(methods, missing, level, journal, workers, model_is_trusted):
            if journal:
                journal.note([*key, run])
            done[key] = run
            count(1)
    return done


def _run_each(
    methods: Sequence[Method],
    keys: list[RunKey],
    level: float,
    journal: Journal | None,
    workers: Workers,
    model_is_trusted: bool,
) -> Iterator[tuple[RunKey, RunSummary]]:
    """A basin's searches run side by side. Another model's take turns, each on all the workers."""
    specs = {method.name: method.problem.spec for method in methods}
    count = min(workers.count or available_cores(), len(keys))
    of_basins = all(method.problem.model for method in methods)
    if keys and of_basins and (count > 1 or workers.scheduler is not None):
        with _executor(specs, count, workers.scheduler) as executor:
            tasks = ((key, (*key, level)) for key in keys)
            yield from run_tasks(executor, runs.run_on_worker, tasks)
        return
    for name, seed in keys:
        if journal:
            journal.search = f"{name} {seed}"
        yield (name, seed), runs.run(specs[name], seed, level, workers, journal, model_is_trusted)


def _executor(
    specs: Mapping[str, StudySpec], workers: int, scheduler: Any
) -> AbstractContextManager[Executor]:
    if scheduler is None:
        return Processes(runs.WorkerStudies(specs), workers)
    from forebay.framework.execution.cluster import DaskExecutor
    from forebay.framework.execution.model_folders import pack_files

    return DaskExecutor(scheduler, partial(runs.WorkerStudies, specs), pack_files({}))


def _inputs(methods: Sequence[Method], settings: Mapping[str, Any]) -> xr.Dataset:
    specs = {method.study: method.of_study.spec for method in methods}
    files = shortest_names(
        {name: x.folder.resolve() / Path(x.file).name for name, x in specs.items()}
    )
    studies: dict[str, Any] = {
        name: study_without_folders(x.as_written()) | {"file": files[name]}
        for name, x in specs.items()
    }
    for study in studies.values():
        study["simulator"] = {k: v for k, v in study["simulator"].items() if k != "basin"}
    identity = {"level": as_json(settings["level"])}
    for method in methods:
        problem = method.problem
        parts = fingerprint(problem) | {"budget": str(problem.search.budget)}
        parts[TEST_SET] = ensemble_digest(problem.scenarios.test)
        identity |= {f"{method.name}, {part}": x for part, x in parts.items() if part != "seed"}
    texts = {"studies": studies, "optimizers": _optimizers(methods), "settings": settings}
    return json_dataset(texts | {"fingerprint": identity}, {"versions": as_json(versions())})


def _optimizers(methods: Sequence[Method]) -> dict[str, Any]:
    """Give each optimizer by its label, and by its study too where the studies' options differ."""
    written = {
        x: with_type(x.problem.spec.optimizer.written) if x.searches else EXACT for x in methods
    }
    optimizers = {}
    for method, own in written.items():
        label = method.optimizer
        is_shared = all(digest(written[x]) == digest(own) for x in methods if x.optimizer == label)
        optimizers[label if is_shared else f"{method.study}: {label}"] = options_without_folders(
            own
        )
    return optimizers
