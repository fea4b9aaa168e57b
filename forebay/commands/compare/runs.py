"""One run of one method, boiled down to what a comparison keeps."""

from collections.abc import Sequence
from contextlib import closing
from time import perf_counter
from typing import Any, TypedDict

import numpy as np

from forebay.commands.execution.workers import executor_for
from forebay.commands.search.first_candidates import start_optimizer
from forebay.commands.search.searcher import Searcher
from forebay.commands.search.test_scores import test_scores
from forebay.framework.arrays import Ints
from forebay.framework.contracts.values import pick
from forebay.framework.errors import RunError
from forebay.framework.files.documents import Document
from forebay.framework.search import fronts
from forebay.framework.search.evaluator import AllEvaluationsFailed
from forebay.framework.search.history import History
from forebay.framework.search.journal import Journal
from forebay.results.analysis.water_indices import water_indices
from forebay.results.files.archive import as_json
from forebay.results.files.datasets import solution
from forebay.studies.problem import Plan, read_plan

_CHECKPOINTS = 120


class Summary(TypedDict):
    """It is plain data, for the journal. Scores are as the search sees them: lower is better."""

    evaluations: int
    failed: int
    seconds: float
    cause: str  # if nothing worked
    scores: list[float]
    violation: float
    broken: str
    test: list[float]
    trail: list[int]  # the feasible evaluations, from 1, that led at some time
    trail_scores: list[list[float]]
    values: str
    indices: dict[str, dict[str, float]]


def checkpoints(budget: int) -> Ints:
    """Even on a log scale and on a plain one."""
    both = np.geomspace(1, budget, _CHECKPOINTS // 2), np.linspace(1, budget, _CHECKPOINTS // 2)
    return np.unique(np.rint(both).astype(np.int64))


class Studies:
    """The methods' documents, as a worker holds them."""

    def __init__(self, documents: Sequence[Document], *_: object) -> None:
        self.documents = documents

    def close(self) -> None:
        pass


def run_on_worker(studies: Studies, method: int, seed: int, level: float) -> Summary:
    return run(studies.documents[method], seed, level)


def run(
    document: Document,
    seed: int,
    level: float,
    workers: int | None = 1,
    scheduler: Any = None,
    journal: Journal | None = None,
) -> Summary:
    plan = read_plan(document.with_value(("seed",), seed, ("seeds",)))
    with closing(plan.scorer):
        if plan.model is not None and len(plan.decisions.space):  # loading the engine is not timed
            plan.scorer.score(
                plan.decisions.decode(plan.decisions.repair(plan.decisions.space.lower[None]))
            )
        task = start_optimizer(plan)
        with executor_for(plan, workers, scheduler) as executor:
            began = perf_counter()
            try:
                history = Searcher(executor, journal).search(plan, task, None)
            except AllEvaluationsFailed as error:
                return _failure(plan, str(error), perf_counter() - began)
            seconds = perf_counter() - began
        if history.ending == "interrupt":
            raise KeyboardInterrupt
        return _summary(plan, history, seconds, level, workers, scheduler)


def _failure(plan: Plan, cause: str, seconds: float) -> Summary:
    nothing = [np.nan] * len(plan.scorer.objectives)
    return Summary(
        evaluations=0,
        failed=0,
        seconds=seconds,
        cause=cause,
        scores=nothing,
        violation=np.nan,
        broken="",
        test=nothing,
        trail=[],
        trail_scores=[],
        values="{}",
        indices={},
    )


def _summary(
    plan: Plan, history: History, seconds: float, level: float, workers: int | None, scheduler: Any
) -> Summary:
    best, trail = history.scores[np.array([history.best])], _trail(history, plan.budget)
    values = pick(plan.decisions.decode(history.leaders[history.best][None]), 0)
    test = np.full(len(plan.scorer.objectives), np.nan)
    if plan.conditions.test:
        test = test_scores(plan, values, workers, scheduler)
    try:
        indices = water_indices(solution(plan, values, "run"), level) if plan.model else {}
    except RunError:  # as where a programme cannot be solved a second time
        indices = {}
    return Summary(
        evaluations=history.count,
        failed=len(history.causes),
        seconds=seconds,
        cause="",
        scores=best.objectives[0].tolist(),
        violation=float(best.violation[0]),
        broken=plan.scorer.constraints[best.violations.argmax()].text if best.violation[0] else "",
        test=test.tolist(),
        trail=(trail + 1).tolist(),
        trail_scores=history.scores.objectives[trail].tolist(),
        values=as_json(values),
        indices=indices,
    )


def _trail(history: History, budget: int) -> Ints:
    """Every improvement; or of many objectives, the front as it stood at each checkpoint."""
    feasible, scores = np.flatnonzero(history.scores.violation == 0), history.scores.objectives
    if scores.shape[1] == 1:
        best = np.minimum.accumulate(scores[feasible, 0])
        return feasible[np.diff(best, prepend=np.inf) < 0]
    front, seen = feasible[:0], [feasible[:0]]
    for more in np.split(feasible, feasible.searchsorted(checkpoints(budget))):
        front = np.append(front, more)
        seen.append(front := front[fronts.undominated(scores[front])])
    return np.unique(np.concatenate(seen))
