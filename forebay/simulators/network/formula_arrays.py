"""Release formulas as flat arrays: their order, the inputs of each, and a batch's code.

A gauge is a simulated quantity that some formula uses. It has a value for every step so far.
"""

from collections.abc import Iterable, Mapping
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from forebay.framework.arrays import Floats, Ints
from forebay.framework.expressions.programs import Op, Programs
from forebay.simulators.basin.model.formula_inputs import SIMULATED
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


class FormulaCode(NamedTuple):
    """A batch's formulas as postfix code.

    Candidate c's formula for rule k starts at `c * stride + start[k]`. A start of -1 means that the
    release is not a formula.
    """

    ops: NDArray[np.uint8]
    numbers: Floats
    start: Ints
    stride: int
    stack: Floats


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


def batch_code(layout: Layout, formulas: Mapping[str, Programs]) -> FormulaCode:
    order = layout.in_order
    widths = [formulas[name].ops.shape[1] + 1 if name in formulas else 0 for name in order]
    starts = list(accumulate(widths, initial=0))
    rows = max(map(len, formulas.values()), default=1)
    ops, numbers = np.full((rows, starts[-1]), int(Op.END), np.uint8), np.zeros((rows, starts[-1]))
    for name, start, width in zip(order, starts, widths, strict=False):
        if width:
            ops[:, start : start + width - 1] = formulas[name].ops
            numbers[:, start : start + width - 1] = formulas[name].numbers
    start_of = _ints(start if width else -1 for start, width in zip(starts, widths, strict=False))
    stack = np.zeros(max(widths, default=0))
    return FormulaCode(ops.ravel(), numbers.ravel(), start_of, starts[-1] * (rows > 1), stack)
