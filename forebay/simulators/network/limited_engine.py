"""The engine of a basin with `limits`, whose steps are LPs and no longer network flows.

A network can weigh all its aims in one price. Here a unit of one flow may hold back a hundred of
another, so the aims are met one after another, each among the best answers to those before it.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import highspy
import numpy as np

from forebay.framework.arrays import Floats
from forebay.simulators.network.engine import FAILED, UNIQUE, StepNetwork
from forebay.simulators.network.graph import HEAD_START, Graph
from forebay.simulators.network.highs_engine import SIZE, new_highs, power_of_two
from forebay.simulators.network.layout import Layout
from forebay.simulators.network.loop_state import LoopState
from forebay.simulators.network.nearest_point import nearest_point
from forebay.simulators.network.planned_inputs import LimitRow
from forebay.simulators.network.step_inputs import StepInputs

_TIED = 1e-9  # a reduced cost, where the dearest arc costs about 1,000
_BROKEN = 1e-6  # of a limit, where the step's water is about SIZE
_FAR = 1e12


class _NoAnswerError(Exception):
    pass


class LimitedEngine:
    """Each limit is an equation with three more columns: its room, its excess and its lack.

    Args:
        number_conflict: Gives a number from 1 to some limits that cannot all hold.
    """

    def __init__(
        self,
        layout: Layout,
        rows: Sequence[LimitRow],
        now: StepInputs,
        state: LoopState,
        number_conflict: Callable[[tuple[int, ...]], int],
    ) -> None:
        self._layout, self._rows, self._now, self._state = layout, rows, now, state
        self._number_conflict = number_conflict
        graph = self._graph = layout.graph
        self._highs = new_highs(graph, extra_columns=3 * len(rows))
        self._columns = np.arange(graph.arcs + 3 * len(rows), dtype=np.int32)
        for own in self._columns[graph.arcs :].reshape(-1, 3):
            self._highs.addRow(0.0, 0.0, 3, own, np.array([1.0, -1.0, 1.0]))
        self._roles = np.round(graph.tie / (2 * graph.tied_within + 1))
        self._hops = graph.tie - self._roles * (2 * graph.tied_within + 1)

    def solve(self, graph: Graph, network: StepNetwork, new: int) -> int:
        water = float(network.supply.sum())
        unit = power_of_two((water or 1.0) / SIZE)
        self._load(network, unit)
        try:
            network.flow[:] = unit * self._allocate(network, water, unit)[: graph.arcs]
        except _NoAnswerError:
            return FAILED
        return UNIQUE

    def _load(self, network: StepNetwork, unit: float) -> None:
        highs, slots, nodes = self._highs, self._now.all, self._graph.nodes
        highs.clearSolver()  # a kept basis would make last digits depend on what ran before
        ends, slack = list(network.supply / unit), []
        for at, row in enumerate(self._rows):
            weights: dict[int, float] = {}
            for arcs, slot in row.terms:
                weights |= {arc: weights.get(arc, 0.0) + slots[slot] for arc in arcs}
            scale = power_of_two(max(map(abs, weights.values())) or 1.0)
            for arc, weight in weights.items():
                highs.changeCoeff(nodes + at, arc, weight / scale)
            ends.append(np.clip(slots[row.bound] / scale / unit, -_FAR, _FAR))
            slack += [0.0, np.inf, np.inf] if row.limit.sense == "==" else [np.inf, np.inf, 0.0]
        for at, end in enumerate(ends):
            highs.changeRowBounds(at, end, end)
        self._upper = np.append(np.minimum(network.upper, 2 * network.supply.sum()) / unit, slack)
        self._upper = np.maximum(self._upper, 0.0)
        self._lower = np.zeros_like(self._upper)

    def _allocate(self, network: StepNetwork, water: float, unit: float) -> Floats:
        misses = np.append(np.zeros(self._graph.arcs), np.tile([0.0, 1.0, 1.0], len(self._rows)))
        flows = self._hold_best(misses)
        self._state.memory.faults[-1] = 0.0
        if flows @ misses > _BROKEN:  # the rows with a price are those that conflict
            prices = np.abs(self._highs.getSolution().row_dual[self._graph.nodes :])
            conflict = tuple(np.flatnonzero(prices > _TIED).tolist())
            self._state.memory.faults[-1] = self._number_conflict(conflict)
        for aim in self._aims(network.cost):
            if self._is_settled():
                return flows
            if aim[(self._lower < self._upper)[: len(aim)]].any():
                flows = self._hold_best(aim)
        return flows if self._is_settled() else self._share(flows, network, water, unit)

    def _aims(self, cost: Floats) -> Iterator[Floats]:
        """Yield what to minimise: the urgent, the cost, and then the roles that settle ties."""
        urgency, roles = self._graph.urgency, self._roles
        yield np.maximum(urgency, 0.0)
        yield from (-1.0 * (urgency == level) for level in np.unique(urgency[urgency < 0]))
        yield cost
        yield from (-1.0 * (roles == role) for role in np.unique(roles[roles < 0]))
        yield from (1.0 * (roles == role) for role in np.unique(roles[roles > 0])[::-1])

    def _minimise(self, aim: Floats) -> Floats:
        highs, count = self._highs, len(self._columns)
        cost = np.append(aim, np.zeros(count - len(aim)))
        highs.changeColsCost(count, self._columns, 2**10 * cost / power_of_two(abs(cost).max()))
        highs.changeColsBounds(count, self._columns, self._lower, self._upper)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise _NoAnswerError
        return np.array(highs.getSolution().col_value)

    def _hold_best(self, aim: Floats) -> Floats:
        """Minimise, and then fix each column that could move only by making that aim worse."""
        flows, reduced = self._minimise(aim), np.array(self._highs.getSolution().col_dual)
        self._upper = np.where(reduced > _TIED, self._lower, self._upper)
        self._lower = np.where(
            (reduced < -_TIED) & (self._upper < np.inf), self._upper, self._lower
        )
        return flows

    def _is_settled(self) -> bool:
        """If every column that is still free is basic, the equations leave only one answer."""
        status, basic = self._highs.getBasis().col_status, highspy.HighsBasisStatus.kBasic
        return all(status[at] == basic for at in np.flatnonzero(self._lower < self._upper))

    def _share(self, flows: Floats, network: StepNetwork, water: float, unit: float) -> Floats:
        """Share among equals as the network does, and then take the routes that lose least."""
        free = (self._lower < self._upper)[: self._graph.arcs]
        if len(bands := np.flatnonzero(self._graph.band & free)) > 1:
            goal = np.where(network.upper[bands] < np.inf, network.upper[bands], water)
            size = goal - self._state.sharing.below_dead[bands]
            size, goal = np.where(size > 0, [size, goal], [goal, (1 + HEAD_START) * goal]) / unit
            flows = nearest_point(self._minimise, flows, bands, goal, size)
        self._lower[bands] = self._upper[bands] = flows[bands]
        tolls = self._hops.copy()
        for leak in self._layout.leaks:
            share = self._now.fraction[self._layout.transfers.index(leak)]
            tolls[leak.arcs] -= 1e6 * math.log1p(-min(share, 1 - 1e-9))
        try:
            return self._minimise(tolls)
        except _NoAnswerError:  # the shares fit only to the last digit
            return flows
