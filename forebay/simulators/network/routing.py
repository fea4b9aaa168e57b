"""Choosing between routes of equal cost by what they lose.

The allocation takes losses as given, so it cannot tell such routes apart; yet the choice decides
how much water is left. So it is solved again, with all held in place but the tied channels.
"""

import math

from forebay.simulators.network.compiling import kernel
from forebay.simulators.network.engine import StepNetwork
from forebay.simulators.network.graph import Graph
from forebay.simulators.network.loop_state import Plumbing, State
from forebay.simulators.network.step_inputs import Slots

_MOST_LOST = 1 - 1e-9


@kernel
def routing_problem(graph: Graph, plumbing: Plumbing, now: Slots, state: State) -> StepNetwork:
    upper, cost, tied = state.route_upper, state.route_cost, state.sharing.tied
    for arc in range(graph.arcs):
        cost[arc] = 0.0
    dearest = 1.0
    for transfer in range(plumbing.end_spills, plumbing.end_leaks):
        toll = -math.log1p(-min(now.fraction[transfer], _MOST_LOST))  # so that a route's tolls add
        dearest += toll
        for arc in range(plumbing.first_arc[transfer], plumbing.end_arc[transfer]):
            cost[arc] = toll
    for arc in range(graph.arcs):
        if tied[arc] and not graph.band[arc] and not graph.urgency[arc]:
            upper[arc] = now.upper[arc]
        else:  # it may not rise, and earns too much to fall
            upper[arc], cost[arc] = max(state.flow[arc], 0.0), -dearest
    return StepNetwork(state.supply, upper, cost, state.flow, tied)
