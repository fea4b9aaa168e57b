"""Running one stage of a study's search, from its start to its history."""

from dataclasses import dataclass, field

import numpy as np

from forebay.commands.execution.progress import search_progress_bar
from forebay.commands.search.polishing import polish
from forebay.commands.search.same_model import check_same_scores, is_beyond_fingerprint
from forebay.commands.search.stages import PriorEvaluations
from forebay.commands.search.starting import StartedSearch
from forebay.framework.arrays import Floats
from forebay.framework.contracts.scores import Scores
from forebay.framework.error_codes import Code
from forebay.framework.execution.batching import BatchScorer
from forebay.framework.execution.executors import Executor
from forebay.framework.search.evaluator import GIVE_UP_AFTER, AllEvaluationsFailed, Evaluator
from forebay.framework.search.history import History
from forebay.framework.search.journal import Journal
from forebay.framework.search.loop import search
from forebay.simulators.external.failure_files import FailureFiles
from forebay.studies.problem import Problem


@dataclass
class Searcher:
    executor: Executor
    journal: Journal | None = None
    failures: FailureFiles = field(default_factory=lambda: FailureFiles(None))
    keep_all: bool = False
    progress: bool = False
    model_is_trusted: bool = False  # to be still the same, when a run is resumed
    seconds: float = 0.0  # that the latest evaluations took, each

    def search(
        self, problem: Problem, started: StartedSearch, earlier: PriorEvaluations | None
    ) -> History:
        task, settings = started.task, problem.search
        history = History(task.objectives, task.constraints, self.keep_all)
        score = BatchScorer(self.executor, problem.scorer, problem.decisions.decode)
        capabilities = problem.description.capabilities

        def repeat_once(candidate: Floats, objectives: Floats, violation: float | None) -> None:
            if not self.model_is_trusted and is_beyond_fingerprint(problem):
                ((_, again),) = score(candidate[None])
                check_same_scores(again, objectives, violation)
            self.model_is_trusted = True

        def on_replay(candidates: Floats, scores: Scores) -> None:
            for row in np.flatnonzero(~scores.failed)[:1]:
                repeat_once(candidates[row], scores.objectives[row], scores.violation[row])

        if earlier:
            earlier.restore_into(history)
            repeat_once(earlier.known[0], *earlier.best_scores)
        shown = self.progress and len(task.space) > 0
        with search_progress_bar(problem.goals.objectives, settings.budget, shown) as report:
            evaluator = Evaluator(
                history, score, self.journal, report, self.failures.note, on_replay
            )
            evaluator.give_up_after = capabilities.give_up_after or GIVE_UP_AFTER
            try:
                repair = problem.decisions.repair
                search(started.optimizer, task, evaluator, repair=repair, stop=settings.stop)
            except AllEvaluationsFailed as error:
                kept = self.failures.first
                where = f" Files are kept in {kept.parent}" if kept else ""
                raise AllEvaluationsFailed(f"{error}{where}", code=Code.ALL_FAILED) from None
            if settings.polish and len(task.space) and history.ending != "interrupt":
                polish(problem, evaluator)
        self.seconds = score.seconds
        return history
