"""Choosing between routes of equal cost by what they lose.

The allocation takes losses as given, so it cannot tell such routes apart; yet the choice decides
how much water is left. So the step is solved again, with only the tied channels free to move.
"""

import math

from forebay.simulators.network.compiling import kernel
from forebay.simulators.network.engine import StepNetwork
from forebay.simulators.network.graph import Graph
from forebay.simulators.network.loop_state import BasinArrays, LoopState
from forebay.simulators.network.step_inputs import StepInputs

_LARGEST_LOSS_SHARE = 1 - 1e-9


@kernel
def least_loss_network(
    graph: Graph, basin: BasinArrays, now: StepInputs, state: LoopState
) -> StepNetwork:
    upper, cost, tied = state.route_upper, state.route_cost, state.sharing.tied
    for arc in range(graph.arcs):
        cost[arc] = 0.0
    dearest = 1.0
    for transfer in range(basin.end_spills, basin.end_leaks):
        # As logarithms, the losses along a route add up.
        toll = -math.log1p(-min(now.fraction[transfer], _LARGEST_LOSS_SHARE))
        dearest += toll
        for arc in range(basin.first_arc[transfer], basin.end_arc[transfer]):
            cost[arc] = toll
    for arc in range(graph.arcs):
        if tied[arc] and not graph.band[arc] and not graph.urgency[arc]:
            upper[arc] = now.upper[arc]
        else:  # held in place: the flow may not rise, and earns too much to fall
            upper[arc], cost[arc] = max(state.flow[arc], 0.0), -dearest
    return StepNetwork(state.supply, upper, cost, state.flow, tied)
