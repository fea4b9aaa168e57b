"""What the time loop asks of an engine: one min-cost flow at a time."""

from typing import Any, Protocol

from forebay.framework.arrays import Floats
from forebay.simulators.network.graph import Graph

# What is new since the last solve. Each includes those before it.
SUPPLIES, BOUNDS, COSTS, EVERYTHING = range(4)

# Flows this close to a bound, as a share of the step's water, are rounding away from it.
NOISE = 2.0**-45


class Engine(Protocol):
    def solve(
        self, graph: Graph, supply: Floats, upper: Floats, cost: Floats, flow: Floats, new: int
    ) -> bool:
        """Put the cheapest flow that carries every supply to the root in `flow`; say if it did."""


def solve(
    engine: Any, graph: Graph, supply: Floats, upper: Floats, cost: Floats, flow: Floats, new: int
) -> bool:
    """In Python this calls the engine's method; in compiled code, it is the simplex."""
    return bool(engine.solve(graph, supply, upper, cost, flow, new))
