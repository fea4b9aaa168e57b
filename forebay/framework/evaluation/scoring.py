"""Running a batch of values through a simulator, and scoring what comes back."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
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
from forebay.framework.evaluation.goals import Constraint, Objective
from forebay.framework.evaluation.hooks import Closes, Reduces, Surveys
from forebay.framework.evaluation.measures import Measures
from forebay.framework.evaluation.reductions import Reduction, with_reductions
from forebay.framework.expressions.terms import NotOneNumber, outputs_used
from forebay.framework.expressions.warmup import ScoredSteps

# Candidate-steps in one call: 4 MB an output, so memory does not grow with the population.
_CELLS_PER_CALL = 2**19
# Under this, Python's own overhead is most of the work, and threads would only wait for the GIL.
_CELLS_FOR_THREADS = 2**15
_RUNS_FOR_LANES = 128


@dataclass(frozen=True)
class Evaluation:
    """The scores of a batch, with the causes of its failures."""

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
    """Runs a simulator over a study's scenarios, and scores its objectives and constraints.

    With `divisible`, the simulator can run any of the scenarios without the others.
    """

    def __init__(
        self,
        simulator: Simulator,
        description: Description,
        scenarios: ScenarioSet,
        objectives: Sequence[Objective],
        constraints: Sequence[Constraint],
        divisible: bool = False,
    ) -> None:
        self.divisible = divisible
        self._parts: list[ScenarioSet] = []
        self.simulator = simulator
        self.description, self.capabilities = description, description.capabilities
        self._steps = ScoredSteps.of(description.steps, description.warmup)
        self.scenarios = scenarios
        self.objectives = tuple(objectives)
        self.constraints = tuple(constraints)
        self.goals: list[Objective | Constraint] = [*objectives, *constraints]
        self._measured = list(map(self._with_reductions, self.goals))
        needed = dict.fromkeys(x for goal in self._measured for x in outputs_used(goal.term))
        self._inputs_read = [
            output
            for output in needed
            if output not in self.description.outputs and split_output(output)[0] == "value"
            if split_output(output)[1] in self.description.inputs
        ]
        self.outputs = [output for output in needed if output not in self._inputs_read]
        self._is_reduced = bool(self.outputs) and all(
            isinstance(x, Reduction) for x in self.outputs
        )

    def _with_reductions(self, goal: Objective | Constraint) -> Objective | Constraint:
        if "can_reduce" not in self.capabilities.hooks:
            return goal
        return replace(
            goal, term=with_reductions(goal.term, cast(Reduces, self.simulator).can_reduce)
        )

    def close(self) -> None:
        """End any processes of the simulator's. It starts others if it is run again."""
        if "close" in self.capabilities.hooks:
            cast(Closes, self.simulator).close()

    @property
    def max_candidates_per_call(self) -> int:
        """The most candidates that one call of the simulator takes, to limit memory."""
        return max(1, self._runs_per_call // len(self.scenarios))

    @property
    def _runs_per_call(self) -> int:
        """Where no series is stored, even a long record may have enough runs to fill the lanes."""
        fitting = _CELLS_PER_CALL // self.description.steps
        roomy = 32 * _CELLS_PER_CALL // self.description.steps
        return max(1, fitting, min(_RUNS_FOR_LANES, roomy) * self._is_reduced)

    @property
    def shares_batches_itself(self) -> bool:
        """Whether so little is done outside the simulator that dividing a batch gains nothing."""
        return self._is_reduced and self.capabilities.uses_idle_workers

    @property
    def max_undivided_batch(self) -> int:
        """The largest batch that is not worth dividing among threads."""
        cells = len(self.scenarios) * self.description.steps
        return _CELLS_FOR_THREADS // cells if self.capabilities.uses_idle_workers else 0

    def parts(self, least: int = 1) -> list[ScenarioSet]:
        """Divide the scenarios into `least` parts, or more to save memory. No score changes."""
        total = len(self.scenarios)
        count = min(total, max(least, math.ceil(total / self._runs_per_call)))
        if count == 1 or not self.divisible:
            return [self.scenarios]
        parts = self._parts  # the same objects as before, for which a simulator may have prepared
        if len(parts) != count:
            edges = pairwise(total * at // count for at in range(count + 1))
            parts = self._parts = [self.scenarios.some(slice(*ends)) for ends in edges]
        return parts

    def score(self, values: Values) -> Evaluation:
        if len(parts := self.parts()) > 1:
            each = (
                [self.measure(row, part) for part in parts] for row in _split_candidates(values)
            )
            return Evaluation.join([self.combine(Measures.join(row)) for row in each])
        outcome = self.simulator.run(values, self.scenarios, self.outputs)
        if isinstance(outcome, UnevenOutcome):
            return Evaluation.join(
                list(map(self.score_outcome, _split_candidates(values), outcome.each))
            )
        return self.score_outcome(values, outcome)

    def score_outcome(self, values: Values, outcome: Outcome) -> Evaluation:
        return self.combine(self.measures_of(values, outcome, self.scenarios))

    def measure(self, values: Values, scenarios: ScenarioSet) -> Measures:
        """Run one candidate, and measure the goals in each scenario."""
        outcome = self.simulator.run(values, scenarios, self.outputs)
        return self.measures_of(values, outcome, scenarios)

    def measures_of(self, values: Values, outcome: Outcome, scenarios: ScenarioSet) -> Measures:
        count = batch_size(values)
        outputs = self._check_outputs(outcome, count, self.outputs, scenarios)
        outputs |= {name: self._input_values(name, values, scenarios) for name in self._inputs_read}
        by_goal = []
        with np.errstate(all="ignore"):
            for goal in self._measured:
                try:
                    measured = goal.measure(outputs, self._steps)
                except ValueError as error:
                    cause = f'"{_goal_name(goal)}" {_explain_goal_error(goal, outputs, error)}'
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
        """Combine the scenarios' measures into scores.

        `whole` gives the weights, if the measures are not of the scorer's own scenarios.
        """
        causes, weights = dict(measures.causes), (whole or self.scenarios).weights
        table = np.zeros((measures.count, len(self.goals)))
        with np.errstate(all="ignore"):
            for column, goal in enumerate(self.goals if len(causes) < measures.count else ()):
                table[:, column] = goal.value(measures.by_goal[column], weights)
        for row, column in np.argwhere(~np.isfinite(table)).tolist():
            name = _goal_name(self.goals[column])
            causes.setdefault(row, f'"{name}" is {table[row, column]}, not a finite number')
        objectives, violations = table[:, : len(self.objectives)], table[:, len(self.objectives) :]
        objectives *= [objective.sign for objective in self.objectives]
        table[list(causes)] = np.inf
        return Evaluation(Scores(objectives, violations), causes)

    def run(self, values: Values, names: Sequence[str]) -> Outcome:
        """Run the simulator, and check the shapes of the outputs that it gives."""
        outcome = self.simulator.run(values, self.scenarios, names)
        return Outcome(
            self._check_outputs(outcome, batch_size(values), names, self.scenarios),
            outcome.failures,
        )

    def survey(self, values: Values) -> Outcome:
        """Run one candidate, and return every output that the simulator has."""
        if "survey" not in self.capabilities.hooks:
            return self.run(values, list(self.description.outputs))
        outcome = cast(Surveys, self.simulator).survey(values, self.scenarios, self.outputs)
        return Outcome(
            self._check_outputs(outcome, 1, list(outcome.outputs), self.scenarios), outcome.failures
        )

    def _check_outputs(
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
        """Return the given values of an input that the simulator does not report."""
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


def _split_candidates(values: Values) -> list[Values]:
    return [rows_of(values, slice(row, row + 1)) for row in range(batch_size(values))]


def _goal_name(goal: Objective | Constraint) -> str:
    return goal.name if isinstance(goal, Objective) else goal.text


def _explain_goal_error(
    goal: Objective | Constraint, outputs: Mapping[str, Floats], error: ValueError
) -> str:
    if isinstance(error, NotOneNumber):
        return str(error)
    series = {name: outputs[name] for name in outputs_used(goal.term) if outputs[name].ndim == 3}
    lengths = ", ".join(f"{name} has {array.shape[2]:,}" for name, array in series.items())
    return f"joins series of different lengths: {lengths}"
