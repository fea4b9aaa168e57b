"""The `network` simulator: each step's flows are the cheapest that the network allows."""

from collections.abc import Sequence
from threading import Lock

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.expressions.binding import split_output
from forebay.framework.scenario_set import ScenarioSet
from forebay.framework.simulator import Outcome
from forebay.framework.values import Values
from forebay.simulators.basin.description import members
from forebay.simulators.basin.inputs import Inputs
from forebay.simulators.basin.loops import Loops
from forebay.simulators.basin.simulator import BasinOptions, BasinSimulator
from forebay.simulators.network.layout import Layout
from forebay.simulators.network.runner import EngineName, Runner, Wanted

_FROM_INPUTS = ("required", "series", "value")
_MADE_FROM = {"shortage": "supply", "level": "storage"}
_MET = 1 - 1e-14  # tiers, summed again, can miss their demand by a last digit


class NetworkSimulator(BasinSimulator):
    class Options(BasinOptions):
        engine: EngineName = "native"

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self._engine = options.engine
        self._loops = Loops(link for link in self.model.links.values() if not link.lag)
        self._runners: dict[frozenset[str], Runner] = {}
        self._building = Lock()

    def run(self, values: Values, scenarios: ScenarioSet, outputs: Sequence[str]) -> Outcome:
        inputs = Inputs(self.model, values, scenarios)
        asked = [split_output(output) for output in outputs]
        wanted = dict.fromkeys(
            (_MADE_FROM.get(kind, kind), subject)
            for kind, subject in asked
            if kind not in _FROM_INPUTS
        )
        found, failures = self._runner(values, scenarios).run(inputs, list(values), list(wanted))
        for kind, subject in wanted:
            if kind == "supply":
                supply, required = found[kind, subject], self._required(inputs, subject)
                np.copyto(supply, required, where=supply > _MET * required)
                found["required", subject] = required
        arrays = [
            found[each] if each in found else self._derived(*each, found, inputs) for each in asked
        ]
        failures |= self._circling(values, inputs) | inputs.failures
        return Outcome(dict(zip(outputs, arrays, strict=True)), failures)

    def _runner(self, values: Values, scenarios: ScenarioSet) -> Runner:
        paths = frozenset(values)
        with self._building:
            runner = self._runners.get(paths)
            if runner is None or runner.scenarios is not scenarios:
                today = Inputs(self.model, {}, scenarios)
                inflows = {name: f"{name}.inflow" for name in self.model.named("junction")}
                losing = {
                    n for n, path in inflows.items() if path in paths or today(path).data.min() < 0
                }
                layout = Layout(self.model, paths | self.model.values.keys(), losing)
                runner = Runner(layout, today, self._engine)
                self._runners[paths] = runner
        return runner

    def _required(self, inputs: Inputs, subject: str) -> Floats:
        return inputs.required(members(self.model, "required", subject))

    def _derived(
        self, kind: str, subject: str, found: dict[Wanted, Floats], inputs: Inputs
    ) -> Floats:
        if kind == "shortage":
            return found["required", subject] - found["supply", subject]
        if kind == "level" and (curve := self.model.reservoirs[subject].level):
            return np.interp(found["storage", subject], curve.storage, curve.values)
        if kind == "required":
            return self._required(inputs, subject)
        if kind == "series":
            return self.model.reader.column(subject, inputs.scenarios)
        return inputs.by_step(subject)

    def _circling(self, values: Values, inputs: Inputs) -> dict[int, str]:
        """The candidates whose own costs give a loop a negative cost."""
        paths = {link.name: f"{link.name}.cost" for link in self._loops.links}
        if values.keys().isdisjoint(paths.values()):
            return {}
        shape = inputs.candidates, len(inputs.scenarios), len(inputs.months)
        costs = {name: np.broadcast_to(inputs.by_step(path), shape) for name, path in paths.items()}
        return {
            row: f"The loop {', '.join(loop)} has a negative cost."
            for row in range(inputs.candidates)
            if (loop := self._loops.earning({name: c[row].ravel() for name, c in costs.items()}))
        }
