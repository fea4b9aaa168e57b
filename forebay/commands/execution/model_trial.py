"""Trying a plugged-in simulator on a few candidates, before a budget is spent on it."""

from collections.abc import Mapping
from time import perf_counter
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.simulator import Outcome
from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, RunError
from forebay.framework.execution.executors import available_cores
from forebay.framework.formatting import count_of, format_duration
from forebay.simulators.external.failure_files import keep_failure_files
from forebay.studies.problem import Problem

_MOST_STARTS = 6  # candidates tried, for two that work
_SECONDS_FOR_EFFECTS = 60.0


class ModelTrial:
    """A few runs of a model, with `facts` for programs and `lines` for people.

    Raises RunError if no candidate can be run.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._seconds: list[float] = []
        self._causes: list[str] = []
        self._not_finite: set[str] = set()
        self.warnings: list[Fault] = []
        rng, decisions = np.random.default_rng(problem.search.seed), problem.decisions
        rows = decisions.repair(
            np.vstack([decisions.today(rng), decisions.first(rng, _MOST_STARTS)])
        )
        sound = self._first_two_that_work(rows[: _MOST_STARTS if len(decisions.space) else 2])
        x, before = sound[0]
        after = self._run(x)
        changed = _names_that_differ(before, after) if after else ["whether it fails"]
        self.facts: dict[str, Any] = {"repeatable": not changed}
        if changed:
            self._warn(
                f"The same values gave another answer the second time ({_short_list(changed)})",
                "Seed the model's random numbers, and let it keep nothing between runs.",
                Code.NOT_REPEATABLE,
            )
        no_effect, untried = (
            ([], []) if changed else self._find_decisions_without_effect(sound, rows)
        )
        self._summarise(no_effect, untried)

    def _warn(self, finding: str, remedy: str, code: Code) -> None:
        self.warnings.append(Fault(finding, remedy, code=code))

    def _first_two_that_work(self, rows: Floats) -> list[tuple[Floats, Mapping[str, Floats]]]:
        sound: list[tuple[Floats, Mapping[str, Floats]]] = []
        for row in rows:
            if outputs := self._run(row):
                sound.append((row, outputs))
            if len(sound) == 2:
                break
        if not sound:
            cause = keep_failure_files(self._causes[0])
            raise RunError(
                f"All {len(rows)} candidates tried failed. The first: {cause}", code=Code.ALL_FAILED
            )
        return sound

    def _run(self, row: Floats) -> dict[str, Floats] | None:
        """Give a candidate's outputs, and its scores under the name "". None if it fails."""
        scorer, values = self._problem.scorer, self._problem.decisions.decode(row[None])
        began = perf_counter()
        outcome: Outcome = scorer.survey(values)
        self._seconds.append(perf_counter() - began)
        evaluation = scorer.score_outcome(values, outcome)
        if evaluation.causes:
            self._causes.append(evaluation.causes[0])
            return None
        outputs = dict(outcome.outputs)
        self._not_finite |= {name for name, x in outputs.items() if not np.isfinite(x).all()}
        scored = {name: outputs[name] for name in scorer.outputs}
        return scored | {
            "": np.hstack([evaluation.scores.objectives, evaluation.scores.violations])
        }

    def _find_decisions_without_effect(
        self, sound: list[tuple[Floats, Mapping[str, Floats]]], rows: Floats
    ) -> tuple[list[str], list[str]]:
        """Name the decisions that change nothing when moved alone, and those left untried."""
        decisions, no_effect, untried = self._problem.decisions, [], []
        space, began = decisions.space, perf_counter()
        for decision, columns in decisions.slices:
            moves = [
                (start, other) for start in sound for other in (space.lower, space.upper, rows[-1])
            ]
            for (row, outputs), other in moves:
                if perf_counter() - began + self._typical_seconds > _SECONDS_FOR_EFFECTS:
                    untried.append(decision.name)
                    break
                moved = row.copy()
                moved[columns] = other[columns]
                if not np.array_equal(moved, row):
                    found = self._run(decisions.repair(moved[None])[0])
                    if not found or _names_that_differ(outputs, found):
                        break
            else:
                no_effect.append(decision.name)
        return no_effect, untried

    @property
    def _typical_seconds(self) -> float:
        return float(np.median(self._seconds))

    def _summarise(self, no_effect: list[str], untried: list[str]) -> None:
        problem = self._problem
        workers = available_cores() if problem.scorer.description.thread_safe else 1
        whole = self._typical_seconds * problem.search.budget / workers
        self.facts |= {
            "evaluations": len(self._seconds),
            "failed": len(self._causes),
            "not_finite": sorted(self._not_finite),
            "no_effect": no_effect,
            "not_tried": untried,
            "seconds": self._typical_seconds,
            "budget_seconds": whole,
        }
        if self._causes:
            failed = f"{len(self._causes)} of the trials failed. The first: {self._causes[0]}"
            self._warn(failed, "", Code.SIMULATION_FAILED)
        if self._not_finite:
            names = _short_list(sorted(self._not_finite))
            self._warn(f"Some outputs were not finite: {names}", "", Code.NOT_FINITE)
        for name in no_effect:
            unchanged = f'The decision "{name}" changed nothing that is scored'
            self._warn(unchanged, "Check that the model reads it.", Code.NO_EFFECT)
        finite = "Some outputs are not finite." if self._not_finite else "Its outputs are finite."
        repeatable = self.facts["repeatable"]
        effects = (
            f"No effect was seen of: {_short_list(no_effect)}."
            if no_effect
            else "Every decision has an effect."
        )
        if untried:
            skipped = f"There was no time to try: {_short_list(untried)}."
            effects = f"{effects} {skipped}" if no_effect else skipped
        self.lines = [
            f"The simulator was run {count_of(len(self._seconds), 'time')}. "
            f"It is {'' if repeatable else 'not '}repeatable. {finite}",
            *([effects] if repeatable and len(problem.decisions.space) else []),
            f"One evaluation takes {format_duration(self._typical_seconds)}, so "
            f"{problem.search.budget:,} take about {format_duration(whole)} "
            f"on {count_of(workers, 'worker')}.",
        ]


def _names_that_differ(first: Mapping[str, Floats], second: Mapping[str, Floats]) -> list[str]:
    names = [name for name in first if not np.array_equal(first[name], second[name], True)]
    return [name or "the scores" for name in names if name or len(names) == 1]


def _short_list(names: list[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if names[8:] else "")
