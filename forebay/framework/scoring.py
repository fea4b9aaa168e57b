"""Running a batch of values through a simulator, and scoring what comes back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.errors import RunError
from forebay.framework.expressions.binding import split_output
from forebay.framework.expressions.terms import readings
from forebay.framework.goals import Constraint, Objective
from forebay.framework.scenario_set import ScenarioSet
from forebay.framework.scores import Scores
from forebay.framework.simulator import Outcome, Simulator
from forebay.framework.values import Values, batch_size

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
        scenarios: ScenarioSet,
        objectives: Sequence[Objective],
        constraints: Sequence[Constraint],
    ) -> None:
        self.simulator = simulator
        self.description = simulator.describe()
        self.scenarios = scenarios
        self.objectives = tuple(objectives)
        self.constraints = tuple(constraints)
        self._goals: list[Objective | Constraint] = [*objectives, *constraints]
        needed = dict.fromkeys(output for goal in self._goals for output in readings(goal.term))
        self._outputs = [output for output in needed if output in self.description.outputs]
        self._echoed = [output for output in needed if output not in self.description.outputs]

    @property
    def most_a_call(self) -> int:
        return max(1, _CELLS_A_CALL // (len(self.scenarios) * self.description.steps))

    @property
    def most_undivided(self) -> int:
        cells = len(self.scenarios) * self.description.steps
        return _CELLS_FOR_THREADS // cells if getattr(self.simulator, "divides_work", False) else 0

    def score(self, values: Values) -> Evaluation:
        count, warmup = batch_size(values), self.description.warmup
        steps = self.description.steps - warmup
        outcome = self.run(values, self._outputs)
        outputs = {
            name: array[..., warmup:] if array.shape[2:] == (self.description.steps,) else array
            for name, array in outcome.outputs.items()
        }
        outputs |= {name: self._echo(name, values) for name in self._echoed}
        table = np.empty((count, len(self._goals)))
        with np.errstate(all="ignore"):
            for column, goal in enumerate(self._goals):
                table[:, column] = goal.value(outputs, steps, self.scenarios.weights)
        causes = dict(outcome.failures)
        for row, column in np.argwhere(~np.isfinite(table)).tolist():
            goal = self._goals[column]
            name = goal.name if isinstance(goal, Objective) else goal.text
            causes.setdefault(row, f'"{name}" is {table[row, column]}, not a finite number')
        objectives, violations = np.split(table, [len(self.objectives)], axis=1)
        objectives *= [objective.sign for objective in self.objectives]
        table[list(causes)] = np.inf
        return Evaluation(Scores(objectives, violations), causes)

    def run(self, values: Values, names: Sequence[str]) -> Outcome:
        """The simulator's outcome, held to its contract."""
        outcome = self.simulator.run(values, self.scenarios, names)
        grid = (batch_size(values), len(self.scenarios))
        outputs = {}
        for name in names:
            array = outputs[name] = np.asarray(outcome.outputs.get(name, np.nan), dtype=float)
            over_time = self.description.outputs[name].over_time
            fits = all(have in (1, want) for have, want in zip(array.shape, grid, strict=False))
            if not fits or array.ndim != 2 + over_time:
                axes = "(candidate, scenario, time)" if over_time else "(candidate, scenario)"
                gave = f"shape {array.shape}" if name in outcome.outputs else "nothing"
                raise RunError(f'The simulator gave {gave} for "{name}". Return it on {axes}.')
        return Outcome(outputs, outcome.failures)

    def _echo(self, output: str, values: Values) -> Floats:
        """An input that the simulator does not report is what it was given."""
        path = split_output(output)[1]
        batch = values.get(path, [self.description.inputs[path].today])
        try:
            numbers = np.array(batch, dtype=float)
        except (TypeError, ValueError):
            return np.full((1, 1), np.nan)
        return numbers.reshape(len(numbers), 1, -1)
