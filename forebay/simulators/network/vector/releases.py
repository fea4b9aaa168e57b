"""The release formulas of a recorded step, and the gauges that they see."""

from collections.abc import MutableSequence, Sequence

import numpy as np

from forebay.simulators.basin.model.value_kinds import LARGEST
from forebay.simulators.lanes.numbers import INFINITY, ZERO, Lane, choose, least, most, total
from forebay.simulators.lanes.trace import Trace
from forebay.simulators.network.formula_arrays import RELEASE, STORAGE, Rules
from forebay.simulators.network.layout import Layout
from forebay.simulators.network.vector.given_values import GivenValues
from forebay.simulators.network.vector.slots import Past, Slots


class Releases:
    """Works as `release_formulas` does for the simplex, so that both start from the same guesses.

    Attributes:
        asked: What each reservoir's formula last gave, by its node.
    """

    def __init__(
        self, trace: Trace, layout: Layout, rules: Rules, slots: Slots, given: GivenValues
    ) -> None:
        self._layout, self._rules, self._slots, self._given = layout, rules, slots, given
        self._pasts = [Past(trace) for _ in range(rules.gauges)]
        self.asked: dict[int, Lane] = {}

    def gates(self, guess: Sequence[Lane]) -> dict[int, Lane]:
        """Give the bound of each release's arc, from the guesses of the unknowns."""
        return {int(self._rules.gate[x]): self._gate(x, guess) for x in range(self._rules.size)}

    def _gate(self, rule: int, guess: Sequence[Lane]) -> Lane:
        rules, slots, name = self._rules, self._slots, self._layout.in_order[rule]
        if name not in self._layout.formula_inputs:
            return slots.region("upper")[rules.gate[rule]]
        first, node = int(rules.first_input[rule]), int(rules.node[rule])
        leaves = slots.region("formula_inputs")[first : rules.first_input[rule + 1]]
        for term in range(rules.first_term[rule], rules.first_term[rule + 1]):
            gauge, back = int(rules.term_gauge[term]), int(rules.term_back[term])
            seen = guess[rules.first_unknown + gauge]
            if back:
                earlier = self._pasts[gauge].at(np.maximum(slots.steps - back, 0))
                seen = choose(slots.before_step(1), seen, earlier)
            leaves[rules.term_input[term] - first] += seen
        found = self._given.formula(f"{name}.release", leaves)
        asked = self.asked[node] = found * slots.region("release")[node]
        asked = choose(abs(asked) < INFINITY, least(asked, LARGEST), 0.0)
        low, high = (slots.region(f"{x}_release")[node] for x in ("least", "most"))
        return least(most(asked, low), high)

    def estimate(
        self,
        guess: MutableSequence[Lane],
        storage: Sequence[Lane],
        own: Sequence[Lane],
        arriving: Sequence[Lane],
    ) -> None:
        """Guess the gauges and the spills, as if the links could carry anything."""
        rules, slots = self._rules, self._slots
        for gauge, (node, kind) in enumerate(zip(rules.gauge_node, rules.gauge_kind, strict=True)):
            amount = storage[node] if kind == STORAGE else own[node]
            guess[rules.first_unknown + gauge] = ZERO if kind == RELEASE else amount
        expected = {node: own[node] + arriving[node] for node in range(len(storage))}

        def set_gauge(unknown: int, amount: Lane) -> None:
            if unknown >= 0:
                guess[unknown] = choose(self.is_awaited(unknown), amount, guess[unknown])

        for rule, node in enumerate(rules.node.tolist()):
            set_gauge(rules.inflow_unknown[rule], expected[node])
            asked, kept = self._gate(rule, guess), storage[node] - guess[node]
            left = kept + own[node]
            free = kept + expected[node] - least(slots.region("dead")[node], left)
            set_gauge(rules.release_unknown[rule], release := least(asked, most(free, 0.0)))
            if rules.feeds[rule] >= 0:
                expected[rules.feeds[rule]] += release
            if (unknown := rules.spill[rule]) >= 0:  # from its own water, since more could circle
                guess[unknown] = most(left - asked - slots.region("capacity")[node], 0.0)
                target = self._layout.transfers[unknown - len(storage)].place
                expected |= (
                    {target: expected[target] + guess[unknown]} if target in expected else {}
                )

    def is_awaited(self, unknown: int) -> Lane:
        """Tell whether a formula waits for a gauge within this step."""
        until = self._rules.settled_until[unknown - self._rules.first_unknown]
        return self._slots.before_step(int(until))

    def measured(self, unknown: int, outputs: Sequence[Lane]) -> Lane:
        rules, gauge = self._rules, unknown - self._rules.first_unknown
        addends = range(rules.first_addend[gauge], rules.first_addend[gauge + 1])
        return total(outputs[rules.addend[at]] * rules.addend_sign[at] for at in addends)

    def keep(self, outputs: Sequence[Lane], storage: Sequence[Lane]) -> None:
        """`storage` is that of the step's start, as a formula sees it."""
        rules = self._rules
        for gauge, past in enumerate(self._pasts):
            if rules.gauge_kind[gauge] == STORAGE:
                past.keep(storage[rules.gauge_node[gauge]])
            else:
                past.keep(self.measured(rules.first_unknown + gauge, outputs))
