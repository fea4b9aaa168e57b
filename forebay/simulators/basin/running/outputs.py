"""A basin's outputs, from the few that a simulator must work out and from the inputs."""

from collections.abc import Sequence

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.evaluation.binding import split_output
from forebay.simulators.basin.running import hydropower
from forebay.simulators.basin.running.description import (
    OF_DEMANDS,
    OF_PLANTS,
    has_cuts,
    output_members,
)
from forebay.simulators.basin.running.inputs import Inputs

OutputKey = tuple[str, str]  # a kind of output, and its subject

_MADE_FROM = {"shortage": "supply", "level": "storage"}
FULLY_MET = 1 - 1e-14  # tiers, summed again, can miss their demand by a last digit


class Outputs:
    """The outputs asked for. A simulator works out those in `simulated`; `derive` does the rest."""

    def __init__(self, inputs: Inputs, names: Sequence[str]) -> None:
        self._inputs = inputs
        self._model = inputs.model
        self._asked = {name: self._resolve(*split_output(name)) for name in names}
        needs = (
            need for each in self._asked.values() for need in self._simulated_outputs_for(*each)
        )
        self.simulated = list(dict.fromkeys(needs))

    def _resolve(self, kind: str, subject: str) -> OutputKey:
        """Treat the value of a formula that needs the run as an output that must be simulated."""
        if kind == "allowed" and not has_cuts(self._model, subject):
            return "required", subject
        if kind != "value" or not self._inputs.is_simulated(subject):
            return kind, subject
        if subject.endswith(".release"):
            return "release_asked", subject.removesuffix(".release")
        return "formula", subject

    def _stepwise_demands(self, subject: str) -> dict[str, str]:
        """Give the paths of the demands, among a group or of one, whose formulas need the run."""
        if not self._inputs.graph.stepwise:
            return {}
        names = output_members(self._model, "required", subject)
        paths = {name: self._model.demands[name].path for name in names}
        return {name: path for name, path in paths.items() if path in self._inputs.graph.stepwise}

    def _simulated_outputs_for(self, kind: str, subject: str) -> list[OutputKey]:
        if kind in OF_PLANTS:
            return [
                each
                for name in output_members(self._model, kind, subject)
                for each in hydropower.quantities_needed(self._model, name)
            ]
        demands = self._stepwise_demands(subject).values() if kind in OF_DEMANDS else ()
        own = [] if kind in ("required", "series", "value") else [_MADE_FROM.get(kind, kind)]
        return [*((each, subject) for each in own), *(("formula", path) for path in demands)]

    def derive(self, simulated: dict[OutputKey, Floats]) -> dict[str, Floats]:
        """Return every output that was asked for, by name, from the simulated ones."""
        self._found = found = dict(simulated)
        for kind, subject in simulated:
            if kind in ("supply", "allowed"):
                required = self._get("required", subject)
                found[kind, subject] = self._met_in_full(found[kind, subject], required)
        return {name: self._get(*wanted) for name, wanted in self._asked.items()}

    @staticmethod
    def _met_in_full(amount: Floats, required: Floats) -> Floats:
        np.copyto(amount, required, where=amount > FULLY_MET * required)
        return amount

    def _get(self, kind: str, subject: str) -> Floats:
        if (kind, subject) not in self._found:
            self._found[kind, subject] = self._compute(kind, subject)
        return self._found[kind, subject]

    def _compute(self, kind: str, subject: str) -> Floats:
        model, inputs = self._model, self._inputs
        if kind == "shortage":
            return self._get("required", subject) - self._get("supply", subject)
        if kind == "level" and (curve := model.reservoirs[subject].level):
            return curve.at(self._get("storage", subject))
        if kind in OF_PLANTS and subject in model.reservoir_groups:
            first, *others = (
                self._get(kind, name) for name in output_members(model, kind, subject)
            )
            return sum(others, start=first)
        if kind == "mean_level":
            return hydropower.mean_level(subject, inputs, self._get("storage", subject))
        if kind == "power":
            return hydropower.power(subject, inputs, self._get)
        if kind == "energy":
            return hydropower.energy(subject, inputs, self._get("power", subject))
        if kind == "required":
            stepwise = self._stepwise_demands(subject)
            given = [x for x in output_members(model, kind, subject) if x not in stepwise]
            parts = [self._found["formula", path] for path in stepwise.values()]
            parts += [inputs.required(given)] if given else []
            return sum(parts[1:], start=parts[0])
        if kind == "series":
            return model.reader.column(subject, inputs.scenarios)
        return inputs.by_step(subject)
