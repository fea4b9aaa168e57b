"""The numbers that a recorded step reads, and where each batch finds them."""

import math
from collections.abc import Callable, Collection, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from forebay.framework.arrays import Flags, Floats
from forebay.framework.expressions.programs import Op, Programs
from forebay.simulators.basin.model.formula_inputs import FormulaInput
from forebay.simulators.basin.model.profile import Cycle, Profile
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.basin.running.known_values import known_values
from forebay.simulators.lanes.numbers import Lane, as_number, constant
from forebay.simulators.lanes.trace import Changes, Source, Trace
from forebay.simulators.network.step_plan import Quantity, given

_CHANGES: dict[Cycle, Changes] = {
    Cycle.CONSTANT: "never",
    Cycle.MONTH: "by month",
    Cycle.STEP: "by step",
}
_LARGEST_GIVEN = 1e60  # a value that is in range, times a scenario's factor
_LONGEST_RECORDED = 1000  # instructions; a longer formula would take seconds to compile


class Reader(NamedTuple):
    """How a batch gives one source's numbers. It gives None if they no longer suit the code."""

    read: Callable[[Inputs], Floats | None]
    by_batch: bool  # or else they belong to the scenarios


class Constant(NamedTuple):
    """A number that is written into the code. Other scenarios may prove that it was not one."""

    key: Hashable
    known: Callable[[Inputs], Profile]
    number: float

    def holds(self, inputs: Inputs) -> bool:
        return bool(np.array_equal(self.known(inputs).data, [[[self.number]]], equal_nan=True))


class GivenValues:
    """Turns what is known before the run into constants, or into sources of a trace.

    Args:
        inputs: The first batch. Later ones use the same code if their values have the same forms.
        by_scenario: The paths that the scenarios change.
        set_paths: The paths that the batches set.
        interpreted: Those of them whose formulas have been seen to differ in form.
        variation: What has been seen to differ between runs, and how finely it changes in time.
            This adds to it, so that each new recording suits all of the batches before it.
    """

    def __init__(
        self,
        trace: Trace,
        inputs: Inputs,
        by_scenario: Collection[str],
        set_paths: Collection[str],
        interpreted: Collection[str],
        variation: dict[Hashable, Cycle],
    ) -> None:
        self._variation = variation
        self._trace, self._inputs, self._by_scenario = trace, inputs, by_scenario
        self._set_paths, self._interpreted = set_paths, interpreted
        self._lanes: dict[Hashable, Lane] = {}
        self._sources: dict[Hashable, int] = {}
        self.readers: list[Reader] = []
        self.constants: list[Constant] = []

    def path(self, path: str) -> Lane:
        return self.known(given(path))

    def column(self, name: str) -> Lane:
        if (key := ("column", name)) not in self._lanes:
            quantity = Quantity(partial(known_values, FormulaInput("series", (name,))))
            self._lanes[key] = self._leaf(key, quantity)
        return self._lanes[key]

    def known(self, quantity: Quantity) -> Lane:
        if (key := quantity.path or quantity) not in self._lanes:
            if quantity.parts:
                programs, leaves = quantity.parts
                self._lanes[key] = self.formula(programs, list(map(self.known, leaves)))
            else:
                self._lanes[key] = self._leaf(key, quantity)
        return self._lanes[key]

    def _leaf(self, key: Hashable, quantity: Quantity) -> Lane:
        assert quantity.known is not None
        profile = quantity.known(self._inputs)
        by_batch = any(map(self._inputs.differs, quantity.paths))
        by_scenario = profile.data.shape[1] > 1 or not quantity.paths.isdisjoint(self._by_scenario)
        cycle, by_lane = profile.cycle, by_batch or by_scenario
        if key in self._variation:
            cycle, by_lane = max(cycle, self._variation[key]), True
        if not by_lane and profile.data.size == 1:
            self.constants.append(Constant(key, quantity.known, profile.data.item()))
            return constant(profile.data.item())
        # A value has been checked, but what is worked out from values may be anything.
        size = _LARGEST_GIVEN if quantity.path and np.isfinite(profile.data).all() else math.nan
        read = partial(_numbers_of, quantity.known, cycle, by_lane)
        source = self._add(Source(_CHANGES[cycle], by_lane), Reader(read, by_batch))
        if by_lane:
            self._variation[key] = cycle
        return self._trace.read(source, size)

    def _add(self, source: Source, reader: Reader) -> int:
        self.readers.append(reader)
        return self._trace.add_source(source)

    def formula(self, code: Programs | str, leaves: Sequence[Lane]) -> Lane:
        """Record a formula, or the one that each batch has at a path."""
        programs = self._inputs.programs[code] if isinstance(code, str) else code
        if not isinstance(code, str) or code not in self._set_paths:
            return _recorded(programs, leaves, lambda at: constant(programs.numbers[0, at]))
        if code in self._interpreted:
            depth = 1 << (programs.ops.shape[1] + 1).bit_length()
            reader = Reader(partial(_code_of, code, depth), True)
            source = self._shared(code, Source("never", True), reader)
            return self._trace.run_formula(source, leaves, depth)
        form = programs.one_form or programs
        source = self._shared(code, Source("never", True), Reader(partial(_numbers_in, code), True))

        def number(at: int) -> Lane:
            if not _may_differ(form)[at]:
                return constant(form.numbers[0, at])
            return self._trace.read(source, math.nan, at)

        return _recorded(form, leaves, number)

    def _shared(self, key: Hashable, source: Source, reader: Reader) -> int:
        if key not in self._sources:
            self._sources[key] = self._add(source, reader)
        return self._sources[key]


