"""The vector engine, which records a program for each form of batch, and runs batches on it."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from threading import Lock
from typing import NamedTuple

from forebay.framework.arrays import Flags, Floats
from forebay.framework.evaluation.reductions import Reduction
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.basin.running.outputs import OutputKey
from forebay.simulators.lanes.numbers import as_number
from forebay.simulators.lanes.program import Numbers, Program
from forebay.simulators.lanes.trace import Trace
from forebay.simulators.network.layout import Layout
from forebay.simulators.network.planned_inputs import AllPlannedInputs
from forebay.simulators.network.vector.costs import steady_costs
from forebay.simulators.network.vector.given_values import FormulaForm, GivenValues, Reader
from forebay.simulators.network.vector.measures import RecordedMeasures
from forebay.simulators.network.vector.step import RecordedStep

# The numbers of each reader that depends only on the scenarios, kept for as long as those are.
ScenarioNumbers = dict[Reader, Numbers | None]


@dataclass(frozen=True, eq=False)
class _Recorded:
    program: Program
    readers: list[Reader]

    def sources(self, inputs: Inputs, kept: ScenarioNumbers) -> list[Numbers] | None:
        found = []
        for reader in self.readers:
            if reader.by_batch or reader not in kept:
                array = reader.read(inputs)
                numbers = None if array is None else Numbers.of(array)
                if not reader.by_batch:
                    kept[reader] = numbers
            else:
                numbers = kept[reader]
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
        self._costs = steady_costs(layout, first, self._by_scenario)
        self._plan = AllPlannedInputs(layout, first, seen).plan
        self._forms: dict[str, FormulaForm] = {}  # of the formulas that the batches set
        self._interpreted: frozenset[str] = frozenset()
        self._recorded: dict[Hashable, list[_Recorded]] = {}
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
        interpreted = self._interpreted
        known = self._recorded.setdefault((wanted, reductions, interpreted), [])
        for recorded in known:
            if (sources := recorded.sources(inputs, kept)) is not None:
                return recorded.program, sources
        known.append(recorded := self.record(inputs, wanted, reductions, interpreted))
        sources = recorded.sources(inputs, kept)
        assert sources is not None
        return recorded.program, sources

    def record(
        self,
        inputs: Inputs,
        wanted: Sequence[OutputKey] = (),
        reductions: Sequence[Reduction] = (),
        interpreted: Collection[str] = (),
    ) -> _Recorded:
        with Trace(len(inputs.months)) as trace:
            given = GivenValues(trace, inputs, self._by_scenario, self._set_paths, interpreted)
            step = RecordedStep(trace, self._layout, self._plan, given, self._costs)
            measures = RecordedMeasures(trace, inputs, given, step)
            trace.trajectories = [step.output(*key) for key in wanted]
            trace.results = [
                as_number(step.given_up),
                *(measures.reduced(x.term) for x in reductions),
            ]
        return _Recorded(Program(trace), given.readers)
