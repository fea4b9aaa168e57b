"""Release formulas within a step.

A release or a total inflow of the same step is one more unknown of the fixed point. It is first
foreseen, which is right in most steps, and then read from the flows.
"""

import math

from forebay.simulators.basin.model.value_kinds import LARGEST
from forebay.simulators.network.compiling import kernel
from forebay.simulators.network.formula_arrays import RELEASE, STORAGE, FormulaCode, Rules
from forebay.simulators.network.formula_interpreter import interpret
from forebay.simulators.network.loop_state import State
from forebay.simulators.network.step_inputs import Slots


@kernel
def follow_rules(
    rules: Rules,
    code: FormulaCode,
    candidate: int,
    now: Slots,
    state: State,
    step: int,
    first: bool,
) -> bool:
    """Set each release from the guesses, and say whether any formula was run."""
    if first:
        _begin_gauges(rules, state)
    changed = False
    for rule in range(rules.size):
        node = rules.node[rule]
        if first and rules.inflow_unknown[rule] >= 0:
            _foresee(rules, state, rules.inflow_unknown[rule], step, state.coming[node])
        if code.start[rule] >= 0 and (_look(rules, now, state, rule, step) or first):
            start = candidate * code.stride + code.start[rule]
            sights = rules.first_sight[rule]
            asked = interpret(code.ops, code.numbers, start, now.sights, sights, code.stack)
            asked = state.asked[node] = asked * now.release[node]
            now.upper[rules.gate[rule]] = (
                min(max(asked, 0.0), LARGEST) if math.isfinite(asked) else 0.0
            )
            changed = True
        if first:
            _pass_on(rules, now, state, rule, step)
    return changed


@kernel
def _begin_gauges(rules: Rules, state: State) -> None:
    """Until a gauge is settled, a total inflow is the reservoir's own, and a release is 0."""
    for gauge in range(rules.gauges):
        node, kind = rules.gauge_node[gauge], rules.gauge_kind[gauge]
        amount = state.storage[node] if kind == STORAGE else state.own[node]
        state.guess[rules.first_unknown + gauge] = 0.0 if kind == RELEASE else amount
    for rule in range(rules.size):
        node = rules.node[rule]
        state.coming[node] = state.own[node] + state.arriving[node]


@kernel
def _foresee(rules: Rules, state: State, unknown: int, step: int, amount: float) -> None:
    if step < rules.settled_until[unknown - rules.first_unknown]:
        state.guess[unknown] = amount


@kernel
def _look(rules: Rules, now: Slots, state: State, rule: int, step: int) -> bool:
    """Bring a rule's simulated sights up to date, and say whether any changed."""
    changed, total, end = False, 0.0, rules.first_term[rule + 1]
    for term in range(rules.first_term[rule], end):
        gauge, then = rules.term_gauge[term], max(step - rules.term_back[term], 0)
        if then == step:
            total += state.guess[rules.first_unknown + gauge]
        else:
            total += state.past[gauge * rules.steps + then]
        sight = rules.term_sight[term]
        if term + 1 == end or rules.term_sight[term + 1] != sight:
            changed |= now.sights[sight] != total
            now.sights[sight], total = total, 0.0
    return changed


@kernel
def _pass_on(rules: Rules, now: Slots, state: State, rule: int, step: int) -> None:
    """Foresee a reservoir's release and spill, as if its links could carry anything."""
    node, asked = rules.node[rule], now.upper[rules.gate[rule]]
    kept = state.storage[node] - state.guess[node]
    left = kept + state.own[node]
    release = min(asked, max(kept + state.coming[node] - min(now.dead[node], left), 0.0))
    if rules.release_unknown[rule] >= 0:
        _foresee(rules, state, rules.release_unknown[rule], step, release)
    if rules.feeds[rule] >= 0:
        state.coming[rules.feeds[rule]] += release
    if rules.spill[rule] >= 0:  # from its own water alone, since too high a guess could circle
        state.guess[rules.spill[rule]] = max(left - asked - now.capacity[node], 0.0)


@kernel
def _measure(rules: Rules, state: State, gauge: int) -> float:
    amount = 0.0
    for at in range(rules.first_source[gauge], rules.first_source[gauge + 1]):
        amount += rules.sign[at] * state.record[rules.source[at]]
    return amount


@kernel
def imply_gauge(rules: Rules, state: State, unknown: int, step: int, tolerance: float) -> None:
    """A guess that is near enough stays, or a steep formula would magnify the flows' noise."""
    gauge, guess = unknown - rules.first_unknown, state.guess[unknown]
    implied = _measure(rules, state, gauge) if step < rules.settled_until[gauge] else guess
    state.implied[unknown] = implied
    state.improved[unknown] = guess if abs(implied - guess) <= tolerance else implied


@kernel
def remember(rules: Rules, state: State, step: int) -> None:
    for gauge in range(rules.gauges):
        amount = state.guess[rules.first_unknown + gauge]  # a storage is seen as the step began
        if rules.gauge_kind[gauge] != STORAGE:
            amount = _measure(rules, state, gauge)
        state.past[gauge * rules.steps + step] = amount
