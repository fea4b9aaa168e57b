"""`compare`: optimizers, seeds and studies side by side, at equal budgets."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, closing
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from forebay.commands.compare import runs
from forebay.commands.compare.methods import Method, read_methods
from forebay.commands.compare.processes import Processes
from forebay.commands.compare.result_groups import gathered
from forebay.commands.execution.progress import counting_bar
from forebay.commands.execution.workers import check_workers
from forebay.commands.loading import Source
from forebay.commands.search.run_result import today_groups
from forebay.framework.contracts.values import is_number
from forebay.framework.errors import RunError, file_error, input_error, show_value
from forebay.framework.execution.batching import run_tasks
from forebay.framework.execution.executors import Executor, available_cores
from forebay.framework.files.documents import as_plain_data
from forebay.framework.search.journal import Journal
from forebay.framework.store.result_files import (
    check_destination,
    may_replace,
    stored_input,
    write_groups,
)
from forebay.results.analysis.comparison import EXACT_SECONDS, criteria_of
from forebay.results.analysis.solution import objectives
from forebay.results.analysis.topsis import checked_weights
from forebay.results.files.archive import as_json, versions
from forebay.results.files.datasets import with_file_attributes
from forebay.results.files.fingerprints import differences, fingerprint
from forebay.results.result import Comparison, open_run

_log = logging.getLogger(__name__)

Cell = tuple[int, int]  # a method's place, and a seed


def compare(
    studies: Source | Sequence[Source] | Mapping[str, Source],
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
    """Run every study under every optimizer, with each seed.

    `optimizers` are names, `{"type": ...}` with options, or a dict or file of those by name.
    `level` is the share of a demand at which a step succeeds, and `weights` rank the methods.
    """
    check_workers(workers, scheduler)
    seeds, weights = _seeds(seeds), weights and as_plain_data(weights)
    _check(target, level, resume, output)
    methods = read_methods(studies, optimizers, budget)
    if weights is not None:
        checked_weights(weights, criteria_of([x.plan.scorer.objectives for x in methods]))
    settings = {"seeds": seeds, "level": level, "target": target, "weights": weights}
    settings["optimizers_given"] = optimizers is not None
    identity = {"level": as_json(level)} | {
        f"{method.name}, {part}": digest
        for method in methods
        for part, digest in (fingerprint(method.plan) | {"budget": str(method.plan.budget)}).items()
        if part != "seed"
    }
    with ExitStack() as stack:
        path, journal = None if output is None else Path(output), None
        if path:
            check_destination(path, overwrite=True)
            journal = stack.enter_context(Journal(path))
            if finished := _begin(path, journal, identity, seeds, resume, overwrite):
                return finished
        if not all(method.searches for method in methods):
            _log.info(
                '"exact" may take up to %g s, if it has whole numbers to find.', EXACT_SECONDS
            )
        known = _known(methods, bound)
        done = _all_runs(methods, seeds, level, journal, workers, scheduler, progress)
        table = [
            [done[at, seed if x.searches else 0] for seed in seeds] for at, x in enumerate(methods)
        ]
        if all(run["cause"] for run in done.values()):
            if journal:
                journal.discard()
            raise RunError(f"No run of any method worked. {table[0][0]['cause']}")
        groups = gathered(methods, table, seeds, known, target)
        groups["/"] = with_file_attributes(methods[0].plan, groups["/"], "comparison")
        groups["/inputs"] = _inputs(methods, settings, identity)
        if path and journal:
            write_groups(groups, path)
            journal.discard()
        return Comparison(groups, str(path or "comparison"))


def _seeds(seeds: Any) -> list[int]:
    listed = (
        list(range(1, seeds + 1))
        if type(seeds) is int and seeds <= 10_000
        else as_plain_data(seeds)
    )
    whole = isinstance(listed, list) and all(type(x) is int and 0 <= x < 2**63 for x in listed)
    if not whole or not listed or len(set(listed)) < len(listed):
        raise input_error(
            f"{show_value(seeds)} will not do", "Give how many, from 1 to 10,000.", "seeds"
        )
    return list(listed)


def _check(target: Any, level: Any, resume: bool, output: Any) -> None:
    if target is not None and not (is_number(target) and np.isfinite(target)):
        raise input_error(f"{show_value(target)} will not do", "Give a score.", "target")
    if not (is_number(level) and 0 < level <= 1):
        raise input_error(f"{show_value(level)} will not do", "Give a share, such as 0.8.", "level")
    if resume and output is None:
        raise input_error("there is no file to resume", "Name it as output.", "resume")


def _begin(
    path: Path,
    journal: Journal,
    identity: dict[str, str],
    seeds: list[int],
    resume: bool,
    overwrite: bool,
) -> Comparison | None:
    """Gives the comparison, if it is to be resumed and is finished."""

    def check(old: Mapping[str, str]) -> None:
        if changed := differences(old, identity):
            problem = f"the comparison has changed since it began, in: {'; '.join(changed[:4])}"
            raise file_error(path, problem, "Repeat its studies and flags, or choose another name.")

    if resume and journal.leg and journal.has_scores:
        check(journal.leg.get("comparison", {}))
        return None
    if resume and not may_replace(path) and isinstance(old := open_run(path), Comparison):
        check(stored_input(old._groups, "fingerprint"))
        if old.dataset["seed"].values.tolist() == seeds:
            _log.info("%s is finished.", path)
            return old
    if not overwrite and (journal.has_scores or not may_replace(path)):
        problem = (
            "an unfinished run has this name" if journal.has_scores else "this file would be lost"
        )
        remedy = "Go on with it by --resume" if journal.has_scores else "Choose another name"
        raise file_error(path, problem, f"{remedy}, or begin again by --force.")
    journal.discard()
    journal.begin({"comparison": identity})
    return None


def _known(methods: Sequence[Method], bound: bool) -> dict[str, dict[str, dict[str, float]]]:
    """Today's scores and the bound, by method. Finding them also compiles the engine, once."""
    from forebay.commands.bound import quick_bounds

    by_study = {}
    for study, plan in {method.study: method.study_plan for method in methods}.items():
        with closing(plan.scorer):
            today = objectives(today_groups(plan).get("/today", xr.Dataset()))
        bounds = quick_bounds(plan) if bound and len(plan.scorer.objectives) == 1 else {}
        proven = {k: x["value"] for k, x in bounds.items() if x["kind"] in ("optimum", "bound")}
        by_study[study] = {"today": today, "bound": proven}
    return {method.name: by_study[method.study] for method in methods}


