"""One allocation of a step's water: the listed cycles, each group pushed as it needs."""

import math
from collections.abc import Collection, Mapping, Sequence

import networkx as nx

from forebay.framework.arrays import Floats
from forebay.simulators.lanes.numbers import INFINITY, NEVER, ZERO, Lane, any_of, total
from forebay.simulators.lanes.trace import Trace
from forebay.simulators.network.engine import NOISE
from forebay.simulators.network.layout import Layout
from forebay.simulators.network.surplus_routes import can_be_bypassed
from forebay.simulators.network.vector.cycles import Cycle, Cycles, Move, NeedsSimplex
from forebay.simulators.network.vector.equal_shares import (
    Band,
    fill_evenly,
    settle_ties,
    useful_push,
)
from forebay.simulators.network.vector.flows import Flows, Return

NEARLY_ALL = 0.99  # a larger return is iterated, since dividing by what is kept would lose digits


class Allocation:
    """What can be decided about a layout's allocation before any water is known.

    Args:
        unlimited: The arcs that have no upper bound.
        fractions: Of each transfer.

    Attributes:
        tied: The arcs that may share with equals.
        returns: Those that need no iteration where their water passes, by their transfers' places.
        wholly_returned: The places of those that never need any.
    """

    def __init__(
        self, layout: Layout, costs: Floats, unlimited: Collection[int], fractions: Sequence[Lane]
    ) -> None:
        self._layout, self._unlimited = layout, unlimited
        kinds = (layout.model.nodes.get(name) for name in layout.nodes)
        supplied = {at for at, x in enumerate(kinds) if x in ("reservoir", "junction", "source")}
        supplied |= {x.place for x in (*layout.returns, *layout.spilling, *layout.delays)}
        tolls = self._tolls(fractions)
        self._cycles = cycles = Cycles(layout.graph, costs, unlimited, supplied, tolls)
        self.tied = {arc for tie in cycles.ties for arc, _ in tie if layout.graph.band[arc]}
        self.returns: dict[int, Return] = {}
        self.wholly_returned: set[int] = set()
        self._below: dict[Cycle, tuple[Return, int]] = {}
        self._is_ambiguous = self._has_several_answers(fractions)
        for at, transfer in enumerate(layout.returns):
            if not (fractions[at] > NEARLY_ALL).is_always(True):
                self._add_return(at, Return(transfer.arcs, transfer.place, 1.0 - fractions[at]))

    def _tolls(self, fractions: Sequence[Lane]) -> list[float]:
        layout, tolls = self._layout, [0.0] * self._layout.arcs
        if can_be_bypassed(layout.model, {leak.owner for leak in layout.leaks}):
            for at, leak in enumerate(layout.leaks, len(layout.returns) + len(layout.spilling)):
                if fractions[at].operation != "constant":
                    raise NeedsSimplex(
                        f'the loss of "{leak.owner}" varies, and there is a way round'
                    )
                for arc in leak.arcs:  # as logarithms, the losses along a route add up
                    tolls[arc] = -math.log1p(-min(fractions[at].detail, 1 - 1e-9))
        return tolls

    def _has_several_answers(self, fractions: Sequence[Lane]) -> Lane:
        """Tell where a user's return, with the losses that its water avoids, is all of that water.

        Serving that user then costs those below it nothing, and not serving it may be just as
        consistent. The simplex's iteration chooses, as it does for a link that loses everything.
        """
        layout, found = self._layout, NEVER
        losses = list(
            zip(layout.leaks, fractions[len(layout.returns + layout.spilling) :], strict=False)
        )
        for transfer, fraction in zip(layout.returns, fractions, strict=False):
            for cycle, count in self._moves_below(transfer.arcs, transfer.place).items():
                bypassed = {arc for arc, sign in cycle[count:] if sign < 0 and count}
                if avoided := [x for leak, x in losses if not bypassed.isdisjoint(leak.arcs)]:
                    found |= fraction + total(avoided) > NEARLY_ALL
        found |= any_of(loss > NEARLY_ALL for _, loss in losses)
        if found.is_always(True):
            raise NeedsSimplex("a link's loss, with any return that goes round it, is nearly 100%")
        return found

    def _moves_below(self, arcs: range, node: int) -> dict[Cycle, int]:
        """Count, for each cycle that supplies a user, the first moves that its return takes too."""
        supplying = (x for group in self._cycles.groups for x in group if x[-1].arc in arcs)
        passed = {cycle: self._cycles.nodes_of(cycle) for cycle in supplying}
        return {cycle: x.index(node) + 1 if node in x else 0 for cycle, x in passed.items()}

    def _add_return(self, at: int, back: Return) -> None:
        below = {x: (back, count) for x, count in self._moves_below(back.arcs, back.node).items()}
        passing = [count > 0 for _, count in below.values()]
        # A tie moves supply without its return. Only in a tree does even filling leave no tie.
        if any(passing) and (
            self.tied.isdisjoint(back.arcs) or (all(passing) and self._is_a_tree())
        ):
            self.returns[at] = back
            self._below |= below
            self.wholly_returned |= {at} if all(passing) else set()

    def _is_a_tree(self) -> bool:
        ends = zip(self._cycles.tail, self._cycles.head, strict=True)
        ways = nx.Graph(pair for pair in ends if pair[1] != self._layout.root)
        return not nx.cycle_basis(ways)

    def flows(
        self,
        trace: Trace,
        supply: Sequence[Lane],
        upper: Sequence[Lane],
        below_dead: Mapping[int, Lane],
        water: Lane,
    ) -> Flows:
        """Record the cheapest flows. `below_dead` is the part of a bound that is not its size."""
        limits = [upper[x] if x not in self._unlimited else INFINITY for x in range(len(upper))]
        flows, arrived = Flows(trace, limits, self._below, NOISE * water), [*supply, ZERO]
        for node, arc in self._cycles.tree:
            flows.move(Move(arc, 1), arrived[node])
            arrived[self._cycles.head[arc]] += arrived[node]
        bands = {arc: Band.of(upper[arc], below_dead.get(arc, ZERO), water) for arc in self.tied}
        for group in self._cycles.groups:
            self._push(flows, group, bands)
        returning = {arc for back in self.returns.values() for arc in back.arcs}
        movable = [x for x in self._cycles.ties if returning.isdisjoint(arc for arc, _ in x)]
        if movable:
            settle_ties(flows, movable, bands)
        pushes = (useful_push(flows, x, bands) for x in self._cycles.ties if x not in movable)
        flows.unsettled |= any_of(push > 1000 * flows.noise for push in pushes)
        flows.unsettled |= any_of(back.kept < 1.0 - NEARLY_ALL for back in self.returns.values())
        flows.unsettled |= self._is_ambiguous
        return flows

    def _push(self, flows: Flows, group: Sequence[Cycle], bands: Mapping[int, Band]) -> None:
        ends, moves = {cycle[-1].arc for cycle in group}, {x for cycle in group for x in cycle}
        if len(ends) > 1 and ends <= bands.keys() and self._compete(ends):
            fill_evenly(flows, group, bands)
        elif any(Move(arc, -sign) in moves for arc, sign in moves):
            flows.push_until_full(group)
        else:
            for cycle in group:
                flows.push(cycle)

    def _compete(self, arcs: Collection[int]) -> bool:
        return any(sum(arc in arcs for arc, _ in tie) > 1 for tie in self._cycles.ties)
