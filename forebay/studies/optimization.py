"""A study's search, from its file to its result."""

import logging
import warnings
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from forebay.framework.documents import Document
from forebay.framework.errors import InputWarning, RunError, refusal, shown
from forebay.framework.executors import Threads, available_cores
from forebay.framework.history import History
from forebay.framework.loop import search, single
from forebay.framework.optimizer import Task
from forebay.framework.values import pick
from forebay.studies.archive import archive, as_json
from forebay.studies.datasets import solution, solution_groups
from forebay.studies.plan import Plan, read_plan
from forebay.studies.polishing import polish
from forebay.studies.progress import progress_bar
from forebay.studies.replaying import without_foresight
from forebay.studies.results import Run
from forebay.studies.search_groups import search_groups
from forebay.studies.sources import as_study, warn_of
from forebay.studies.starting import started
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
    keep: Literal["improvements", "all"] = "improvements",
    bound: bool = False,
    progress: bool = True,
) -> Run:
    """Search a study's decisions. The arguments up to `start_from` replace the study's own.

    `workers` is the number of threads, by default one a core; it never changes the result.
    `keep` says whose decisions the history holds. With `bound`, the run also has the best that any
    operation could do, if that comes in seconds.
    """
    if workers is not None and not (isinstance(workers, int) and workers >= 1):
        raise refusal(f"{shown(workers)} will not do", "Give a whole number from 1.", "workers")
    if keep not in ("improvements", "all"):
        raise refusal(f"{shown(keep)} will not do", 'Give "improvements" or "all".', "keep")
    if isinstance(start_from, str | PathLike):  # from here, and not from the study's folder
        start_from = Path(start_from).absolute()
    choices = {"optimizer": optimizer, "budget": budget, "seed": seed}
    choices |= {"time_limit": time_limit, "stall": stall, "start_from": start_from}
    plan = read_plan(_with_choices(as_study(study)[0], choices))
    task = started(plan)
    warn_of(plan)
    if plan.search.reason:
        _log.info("auto picked %s.", plan.search.name)
    groups = {}
    try:
        groups["/today"] = solution(without_foresight(plan), {}, "simulation")
    except RunError as error:
        warnings.warn(f"Today's values cannot be scored. {error}", InputWarning, stacklevel=2)
    with progress_bar(
        plan.scorer.objectives, plan.budget, progress and len(task.space) > 0
    ) as report:
        history = _search(plan, task, workers or available_cores(), keep == "all", report)
    best = history.leaders[history.best]
    values = pick(plan.decisions.decode(best[None]), 0)
    groups |= solution_groups(plan, values, "run")
    groups |= search_groups(plan, history) | archive(plan, values, plan.decisions.by_name(best))
    if (bound and len(task.space)) or (not history.feasible and (bound or not len(task.space))):
        from forebay.studies.bounding import quick_bounds

        groups["/history"].attrs["bounds"] = as_json(quick_bounds(plan))
    return Run(groups)


def _with_choices(document: Document, choices: Mapping[str, Any]) -> Document:
    own = document.root().at("optimizer", "type").value
    for name, value in choices.items():
        keeps_options = name == "optimizer" and isinstance(value, str) and value == own
        if value is not None and not keeps_options:
            document = document.with_value(_KEYS.get(name, (name,)), value, (name,))
    return document


def _search(
    plan: Plan, task: Task, workers: int, keep_all: bool, report: Callable[[History], None]
) -> History:
    scorer, decisions = plan.scorer, plan.decisions
    with Threads(
        lambda candidates: scorer.score(decisions.decode(candidates)),
        workers if scorer.description.thread_safe else 1,
        scorer.most_a_call,
        scorer.most_undivided,
    ) as executor:
        if not len(task.space):
            return single(task, executor)
        history = search(
            plan.optimizer,
            task,
            executor,
            repair=decisions.repair,
            stop=plan.stop,
            keep_all=keep_all,
            report=report,
        )
        if plan.polish and history.ending != "interrupt":
            polish(plan, history, executor, report)
        return history
