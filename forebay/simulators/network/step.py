"""One step of a basin, for every engine: its water, its allocation, and their fixed point.

Iteration settles the unknowns in a few rounds. Where it does not, as when nearly all of a
supply comes back to its user, one unknown at a time is bisected. That takes turns with damped
iteration, which settles unknowns that chase each other round.
"""

from typing import Any

from forebay.simulators.network.compiling import kernel
from forebay.simulators.network.engine import (
    BOUNDS,
    COSTS,
    FAILED,
    NOISE,
    SUPPLIES,
    TIED,
    StepNetwork,
    solve,
)
from forebay.simulators.network.formula_arrays import FormulaCode
from forebay.simulators.network.graph import Graph
from forebay.simulators.network.iterated_flows import bracket, first_guess, imply, stored, total
from forebay.simulators.network.loop_state import Plumbing, State
from forebay.simulators.network.releases import follow_rules, remember
from forebay.simulators.network.routing import routing_problem
from forebay.simulators.network.sharing import share
from forebay.simulators.network.step_inputs import Slots

DONE, TRAPPED, UNSETTLED, UNSOLVED, PENDING = range(5)

SETTLED = 2e-13  # of the step's water: a little above the noise in the flows
_PLAIN_ROUNDS = 60
_TURN = 3000  # rounds of bisection, and then as many of damped iteration
_DAMPING = 0.25
_MOST_ROUNDS = 50_000


@kernel
def advance(
    engine: Any,
    graph: Graph,
    plumbing: Plumbing,
    code: FormulaCode,
    now: Slots,
    state: State,
    candidate: int,
    step: int,
    new: int,
) -> tuple[int, int, float]:
    """Settle the step. Gives how it ended and, if badly, where and by how much."""
    own_water = _take_in(graph, plumbing, now, state, step)
    first_guess(plumbing, now, state, own_water)
    rounds, active, low, high = 0, -1, 0.0, 0.0
    while True:
        if plumbing.rules.size and follow_rules(
            plumbing.rules, code, candidate, now, state, step, rounds == 0
        ):
            new = max(new, BOUNDS)
        water = own_water + _set_supplies(plumbing, now, state)
        # Bisection takes many small steps, whose rounding must not pile up in the flows.
        new = max(new, BOUNDS) if rounds >= _PLAIN_ROUNDS else new
        if not _allocate(engine, graph, plumbing, now, state, new, water):
            return UNSOLVED, 0, 0.0
        if not plumbing.iterates:
            break
        new, rounds, tolerance = SUPPLIES, rounds + 1, SETTLED * water
        worst = imply(plumbing, now, state, step, tolerance)
        if active >= 0:
            # A tie goes down: where any return would do, no user gains by promising one.
            if state.implied[active] - state.guess[active] > 0.25 * tolerance:
                low = state.guess[active]
            else:
                high = state.guess[active]
            if high - low <= 0.25 * tolerance or not low < 0.5 * (low + high) < high:
                active = -1
        if active < 0 and worst < 0:
            break
        if rounds < _PLAIN_ROUNDS:
            for unknown in range(plumbing.unknowns):
                state.guess[unknown] = state.improved[unknown]
            continue
        if active < 0 and rounds // _TURN % 2 == 1:
            for unknown in range(plumbing.unknowns):
                state.guess[unknown] += _DAMPING * (state.implied[unknown] - state.guess[unknown])
            continue
        if active < 0:
            # Water that feeds on itself would in the end hide any error in its own rounding.
            if rounds > _MOST_ROUNDS or water > 1e6 * own_water > 0.0:
                return UNSETTLED, worst, state.implied[worst] - state.guess[worst]
            active = worst
            low, high = bracket(plumbing, now, state, active, water)
        state.guess[active] = 0.5 * (low + high)
    return _finish(graph, plumbing, now, state, step, NOISE * water)


@kernel
def _allocate(
    engine: Any, graph: Graph, plumbing: Plumbing, now: Slots, state: State, new: int, water: float
) -> bool:
    """A loop of one or two solves, so that the engine is compiled in only once."""
    problem = StepNetwork(state.supply, now.upper, now.cost, state.flow, state.sharing.tied)
    new, routing = max(new, COSTS) if plumbing.reroutes else new, False
    while True:
        ending = solve(engine, graph, problem, new)
        if ending != TIED or routing or water == 0.0:
            return ending != FAILED
        if not share(graph, state.sharing, now.upper, state.flow, water):
            return False
        if not plumbing.reroutes:
            return True
        problem, new, routing = routing_problem(graph, plumbing, now, state), COSTS, True


