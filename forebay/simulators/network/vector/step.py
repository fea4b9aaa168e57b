"""One step of a basin, recorded for the lanes. It has the same rules as `network/step.py`.

A run that fails, or that does not settle soon, is only marked. The simplex then runs it again, and
either finishes it or says what is wrong.
"""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from forebay.framework.arrays import Floats
from forebay.simulators.basin.model.curves import Curve
from forebay.simulators.lanes.numbers import (
    NEVER,
    ZERO,
    Lane,
    any_of,
    choose,
    least,
    most,
    total,
    within,
)
from forebay.simulators.lanes.trace import Trace
from forebay.simulators.network import assignments as act
from forebay.simulators.network.engine import NOISE, SETTLED
from forebay.simulators.network.formula_arrays import build_rules
from forebay.simulators.network.layout import Layout
from forebay.simulators.network.step_outputs import StepOutputs
from forebay.simulators.network.step_plan import StepPlan
from forebay.simulators.network.vector.allocation import Allocation
from forebay.simulators.network.vector.fixed_point import Unknown, settle
from forebay.simulators.network.vector.given_values import GivenValues
from forebay.simulators.network.vector.lakes import Lake
from forebay.simulators.network.vector.releases import Releases
from forebay.simulators.network.vector.slots import Past, Slots

_LARGEST_STORAGE = 1e61


