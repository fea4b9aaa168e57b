"""Working out the release formulas within a step.

A release or a total inflow of the same step is one more unknown of the fixed point. It is first
estimated, which is right in most steps, and then read from the flows.
"""

import math

from forebay.simulators.basin.model.value_kinds import LARGEST
from forebay.simulators.network.compiling import kernel
from forebay.simulators.network.formula_arrays import RELEASE, STORAGE, Rules
from forebay.simulators.network.formula_interpreter import FormulaCode, interpret
from forebay.simulators.network.loop_state import LoopState
from forebay.simulators.network.step_inputs import StepInputs


@kernel
def set_releases(
    rules: Rules,
    code: FormulaCode,
    candidate: int,
    now: StepInputs,
    state: LoopState,
    step: int,
    first: bool,
    again: bool,
) -> bool:
    """Set each release from the present guesses. Return whether any formula was run.

    A formula is run in the `first` round, when its gauges change, and `again` on request.
    """
    if first:
        _start_gauges(rules, state)
    changed = False
    for rule in range(rules.size):
        node = rules.node[rule]
        if first and rules.inflow_unknown[rule] >= 0:
            _estimate_gauge(
                rules, state, rules.inflow_unknown[rule], step, state.expected_inflow[node]
            )
        if code.start[rule] >= 0 and (
            _update_formula_inputs(rules, now, state, rule, step) or first or again
        ):
            start = candidate * code.stride + code.start[rule]
            leaf = rules.first_input[rule]
            asked = interpret(code.ops, code.numbers, start, now.formula_inputs, leaf, code.stack)
            asked = state.asked[node] = asked * now.release[node]
            asked = min(asked, LARGEST) if math.isfinite(asked) else 0.0
            least, most = now.least_release[node], now.most_release[node]
            now.upper[rules.gate[rule]] = min(max(asked, least), most)
            changed = True
        if first:
            _estimate_outflows(rules, now, state, rule, step)
    return changed


@kernel
def _start_gauges(rules: Rules, state: LoopState) -> None:
    """Until a gauge is settled, a total inflow is the reservoir's own, and a release is 0."""
    for gauge in range(rules.gauges):
        node, kind = rules.gauge_node[gauge], rules.gauge_kind[gauge]
        amount = state.storage[node] if kind == STORAGE else state.own[node]
        state.guess[rules.first_unknown + gauge] = 0.0 if kind == RELEASE else amount
    for rule in range(rules.size):
        node = rules.node[rule]
        state.expected_inflow[node] = state.own[node] + state.arriving[node]


@kernel
def _estimate_gauge(rules: Rules, state: LoopState, unknown: int, step: int, amount: float) -> None:
    if step < rules.settled_until[unknown - rules.first_unknown]:
        state.guess[unknown] = amount


@kernel
def _update_formula_inputs(
    rules: Rules, now: StepInputs, state: LoopState, rule: int, step: int
) -> bool:
    """Bring a rule's simulated inputs up to date. Return whether any of them changed."""
    changed, total, end = False, 0.0, rules.first_term[rule + 1]
    for term in range(rules.first_term[rule], end):
        gauge, then = rules.term_gauge[term], max(step - rules.term_back[term], 0)
        if then == step:
            total += state.guess[rules.first_unknown + gauge]
        else:
            total += state.past[gauge * rules.steps + then]
        input_slot = rules.term_input[term]
        if term + 1 == end or rules.term_input[term + 1] != input_slot:
            changed |= now.formula_inputs[input_slot] != total
            now.formula_inputs[input_slot], total = total, 0.0
    return changed


@kernel
def _estimate_outflows(
    rules: Rules, now: StepInputs, state: LoopState, rule: int, step: int
) -> None:
    """Estimate a reservoir's release and spill, as if its links could carry anything."""
    node, asked = rules.node[rule], now.upper[rules.gate[rule]]
    kept = state.storage[node] - state.guess[node]
    left = kept + state.own[node]
    release = min(asked, max(kept + state.expected_inflow[node] - min(now.dead[node], left), 0.0))
    if rules.release_unknown[rule] >= 0:
        _estimate_gauge(rules, state, rules.release_unknown[rule], step, release)
    if rules.feeds[rule] >= 0:
        state.expected_inflow[rules.feeds[rule]] += release
    if rules.spill[rule] >= 0:  # from its own water alone, since too high a guess could circle
        state.guess[rules.spill[rule]] = max(left - asked - now.capacity[node], 0.0)


@kernel
def _measure_gauge(rules: Rules, state: LoopState, gauge: int) -> float:
    amount = 0.0
    for at in range(rules.first_addend[gauge], rules.first_addend[gauge + 1]):
        amount += rules.addend_sign[at] * state.step_outputs[rules.addend[at]]
    return amount


@kernel
def update_gauge(rules: Rules, state: LoopState, unknown: int, step: int, tolerance: float) -> None:
    """Read a gauge from the flows.

    A guess that is near enough is kept, or a steep formula would magnify the flows' noise.
    """
    gauge, guess = unknown - rules.first_unknown, state.guess[unknown]
    implied = _measure_gauge(rules, state, gauge) if step < rules.settled_until[gauge] else guess
    state.implied[unknown] = implied
    state.improved[unknown] = guess if abs(implied - guess) <= tolerance else implied


@kernel
def store_gauges(rules: Rules, state: LoopState, step: int) -> None:
    for gauge in range(rules.gauges):
        amount = state.guess[rules.first_unknown + gauge]  # a storage is seen as the step began
        if rules.gauge_kind[gauge] != STORAGE:
            amount = _measure_gauge(rules, state, gauge)
        state.past[gauge * rules.steps + step] = amount