class FormulaForm:
    """All of the first formula of a batch but its plain numbers."""

    def __init__(self, programs: Programs) -> None:
        form = programs.one_form or programs
        self._places = np.flatnonzero(~_may_differ(form))
        self._ops, self._fixed = form.ops[0].tobytes(), form.numbers[0, self._places].tobytes()

    def suits(self, programs: Programs) -> bool:
        """Tell whether the batch's formulas all have this form, and it is worth recording."""
        form = programs.one_form or programs
        rows, length = form.ops.shape
        return (
            length <= _LONGEST_RECORDED
            and form.ops.tobytes() == self._ops * rows
            and form.numbers.take(self._places, axis=1).tobytes() == self._fixed * rows
        )


def _may_differ(form: Programs) -> Flags:
    """An exponent is part of the form, since a square is a product and other powers are slow."""
    ops = form.ops[0]
    return np.asarray((ops == Op.NUMBER) & (np.append(ops[1:], Op.END) != Op.POWER))


def _recorded(programs: Programs, leaves: Sequence[Lane], number: Callable[[int], Lane]) -> Lane:
    """Every number becomes a leaf, so that NumPy itself works out none of the formula."""
    ops, numbers = programs.ops[:1].copy(), programs.numbers[:1].copy()
    places = np.flatnonzero(ops[0] == Op.NUMBER)
    ops[0, places], numbers[0, places] = Op.LEAF, len(leaves) + np.arange(len(places))
    every: list[Any] = [*leaves, *map(number, places.tolist())]
    found: Any = Programs(ops, numbers, programs.leaves).evaluate(0, every)
    return as_number(found)


def _numbers_of(
    known: Callable[[Inputs], Profile], cycle: Cycle, by_lane: bool, inputs: Inputs
) -> Floats | None:
    profile = known(inputs)
    if profile.cycle > cycle or not (by_lane or profile.data.shape[:2] == (1, 1)):
        return None
    if profile.cycle == cycle:
        return profile.data
    data, count = profile.by_step(inputs.months), len(inputs.months) if cycle == Cycle.STEP else 12
    return np.broadcast_to(data, (*data.shape[:2], count))


def _numbers_in(path: str, inputs: Inputs) -> Floats:
    programs = inputs.programs[path]
    return (programs.one_form or programs).numbers[:, None]


def _code_of(path: str, depth: int, inputs: Inputs) -> Floats | None:
    programs = inputs.programs[path]
    rows, length = programs.ops.shape
    code = np.full((rows, length + 1, 2), float(Op.END))
    code[:, :-1, 0], code[:, :-1, 1] = programs.ops, programs.numbers
    return code.reshape(rows, 1, -1) if length < depth else None
