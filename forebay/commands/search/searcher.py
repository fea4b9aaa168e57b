"""One leg of a study's search, from its start to its history."""

from dataclasses import dataclass, field

import numpy as np

from forebay.commands.execution.progress import progress_bar
from forebay.commands.search.polishing import polish
from forebay.commands.search.stages import PriorEvaluations
from forebay.framework.arrays import Floats
from forebay.framework.contracts.optimizer import Task
from forebay.framework.contracts.scores import Scores
from forebay.framework.errors import input_error
from forebay.framework.execution.batching import BatchScorer
from forebay.framework.execution.executors import Executor
from forebay.framework.formatting import format_number
from forebay.framework.search.evaluator import GIVE_UP_AFTER, AllEvaluationsFailed, Evaluator
from forebay.framework.search.history import History
from forebay.framework.search.journal import Journal
from forebay.framework.search.loop import search
from forebay.simulators.external.failure_files import FailureFiles
from forebay.simulators.external.process_simulator import ProcessSimulator
from forebay.studies.problem import Plan

REPEATS_WITHIN = 1e-9  # relative; a vectorised model may round by the size of its batch


@dataclass
class Searcher:
    executor: Executor
    journal: Journal | None = None
    failures: FailureFiles = field(default_factory=lambda: FailureFiles(None))
    keep_all: bool = False
    progress: bool = False
    trusting: bool = False  # that a resumed model is still the same
    seconds: float = 0.0  # that an evaluation took of late

    def search(self, plan: Plan, task: Task, earlier: PriorEvaluations | None) -> History:
        """Of a started task."""
        history = History(task.objectives, task.constraints, self.keep_all)
        spread = BatchScorer(self.executor, plan.scorer, plan.decisions.decode)
        simulator = plan.scorer.simulator
        hosted = isinstance(simulator, ProcessSimulator)

        def on_replay(candidates: Floats, scores: Scores) -> None:
            if hosted and not self.trusting and len(rows := np.flatnonzero(~scores.failed)):
                self.trusting = True
                _check_same_model(spread, candidates[rows[0]], scores.objectives[rows[0]])

        if earlier:
            earlier.fill(history)
            on_replay(earlier.known, Scores(earlier.arrays["best"][None], np.empty((1, 0))))
        shown = self.progress and len(task.space) > 0
        with progress_bar(plan.scorer.objectives, plan.budget, shown) as report:
            evaluator = Evaluator(
                history, spread, self.journal, report, self.failures.note, on_replay
            )
            evaluator.hopeless = (
                simulator.options.give_up
                if isinstance(simulator, ProcessSimulator)
                else GIVE_UP_AFTER
            )
            try:
                search(
                    plan.optimizer, task, evaluator, repair=plan.decisions.repair, stop=plan.stop
                )
            except AllEvaluationsFailed as error:
                where = (
                    f" Files are kept in {self.failures.first.parent}"
                    if self.failures.first
                    else ""
                )
                raise AllEvaluationsFailed(f"{error}{where}") from None
            if plan.polish and len(task.space) and history.ending != "interrupt":
                polish(plan, evaluator)
        self.seconds = spread.seconds
        return history


def _check_same_model(spread: BatchScorer, candidate: Floats, was: Floats) -> None:
    """A model's data and libraries are beyond any fingerprint, so one evaluation is repeated."""
    ((_, again),) = spread(candidate[None])
    now = again.scores.objectives[0]
    if not np.allclose(now, was, REPEATS_WITHIN, 0):
        at = int(np.argmax(now != was))
        result = (
            f"fails ({again.causes[0]})"
            if again.causes
            else f"differs by {format_number(abs(now - was)[at], 3)}"
        )
        raise input_error(
            f"the model has changed, or is not repeatable: an earlier score now {result}",
            "Put its files back; or to go on all the same, add --force.",
            "resume",
        )
