"""A study's search, from its file to its result."""

import warnings
from collections.abc import Callable
from os import PathLike
from typing import Any, Literal

from forebay.framework.documents import Document
from forebay.framework.errors import InputWarning, RunError, refusal, shown
from forebay.framework.executors import Threads, available_cores
from forebay.framework.history import History
from forebay.framework.loop import Progress, search
from forebay.framework.values import pick
from forebay.studies.archive import archive
from forebay.studies.datasets import search_groups, solution
from forebay.studies.plan import Plan, check_searchable, read_plan
from forebay.studies.progress import progress_bar
from forebay.studies.results import Run
from forebay.studies.sources import as_study, warn_of
from forebay.studies.study import Study


def optimize(
    study: Study | str | PathLike[str],
    *,
    optimizer: Any = None,
    budget: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    keep: Literal["improvements", "all"] = "improvements",
    progress: bool = True,
) -> Run:
    """Search a study's decisions. `optimizer`, `budget` and `seed` replace the study's own.

    `workers` is the number of threads, by default one a core; it never changes the result.
    `keep` says whose decisions the history holds.
    """
    if workers is not None and not (isinstance(workers, int) and workers >= 1):
        raise refusal(f"{shown(workers)} will not do", "Give a whole number from 1.", "workers")
    if keep not in ("improvements", "all"):
        raise refusal(f"{shown(keep)} will not do", 'Give "improvements" or "all".', "keep")
    plan = read_plan(_with_choices(as_study(study)[0], optimizer, budget, seed))
    check_searchable(plan)
    warn_of(plan)
    groups = {}
    try:
        groups["/today"] = solution(plan, {}, "simulation")
    except RunError as error:
        warnings.warn(f"Today's values cannot be scored. {error}", InputWarning, stacklevel=2)
    with progress_bar(plan.scorer.objectives[0].name, plan.budget, progress) as report:
        history = _search(plan, workers or available_cores(), keep == "all", report)
    assert history.best is not None
    best = history.candidates[history.best]
    values = pick(plan.decisions.decode(best[None]), 0)
    groups["/"] = solution(plan, values, "run")
    groups |= search_groups(plan, history) | archive(plan, values, plan.decisions.by_name(best))
    return Run(groups)


def _with_choices(
    document: Document, optimizer: Any, budget: int | None, seed: int | None
) -> Document:
    written = document.root().at("optimizer", "type").value
    if isinstance(optimizer, str) and optimizer == written:
        optimizer = None  # naming the study's own optimizer keeps its options
    for key, value in (("optimizer", optimizer), ("budget", budget), ("seed", seed)):
        if value is not None:
            document = document.with_value((key,), value, (key,))
    return document


def _search(
    plan: Plan, workers: int, keep_all: bool, report: Callable[[Progress], None]
) -> History:
    scorer, decisions = plan.scorer, plan.decisions
    with Threads(
        lambda candidates: scorer.score(decisions.decode(candidates)),
        workers if scorer.description.thread_safe else 1,
        scorer.most_a_call,
    ) as executor:
        return search(
            plan.optimizer,
            decisions,
            scorer,
            executor,
            budget=plan.budget,
            seed=plan.seed,
            keep_all=keep_all,
            report=report,
        )
