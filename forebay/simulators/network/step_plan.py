"""Planning the assignments: where each input of a formula comes from, and in what order."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from forebay.framework.arrays import Ints
from forebay.framework.expressions.programs import Programs
from forebay.framework.expressions.syntax import Name, parse_expression
from forebay.simulators.basin.model.formula_graph import brings_water
from forebay.simulators.basin.model.formula_inputs import (
    AFTER_THE_STEP,
    OF_VALUES,
    FormulaInput,
    value_paths,
    window_inputs,
)
from forebay.simulators.basin.model.profile import Cycle, Profile, align_profiles
from forebay.simulators.basin.model.value_kinds import LARGEST
from forebay.simulators.basin.model.windows import first_steps
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.basin.running.known_values import evaluate_known, known_values
from forebay.simulators.basin.running.outputs import FULLY_MET, OutputKey
from forebay.simulators.network import assignments as act
from forebay.simulators.network.layout import Layout


@dataclass(eq=False)
class Quantity:
    """A number in each step: one that is `known` before the run, or one that is assigned."""

    known: Callable[[Inputs], Profile] | None = None
    paths: frozenset[str] = frozenset()  # on which a known one depends
    path: str | None = None  # if it is just that value
    parts: tuple[Programs, list["Quantity"]] | None = None  # if it is a formula of known ones
    slot: int | None = None
    waits: bool = False  # for a release or a total inflow, and so may change within a step
    is_after: bool = False  # whether it is known only after the step


class Assignment(NamedTuple):
    action: int
    target: int
    a: Any = 0  # for GUESS a gauge, and for MEASURE an output, until their places are known
    b: int = 0
    c: int = 0


class Check(NamedTuple):
    name: str  # the path of a formula, or the label of a limit
    least: float = -LARGEST
    most: float = LARGEST


def given(path: str) -> Quantity:
    return Quantity(lambda inputs: inputs.as_given(path), frozenset([path]), path)


def fixed(numbers: Any) -> Quantity:
    profile = Profile(np.array(numbers, dtype=float, ndmin=3), Cycle.STEP)
    return Quantity(lambda _: profile)


class StepPlan:
    """The assignments of one layout. Each quantity is planned once, when it is first asked for.

    Args:
        inputs: Any batch of those that the layout is for. Only the form of its values is used.
        first_slot: The first that the step's other inputs leave free.
    """

    def __init__(self, layout: Layout, inputs: Inputs, first_slot: int) -> None:
        self._layout, self._model, self._graph = layout, layout.model, inputs.graph
        self._with_initial = {x for x in layout.reservoirs if inputs.has(f"{x}.initial_release")}
        self._steps = len(self._model.timeline)
        self.end_slot = first_slot
        self.known: dict[int, Quantity] = {}  # by slot
        self.phases: tuple[list[Assignment], ...] = ([], [], [])
        # Each program, or the path whose program a batch brings, with the slots of its leaves.
        self.programs: list[tuple[Programs | str, list[int]]] = []
        self.checks: list[Check] = []
        self.curves: list[tuple[float, float]] = []
        self.shown: list[OutputKey] = []
        self.record_size = 0
        self.window_starts: dict[int, Ints] = {}  # by record
        self.waits_until = 0
        self._planned: dict[Any, Quantity] = {}
        self._to_keep: list[tuple[int, int, Callable[[], Quantity]]] = []
        self._zero = fixed(0.0)
        self._definitions: dict[OutputKey, Callable[[], Quantity]] = {}

    def define(self, kind: str, name: str, plan_quantity: Callable[[], Quantity]) -> None:
        """Say how to plan a quantity that is worked out from others, as a stage is."""
        self._definitions[kind, name] = plan_quantity

    def defined(self, kind: str, name: str) -> Quantity:
        if (kind, name) not in self._planned:
            self._planned[kind, name] = self._definitions[kind, name]()
        return self._planned[kind, name]

    def measured(self, kind: str, name: str) -> Quantity:
        """Plan one of the step's outputs."""
        return self._assigned(Quantity(is_after=True), act.MEASURE, (kind, name))

    def carried(self, start: Quantity, plan_quantity: Callable[[], Quantity]) -> Quantity:
        """Plan a quantity's value in the step before, which in the first step is `start`."""
        record = self._record(act.KEEP, self._steps, plan_quantity)
        return self._assigned(Quantity(), act.EARLIER_OR, record, 1, self.slot_of(start))

    def value(self, path: str) -> Quantity:
        if path not in self._graph.stepwise or path.endswith(".release"):
            return given(path)
        if path not in self._planned:
            kind, leaves = self._model.kinds[path], list(map(self.seen, self._graph.inputs[path]))
            waits = any(each.waits for each in leaves) and not brings_water(self._model, path)
            check = Check(path, kind.least, kind.most)
            self._planned[path] = self.checked(path, leaves, given(path), check, waits)
        return self._planned[path]

    def checked(
        self,
        code: Programs | str,
        leaves: list[Quantity],
        factor: Quantity,
        check: Check,
        waits: bool,
    ) -> Quantity:
        """Plan a formula whose result must be finite."""
        self.checks.append(check)
        operands = self._program(code, leaves), self.slot_of(factor), len(self.checks) - 1
        return self._assigned(Quantity(waits=waits), act.FORMULA, *operands)

    def combine(self, text: str, **quantities: Quantity) -> Quantity:
        """Plan an expression of these quantities."""
        programs = Programs.of([parse_expression(text)])
        names = (leaf.text for leaf in programs.leaves if isinstance(leaf, Name))
        return self.computed(programs, [quantities[name] for name in names])

    def computed(self, programs: Programs, leaves: list[Quantity]) -> Quantity:
        if programs.ops.size == len(leaves) == 1:
            return leaves[0]
        if all(each.known for each in leaves):
            paths = frozenset(path for each in leaves for path in each.paths)
            return Quantity(partial(_evaluate, programs, leaves), paths, parts=(programs, leaves))
        like = Quantity(
            waits=any(x.waits for x in leaves), is_after=any(x.is_after for x in leaves)
        )
        return self._assigned(like, act.COMPUTE, self._program(programs, leaves))

    def put(self, slots: Mapping[int, Quantity]) -> None:
        """Have these slots of the step's inputs hold these quantities."""
        for slot, quantity in slots.items():
            if quantity.known:
                self.known[slot] = quantity
            else:
                self._assigned(Quantity(slot=slot, waits=quantity.waits), act.COPY, quantity.slot)

    def show(self, output: OutputKey, quantity: Quantity) -> None:
        self.phases[act.AFTER].append(Assignment(act.SHOW, len(self.shown), self.slot_of(quantity)))
        self.shown.append(output)

    def finish(self) -> None:
        """Plan what must be kept. This comes last, since a value may sum its own earlier steps."""
        while self._to_keep:
            action, record, plan_quantity = self._to_keep.pop()
            slot = self.slot_of(plan_quantity())
            self.phases[act.AFTER].append(Assignment(action, record, slot))

    def slot_of(self, quantity: Quantity) -> int:
        if quantity.slot is None:
            quantity.slot, self.end_slot = self.end_slot, self.end_slot + 1
            if quantity.known:
                self.known[quantity.slot] = quantity
        return quantity.slot

    def seen(self, quantity: FormulaInput, after_the_step: bool = False) -> Quantity:
        """Plan one input of a formula."""
        is_measured = after_the_step and quantity.kind in ("total_inflow", "release")
        key = quantity, is_measured and not quantity.back
        if key not in self._planned:
            self._planned[key] = self._plan(*key)
        return self._planned[key]

    def _plan(self, quantity: FormulaInput, is_measured: bool) -> Quantity:
        kind, names = quantity.kind, quantity.members
        if self._graph.is_known(quantity):
            paths = frozenset(self._graph.paths(quantity))
            return Quantity(partial(known_values, quantity), paths)
        if len(names) > 1:
            parts = (self.seen(quantity._replace(members=(x,)), is_measured) for x in names)
            by_name = {f"x{at}": part for at, part in enumerate(parts)}
            return self.combine(" + ".join(by_name), **by_name)
        if quantity.back:
            return self._earlier(quantity)
        if quantity.window:
            return self._window(quantity)
        if (kind, names[0]) in self._definitions:
            return self.defined(kind, names[0])
        if kind == "shortage":
            asked, got = (self.seen(FormulaInput(x, names), True) for x in ("required", "supply"))
            text = f"0 if got > {FULLY_MET!r} * asked else asked - got"
            return self.combine(text, asked=asked, got=got)
        if kind in AFTER_THE_STEP or is_measured:
            return self.measured(kind, names[0])
        if kind == "storage":
            return self._assigned(Quantity(), act.STORAGE, self._layout.index[names[0]])
        if kind == "level":
            return self._level(names[0])
        if kind in OF_VALUES:
            return self.value(value_paths(quantity, self._model)[0])
        return self._guess(kind, names[0], self._steps)

    def _earlier(self, quantity: FormulaInput) -> Quantity:
        kind, name, present = quantity.kind, quantity.members[0], quantity._replace(back=0)
        if kind in AFTER_THE_STEP:
            action, start = act.EARLIER_OR, self._zero
        elif kind == "stage":
            action, start = act.EARLIER_OR, fixed(self._model.triggers[name].initial)
        elif kind == "release" and name in self._with_initial:
            action, start = act.EARLIER_OR, _at_the_start(f"{name}.initial_release")
        elif kind in ("total_inflow", "release"):
            order, gauge = self._layout.release_order, (kind, name)
            assert order is not None
            is_awaited = gauge in (order.first_step | order.every_step) - order.circular_at_first
            action, start = (
                act.EARLIER,
                self._guess(*gauge, 1) if is_awaited else self._stand_in(*gauge),
            )
        else:
            action, start = act.EARLIER, self.seen(present)
        record = self._record(act.KEEP, self._steps, partial(self.seen, present, True))
        back = min(quantity.back, self._steps)
        return self._assigned(
            Quantity(waits=start.waits), action, record, back, self.slot_of(start)
        )

    def _window(self, quantity: FormulaInput) -> Quantity:
        assert quantity.window is not None
        model, programs = self._model, Programs.of([quantity.window.summed])

        def summed() -> Quantity:
            return self.computed(
                programs, [self.seen(x, True) for x in window_inputs(quantity, model)]
            )

        firsts = first_steps(quantity.window.length, model.timeline, model.year_starts)
        record = self._record(act.ADD_UP, 2 * self._steps + 2, summed)
        self.window_starts[record] = firsts
        total = self._assigned(Quantity(), act.WINDOW, record, self.slot_of(fixed(firsts)))
        if quantity.kind != "past_mean":
            return total
        steps = fixed(np.maximum(np.arange(self._steps) - firsts, 1))
        return self.combine("total / steps", total=total, steps=steps)

    def _level(self, name: str) -> Quantity:
        curve, first = self._model.reservoirs[name].level, len(self.curves)
        assert curve is not None
        self.curves += zip(curve.points.tolist(), curve.values.tolist(), strict=True)
        storage = self.slot_of(self.seen(FormulaInput("storage", (name,))))
        return self._assigned(Quantity(), act.LEVEL, storage, first, len(self.curves) - 1)

    def _guess(self, kind: str, name: str, until: int) -> Quantity:
        self.waits_until = max(self.waits_until, until)
        self._layout.add_gauge(kind, name)
        stand_in = self.slot_of(self._stand_in(kind, name))
        return self._assigned(Quantity(waits=True), act.GUESS, (kind, name), stand_in)

    def _stand_in(self, kind: str, name: str) -> Quantity:
        """Where the first step would be circular, a total inflow is the reservoir's own."""
        is_given = kind == "total_inflow" and f"{name}.inflow" not in self._graph.stepwise
        return given(f"{name}.inflow") if is_given else self._zero

    def _record(self, action: int, size: int, plan_quantity: Callable[[], Quantity]) -> int:
        self._to_keep.append((action, self.record_size, plan_quantity))
        self.record_size += size
        return self.record_size - size

    def _program(self, code: Programs | str, leaves: list[Quantity]) -> int:
        self.programs.append((code, list(map(self.slot_of, leaves))))
        return len(self._layout.in_order) + len(self.programs) - 1  # the releases' come first

    def _assigned(self, quantity: Quantity, action: int, *operands: Any) -> Quantity:
        assignment = Assignment(action, self.slot_of(quantity), *operands)
        self.phases[act.AFTER if quantity.is_after else act.BEFORE].append(assignment)
        if quantity.waits and not quantity.is_after:
            self.phases[act.AGAIN].append(assignment)
        return quantity


def _at_the_start(path: str) -> Quantity:
    return Quantity(lambda inputs: inputs(path).first_step(inputs.months), frozenset([path]))


def _evaluate(programs: Programs, leaves: list[Quantity], inputs: Inputs) -> Profile:
    profiles = [each.known(inputs) for each in leaves if each.known]
    arrays, cycle = align_profiles(profiles, inputs.months) if leaves else ([], Cycle.CONSTANT)
    return Profile(evaluate_known(programs, arrays), cycle)
