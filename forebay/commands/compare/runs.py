"""One run of one method, summarised for a comparison."""

from collections.abc import Mapping
from time import perf_counter
from typing import NotRequired, TypedDict

import numpy as np

from forebay.commands.execution.workers import Workers, executor_for
from forebay.commands.search.running import Searcher
from forebay.commands.search.starting import start_search
from forebay.commands.search.test_scores import test_evaluation
from forebay.framework.arrays import Ints
from forebay.framework.errors import RunError
from forebay.framework.files.machine_folders import text_without_folders
from forebay.framework.search import fronts
from forebay.framework.search.evaluator import AllEvaluationsFailed
from forebay.framework.search.history import History
from forebay.framework.search.journal import Journal
from forebay.results.analysis.water_indices import water_indices
from forebay.results.files.archive import as_json
from forebay.results.files.datasets import solution_dataset
from forebay.results.files.search_groups import values_found
from forebay.studies.live_simulators import LiveSimulators
from forebay.studies.problem import Problem, resolve
from forebay.studies.spec import StudySpec

_CHECKPOINTS = 120


class RunSummary(TypedDict):
    """Plain data, for the journal. Scores are as the search sees them: lower is better."""

    evaluations: int
    failed: int
    seconds: float
    cause: str  # if nothing worked
    scores: list[float]
    violation: float
    broken: str
    test: list[float]
    # An older journal or file lacks these two.
    test_broken: NotRequired[str]  # holds in training, and is violated most on the test scenarios
    test_cause: NotRequired[str]  # if the solution cannot be run on them
    trail: list[int]  # the feasible evaluations, from 1, that led at some time
    trail_scores: list[list[float]]
    values: str
    indices: dict[str, dict[str, float]]


def checkpoints(budget: int) -> Ints:
    """Give counts of evaluations that are evenly spread on both a log scale and a plain one."""
    both = np.geomspace(1, budget, _CHECKPOINTS // 2), np.linspace(1, budget, _CHECKPOINTS // 2)
    return np.unique(np.rint(both).astype(np.int64))


class WorkerStudies:
    """The methods' studies, as a worker holds them."""

    def __init__(self, specs: Mapping[str, StudySpec], *_: object) -> None:
        self.specs = specs

    def close(self) -> None:
        pass


def run_on_worker(studies: WorkerStudies, method: str, seed: int, level: float) -> RunSummary:
    return run(studies.specs[method], seed, level, Workers(1))


def run(
    spec: StudySpec,
    seed: int,
    level: float,
    workers: Workers,
    journal: Journal | None = None,
    model_is_trusted: bool = False,
) -> RunSummary:
    with LiveSimulators() as live:
        problem = resolve(spec.with_argument("seed", seed, ("seeds",)), live)
        decisions = problem.decisions
        if problem.model is not None and len(decisions.space):  # loading the engine is not timed
            problem.scorer.score(decisions.decode(decisions.repair(decisions.space.lower[None])))
        started = start_search(problem)
        with executor_for(problem, workers) as executor:
            began = perf_counter()
            try:
                searcher = Searcher(executor, journal, model_is_trusted=model_is_trusted)
                history = searcher.search(problem, started, None)
            except AllEvaluationsFailed as error:
                return _summary_of_failure(problem, str(error), perf_counter() - began)
            seconds = perf_counter() - began
        if history.ending == "interrupt":
            raise KeyboardInterrupt
        return _summary(problem, history, seconds, level, workers)


def _summary_of_failure(problem: Problem, cause: str, seconds: float) -> RunSummary:
    nothing = [np.nan] * len(problem.goals.objectives)
    return RunSummary(
        evaluations=0,
        failed=0,
        seconds=seconds,
        cause=text_without_folders(cause),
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
    problem: Problem, history: History, seconds: float, level: float, workers: Workers
) -> RunSummary:
    best, trail = (
        history.scores[np.array([history.best])],
        _leading_evaluations(history, problem.search.budget),
    )
    values = values_found(problem, history.leaders[history.best])
    test, test_broken, test_cause = np.full(len(problem.goals.objectives), np.nan), "", ""
    if problem.scenarios.test:
        tested = test_evaluation(problem, values, workers)
        test, test_cause = tested.scores.objectives[0], tested.causes.get(0, "")
        newly = np.where(best.violations[0] == 0, tested.scores.violations[0], 0)
        if newly.any() and not test_cause:
            test_broken = problem.goals.constraints[newly.argmax()].text
    try:
        indices = (
            water_indices(solution_dataset(problem, values, "run"), level) if problem.model else {}
        )
    except RunError:  # as where a programme cannot be solved a second time
        indices = {}
    return RunSummary(
        evaluations=history.count,
        failed=len(history.causes),
        seconds=seconds,
        cause="",
        scores=best.objectives[0].tolist(),
        violation=float(best.violation[0]),
        broken=problem.goals.constraints[best.violations.argmax()].text
        if best.violation[0]
        else "",
        test=test.tolist(),
        test_broken=test_broken,
        test_cause=text_without_folders(test_cause),
        trail=(trail + 1).tolist(),
        trail_scores=history.scores.objectives[trail].tolist(),
        values=as_json(values),
        indices=indices,
    )


def _leading_evaluations(history: History, budget: int) -> Ints:
    """Give every improvement; or of many objectives, the front as it stood at each checkpoint."""
    feasible, scores = np.flatnonzero(history.scores.violation == 0), history.scores.objectives
    if scores.shape[1] == 1:
        best = np.minimum.accumulate(scores[feasible, 0])
        return feasible[np.diff(best, prepend=np.inf) < 0]
    front, seen = feasible[:0], [feasible[:0]]
    for more in np.split(feasible, feasible.searchsorted(checkpoints(budget))):
        front = np.append(front, more)
        seen.append(front := front[fronts.undominated(scores[front])])
    return np.unique(np.concatenate(seen))
