"""What the time loop asks of an engine: one min-cost flow at a time."""

from typing import NamedTuple, Protocol

from forebay.framework.arrays import Flags, Floats
from forebay.simulators.network.graph import Graph

# What is new since the last solve. Each includes those before it; with the supplies come
# the bounds of the moving arcs.
SUPPLIES, BOUNDS, COSTS, EVERYTHING = range(4)

# How a solve ended.
FAILED, UNIQUE, TIED = range(3)

# Flows this close to a bound, as a share of the step's water, are rounding away from it.
NOISE = 2.0**-45


class StepNetwork(NamedTuple):
    supply: Floats  # by node; the rest are by arc
    upper: Floats
    cost: Floats
    flow: Floats  # the answer
    tied: Flags  # with TIED: the arcs whose reduced cost is 0, before links are counted


class Engine(Protocol):
    def solve(self, graph: Graph, problem: StepNetwork, new: int) -> int:
        """Find the cheapest flow that carries every supply to the root."""


def solve(engine: Engine, graph: Graph, problem: StepNetwork, new: int) -> int:
    """In Python this calls the engine's method; in compiled code, it is the simplex."""
    return engine.solve(graph, problem, new)