def _all_runs(
    methods: Sequence[Method],
    seeds: list[int],
    level: float,
    journal: Journal | None,
    workers: int | None,
    scheduler: Any,
    progress: bool,
) -> dict[Cell, runs.Summary]:
    """Seed by seed, so that a machine's moods fall on all methods alike."""
    cells = [(at, seed if x.searches else 0) for seed in seeds for at, x in enumerate(methods)]
    cells, names = list(dict.fromkeys(cells)), [method.name for method in methods]
    done = {
        (names.index(name), seed): run for name, seed, run in (journal.notes if journal else ())
    }
    missing = [cell for cell in cells if cell not in done]
    with counting_bar(len(cells), progress) as count:
        count(len(cells) - len(missing))
        for (at, seed), run in _finishing(methods, missing, level, journal, workers, scheduler):
            if journal:
                journal.note([names[at], seed, run])
            done[at, seed] = run
            count(1)
    return done


def _finishing(
    methods: Sequence[Method],
    cells: list[Cell],
    level: float,
    journal: Journal | None,
    workers: int | None,
    scheduler: Any,
) -> Iterator[tuple[Cell, runs.Summary]]:
    """A basin's searches run side by side. Another model's take turns, each on all the workers."""
    documents = [method.plan.document for method in methods]
    count = min(workers or available_cores(), len(cells))
    if (
        cells
        and all(method.plan.model for method in methods)
        and (count > 1 or scheduler is not None)
    ):
        with _executor(documents, count, scheduler) as executor:
            tasks = ((cell, (*cell, level)) for cell in cells)
            yield from run_tasks(executor, runs.run_on_worker, tasks)
        return
    for at, seed in cells:
        if journal:
            journal.search = f"{methods[at].name} {seed}"
        yield (at, seed), runs.run(documents[at], seed, level, workers, scheduler, journal)


def _executor(
    documents: list[Any], workers: int, scheduler: Any
) -> AbstractContextManager[Executor]:
    if scheduler is None:
        return Processes(runs.Studies(documents), workers)
    from forebay.framework.execution.cluster import DaskExecutor
    from forebay.framework.execution.model_folders import pack_files

    return DaskExecutor(scheduler, partial(runs.Studies, documents), pack_files({}))


def _inputs(methods: Sequence[Method], settings: Mapping[str, Any], identity: Any) -> xr.Dataset:
    studies = {
        x.study: {**x.study_plan.document.data, "file": Path(x.study_plan.document.file).name}
        for x in methods
    }
    for study in studies.values():
        study["simulator"] = {k: v for k, v in study["simulator"].items() if k != "basin"}
    optimizers = {
        x.optimizer: x.plan.document.data["optimizer"] if x.searches else "exact" for x in methods
    }
    texts = {
        "studies": studies,
        "optimizers": optimizers,
        "settings": settings,
        "fingerprint": identity,
    }
    variables = {
        name: ((), as_json(x), {"long_name": f"{name}, as JSON"}) for name, x in texts.items()
    }
    return xr.Dataset(variables, attrs={"versions": as_json(versions())})
