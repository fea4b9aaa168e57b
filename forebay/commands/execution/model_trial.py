"""Trying a plugged-in simulator on a few candidates, before a budget is spent on it."""

from collections.abc import Mapping
from time import perf_counter
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.simulator import Outcome
from forebay.framework.errors import RunError
from forebay.framework.execution.executors import available_cores
from forebay.framework.formatting import count_of, format_duration
from forebay.simulators.external.failure_files import with_its_files
from forebay.studies.problem import Plan

_MOST_STARTS = 6  # candidates tried, for two that work
_SECONDS_FOR_EFFECTS = 60.0


class Trial:
    """`facts` are for programs, `lines` for people. Raises RunError if no candidate can be run."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._seconds: list[float] = []
        self._causes: list[str] = []
        self._not_finite: set[str] = set()
        self.doubts: list[str] = []
        rng, decisions = np.random.default_rng(plan.seed), plan.decisions
        rows = decisions.repair(
            np.vstack([decisions.today(rng), decisions.first(rng, _MOST_STARTS)])
        )
        sound = self._first_two(rows[: _MOST_STARTS if len(decisions.space) else 2])
        x, before = sound[0]
        after = self._run(x)
        changed = _differing(before, after) if after else ["whether it fails"]
        self.facts: dict[str, Any] = {"repeatable": not changed}
        if changed:
            self.doubts.append(
                f"The same values gave another answer the second time ({_listed(changed)}). "
                "Seed the model's chance, and let it keep nothing from one run to the next."
            )
        idle, untried = ([], []) if changed else self._without_effect(sound, rows)
        self._conclude(idle, untried)

    def _first_two(self, rows: Floats) -> list[tuple[Floats, Mapping[str, Floats]]]:
        sound: list[tuple[Floats, Mapping[str, Floats]]] = []
        for row in rows:
            if outputs := self._run(row):
                sound.append((row, outputs))
            if len(sound) == 2:
                break
        if not sound:
            cause = with_its_files(self._causes[0])
            raise RunError(f"All {len(rows)} candidates tried failed. The first: {cause}")
        return sound

    def _run(self, row: Floats) -> dict[str, Floats] | None:
        """Its outputs, and its scores under the name ""."""
        scorer, values = self._plan.scorer, self._plan.decisions.decode(row[None])
        began = perf_counter()
        outcome: Outcome = scorer.survey(values)
        self._seconds.append(perf_counter() - began)
        judged = scorer.score_outcome(values, outcome)
        if judged.causes:
            self._causes.append(judged.causes[0])
            return None
        outputs = dict(outcome.outputs)
        self._not_finite |= {name for name, x in outputs.items() if not np.isfinite(x).all()}
        scored = {name: outputs[name] for name in scorer.outputs}
        return scored | {"": np.hstack([judged.scores.objectives, judged.scores.violations])}

    def _without_effect(
        self, sound: list[tuple[Floats, Mapping[str, Floats]]], rows: Floats
    ) -> tuple[list[str], list[str]]:
        """Those decisions that changed nothing, alone, from either sound candidate."""
        decisions, idle, untried = self._plan.decisions, [], []
        space, began = decisions.space, perf_counter()
        for decision, columns in decisions.slices:
            moves = [
                (start, other) for start in sound for other in (space.lower, space.upper, rows[-1])
            ]
            for (row, outputs), other in moves:
                if perf_counter() - began + self._typical > _SECONDS_FOR_EFFECTS:
                    untried.append(decision.name)
                    break
                moved = row.copy()
                moved[columns] = other[columns]
                if not np.array_equal(moved, row):
                    found = self._run(decisions.repair(moved[None])[0])
                    if not found or _differing(outputs, found):
                        break
            else:
                idle.append(decision.name)
        return idle, untried

    @property
    def _typical(self) -> float:
        return float(np.median(self._seconds))

    def _conclude(self, idle: list[str], untried: list[str]) -> None:
        plan = self._plan
        workers = available_cores() if plan.scorer.description.thread_safe else 1
        whole = self._typical * plan.budget / workers
        self.facts |= {
            "evaluations": len(self._seconds),
            "failed": len(self._causes),
            "not_finite": sorted(self._not_finite),
            "no_effect": idle,
            "not_tried": untried,
            "seconds": self._typical,
            "budget_seconds": whole,
        }
        if self._causes:
            self.doubts.append(
                f"{len(self._causes)} of the trials failed. The first: {self._causes[0]}"
            )
        if self._not_finite:
            self.doubts.append(
                f"Some outputs were not finite: {_listed(sorted(self._not_finite))}."
            )
        self.doubts += [
            f'The decision "{name}" changed nothing that is scored. Check that the model reads it.'
            for name in idle
        ]
        finite = "Some outputs are not finite." if self._not_finite else "Its outputs are finite."
        repeatable = self.facts["repeatable"]
        effects = (
            f"No effect was seen of: {_listed(idle)}." if idle else "Every decision has an effect."
        )
        if untried:
            effects = (
                f"{effects * bool(idle)} There was no time to try: {_listed(untried)}.".strip()
            )
        self.lines = [
            f"The simulator was run {count_of(len(self._seconds), 'time')}. "
            f"It is {'' if repeatable else 'not '}repeatable. {finite}",
            *([effects] if repeatable and len(plan.decisions.space) else []),
            f"One evaluation takes {format_duration(self._typical)}, so {plan.budget:,} take about "
            f"{format_duration(whole)} on {count_of(workers, 'worker')}.",
        ]


def _differing(first: Mapping[str, Floats], second: Mapping[str, Floats]) -> list[str]:
    names = [name for name in first if not np.array_equal(first[name], second[name], True)]
    return [name or "the scores" for name in names if name or len(names) == 1]


def _listed(names: list[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if names[8:] else "")
