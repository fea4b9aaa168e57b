"""The `network` simulator: each step's flows are the cheapest that the network allows."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from threading import Lock
from weakref import WeakKeyDictionary

import numpy as np

from forebay.framework.arrays import Ints
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.simulator import Outcome, SimulatorCapabilities
from forebay.framework.contracts.values import Values
from forebay.framework.evaluation.reductions import Reduction
from forebay.framework.expressions.terms import Term
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.loops import same_step_loops
from forebay.simulators.basin.running.formulas import release_order_of
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.basin.running.outputs import Outputs
from forebay.simulators.basin.simulator import BasinOptions, BasinSimulator, EngineChoice
from forebay.simulators.network.engines import EngineName, Engines, ScenarioWork
from forebay.simulators.network.layout import Layout
from forebay.simulators.network.vector.measures import can_be_recorded


class _ScenarioCache:
    """What is worked out once for a set of scenarios.

    Arcs for negative inflows would change the last bits of a scenario that has none. So scenarios
    with negative inflows are run apart, and a result never depends on the other scenarios.
    """

    def __init__(self, model: BasinModel, scenarios: ScenarioSet) -> None:
        # A copy, so that the cache does not keep its own key alive.
        self.today = today = Inputs(model, {}, replace(scenarios))
        self.of_engines = ScenarioWork(today)
        paths = {name: f"{name}.inflow" for name in model.nodes_of_type("junction")}
        with_inflow = {
            n for n, p in paths.items() if p in scenarios.values or model.values[p].written != 0
        }
        losing = np.zeros(len(scenarios), dtype=bool)
        for name in (each for each in with_inflow if paths[each] not in today.graph.stepwise):
            losing |= today(paths[name]).data[0].min(axis=-1) < 0
        self.losing = with_inflow if losing.all() else set()
        # Sets of one form can share their engines. In one step, a column looks like a constant.
        paths_changed = map(frozenset, (self.losing, scenarios.values, scenarios.scales))
        self.form = *paths_changed, object() if len(model.timeline) == 1 else None
        self.part_rows = (
            [] if np.ptp(1 * losing) == 0 else [*map(np.flatnonzero, (losing, ~losing))]
        )
        self.parts = [scenarios.some(rows) for rows in self.part_rows]


class NetworkSimulator(BasinSimulator):
    """Allocates each step's water by penalties and costs, knowing nothing of later steps."""

    class Options(BasinOptions):
        engine: EngineName = "native"

    capabilities = SimulatorCapabilities(uses_idle_workers=True, hooks=["can_reduce"])
    allocates_each_step = True
    ignored_paths = (".carry_over", ".price", "salinity")

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self._engine = options.engine
        self._loops = same_step_loops(self.model)
        self._caches: WeakKeyDictionary[ScenarioSet, _ScenarioCache] = WeakKeyDictionary()
        self._engines: dict[Hashable, Engines] = {}
        self._building = Lock()

    def can_reduce(self, term: Term) -> bool:
        return can_be_recorded(term)

    def run(self, values: Values, scenarios: ScenarioSet, outputs: Sequence[str]) -> Outcome:
        if (cached := self._cache_of(scenarios)).parts:
            return _merge_outcomes(
                [self.run(values, x, outputs) for x in cached.parts], cached.part_rows
            )
        inputs = Inputs(self.model, values, scenarios, cached.today)
        reductions = [name for name in outputs if isinstance(name, Reduction)]
        asked = Outputs(inputs, [name for name in outputs if not isinstance(name, Reduction)])
        seen = tuple(subject for kind, subject in asked.simulated if kind == "seen")
        engines = self._engines_for(values, inputs, seen, cached)
        found, failures = engines.run(inputs, asked, reductions, cached.of_engines)
        return Outcome(found, failures | self._negative_loop_failures(inputs) | inputs.failures)

    def engine_for(self, values: Values, scenarios: ScenarioSet) -> EngineChoice:
        if (cached := self._cache_of(scenarios)).parts:
            return self.engine_for(values, cached.parts[0])
        inputs = Inputs(self.model, values, scenarios, cached.today)
        return self._engines_for(values, inputs, (), cached).choice(inputs)

    def _cache_of(self, scenarios: ScenarioSet) -> _ScenarioCache:
        with self._building:
            if scenarios not in self._caches:
                self._caches[scenarios] = _ScenarioCache(self.model, scenarios)
            return self._caches[scenarios]

    def _engines_for(
        self, values: Values, inputs: Inputs, seen: tuple[str, ...], cached: _ScenarioCache
    ) -> Engines:
        key = frozenset(values), inputs.graph, seen, cached.form
        with self._building:
            if key not in self._engines:
                unforeseen = inputs.affected | inputs.graph.stepwise
                junctions = self.model.nodes_of_type("junction")
                losing = cached.losing | {x for x in junctions if f"{x}.inflow" in unforeseen}
                given = {*values, *self.model.values, *inputs.scenarios.values}
                order = release_order_of(inputs, seen)
                layout = partial(Layout, self.model, given, losing, order)
                self._engines[key] = Engines(self._engine, layout, inputs, set(values), seen)
            return self._engines[key]

    def _negative_loop_failures(self, inputs: Inputs) -> dict[int, str]:
        """Fail the candidates for which a loop has a negative cost in some scenario."""
        paths = {link.name: f"{link.name}.cost" for link in self._loops.links}
        if {*inputs.affected, *inputs.programs, *inputs.scenarios.values}.isdisjoint(
            paths.values()
        ):
            return {}
        shape = inputs.candidates, len(inputs.scenarios), len(inputs.months)
        costs = {name: np.broadcast_to(inputs.by_step(path), shape) for name, path in paths.items()}
        return {
            row: f"The loop {', '.join(loop)} has a negative cost."
            for row in range(inputs.candidates)
            if (
                loop := self._loops.find_negative_cost(
                    {name: c[row].ravel() for name, c in costs.items()}
                )
            )
        }


def _merge_outcomes(outcomes: Sequence[Outcome], rows: Sequence[Ints]) -> Outcome:
    outputs = {}
    for name in outcomes[0].outputs:
        arrays = [each.outputs[name] for each in outcomes]
        candidates, _, *steps = np.max([array.shape for array in arrays], axis=0)
        outputs[name] = np.empty((candidates, sum(map(len, rows)), *steps))
        for array, own in zip(arrays, rows, strict=True):
            outputs[name][:, own] = array
    return Outcome(outputs, {**outcomes[1].failures, **outcomes[0].failures})
