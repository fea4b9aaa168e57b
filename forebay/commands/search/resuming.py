"""A run's file and its journal: what may be written there, and where a resumed run goes on from."""

import json
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from forebay.commands.search.stages import PriorEvaluations, SearchStage
from forebay.framework.errors import RunError, file_error
from forebay.framework.search.evaluator import AllEvaluationsFailed
from forebay.framework.search.journal import Journal
from forebay.framework.store.result_files import (
    check_destination,
    may_replace,
    stored_input,
    unused_path,
    write_groups,
)
from forebay.results.files.fingerprints import Fingerprint, differences
from forebay.results.result import Run, open_run

_log = logging.getLogger(__name__)

UNFINISHED = ("time", "interrupt")


@contextmanager
def run_file(path: Path, study: Fingerprint, overwrite: bool) -> Iterator["RunFile"]:
    """No other run can write there meanwhile."""
    check_destination(path, overwrite=True)
    with Journal(path) as journal:
        try:
            yield RunFile(path, journal, study, overwrite)
        except AllEvaluationsFailed:
            journal.discard()
            raise
        except RunError as error:
            if not journal.has_scores:
                raise
            raise RunError(f"{error} The search so far is safe: go on with --resume.") from error


class RunFile:
    def __init__(self, path: Path, journal: Journal, study: Fingerprint, overwrite: bool) -> None:
        self.journal = journal
        self._path, self._study, self._overwrite = path, study, overwrite
        self._as_found = _stamp(path)

    def afresh(self, budget: int) -> SearchStage:
        if not self._overwrite and (self.journal.has_scores or not may_replace(self._path)):
            problem = "this file exists, and would be lost"
            remedy = "Choose another name, or pass --force (overwrite=True in Python)."
            if self.journal.has_scores:
                problem = "an unfinished run has this name"
                remedy = "Go on with it by --resume, or begin again by --force."
            raise file_error(self._path, problem, remedy)
        self.journal.discard()
        return self.begin(SearchStage(budget))

    def resumed(self, budget: int) -> SearchStage | Run | None:
        """The leg to go on with; or the run, if it is finished; or None, if there never was one."""
        if (leg := self.journal.leg) and self.journal.has_scores:
            self._check_study(leg.get("study", {}))
            self._check_budget(budget, leg["budget"])
            if not (self._overwrite or leg["overwrite"] or may_replace(self._path)):
                self._stored()
            return SearchStage(
                leg["budget"], leg["earlier"] and PriorEvaluations.read(leg["earlier"])
            )
        if may_replace(self._path):
            _log.info("There is nothing to resume in %s, so the search begins.", self._path)
            return None
        run = self._stored()
        had = stored_input(run._groups, "study")["budget"]
        self._check_budget(budget, had)
        finished = run.history.attrs["ending"] not in UNFINISHED
        if budget == (had if finished else run.evaluations):
            _log.info("%s is finished. To search on, give a --budget over %d.", self._path, had)
            return run
        if not finished:
            _log.info("%s is gone, so a new search starts from the best.", self.journal.path.name)
        return self.begin(SearchStage(budget, PriorEvaluations.of(run)))

    def begin(self, leg: SearchStage) -> SearchStage:
        earlier = leg.earlier and leg.earlier.written()
        keys = {"study": self._study, "overwrite": self._overwrite}
        self.journal.begin({**keys, "budget": leg.budget, "earlier": earlier})
        return leg

    def save(self, run: Run) -> None:
        """A finished run needs its journal no more."""
        target = self._path
        if _stamp(target) != self._as_found and not may_replace(target):
            target = unused_path(target)  # something else has been put there meanwhile
        write_groups(run._groups, target)
        run._file = str(target)
        if run.history.attrs["ending"] not in UNFINISHED:
            self.journal.discard()

    def _stored(self) -> Run:
        run = open_run(self._path)
        if not isinstance(run, Run):
            raise file_error(self._path, "this is not a search's result", "Choose another name.")
        self._check_study(json.loads(run.history.attrs["fingerprint"]))
        return run

    def _check_study(self, old: Mapping[str, str]) -> None:
        if changed := differences(old, self._study):
            problem = f"the study has changed since this run began, in: {', '.join(changed)}"
            remedy = "Put it back and repeat the run's flags, or choose another name."
            raise file_error(self._path, problem, remedy)

    def _check_budget(self, budget: int, had: int) -> None:
        if budget < had:
            problem = f"this run has a budget of {had:,}, and cannot be given {budget:,}"
            raise file_error(self._path, problem, f"Pass --budget {had}, or more.")


def _stamp(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_mtime_ns, path.stat().st_size) if path.exists() else None
