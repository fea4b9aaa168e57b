"""Choosing the engine for one kind of batch, and passing on the runs that it cannot finish."""

from collections.abc import Callable, Collection, Sequence
from threading import Lock
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np

from forebay.framework.arrays import Flags, Floats
from forebay.framework.evaluation.reductions import Reduction
from forebay.framework.expressions.terms import evaluate, outputs_used
from forebay.framework.expressions.warmup import ScoredSteps
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.basin.running.outputs import OutputKey, Outputs
from forebay.simulators.basin.simulator import EngineChoice
from forebay.simulators.network.layout import Layout
from forebay.simulators.network.vector.cycles import NeedsSimplex
from forebay.simulators.network.vector.engine import ScenarioNumbers, VectorEngine

if TYPE_CHECKING:
    from forebay.simulators.network.runner import Runner

Answer = TypeVar("Answer")
EngineName = Literal["native", "simplex", "highs", "networkx"]
Found = tuple[dict[str, Floats], dict[int, str]]  # the outputs, and the failures by candidate

_SUITS_VECTORS = "its costs never change, and its water has few enough paths"


class ScenarioWork:
    """What the engines work out once for a set of scenarios."""

    def __init__(self, today: Inputs) -> None:
        self.today = today
        self.numbers = ScenarioNumbers()
        self.runners: dict[Engines, Runner] = {}


class Engines:
    """Runs the batches that set the same paths. The choice depends on no candidate's numbers.

    Args:
        new_layout: Makes the layout. Each engine adds to its own.
        first: Any of the batches.
        seen: The subjects of the outputs `seen` that are asked for.
    """

    def __init__(
        self,
        asked_for: EngineName,
        new_layout: Callable[[], Layout],
        first: Inputs,
        set_paths: Collection[str],
        seen: Collection[str],
    ) -> None:
        self._new_layout, self._seen, self._building = new_layout, seen, Lock()
        self._vector: VectorEngine | None = None
        self._choice = EngineChoice(asked_for, "it was asked for")
        if first.model.limits:
            self._choice = EngineChoice("highs", "the basin has limits")
        elif asked_for == "native":
            try:
                self._vector = VectorEngine(new_layout(), first, set_paths, seen)
                self._choice = EngineChoice("vector", _SUITS_VECTORS)
            except NeedsSimplex as reason:
                self._choice = EngineChoice("simplex", str(reason))
        self._is_tried = False

    def choice(self, inputs: Inputs) -> EngineChoice:
        if self._vector and not self._is_tried:
            self._try_vector(self._vector.record, inputs)
        return self._choice

    def _try_vector(self, work: Callable[..., Answer], *arguments: Any) -> Answer | None:
        """Only recording a step shows whether the network has too many paths."""
        try:
            found = work(*arguments)
        except NeedsSimplex as reason:
            self._choice, self._vector = EngineChoice("simplex", str(reason)), None
            return None
        self._is_tried = True
        return found

    def run(
        self, inputs: Inputs, asked: Outputs, reductions: Sequence[Reduction], work: ScenarioWork
    ) -> Found:
        vector, arguments = self._vector, (inputs, asked.simulated, reductions, work.numbers)
        if vector is None or (runs := self._try_vector(vector.run, *arguments)) is None:
            simulated, reduced, failures = self._by_steps(inputs, asked, reductions, work, True)
            return asked.derive(simulated) | reduced, failures
        simulated = dict(zip(asked.simulated, runs.trajectories, strict=True))
        reduced, failures = dict(zip(reductions, runs.reduced, strict=True)), {}
        left = runs.given_up
        left[list(inputs.failures)] = False
        if left.any():
            again, reduced_again, failures = self._by_steps(inputs, asked, reductions, work, left)
            for key, array in simulated.items():
                array[left] = again[key][left]
            for name, array in reduced.items():
                array[left] = reduced_again[name][left]
        return asked.derive(simulated) | reduced, failures

    def _by_steps(
        self,
        inputs: Inputs,
        asked: Outputs,
        reductions: Sequence[Reduction],
        work: ScenarioWork,
        chosen: Flags | bool,
    ) -> tuple[dict[OutputKey, Floats], dict[str, Floats], dict[int, str]]:
        """Give what was simulated, what it reduces to, and the failures."""
        behind = Outputs(inputs, [name for each in reductions for name in outputs_used(each.term)])
        wanted = list(dict.fromkeys([*asked.simulated, *behind.simulated]))
        found, failures = self._runner(inputs, work).run(inputs, wanted, chosen)
        series = behind.derive({key: found[key] for key in behind.simulated})
        steps = ScoredSteps.of(len(inputs.months), inputs.model.warmup)
        grid = inputs.candidates, len(inputs.scenarios)
        reduced: dict[str, Floats] = {
            x: np.broadcast_to(evaluate(x.term, series, steps)[..., 0], grid) for x in reductions
        }
        return {key: found[key] for key in asked.simulated}, reduced, failures

    def _runner(self, inputs: Inputs, work: ScenarioWork) -> "Runner":
        from forebay.simulators.network.runner import Runner  # which imports numba

        with self._building:
            if self not in work.runners:
                engine = "simplex" if self._choice.name == "vector" else self._choice.name
                layout = self._new_layout()
                work.runners[self] = Runner(layout, work.today, inputs, self._seen, engine)
            return work.runners[self]