class RecordedStep:
    """Records a step into a trace.

    Attributes:
        start_storage: Each reservoir's.
        given_up: Whether the run must go to the simplex, for this step or an earlier one.
    """

    def __init__(
        self, trace: Trace, layout: Layout, plan: StepPlan, given: GivenValues, costs: Floats
    ) -> None:
        self._trace, self._layout, self._places = trace, layout, StepOutputs(layout, plan.shown)
        initial = (given.path(f"{name}.initial") for name in layout.reservoirs)
        self.start_storage = [trace.carry(each, _LARGEST_STORAGE) for each in initial]
        self._slots = slots = Slots(trace, layout, plan, given, self.start_storage)
        self._rules = build_rules(layout, self._places)
        self._releases = Releases(trace, layout, self._rules, slots, given)
        self._lost_before = trace.carry(NEVER)
        slots.assign(act.BEFORE)
        self._gather_inflows()
        self._lakes = list(map(self._lake, range(len(layout.reservoirs))))
        self._allocation = Allocation(layout, costs, self._unlimited(), slots.region("fraction"))
        self._usual = [trace.carry(ZERO) for _ in range(len(layout.transfers) - len(layout.delays))]
        unsettled = settle(trace, self._first_guesses(), self._allocate, self._lost_before)
        too_steep = any_of(
            x.is_too_steep() for at, x in enumerate(self._lakes) if self._is_gross(at)
        )
        failed = unsettled | too_steep | slots.not_finite | self._flows.unsettled | self._finish()
        self.given_up = self._lost_before | failed
        trace.carry_on(self._lost_before, self.given_up)

    def output(self, kind: str, subject: str) -> Lane:
        addends = self._places.addends(kind, subject)
        outputs = [*self._outputs, *self._slots.shown]
        return total(outputs[at] * sign for at, sign in addends)

    def _gather_inflows(self) -> None:
        layout, trace, inflow = self._layout, self._trace, self._slots.region("inflow")
        held = [*self.start_storage, *[ZERO] * (layout.root - len(layout.reservoirs))]
        self._own = own = [most(x, 0.0 - y) for x, y in zip(inflow, held, strict=True)]
        self._drains, self._drawn = {}, []
        months, first = layout.model.timeline.months, layout.model.year_starts
        is_new_year = trace.by_step(1.0 * ((months == first) & (np.diff(months, prepend=-1) != 0)))
        for at, arc in enumerate(layout.drains):
            node = int(layout.graph.tail[arc])
            if at < len(layout.sources):
                before = trace.carry(ZERO, _LARGEST_STORAGE)
                self._drawn.append((before, drawn := choose(is_new_year > 0.5, 0.0, before)))
                left = most(self._slots.region("yearly_cap")[at] - drawn, 0.0)
                own[node] = least(self._slots.region("source_capacity")[at], left)
            self._drains[arc] = own[node] if at < len(layout.sources) else most(-inflow[node], 0.0)
        self._arriving, self._sent = [ZERO] * layout.root, [Past(trace) for _ in layout.delays]
        for delay, sent in zip(layout.delays, self._sent, strict=True):
            earlier = sent.at(np.maximum(self._slots.steps - delay.lag, 0))
            self._arriving[delay.place] += choose(self._slots.before_step(delay.lag), 0.0, earlier)
        self._own_water = total([*held, *own, *self._arriving])

    def _lake(self, at: int) -> Lake:
        layout, slots, storage = self._layout, self._slots, self.start_storage[at]
        area = layout.model.reservoirs[layout.reservoirs[at]].area
        curve = area and Curve(area.points, area.values * layout.model.depth_volume)
        loss, depth = (slots.region(key)[at] for key in ("loss", "depth"))
        return Lake(curve, storage, storage + self._own[at], loss, depth)

    def _edges(self, at: int) -> list[Lane]:
        """Give a reservoir's dead storage and its zones' tops, as they were last assigned."""
        slots, arcs = self._slots, self._layout.zones[self._layout.reservoirs[at]]
        widths = slots.region("upper")[arcs.start + 1 : arcs.stop - 1]
        inner = accumulate([slots.region("bottom_top")[at], *widths]) if len(arcs) > 1 else ()
        return [slots.region("dead")[at], *inner, slots.region("capacity")[at]]

    def _is_gross(self, at: int) -> bool:
        """Equal zones share by their true sizes, so their evaporation must be iterated."""
        zones = self._layout.zones[self._layout.reservoirs[at]]
        return self._lakes[at].evaporates and self._allocation.tied.isdisjoint(zones)

    def _unlimited(self) -> set[int]:
        layout, upper = self._layout, self._slots.region("upper")
        set_by_the_step = {*range(layout.drains.stop), *self._rules.gate.tolist()}
        unlimited = {arc for arc, limit in enumerate(upper) if limit.is_always(np.inf)}
        # No more can go unused than a source has.
        return (unlimited - set_by_the_step) | set(layout.unused.values())

    def _first_guesses(self) -> dict[int, Unknown]:
        layout, rules, slots = self._layout, self._rules, self._slots
        guess = [lake.lost() for lake in self._lakes]
        unknowns = {
            at: Unknown(guess[at], -0.9, 0.5)
            for at, lake in enumerate(self._lakes)
            if lake.evaporates and not self._is_gross(at)
        }
        steepest = {}
        for at, expected in enumerate(self._usual):
            fraction, arcs = slots.region("fraction")[at], layout.transfers[at].arcs
            if at < len(layout.returns):
                expected *= total(slots.region("upper")[arc] for arc in arcs)
            # Passing on all of a flow can have many fixed points. A start from 0 finds the least.
            share = choose(fraction < 1.0, fraction, 0.0)
            if at in self._allocation.wholly_returned:
                guess.append(ZERO)
            else:
                steepest[len(guess)] = share
                guess.append(share * least(expected, self._own_water))
        guess += [ZERO] * rules.gauges
        self._releases.estimate(guess, self.start_storage, self._own, self._arriving)
        unknowns |= {at: Unknown(guess[at], 0.0, share) for at, share in steepest.items()}
        awaited = np.flatnonzero(rules.settled_until) + rules.first_unknown
        self._guess = guess
        return unknowns | {at: Unknown(guess[at]) for at in awaited.tolist()}

    def _allocate(self, guesses: dict[int, Lane]) -> tuple[dict[int, Lane], Lane]:
        """Allocate the water. Give what the flows make of the unknowns, and how near is settled."""
        layout, slots = self._layout, self._slots
        guess = [guesses.get(at, first) for at, first in enumerate(self._guess)]
        first_gauge = self._rules.first_unknown
        slots.assign(act.AGAIN, guess=lambda gauge: guess[first_gauge + layout.gauges.index(gauge)])
        bounds = dict(enumerate(slots.region("upper"))) | self._drains | self._releases.gates(guess)
        supply = [own + arriving for own, arriving in zip(self._own, self._arriving, strict=True)]
        self._zones, below_dead, water = [], {}, self._own_water
        for at, (lake, arcs) in enumerate(zip(self._lakes, layout.zones.values(), strict=True)):
            edges = self._edges(at)
            zones = lake.gross(edges) if self._is_gross(at) else lake.given(guess[at], edges)
            self._zones.append(zones)
            supply[at], below_dead[arcs.start] = zones.free + self._arriving[at], zones.below_dead
            bounds |= zip(arcs, zones.rooms, strict=True)
            water -= least(guess[at], 0.0)
        for at, transfer in enumerate(layout.transfers[: len(self._usual)], len(self._lakes)):
            if transfer in layout.leaks:
                bounds[transfer.place] = guess[at]
            else:
                supply[transfer.place], water = (
                    supply[transfer.place] + guess[at],
                    water + guess[at],
                )
        self._upper, self._water, self._settled_guess = list(bounds.values()), water, guess
        self._flows = self._allocation.flows(self._trace, supply, self._upper, below_dead, water)
        return self._implied(guesses), SETTLED * water

    def _implied(self, guesses: dict[int, Lane]) -> dict[int, Lane]:
        flow = [self._flows[arc] for arc in range(self._layout.arcs)]
        outputs, implied = self._gather_outputs(flow, self.start_storage, self._own), {}
        for unknown, guess in guesses.items():
            if (at := unknown - len(self._lakes)) < 0:
                implied[unknown] = self._lakes[unknown].lost(self._end_storage(unknown, flow))
            elif at < len(self._usual):
                amount = total(flow[arc] for arc in self._layout.transfers[at].arcs)
                if back := self._allocation.returns.get(at):
                    amount = self._flows.given_supply(back)
                implied[unknown] = self._slots.region("fraction")[at] * most(amount, 0.0)
            else:
                measured = self._releases.measured(unknown, outputs)
                implied[unknown] = choose(self._releases.is_awaited(unknown), measured, guess)
        return implied

    def _end_storage(self, at: int, flow: Sequence[Lane]) -> Lane:
        held = self._zones[at].held(
            [flow[x] for x in self._layout.zones[self._layout.reservoirs[at]]]
        )
        return self._lakes[at].net(held, self._edges(at)[0]) if self._is_gross(at) else held

    def _gather_outputs(
        self, flow: Sequence[Lane], storage: Sequence[Lane], own: Sequence[Lane]
    ) -> list[Lane]:
        """List the numbers of the step as `StepOutputs` places them."""
        guess, fraction = list(self._settled_guess), self._slots.region("fraction")
        for at in filter(self._is_gross, range(len(self._lakes))):
            guess[at] = self._lakes[at].lost(storage[at])
        for at, back in self._allocation.returns.items():
            guess[len(storage) + at] = fraction[at] * total(flow[arc] for arc in back.arcs)
        asked = (self._releases.asked.get(at, ZERO) for at in range(len(storage)))
        return [*flow, *storage, *asked, *own, *self._arriving, *guess]

    def _finish(self) -> Lane:
        """Round the flows to their bounds, keep what later steps need, and find trapped water."""
        layout, trace, noise, flow = self._layout, self._trace, NOISE * self._water, []
        for arc, upper in enumerate(self._upper):
            found = amount = self._flows[arc]
            if not upper.is_always(np.inf):
                amount = choose(found > upper - noise, upper, found)
            flow.append(choose(found <= least(noise, 0.5 * upper), 0.0, amount))
        storage, own = [], list(self._own)
        for at, capacity in enumerate(self._slots.region("capacity")):
            end = self._end_storage(at, flow)
            end = choose(end > capacity * (1.0 - NOISE), capacity, end)
            storage.append(within(end, _LARGEST_STORAGE))
            trace.carry_on(self.start_storage[at], storage[at])
        for arc in layout.drains:
            own[layout.graph.tail[arc]] -= flow[arc]
        for node, (before, drawn) in enumerate(self._drawn, len(storage)):
            trace.carry_on(before, drawn + own[node])
        self._outputs = self._gather_outputs(flow, storage, own)
        self._keep_transfers(flow)
        self._releases.keep(self._outputs, self.start_storage)
        self._slots.assign(act.AFTER, measure=self.output)
        return any_of(flow[arc] > 32.0 * noise for arc in layout.overflows)

    def _keep_transfers(self, flow: Sequence[Lane]) -> None:
        layout, fraction = self._layout, self._slots.region("fraction")
        for at, transfer in enumerate(layout.transfers):
            amount = total(flow[arc] for arc in transfer.arcs)
            if at >= len(self._usual):
                self._sent[at - len(self._usual)].keep(fraction[at] * amount)
                continue
            if back := self._allocation.returns.get(at):
                amount = self._flows.given_supply(back)
            if at < len(layout.returns):
                whole = total(self._upper[arc] for arc in transfer.arcs)
                amount = choose(amount > 0.0, amount / whole, 0.0)
            self._trace.carry_on(self._usual[at], amount)
