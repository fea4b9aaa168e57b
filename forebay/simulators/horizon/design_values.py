"""A basin's values in a programme: fixed values are numbers, and free values are columns."""

from collections.abc import Collection, Mapping

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.values import Values
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.simulators.basin.model.free_values import FreeValue, not_free_message
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.horizon.affine import Affine
from forebay.simulators.horizon.programme import Programme
from forebay.simulators.horizon.unknown_values import UnknownValues


class SharedValues:
    """The values that all scenarios share, such as capacities and initial storages.

    A reservoir starts at the smaller of its initial storage and its capacity. An LP can only keep
    the start under both, which is enough unless less water is better. `exact_start` adds an integer
    column that makes the start equal to the smaller one.
    """

    def __init__(
        self,
        programme: Programme,
        inputs: Inputs,
        free: Mapping[str, FreeValue],
        exact_start: bool,
        undecided: Collection[str] = (),
        for_a_bound: bool = False,
    ) -> None:
        self.inputs, self.for_a_bound = inputs, for_a_bound
        self.unknown = UnknownValues(inputs, free, undecided)
        self._programme = programme
        self._exact_start = exact_start
        # Each is a start's column, with the initial storage and the capacity that limit it.
        self._starts: list[tuple[Affine, Affine, Affine]] = []
        self.free = {path: self._free_columns(each) for path, each in free.items()}
        self._by_scenario: dict[str, list[Affine]] = {}  # starts that differ between scenarios
        for name in inputs.model.reservoirs:
            paths = {f"{name}.{key}" for key in ("capacity", "dead", "initial")}
            if paths.isdisjoint(free):
                continue
            if paths.isdisjoint(inputs.scenarios.values):
                self.free[f"{name}.initial"] = self._initial_storage(name, 0)
            else:
                starts = [self._initial_storage(name, at) for at in range(len(inputs.scenarios))]
                self._by_scenario[f"{name}.initial"] = starts

    def _free_columns(self, free_value: FreeValue) -> Affine:
        low, high = free_value.low.mean(), free_value.high.mean()
        count = len(self.inputs.months) if free_value.each_step else 1
        size = min(max(abs(low), abs(high)), self.inputs.model.usual_volume)
        column = self._programme.columns(count, low, high, size=size)
        if free_value.low.size == free_value.high.size == 1:
            return column
        return (column - low) * (
            (free_value.high - free_value.low) / ((high - low) or 1.0)
        ) + free_value.low

    def _initial_storage(self, name: str, scenario: int) -> Affine:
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
        if len(capacity) > 1:  # the reservoir may start at its greatest capacity
            capacity = Affine.of(programme.range(capacity)[1].max())
        (least, most), (lowest, highest) = programme.range(capacity), programme.range(start)
        if least >= highest:
            return start
        if not lowest and highest == np.inf:  # the start may be any storage that fits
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

    def chosen(self, solution: Floats) -> Values:
        """Give a solution's free values as one candidate's."""
        free = {path: each.at(solution)[None] for path, each in self.free.items()}
        return {path: x[:, 0] if x.size == 1 else {"schedule": x} for path, x in free.items()}

    def starts_are_exact(self, solution: Floats) -> bool:
        """Whether every reservoir starts at the smaller of its initial storage and its capacity."""
        each = ([x.at(solution)[0] for x in start] for start in self._starts)
        return all(found >= min(limits) * (1 - 1e-9) for found, *limits in each)

    def has(self, path: str) -> bool:
        """Whether anything gives a path a value: the inputs, the programme or a decision."""
        return self.inputs.has(path) or path in self.free or path in self.unknown

    def value(self, path: str, scenario: int) -> Affine:
        """Give a path's value in one scenario. A scenario's factor multiplies a free value too."""
        if path in self._by_scenario:
            return self._by_scenario[path][scenario]
        if path not in self.free:
            return Affine.of(self.numbers(path, scenario))
        if (factors := self.inputs.factors(path)) is None:
            return self.free[path]
        return self.free[path] * of_scenario(factors.by_step(self.inputs.months), scenario)

    def numbers(self, path: str, scenario: int) -> Floats:
        """Give a value that multiplies a flow. Such a value is refused if it is free."""
        if path in self.free:
            raise input_error(*not_free_message(path), code=Code.NOT_LINEAR)
        if path in self.unknown:
            raise self.unknown.error(path, self.for_a_bound)
        return of_scenario(self.inputs.by_step(path), scenario)

    def range(self, path: str, scenario: int) -> tuple[Floats, Floats]:
        """Give the lowest and highest that a value can be in each step."""
        if path not in self.free and path not in self._by_scenario:
            numbers = np.full(len(self.inputs.months), self.numbers(path, scenario))
            return numbers, numbers
        return self._programme.range(self.value(path, scenario).spread(len(self.inputs.months)))


def of_scenario(numbers: Floats, scenario: int) -> Floats:
    """Pick one scenario's row from an array on (1, scenario, time), which may be broadcast."""
    return numbers[0, min(scenario, numbers.shape[1] - 1)]
