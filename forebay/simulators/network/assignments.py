"""Working out, in each step, the values that depend on the run.

An assignment writes one slot of the step's inputs. Some come before the step; those of them that
wait for a release or a total inflow come again in each round; and the rest come after the step, to
keep what later steps will look back on.
"""

import math
from typing import NamedTuple

from forebay.framework.arrays import Floats, Ints
from forebay.simulators.network.compiling import kernel, separate_kernel
from forebay.simulators.network.formula_interpreter import FormulaCode, interpret

BEFORE, AGAIN, AFTER = range(3)

# The actions, with what their operands a, b and c are. The last three write elsewhere than a slot.
(
    COPY,  # a slot
    COMPUTE,  # a program
    FORMULA,  # a program, the slot of its factor, and its place among the checks
    STORAGE,  # a reservoir
    GUESS,  # an unknown, and the slot that stands in for it before the step
    LEVEL,  # the slot of a storage, and the first and last points of its curve
    EARLIER,  # a record, the steps back, and the slot for the first step
    EARLIER_OR,  # a record, the steps back, and the slot for what is before the record
    WINDOW,  # a record of running totals, and the slot of the window's first step
    MEASURE,  # the first addend, and the end of the addends
    KEEP,  # a slot, whose value goes into the record `target`
    ADD_UP,  # a slot, whose value is added to the running totals `target`
    SHOW,  # a slot, whose value is the step output `target`
) = range(13)


class Assignments(NamedTuple):
    """The assignments as flat arrays. Those of phase p are from `first[p]` up to `first[p + 1]`."""

    size: int
    first: Ints
    action: Ints
    target: Ints
    a: Ints
    b: Ints
    c: Ints
    waits_until: int  # before this step, the phase AGAIN is needed
    checks: int  # the formulas that must be finite, and then the limits that must hold
    least: Floats  # by check, as is the next
    most: Floats
    curve_storage: Floats
    curve_level: Floats
    addend: Ints
    addend_sign: Floats


class Memory(NamedTuple):
    """What assignments read and write besides the slots."""

    step_outputs: Floats
    storage: Floats
    guess: Floats
    records: Floats  # each has a number for every step, and starts where its operand says
    faults: Floats  # by check: other than 0 if it fails


@separate_kernel
def assign(
    plan: Assignments,
    code: FormulaCode,
    slots: Floats,
    memory: Memory,
    candidate: int,
    step: int,
    phase: int,
) -> None:
    records = memory.records
    for at in range(plan.first[phase], plan.first[phase + 1]):
        action, target, a, b, c = (
            plan.action[at],
            plan.target[at],
            plan.a[at],
            plan.b[at],
            plan.c[at],
        )
        if action == COPY:
            slots[target] = slots[a]
        elif action <= FORMULA:
            start = candidate * code.stride + code.start[a]
            value = interpret(code.ops, code.numbers, start, slots, 0, code.stack)
            if action == FORMULA:
                value *= slots[b]
                is_finite = math.isfinite(value)
                memory.faults[c] = 0.0 if is_finite else 1.0
                value = min(max(value, plan.least[c]), plan.most[c]) if is_finite else 0.0
            slots[target] = value
        elif action == STORAGE:
            slots[target] = memory.storage[a]
        elif action == GUESS:
            slots[target] = memory.guess[a] if phase == AGAIN else slots[b]
        elif action == LEVEL:
            slots[target] = _level(plan, slots[a], b, c)
        elif action == EARLIER:
            slots[target] = records[a + max(step - b, 0)] if step else slots[c]
        elif action == EARLIER_OR:
            slots[target] = records[a + step - b] if step >= b else slots[c]
        elif action == WINDOW:
            now, then = a + 2 * step, a + 2 * int(slots[b])
            slots[target] = (records[now] - records[then]) + (records[now + 1] - records[then + 1])
        elif action == MEASURE:
            total = 0.0
            for each in range(a, b):
                total += plan.addend_sign[each] * memory.step_outputs[plan.addend[each]]
            slots[target] = total
        elif action == KEEP:
            records[target + step] = slots[a]
        elif action == ADD_UP:
            _add_up(records, target + 2 * step, slots[a])
        else:
            memory.step_outputs[target] = slots[a]


@kernel
def _add_up(totals: Floats, at: int, amount: float) -> None:
    """Keep a running total with its rounding error, so that a late window loses no digit."""
    total = totals[at] + amount
    taken = total - totals[at]
    totals[at + 2] = total
    totals[at + 3] = totals[at + 1] + ((totals[at] - (total - taken)) + (amount - taken))


@kernel
def _level(plan: Assignments, storage: float, point: int, last: int) -> float:
    xs, ys = plan.curve_storage, plan.curve_level
    if storage <= xs[point] or storage >= xs[last]:
        return ys[point] if storage <= xs[point] else ys[last]
    while last - point > 1:
        middle = (point + last) >> 1
        point, last = (middle, last) if storage >= xs[middle] else (point, middle)
    return (ys[last] - ys[point]) / (xs[last] - xs[point]) * (storage - xs[point]) + ys[point]
