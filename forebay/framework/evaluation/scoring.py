"""Running a batch of values through a simulator, and scoring what comes back."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import cast

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.scores import Scores
from forebay.framework.contracts.simulator import Description, Outcome, Simulator, UnevenOutcome
from forebay.framework.contracts.values import Values, batch_size, rows_of
from forebay.framework.error_codes import Code
from forebay.framework.errors import RunError
from forebay.framework.evaluation.binding import split_output
from forebay.framework.evaluation.goals import Constraint, NotOneNumber, Objective
from forebay.framework.evaluation.hooks import Closes, Surveys
from forebay.framework.evaluation.measures import Measures
from forebay.framework.expressions.terms import outputs_used
from forebay.framework.expressions.warmup import ScoredSteps

# Candidate-steps in one call: 4 MB an output, so memory does not grow with the population.
_CELLS_A_CALL = 2**19
# Under this, the Python round a kernel is most of the work, and threads would only fight over it.
_CELLS_FOR_THREADS = 2**15


@dataclass(frozen=True)
class Evaluation:
    scores: Scores
    causes: Mapping[int, str]  # why each failed row failed

    @staticmethod
    def join(parts: Sequence["Evaluation"]) -> "Evaluation":
        causes, offset = {}, 0
        for part in parts:
            causes.update({offset + row: cause for row, cause in part.causes.items()})
            offset += len(part.scores)
        return Evaluation(Scores.join([part.scores for part in parts]), causes)


class Scorer:
    def __init__(
        self,
        simulator: Simulator,
        description: Description,
        scenarios: ScenarioSet,
        objectives: Sequence[Objective],
        constraints: Sequence[Constraint],
        divisible: bool = False,
    ) -> None:
        """With `divisible`, the simulator can run any of the scenarios without the others."""
        self.divisible = divisible
        self._parts: list[ScenarioSet] = []
        self.simulator = simulator
        self.description, self.capabilities = description, description.capabilities
        self._steps = ScoredSteps.of(description.steps, description.warmup)
        self.scenarios = scenarios
        self.objectives = tuple(objectives)
        self.constraints = tuple(constraints)
        self.goals: list[Objective | Constraint] = [*objectives, *constraints]
        needed = dict.fromkeys(output for goal in self.goals for output in outputs_used(goal.term))
        self._inputs_read = [
            output
            for output in needed
            if output not in self.description.outputs and split_output(output)[0] == "value"
            if split_output(output)[1] in self.description.inputs
        ]
        self.outputs = [output for output in needed if output not in self._inputs_read]

    def close(self) -> None:
        """End any processes of the simulator's. It starts others if it is run again."""
        if "close" in self.capabilities.hooks:
            cast(Closes, self.simulator).close()

    @property
    def most_a_call(self) -> int:
        return max(1, _CELLS_A_CALL // (len(self.scenarios) * self.description.steps))

    @property
    def most_undivided(self) -> int:
        cells = len(self.scenarios) * self.description.steps
        return _CELLS_FOR_THREADS // cells if self.capabilities.uses_idle_workers else 0

    def parts(self, least: int = 1) -> list[ScenarioSet]:
        """The scenarios, in so many parts or as many as memory asks. They change no bit."""
        total = len(self.scenarios)
        count = min(total, max(least, math.ceil(total * self.description.steps / _CELLS_A_CALL)))
        if count == 1 or not self.divisible:
            return [self.scenarios]
        parts = self._parts  # the same objects as before, for which a simulator may have prepared
        if len(parts) != count:
            edges = pairwise(total * at // count for at in range(count + 1))
            parts = self._parts = [self.scenarios.some(slice(*ends)) for ends in edges]
        return parts

    def score(self, values: Values) -> Evaluation:
        if len(parts := self.parts()) > 1:
            each = ([self.measure(row, part) for part in parts] for row in _one_by_one(values))
            return Evaluation.join([self.combine(Measures.across(row)) for row in each])
        outcome = self.simulator.run(values, self.scenarios, self.outputs)
        if isinstance(outcome, UnevenOutcome):
            return Evaluation.join(list(map(self.score_outcome, _one_by_one(values), outcome.each)))
        return self.score_outcome(values, outcome)

    def score_outcome(self, values: Values, outcome: Outcome) -> Evaluation:
        return self.combine(self.measures_of(values, outcome, self.scenarios))

    def measure(self, values: Values, scenarios: ScenarioSet) -> Measures:
        """Of one candidate."""
        outcome = self.simulator.run(values, scenarios, self.outputs)
        return self.measures_of(values, outcome, scenarios)

    def measures_of(self, values: Values, outcome: Outcome, scenarios: ScenarioSet) -> Measures:
        count = batch_size(values)
        outputs = self._checked(outcome, count, self.outputs, scenarios)
        outputs |= {name: self._input_values(name, values, scenarios) for name in self._inputs_read}
        by_goal = []
        with np.errstate(all="ignore"):
            for goal in self.goals:
                try:
                    measured = goal.measure(outputs, self._steps)
                except ValueError as error:
                    cause = f'"{_name(goal)}" {_problem(goal, outputs, error)}'
                    return Measures(
                        count, (), dict.fromkeys(range(count), cause) | {**outcome.failures}
                    )
                if self.divisible:  # so that parts can be joined
                    measured = [
                        np.broadcast_to(x, (len(x), len(scenarios), x.shape[2])) for x in measured
                    ]
                by_goal.append(measured)
        return Measures(count, by_goal, outcome.failures)

    def combine(self, measures: Measures, whole: ScenarioSet | None = None) -> Evaluation:
        """`whole` has the weights, if the measures are not of the scorer's own scenarios."""
        causes, weights = dict(measures.causes), (whole or self.scenarios).weights
        table = np.zeros((measures.count, len(self.goals)))
        with np.errstate(all="ignore"):
            for column, goal in enumerate(self.goals if len(causes) < measures.count else ()):
                table[:, column] = goal.value(measures.by_goal[column], weights)
        for row, column in np.argwhere(~np.isfinite(table)).tolist():
            name = _name(self.goals[column])
            causes.setdefault(row, f'"{name}" is {table[row, column]}, not a finite number')
        objectives, violations = table[:, : len(self.objectives)], table[:, len(self.objectives) :]
        objectives *= [objective.sign for objective in self.objectives]
        table[list(causes)] = np.inf
        return Evaluation(Scores(objectives, violations), causes)

    def run(self, values: Values, names: Sequence[str]) -> Outcome:
        """The simulator's outcome, held to its contract."""
        outcome = self.simulator.run(values, self.scenarios, names)
        return Outcome(
            self._checked(outcome, batch_size(values), names, self.scenarios), outcome.failures
        )

    def survey(self, values: Values) -> Outcome:
        """Every output of one candidate."""
        if "survey" not in self.capabilities.hooks:
            return self.run(values, list(self.description.outputs))
        outcome = cast(Surveys, self.simulator).survey(values, self.scenarios, self.outputs)
        return Outcome(
            self._checked(outcome, 1, list(outcome.outputs), self.scenarios), outcome.failures
        )

    def _checked(
        self, outcome: Outcome, count: int, names: Sequence[str], scenarios: ScenarioSet
    ) -> dict[str, Floats]:
        grid, outputs = (count, len(scenarios)), {}
        for name in names:
            array = outputs[name] = np.asarray(outcome.outputs.get(name, np.nan), dtype=float)
            listed = self.description.outputs.get(name)
            over_time = listed.over_time if listed else array.ndim == 3
            if len(outcome.failures) == count:
                outputs[name] = np.full((1,) * (2 + over_time), np.nan)
                continue
            fits = all(have in (1, want) for have, want in zip(array.shape, grid, strict=False))
            if not fits or array.ndim != 2 + over_time:
                axes = "(candidate, scenario, time)" if over_time else "(candidate, scenario)"
                gave = f"shape {array.shape}" if name in outcome.outputs else "nothing"
                raise RunError(
                    f'The simulator gave {gave} for "{name}". Return it on {axes}.',
                    code=Code.BROKEN_CONTRACT,
                )
        return outputs

    def _input_values(self, output: str, values: Values, scenarios: ScenarioSet) -> Floats:
        """An input that the simulator does not report is what it was given."""
        path = split_output(output)[1]
        batch = values.get(path, scenarios.values.get(path, [self.description.inputs[path].today]))
        try:
            numbers = np.array(batch, dtype=float)
        except (TypeError, ValueError):
            return np.full((1, 1), np.nan)
        numbers = numbers.reshape(len(numbers), 1, -1)
        return (
            numbers.swapaxes(0, 1) if path in scenarios.values.keys() - values.keys() else numbers
        )


def _one_by_one(values: Values) -> list[Values]:
    return [rows_of(values, slice(row, row + 1)) for row in range(batch_size(values))]


def _name(goal: Objective | Constraint) -> str:
    return goal.name if isinstance(goal, Objective) else goal.text


def _problem(goal: Objective | Constraint, outputs: Mapping[str, Floats], error: ValueError) -> str:
    if isinstance(error, NotOneNumber):
        return str(error)
    series = {name: outputs[name] for name in outputs_used(goal.term) if outputs[name].ndim == 3}
    lengths = ", ".join(f"{name} has {array.shape[2]:,}" for name, array in series.items())
    return f"joins series of different lengths: {lengths}"
