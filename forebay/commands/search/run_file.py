"""A run's file and its journal: what may be written there, and where a resumed run goes on from."""

import json
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any

from forebay.commands.search.stages import PriorEvaluations, SearchStage
from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, RunError, file_error, input_error, warn
from forebay.framework.search.evaluator import AllEvaluationsFailed
from forebay.framework.search.journal import Journal
from forebay.framework.store.destinations import Destination, would_be_lost_error
from forebay.framework.store.result_files import claim_result, may_replace, stored_input
from forebay.results.files.fingerprints import Fingerprint, changes_in_order, differences
from forebay.results.result import Run, open_run
from forebay.studies.problem import Problem

_log = logging.getLogger(__name__)

UNFINISHED = ("time", "interrupt")


def check_resumable(resume: bool, output: Any) -> None:
    if resume and output is None:
        remedy = "Give its name as output."
        raise input_error("there is no file to resume", remedy, "resume", code=Code.MISSING_KEY)


def check_fresh_start(path: Path, journal: Journal) -> None:
    """Refuse to begin over an unfinished run, or over a result that is worth keeping."""
    if journal.has_scores:
        remedy = "Go on with it by --resume, or begin again by --force."
        raise file_error(path, "an unfinished run has this name", remedy, code=Code.FILE_EXISTS)
    if not may_replace(path):
        raise would_be_lost_error(path)


@contextmanager
def run_file(path: str | PathLike[str], study: Fingerprint, overwrite: bool) -> Iterator["RunFile"]:
    """Hold a run's file and journal, so that no other run can write there meanwhile."""
    with claim_result(path, overwrite=True) as destination, Journal(destination) as journal:
        try:
            yield RunFile(destination, journal, study, overwrite)
        except AllEvaluationsFailed:
            journal.discard()
            raise
        except RunError as error:
            if not (journal.has_scores and journal.is_in_place):
                raise
            raise RunError(
                f"{error} The search so far is safe: go on with --resume.", code=error.code
            ) from error


class RunFile:
    def __init__(
        self, destination: Destination, journal: Journal, study: Fingerprint, overwrite: bool
    ) -> None:
        self.journal, self._destination = journal, destination
        self.path, self._study, self._overwrite = destination.path, study, overwrite

    def begin_afresh(self, budget: int) -> SearchStage:
        if not self._overwrite:
            check_fresh_start(self.path, self.journal)
        self.journal.discard()
        return self.begin(SearchStage(budget))

    def resume(self, problem: Problem) -> SearchStage | Run | None:
        """Give the stage to go on with, or the run if it is finished, or None if there is none."""
        budget = problem.search.budget
        if (stage := self.journal.stage) and self.journal.has_scores:
            self._refuse_changes(differences(stage.get("study", {}), self._study))
            if stage["study"] != self._study:
                self._refuse_changes(self._changes_since_older_journal(stage["study"], problem))
            self._check_budget(budget, stage["budget"])
            if not (self._overwrite or self._holds_this_run(stage["budget"])):
                # A --force at the start was for the file of that time, and not for a later one.
                self._destination.may_replace = stage.get("may_replace")
            return SearchStage(
                stage["budget"], stage["earlier"] and PriorEvaluations.from_text(stage["earlier"])
            )
        if may_replace(self.path):
            _log.info("There is nothing to resume in %s, so the search begins.", self.path)
            return None
        run = self._open_stored_run()
        self._refuse_changes(changes_in_order(run._groups, problem))
        had = stored_input(run._groups, "study")["budget"]
        self._check_budget(budget, had)
        finished = run.history.attrs["ending"] not in UNFINISHED
        if budget == (had if finished else run.evaluations):
            _log.info("%s is finished. To search on, give a --budget over %d.", self.path, had)
            return run
        if not finished:
            _log.info("%s is gone, so a new search starts from the best.", self.journal.path.name)
        return self.begin(SearchStage(budget, PriorEvaluations.of(run)))

    def begin(self, stage: SearchStage) -> SearchStage:
        earlier = stage.earlier and stage.earlier.as_text()
        keys = {"study": self._study, "may_replace": self._destination.may_replace}
        self.journal.begin({**keys, "budget": stage.budget, "earlier": earlier})
        return stage

    def save(self, run: Run) -> None:
        """Write the run. Its journal is removed if it is finished, and otherwise goes with it."""
        written = run._write(self._destination, anywhere=True)
        run._file = str(written)
        if run.history.attrs["ending"] not in UNFINISHED:
            self.journal.discard()
        elif self.journal.has_scores:
            try:
                self.journal.move_beside(written)
            except OSError as error:
                warn(
                    f"The journal could not be put beside {written} ({error.strerror}), so "
                    "resuming that file will start a new search from its best.",
                    code=Code.CANNOT_WRITE,
                )

    def _holds_this_run(self, budget: int) -> bool:
        """Whether the file is this search's own result, from when it was stopped."""
        with suppress(InputError):
            return self._open_stored_run().evaluations <= budget
        return False

    def _open_stored_run(self) -> Run:
        run = open_run(self.path)
        if not isinstance(run, Run):
            raise file_error(
                self.path,
                "this is not a search's result",
                "Choose another name.",
                code=Code.WRONG_KIND_OF_FILE,
            )
        self._refuse_changes(differences(json.loads(run.history.attrs["fingerprint"]), self._study))
        return run

    def _changes_since_older_journal(self, study: Fingerprint, problem: Problem) -> list[str]:
        """Such a journal does not hold the order of the variables, but its run's result does."""
        with suppress(InputError):  # as after a crash, which leaves no result
            run = open_run(self.path)
            if isinstance(run, Run) and json.loads(run.history.attrs["fingerprint"]) == study:
                return changes_in_order(run._groups, problem)
        return []

    def _refuse_changes(self, changed: Sequence[str]) -> None:
        if changed:
            problem = f"the study has changed since this run began, in: {', '.join(changed)}"
            remedy = "Put it back and repeat the run's flags, or choose another name."
            raise file_error(self.path, problem, remedy, code=Code.STUDY_CHANGED)

    def _check_budget(self, budget: int, had: int) -> None:
        if budget < had:
            problem = f"this run has a budget of {had:,}, and cannot be given {budget:,}"
            raise file_error(
                self.path, problem, f"Pass --budget {had}, or more.", code=Code.STUDY_CHANGED
            )
