"""The vector engine, which records a program for each form of batch, and runs batches on it."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, field
from threading import Lock
from typing import NamedTuple

from forebay.framework.arrays import Flags, Floats
from forebay.framework.evaluation.reductions import Reduction
from forebay.simulators.basin.model.profile import Cycle
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.basin.running.outputs import OutputKey
from forebay.simulators.lanes.numbers import as_number
from forebay.simulators.lanes.program import Numbers, Program
from forebay.simulators.lanes.trace import Trace
from forebay.simulators.network.layout import Layout
from forebay.simulators.network.planned_inputs import AllPlannedInputs
from forebay.simulators.network.vector.costs import steady_costs
from forebay.simulators.network.vector.given_values import (
    Constant,
    FormulaForm,
    GivenValues,
    Reader,
)
from forebay.simulators.network.vector.measures import RecordedMeasures
from forebay.simulators.network.vector.step import RecordedStep


@dataclass
class ScenarioNumbers:
    """What a recording needs of one set of scenarios, kept for as long as those are."""

    sources: dict[Reader, Numbers | None] = field(default_factory=dict)
    changed: dict["_Recorded", list[Constant]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class _Recorded:
    program: Program
    readers: list[Reader]
    constants: list[Constant]

    def changed_constants(self, inputs: Inputs, kept: ScenarioNumbers) -> list[Constant]:
        if self not in kept.changed:
            kept.changed[self] = [each for each in self.constants if not each.holds(inputs)]
        return kept.changed[self]

    def sources(self, inputs: Inputs, kept: ScenarioNumbers) -> list[Numbers] | None:
        """Give None if the batch does not suit this recording."""
        found = []
        for reader in self.readers:
            if reader.by_batch or reader not in kept.sources:
                array = reader.read(inputs)
                numbers = None if array is None else Numbers.of(array)
                if not reader.by_batch:
                    kept.sources[reader] = numbers
            else:
                numbers = kept.sources[reader]
            if numbers is None:
                return None
            found.append(numbers)
        return found


class VectorRuns(NamedTuple):
    trajectories: Floats  # on (output, candidate, scenario, step)
    reduced: Floats  # on (reduction, candidate, scenario)
    given_up: Flags  # on (candidate, scenario): the runs that are left to the simplex


class VectorEngine:
    """Runs the batches of one layout, over any scenarios that set and scale the same paths.

    Args:
        first: Any of its batches.
        set_paths: The paths that the batches set.
        seen: The subjects of the outputs `seen` that are asked for.

    Raises:
        NeedsSimplex: The layout or its costs do not suit this engine.
    """

    def __init__(
        self, layout: Layout, first: Inputs, set_paths: Collection[str], seen: Collection[str]
    ) -> None:
        self._layout, self._set_paths = layout, set_paths
        self._by_scenario = first.changed_by_scenarios()
        self._costs = steady_costs(layout, first)
        self._plan = AllPlannedInputs(layout, first, seen).plan
        self._forms: dict[str, FormulaForm] = {}  # of the formulas that the batches set
        self._interpreted: frozenset[str] = frozenset()
        self._recorded: dict[Hashable, _Recorded] = {}
        self._variation: dict[Hashable, Cycle] = {}
        self._recording = Lock()

    def run(
        self,
        inputs: Inputs,
        wanted: Sequence[OutputKey],
        reductions: Sequence[Reduction],
        kept: ScenarioNumbers,
    ) -> VectorRuns:
        """Raises NeedsSimplex, on the first call, if the network has too many paths."""
        with self._recording:
            program, sources = self._program(inputs, tuple(wanted), tuple(reductions), kept)
        grid = inputs.candidates, len(inputs.scenarios)
        trajectories, results = program.run(sources, grid, inputs.months)
        return VectorRuns(trajectories, results[1:], results[0] != 0)

    def _program(
        self,
        inputs: Inputs,
        wanted: tuple[OutputKey, ...],
        reductions: tuple[Reduction, ...],
        kept: ScenarioNumbers,
    ) -> tuple[Program, list[Numbers]]:
        for path in filter(inputs.is_simulated, inputs.programs.keys() & self._set_paths):
            if path not in self._forms:
                self._forms[path] = FormulaForm(inputs.programs[path])
            # Once the form has changed it will do so again, and compiling each would take too long.
            if path not in self._interpreted and not self._forms[path].suits(inputs.programs[path]):
                self._interpreted |= {path}
        key = wanted, reductions, self._interpreted
        if recorded := self._recorded.get(key):
            changed = recorded.changed_constants(inputs, kept)
            if not changed and (sources := recorded.sources(inputs, kept)) is not None:
                return recorded.program, sources
            self._variation |= {each.key: Cycle.CONSTANT for each in changed}
        recorded = self._recorded[key] = self.record(inputs, wanted, reductions)
        kept.changed[recorded], sources = [], recorded.sources(inputs, kept)
        assert sources is not None
        return recorded.program, sources

    def record(
        self,
        inputs: Inputs,
        wanted: Sequence[OutputKey] = (),
        reductions: Sequence[Reduction] = (),
    ) -> _Recorded:
        with Trace(len(inputs.months)) as trace:
            given = GivenValues(
                trace,
                inputs,
                self._by_scenario,
                self._set_paths,
                self._interpreted,
                self._variation,
            )
            step = RecordedStep(trace, self._layout, self._plan, given, self._costs)
            measures = RecordedMeasures(trace, inputs, given, step)
            trace.trajectories = [step.output(*key) for key in wanted]
            trace.results = [
                as_number(step.given_up),
                *(measures.reduced(x.term) for x in reductions),
            ]
        return _Recorded(Program(trace), given.readers, given.constants)