@kernel
def _in_queue(plumbing: Plumbing, transfer: int, step: int) -> int:
    start = int(plumbing.queue[transfer])
    return start + step % (int(plumbing.queue[transfer + 1]) - start)


@kernel
def _take_in(graph: Graph, plumbing: Plumbing, now: Slots, state: State, step: int) -> float:
    """Set what each node has before any flow, and give the sum, storage included."""
    water = 0.0
    for node in range(plumbing.nodes):
        held = state.storage[node] if node < plumbing.reservoirs else 0.0
        state.own[node], state.arriving[node] = max(now.inflow[node], -held), 0.0
        water += state.own[node] + held
    for arc in range(plumbing.first_drain, plumbing.end_drain):
        node, source = graph.tail[arc], arc - plumbing.first_drain
        if source < plumbing.sources:
            left = max(now.yearly_cap[source] - state.drawn[source], 0.0)
            state.own[node] = now.upper[arc] = min(now.source_capacity[source], left)
            water += state.own[node]
        else:
            now.upper[arc] = max(-now.inflow[node], 0.0)
    for transfer in range(plumbing.end_leaks, plumbing.end_delays):
        amount = state.on_the_way[_in_queue(plumbing, transfer, step)]
        state.arriving[plumbing.place[transfer]] += amount
        water += amount
    return water


@kernel
def _set_supplies(plumbing: Plumbing, now: Slots, state: State) -> float:
    """Put the guesses into the problem, and give the water that they add to it."""
    added = 0.0
    for node in range(plumbing.reservoirs, plumbing.nodes):
        state.supply[node] = state.own[node] + state.arriving[node]
    for reservoir in range(plumbing.reservoirs):
        left = state.storage[reservoir] + state.own[reservoir] - state.guess[reservoir]
        floor = state.floor[reservoir] = min(now.dead[reservoir], left)
        state.supply[reservoir] = left - floor + state.arriving[reservoir]
        now.upper[plumbing.zones[reservoir]] = now.bottom_top[reservoir] - floor
        state.sharing.below_dead[plumbing.zones[reservoir]] = now.dead[reservoir] - floor
        added -= min(state.guess[reservoir], 0.0)
    for transfer in range(plumbing.end_leaks):
        amount = state.guess[plumbing.reservoirs + transfer]
        if transfer < plumbing.end_spills:
            state.supply[plumbing.place[transfer]] += amount
            added += amount
        else:
            now.upper[plumbing.place[transfer]] = amount
    return added


@kernel
def _finish(
    graph: Graph, plumbing: Plumbing, now: Slots, state: State, step: int, noise: float
) -> tuple[int, int, float]:
    flow = state.flow
    for arc in range(graph.arcs):  # so that a met demand is met exactly, and nothing is below 0
        amount, upper = flow[arc], now.upper[arc]
        amount = upper if amount > upper - noise else amount
        flow[arc] = 0.0 if flow[arc] <= min(noise, 0.5 * upper) else amount
    for arc in range(plumbing.first_overflow, plumbing.end_overflow):
        if flow[arc] > 32.0 * noise:
            return TRAPPED, int(graph.tail[arc]), flow[arc]
    for reservoir in range(plumbing.reservoirs):
        storage, capacity = stored(plumbing, state, reservoir), now.capacity[reservoir]
        state.storage[reservoir] = capacity if storage > capacity * (1.0 - NOISE) else storage
    for arc in range(plumbing.first_drain, plumbing.end_drain):
        state.own[graph.tail[arc]] -= flow[arc]
    remember(plumbing.rules, state, step)
    for source in range(plumbing.sources):
        state.drawn[source] += state.own[plumbing.reservoirs + source]
    for transfer in range(plumbing.end_delays):
        amount = total(plumbing, flow, transfer)
        if transfer >= plumbing.end_leaks:
            state.on_the_way[_in_queue(plumbing, transfer, step)] = now.fraction[transfer] * amount
        elif transfer >= plumbing.end_returns:
            state.usual[transfer] = amount
        elif amount > 0.0:
            state.usual[transfer] = amount / total(plumbing, now.upper, transfer)
        else:
            state.usual[transfer] = 0.0
    return DONE, 0, 0.0
