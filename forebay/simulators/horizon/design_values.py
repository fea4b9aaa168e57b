"""A basin's values in a programme: numbers, or columns where they are free."""

from collections.abc import Mapping

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.errors import input_error
from forebay.simulators.basin.model.free_values import FreeValue, not_free
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.horizon.affine import Affine
from forebay.simulators.horizon.programme import Programme


class Design:
    """What all scenarios share.

    A reservoir starts at the less of its initial storage and its capacity. An LP can only keep it
    under both, which is enough unless less water is better; `exact_start` adds a whole column.
    """

    def __init__(
        self, programme: Programme, inputs: Inputs, free: Mapping[str, FreeValue], exact_start: bool
    ) -> None:
        self.inputs = inputs
        self._programme = programme
        self._exact_start = exact_start
        self._starts: list[tuple[Affine, Affine, Affine]] = []  # each, and the two that limit it
        self.free = {path: self._column(each) for path, each in free.items()}
        self._by_scenario: dict[str, list[Affine]] = {}  # starts that differ between scenarios
        for name in inputs.model.reservoirs:
            paths = {f"{name}.{key}" for key in ("capacity", "dead", "initial")}
            if paths.isdisjoint(free):
                continue
            if paths.isdisjoint(inputs.scenarios.values):
                self.free[f"{name}.initial"] = self._start(name, 0)
            else:
                starts = [self._start(name, at) for at in range(len(inputs.scenarios))]
                self._by_scenario[f"{name}.initial"] = starts

    def _column(self, freedom: FreeValue) -> Affine:
        low, high = freedom.low.mean(), freedom.high.mean()
        count = len(self.inputs.months) if freedom.each_step else 1
        size = min(max(abs(low), abs(high)), self.inputs.model.usual_volume)
        column = self._programme.columns(count, low, high, size=size)
        if freedom.low.size == freedom.high.size == 1:
            return column
        return (column - low) * ((freedom.high - freedom.low) / ((high - low) or 1.0)) + freedom.low

    def _start(self, name: str, scenario: int) -> Affine:
        path, inputs, programme = f"{name}.initial", self.inputs, self._programme
        capacity, start = self.value(f"{name}.capacity", scenario), self.value(path, scenario)[:1]
        unit = inputs.unit_of(path, scenario)
        if path not in self.free and not inputs.has(path):
            return capacity[:1]
        if path not in self.free and unit and unit.dimension == "share":
            active = "active" in unit.text
            dead, full = (
                of_scenario(inputs.by_step(f"{name}.{key}"), scenario)[0]
                for key in ("dead", "capacity")
            )
            share = (start.constant - dead * active) / ((full - dead * active) or 1.0)
            return capacity[:1] * share + self.value(f"{name}.dead", scenario)[:1] * (
                active * (1 - share)
            )
        if len(capacity) > 1:  # it may start as full as it ever is
            capacity = Affine.of(programme.range(capacity)[1].max())
        (least, most), (lowest, highest) = programme.range(capacity), programme.range(start)
        if least >= highest:
            return start
        if not lowest and highest == np.inf:  # it is free to be anything that fits
            programme.at_most(start - capacity)
            return start
        found = programme.under(1, start, np.minimum(least, lowest))
        programme.at_most(found - capacity)
        self._starts.append((found, start, capacity))
        if self._exact_start:
            clipped = programme.columns(1, 0.0, 1.0, whole=True)
            programme.at_most(start - found - clipped * highest)
            programme.at_most(capacity - found - (1 - clipped) * most)
        return found

    def starts_right(self, solution: Floats) -> bool:
        each = ([x.at(solution)[0] for x in start] for start in self._starts)
        return all(found >= min(limits) * (1 - 1e-9) for found, *limits in each)

    def value(self, path: str, scenario: int) -> Affine:
        """A scenario's factor multiplies a free value, as it does any other."""
        if path in self._by_scenario:
            return self._by_scenario[path][scenario]
        if path not in self.free:
            return Affine.of(self.numbers(path, scenario))
        if (factors := self.inputs.factors(path)) is None:
            return self.free[path]
        return self.free[path] * of_scenario(factors.by_step(self.inputs.months), scenario)

    def numbers(self, path: str, scenario: int) -> Floats:
        """Of a value that multiplies a flow, and so cannot be a column."""
        if path in self.free:
            raise input_error(*not_free(path))
        return of_scenario(self.inputs.by_step(path), scenario)

    def range(self, path: str, scenario: int) -> tuple[Floats, Floats]:
        """For every step."""
        if path not in self.free and path not in self._by_scenario:
            numbers = np.full(len(self.inputs.months), self.numbers(path, scenario))
            return numbers, numbers
        return self._programme.range(self.value(path, scenario).spread(len(self.inputs.months)))


def of_scenario(numbers: Floats, scenario: int) -> Floats:
    """From (1, scenario, time), where an axis of 1 stands for all."""
    return numbers[0, min(scenario, numbers.shape[1] - 1)]
