"""A basin's values in a programme: numbers, or columns where they are free."""

from collections.abc import Mapping

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.errors import refusal
from forebay.simulators.basin.inputs import Inputs
from forebay.simulators.horizon.affine import Affine
from forebay.simulators.horizon.freedom import Freedom
from forebay.simulators.horizon.programme import Programme


class Design:
    """What all scenarios share."""

    def __init__(self, programme: Programme, inputs: Inputs, free: Mapping[str, Freedom]) -> None:
        self.inputs = inputs
        self._programme = programme
        self.free = {path: self._column(each) for path, each in free.items()}
        for name in inputs.model.reservoirs:
            self._fit_start(name)

    def _column(self, freedom: Freedom) -> Affine:
        low, high = freedom.low.mean(), freedom.high.mean()
        count = len(self.inputs.months) if freedom.each_step else 1
        column = self._programme.columns(count, low, high)
        if freedom.low.size == freedom.high.size == 1:
            return column
        return (column - low) * ((freedom.high - freedom.low) / ((high - low) or 1.0)) + freedom.low

    def _fit_start(self, name: str) -> None:
        """A reservoir starts no fuller than its capacity, and a percentage follows that."""
        path, inputs = f"{name}.initial", self.inputs
        if path not in self.free and f"{name}.capacity" not in self.free:
            return
        capacity, start = self.value(f"{name}.capacity", 0)[:1], self.value(path, 0)[:1]
        unit = value.unit if (value := inputs.model.values.get(path)) else None
        if path not in self.free and not inputs.has(path):
            start = capacity
        elif path not in self.free and unit and unit.dimension == "share":
            bottom = self.numbers(f"{name}.dead", 0)[:1] * ("active" in unit.text)
            today = inputs.by_step(f"{name}.capacity").flat[0] - bottom
            start = (capacity - bottom) * ((start.constant - bottom) / (today or 1.0)) + bottom
        elif (least := self._programme.range(capacity)[0]) < self._programme.range(start)[1]:
            start = self._programme.under(
                1, start, np.minimum(least, self._programme.range(start)[0])
            )
            self._programme.at_most(start - capacity)
        self.free[path] = start

    def value(self, path: str, scenario: int) -> Affine:
        return self.free[path] if path in self.free else Affine.of(self.numbers(path, scenario))

    def numbers(self, path: str, scenario: int) -> Floats:
        """Of a value that multiplies a flow, and so cannot be a column."""
        if path in self.free:
            problem = f'"{path}" multiplies a flow, so a programme cannot choose it'
            raise refusal(problem, "Fix it; or search it as a decision of a horizon study.")
        return of_scenario(self.inputs.by_step(path), scenario)

    def range(self, path: str, scenario: int) -> tuple[Floats, Floats]:
        """For every step."""
        if path not in self.free:
            numbers = np.full(len(self.inputs.months), self.numbers(path, scenario))
            return numbers, numbers
        return self._programme.range(self.free[path].spread(len(self.inputs.months)))


def of_scenario(numbers: Floats, scenario: int) -> Floats:
    """From (1, scenario, time), where an axis of 1 stands for all."""
    return numbers[0, min(scenario, numbers.shape[1] - 1)]
