"""A step's plan, recorded: the value of each slot before, during and after the allocation."""

from collections.abc import Callable, Sequence

import numpy as np

from forebay.framework.arrays import Ints
from forebay.simulators.basin.model.value_kinds import LARGEST
from forebay.simulators.lanes.numbers import (
    ALWAYS,
    INFINITY,
    NEVER,
    ZERO,
    Lane,
    any_of,
    choose,
    interpolate,
    least,
    most,
    total,
    within,
)
from forebay.simulators.lanes.trace import Trace
from forebay.simulators.network import assignments as act
from forebay.simulators.network.layout import Layout
from forebay.simulators.network.step_inputs import slot_numbers
from forebay.simulators.network.step_plan import Assignment, StepPlan
from forebay.simulators.network.vector.given_values import GivenValues


class Past:
    """One quantity's values in earlier steps. `keep` must be given this step's."""

    def __init__(self, trace: Trace) -> None:
        self._trace, self._history = trace, len(trace.kept)
        trace.kept[self._history] = ZERO
        self.last = trace.carry(ZERO)

    def at(self, steps: Ints) -> Lane:
        """Give its value in the step that is named for each step, if that is an earlier one."""
        if (steps[1:] == np.arange(len(steps) - 1)).all():
            return self.last
        return self._trace.earlier(self._history, steps)

    def keep(self, value: Lane) -> None:
        self._trace.kept[self._history] = value
        self._trace.carry_on(self.last, value)


class Slots:
    """The numbers of `StepInputs`. `storage` has each reservoir's at the start of the step."""

    def __init__(
        self,
        trace: Trace,
        layout: Layout,
        plan: StepPlan,
        given: GivenValues,
        storage: Sequence[Lane],
    ) -> None:
        self._trace, self._layout, self._plan, self._given = trace, layout, plan, given
        self._storage, self._regions = storage, slot_numbers(layout)
        self._assigned: dict[int, Lane] = {}
        self._faults: dict[int, Lane] = {}
        self._pasts: dict[int, Past] = {}
        self.steps = np.arange(trace.steps)
        self.shown: list[Lane] = []

    def __getitem__(self, slot: int) -> Lane:
        if slot in self._assigned:
            return self._assigned[slot]
        if slot in self._plan.known:
            return self._given.known(self._plan.known[slot])
        is_a_limit = slot in self._regions["upper"] or slot in self._regions["most_release"]
        return INFINITY if is_a_limit else ZERO

    def region(self, name: str) -> list[Lane]:
        """Give the slots of one field of `StepInputs`."""
        return [self[slot] for slot in self._regions[name]]

    @property
    def not_finite(self) -> Lane:
        return any_of(self._faults.values())

    def before_step(self, count: int) -> Lane:
        """Tell whether this is one of the first `count` steps."""
        if count <= 0 or count >= len(self.steps):
            return ALWAYS if count > 0 else NEVER
        return self._trace.by_step((self.steps < count).astype(float)) > 0.5

    def assign(
        self,
        phase: int,
        guess: Callable[[tuple[str, str]], Lane] | None = None,
        measure: Callable[[str, str], Lane] | None = None,
    ) -> None:
        """Record a phase. AGAIN needs each gauge's `guess`, and AFTER each output's `measure`."""
        for each in self._plan.phases[phase]:
            if each.action == act.GUESS:
                waits = self.before_step(self._plan.waits_until)
                found = choose(waits, guess(each.a), self[each.b]) if guess else self[each.b]
                self._assigned[each.target] = found
            elif each.action == act.MEASURE:
                assert measure is not None
                self._assigned[each.target] = measure(*each.a)
            elif each.action == act.KEEP:
                self._past(each.target).keep(self[each.a])
            elif each.action == act.ADD_UP:
                self._add_up(each.target, self[each.a])
            elif each.action == act.SHOW:
                self.shown.append(self[each.a])
            else:
                self._assigned[each.target] = self._value(each)

    def _past(self, record: int) -> Past:
        if record not in self._pasts:
            self._pasts[record] = Past(self._trace)
        return self._pasts[record]

    def _value(self, each: Assignment) -> Lane:
        action, _, a, b, c = each
        if action in (act.COMPUTE, act.FORMULA):
            code, slots = self._plan.programs[a - len(self._layout.in_order)]
            found = self._given.formula(code, [self[slot] for slot in slots])
            return found if action == act.COMPUTE else self._checked(found * self[b], c)
        if action == act.STORAGE:
            return self._storage[a]
        if action == act.LEVEL:
            return interpolate(self[a], *np.transpose(self._plan.curves[b : c + 1]))
        if action in (act.EARLIER, act.EARLIER_OR):
            earlier = self._past(a).at(np.maximum(self.steps - b, 0))
            return choose(self.before_step(1 if action == act.EARLIER else b), self[c], earlier)
        return self._window(a, self._plan.window_starts[a]) if action == act.WINDOW else self[a]

    def _checked(self, value: Lane, at: int) -> Lane:
        check, is_finite = self._plan.checks[at], abs(value) < INFINITY
        self._faults[at] = ~is_finite
        return within(choose(is_finite, least(most(value, check.least), check.most), 0.0), LARGEST)

    def _window(self, record: int, firsts: Ints) -> Lane:
        """A running total and its rounding error are kept after each step, in two records."""
        is_from_the_start = self._trace.by_step(1.0 * (firsts == 0)) > 0.5
        before = np.maximum(firsts - 1, 0)
        totals = (self._past(record), self._past(record + 1))
        return total(x.last - choose(is_from_the_start, 0.0, x.at(before)) for x in totals)

    def _add_up(self, record: int, amount: Lane) -> None:
        totals, errors = self._past(record), self._past(record + 1)
        following = totals.last + amount
        taken = following - totals.last
        totals.keep(following)
        errors.keep(errors.last + ((totals.last - (following - taken)) + (amount - taken)))
