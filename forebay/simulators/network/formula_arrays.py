"""Release formulas as flat arrays: their order, the inputs of each, and a batch's code.

A gauge is a simulated quantity that some formula uses. It has a value for every step so far.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.framework.expressions.programs import Op, Programs
from forebay.simulators.basin.model.formula_inputs import SIMULATED
from forebay.simulators.network.formula_interpreter import FormulaCode
from forebay.simulators.network.layout import Layout
from forebay.simulators.network.step_outputs import StepOutputs

STORAGE, TOTAL_INFLOW, RELEASE = range(len(SIMULATED))


class Rules(NamedTuple):
    """The reservoirs' releases, in the order in which they are worked out.

    Rule k belongs to the reservoir `node[k]`. There are none if the basin has no formula.
    """

    size: int
    steps: int
    node: Ints
    gate: Ints  # the arc of its release
    spill: Ints  # the unknown of its spill, or -1; likewise the next two, for its gauges
    inflow_unknown: Ints
    release_unknown: Ints
    feeds: Ints  # the reservoir that gets all of its release, or -1
    first_input: Ints  # where its leaves start among the formulas' inputs
    # Its simulated inputs are sums of the terms from `first_term[k]` up to the next.
    first_term: Ints
    term_input: Ints
    term_gauge: Ints
    term_back: Ints
    gauges: int
    first_unknown: int  # gauge g is unknown `first_unknown + g`
    gauge_kind: Ints
    gauge_node: Ints
    settled_until: Ints  # before this step, a formula waits for it within the step
    # A gauge is a signed sum of step outputs, from `first_addend[g]` up to the next.
    first_addend: Ints
    addend: Ints
    addend_sign: Floats


def _ints(numbers: Iterable[int]) -> Ints:
    return np.fromiter(numbers, np.int64)


def build_rules(layout: Layout, step_outputs: StepOutputs) -> Rules:
    release_order, steps, index = layout.release_order, len(layout.model.timeline), layout.index
    order = layout.in_order
    gauges = {gauge: at for at, gauge in enumerate(layout.gauges)}
    first_unknown = layout.unknowns - len(gauges)
    first_spill = len(layout.reservoirs) + len(layout.returns)
    spills = {each.owner: at for at, each in enumerate(layout.spilling, first_spill)}
    until = {}
    if release_order:
        until = dict.fromkeys(release_order.first_step, 1) | dict.fromkeys(
            release_order.every_step, steps
        )
    first_input = list(
        accumulate((len(layout.formula_inputs.get(name, ())) for name in order), initial=0)
    )
    terms = [
        [
            (first + at, gauges[each.kind, member], min(each.back, steps))
            for at, each in enumerate(layout.formula_inputs.get(name, ()))
            if each.kind in SIMULATED
            for member in each.members
        ]
        for name, first in zip(order, first_input, strict=False)
    ]
    columns = np.array([term for each in terms for term in each], np.int64).reshape(-1, 3).T.copy()
    gauge_sums = [step_outputs.addends(*gauge) for gauge in gauges]

    def unknowns(kind: str) -> Ints:
        return _ints(first_unknown + gauges[kind, n] if (kind, n) in gauges else -1 for n in order)

    return Rules(
        size=len(order),
        steps=steps,
        node=_ints(index[name] for name in order),
        gate=_ints(layout.releases[name] for name in order),
        spill=_ints(spills.get(name, -1) for name in order),
        inflow_unknown=unknowns("total_inflow"),
        release_unknown=unknowns("release"),
        feeds=_ints(_next_reservoir(layout, name) for name in order),
        first_input=_ints(first_input),
        first_term=_ints(accumulate(map(len, terms), initial=0)),
        term_input=columns[0],
        term_gauge=columns[1],
        term_back=columns[2],
        gauges=len(gauges),
        first_unknown=first_unknown,
        gauge_kind=_ints(SIMULATED.index(kind) for kind, _ in gauges),
        gauge_node=_ints(index[name] for _, name in gauges),
        settled_until=_ints(until.get(gauge, 0) for gauge in gauges),
        first_addend=_ints(accumulate(map(len, gauge_sums), initial=0)),
        addend=_ints(at for each in gauge_sums for at, _ in each),
        addend_sign=np.array([sign for each in gauge_sums for _, sign in each], dtype=float),
    )


def _next_reservoir(layout: Layout, name: str) -> int:
    """Follow an unforked river down to the next reservoir, and return its node, or -1."""
    model = layout.model
    for _ in model.links:
        outgoing = [link for link in model.links.values() if link.origin == name]
        if len(outgoing) != 1 or outgoing[0].lag:
            break
        if (name := outgoing[0].target) in model.reservoirs:
            return layout.index[name]
    return -1


def batch_code(
    layout: Layout,
    formulas: Mapping[str, Programs],
    planned: Sequence[tuple[Programs | str, list[int]]],
) -> FormulaCode:
    """Join a batch's formulas, by path, and the plan's programs, whose leaves become slots."""
    own = [formulas.get(f"{name}.release") for name in layout.in_order]
    own += [_on_slots(formulas[x] if isinstance(x, str) else x, slots) for x, slots in planned]
    widths = [0 if programs is None else programs.ops.shape[1] + 1 for programs in own]
    starts = list(accumulate(widths, initial=0))
    rows = max((len(programs) for programs in own if programs is not None), default=1)
    ops, numbers = np.full((rows, starts[-1]), int(Op.END), np.uint8), np.zeros((rows, starts[-1]))
    for programs, start, width in zip(own, starts, widths, strict=False):
        if programs is not None:
            ops[:, start : start + width - 1] = programs.ops
            numbers[:, start : start + width - 1] = programs.numbers
    start_of = _ints(start if width else -1 for start, width in zip(starts, widths, strict=False))
    stack = np.zeros(max(widths, default=0))
    return FormulaCode(ops.ravel(), numbers.ravel(), start_of, starts[-1] * (rows > 1), stack)


def _on_slots(programs: Programs, slots: list[int]) -> Programs:
    numbers, is_leaf = programs.numbers.copy(), programs.ops == Op.LEAF
    numbers[is_leaf] = np.take(slots, numbers[is_leaf].astype(int))
    return Programs(programs.ops, numbers, programs.leaves)
