"""What the time loop asks of an engine: one min-cost flow at a time."""

from typing import NamedTuple, Protocol

from forebay.framework.arrays import Flags, Floats
from forebay.simulators.network.graph import Graph

# What has changed since the last solve. Each includes those before it, and SUPPLIES includes
# the bounds of the moving arcs.
SUPPLIES, BOUNDS, COSTS, EVERYTHING = range(4)

# How a solve ended.
FAILED, UNIQUE, TIED = range(3)

# A flow this close to a bound, as a share of the step's water, differs from it only by rounding.
NOISE = 2.0**-45
SETTLED = 2e-13  # likewise for an amount that is iterated: a little above the noise in the flows


class StepNetwork(NamedTuple):
    """One step's min-cost flow: its supplies, bounds and costs, and room for the answer."""

    supply: Floats  # by node; the rest are by arc
    upper: Floats
    cost: Floats
    flow: Floats  # the answer
    tied: Flags  # with TIED: the arcs whose reduced cost is 0, before links are counted


class Engine(Protocol):
    def solve(self, graph: Graph, network: StepNetwork, new: int) -> int:
        """Find the cheapest flow that carries every supply to the root."""


def solve(engine: Engine, graph: Graph, network: StepNetwork, new: int) -> int:
    """Solve one step with the engine's own method; or, in compiled code, with the simplex."""
    return engine.solve(graph, network, new)
