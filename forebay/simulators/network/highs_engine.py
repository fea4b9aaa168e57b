"""A reference engine: each step as two LPs in HiGHS, one for the cost and one for its ties."""

import math

import highspy
import numpy as np

from forebay.framework.arrays import Floats
from forebay.simulators.network.engine import FAILED, TIED, UNIQUE, StepNetwork
from forebay.simulators.network.graph import Graph
from forebay.simulators.network.integer_costs import cycle_cost_bound

# HiGHS's tolerances are absolute, so water and costs are scaled to about this size.
SIZE = 2.0**14
_TOLERANCE = 1e-10
_TIED = 1e-9


def new_highs(graph: Graph, extra_columns: int = 0) -> highspy.Highs:
    """Make an LP with a column for each arc, and a row for each node's balance."""
    highs, count = highspy.Highs(), graph.arcs + extra_columns
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("solver", "simplex")
    highs.setOptionValue("primal_feasibility_tolerance", _TOLERANCE)
    highs.setOptionValue("dual_feasibility_tolerance", _TOLERANCE)
    highs.addVars(count, np.zeros(count), np.zeros(count))
    for node in range(graph.nodes):
        arcs = graph.incident[graph.first[node] : graph.first[node + 1]].astype(np.int32)
        highs.addRow(0.0, 0.0, len(arcs), arcs, np.where(graph.tail[arcs] == node, 1.0, -1.0))
    return highs


class HighsEngine:
    def __init__(self, graph: Graph) -> None:
        self._highs = new_highs(graph)
        self._columns = np.arange(graph.arcs, dtype=np.int32)

    def solve(self, graph: Graph, network: StepNetwork, new: int) -> int:
        supply, upper, cost, flow, tied = network
        flow[:] = 0.0
        if not supply.any():
            return UNIQUE
        highs = self._highs
        highs.clearSolver()  # a kept basis would make ties depend on what ran before
        unit = power_of_two(supply.sum() / SIZE)
        for node, amount in enumerate(supply / unit):
            highs.changeRowBounds(node, amount, amount)
        cycle_cost = cycle_cost_bound(graph, cost) or 1.0
        prices = (cost + 2 * cycle_cost * graph.urgency) / power_of_two(cycle_cost / SIZE)
        bounds = np.minimum(upper, 2 * supply.sum()) / unit
        if not self._minimise(prices, np.zeros_like(bounds), bounds):
            return FAILED
        reduced = np.array(highs.getSolution().col_dual)
        lower, bounds = np.where(reduced < -_TIED, bounds, 0), np.where(reduced > _TIED, 0, bounds)
        if not self._minimise(graph.tie.astype(float), lower, bounds):
            return FAILED
        flow[:] = np.array(highs.getSolution().col_value) * unit
        tied[:] = (abs(reduced) <= _TIED) & (
            np.abs(highs.getSolution().col_dual) < graph.tied_within + 1
        )
        return TIED

    def _minimise(self, cost: Floats, lower: Floats, upper: Floats) -> bool:
        self._highs.changeColsCost(len(cost), self._columns, cost)
        self._highs.changeColsBounds(len(cost), self._columns, lower, upper)
        self._highs.run()
        return bool(self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)


def power_of_two(size: float) -> float:
    """Return the next power of two above `size`. Scaling by it loses no digit."""
    return math.ldexp(1.0, math.frexp(size)[1])
