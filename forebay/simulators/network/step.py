"""One step of a basin, for every engine: its water, its allocation, and their fixed point.

Iteration settles the unknowns in a few rounds. Where it does not, as when nearly all of a
supply comes back to its user, one unknown at a time is bisected. That takes turns with damped
iteration, which settles unknowns that chase each other round.
"""

from typing import Any

from forebay.simulators.network.assignments import AFTER, AGAIN, BEFORE, assign
from forebay.simulators.network.compiling import kernel
from forebay.simulators.network.engine import (
    BOUNDS,
    COSTS,
    FAILED,
    NOISE,
    SETTLED,
    SUPPLIES,
    TIED,
    StepNetwork,
    solve,
)
from forebay.simulators.network.formula_interpreter import FormulaCode
from forebay.simulators.network.graph import Graph
from forebay.simulators.network.iterated_flows import (
    bracket,
    end_storage,
    guess_unknowns,
    transfer_total,
    update_unknowns,
)
from forebay.simulators.network.least_loss_routes import least_loss_network
from forebay.simulators.network.loop_state import BasinArrays, LoopState
from forebay.simulators.network.release_formulas import set_releases, store_gauges
from forebay.simulators.network.sharing import share_among_equals
from forebay.simulators.network.step_inputs import StepInputs

DONE, TRAPPED, UNSETTLED, UNSOLVED, PENDING, CHECK_FAILED = range(6)

_PLAIN_ROUNDS = 60
_ROUNDS_PER_METHOD = 3000  # rounds of bisection, and then as many of damped iteration
_DAMPING = 0.25
_MOST_ROUNDS = 50_000


@kernel
def solve_step(
    engine: Any,
    graph: Graph,
    basin: BasinArrays,
    code: FormulaCode,
    now: StepInputs,
    state: LoopState,
    candidate: int,
    step: int,
    new: int,
) -> tuple[int, int, float]:
    """Solve one step. Return how it ended and, if it failed, where and by how much."""
    plan = basin.plan
    if plan.size:
        assign(plan, code, now.all, state.memory, candidate, step, BEFORE)
    own_water = _gather_inflows(graph, basin, now, state, step)
    guess_unknowns(basin, now, state, own_water)
    rounds, bisected, low, high = 0, -1, 0.0, 0.0
    while True:
        if (basin.rules.size or basin.rules.gauges) and _apply_rules(
            basin, code, now, state, candidate, step, rounds
        ):
            new = max(new, BOUNDS)
        water = own_water + _set_supplies(basin, now, state)
        # Bisection takes many small steps, whose rounding must not pile up in the flows.
        new = max(new, BOUNDS) if rounds >= _PLAIN_ROUNDS else new
        if not _allocate(engine, graph, basin, now, state, new, water):
            return UNSOLVED, 0, 0.0
        if not basin.iterates:
            break
        new, rounds, tolerance = SUPPLIES, rounds + 1, SETTLED * water
        worst = update_unknowns(basin, now, state, step, tolerance)
        if bisected >= 0:
            # A tie goes down: where any return would do, no user gains by promising one.
            if state.implied[bisected] - state.guess[bisected] > 0.25 * tolerance:
                low = state.guess[bisected]
            else:
                high = state.guess[bisected]
            if high - low <= 0.25 * tolerance or not low < 0.5 * (low + high) < high:
                bisected = -1
        if bisected < 0 and worst < 0:
            break
        if rounds < _PLAIN_ROUNDS:
            for unknown in range(basin.unknowns):
                state.guess[unknown] = state.improved[unknown]
            continue
        if bisected < 0 and rounds // _ROUNDS_PER_METHOD % 2 == 1:
            for unknown in range(basin.unknowns):
                state.guess[unknown] += _DAMPING * (state.implied[unknown] - state.guess[unknown])
            continue
        if bisected < 0:
            # Water that feeds on itself would in the end hide any error in its own rounding.
            if rounds > _MOST_ROUNDS or water > 1e6 * own_water > 0.0:
                return UNSETTLED, worst, state.implied[worst] - state.guess[worst]
            bisected = worst
            low, high = bracket(basin, now, state, bisected, water)
        state.guess[bisected] = 0.5 * (low + high)
    for check in range(plan.checks):
        if state.memory.faults[check]:
            return CHECK_FAILED, check, state.memory.faults[check]
    ending = _finish_step(graph, basin, now, state, step, NOISE * water)
    if plan.size:
        assign(plan, code, now.all, state.memory, candidate, step, AFTER)
    return ending


@kernel
def _apply_rules(
    basin: BasinArrays,
    code: FormulaCode,
    now: StepInputs,
    state: LoopState,
    candidate: int,
    step: int,
    rounds: int,
) -> bool:
    """Work out what waits for the present guesses. Return whether any bound may have changed.

    The first round makes those guesses, so whatever else waits for them needs a second pass.
    """
    waits, first = step < basin.plan.waits_until, rounds == 0
    while True:
        again = waits and not first
        if again:
            assign(basin.plan, code, now.all, state.memory, candidate, step, AGAIN)
        changed = set_releases(basin.rules, code, candidate, now, state, step, first, again)
        if again or not waits:
            return changed or again
        first = False


@kernel
def _allocate(
    engine: Any,
    graph: Graph,
    basin: BasinArrays,
    now: StepInputs,
    state: LoopState,
    new: int,
    water: float,
) -> bool:
    """Solve, share ties, and reroute if needed. The loop has the engine compiled in only once."""
    network = StepNetwork(state.supply, now.upper, now.cost, state.flow, state.sharing.tied)
    new, routing = max(new, COSTS) if basin.reroutes else new, False
    while True:
        ending = solve(engine, graph, network, new)
        if ending != TIED or routing or water == 0.0:
            return ending != FAILED
        if not share_among_equals(graph, state.sharing, now.upper, state.flow, water):
            return False
        if not basin.reroutes:
            return True
        network, new, routing = least_loss_network(graph, basin, now, state), COSTS, True


@kernel
def _queue_position(basin: BasinArrays, transfer: int, step: int) -> int:
    start = int(basin.queue[transfer])
    return start + step % (int(basin.queue[transfer + 1]) - start)


@kernel
def _gather_inflows(
    graph: Graph, basin: BasinArrays, now: StepInputs, state: LoopState, step: int
) -> float:
    """Set the water that each node has before any flow. Return the sum, storage included."""
    water = 0.0
    for node in range(basin.nodes):
        held = state.storage[node] if node < basin.reservoirs else 0.0
        state.own[node], state.arriving[node] = max(now.inflow[node], -held), 0.0
        water += state.own[node] + held
    for arc in range(basin.first_drain, basin.end_drain):
        node, source = graph.tail[arc], arc - basin.first_drain
        if source < basin.sources:
            left = max(now.yearly_cap[source] - state.drawn[source], 0.0)
            state.own[node] = now.upper[arc] = min(now.source_capacity[source], left)
            water += state.own[node]
        else:
            now.upper[arc] = max(-now.inflow[node], 0.0)
    for transfer in range(basin.end_leaks, basin.end_delays):
        amount = state.in_transit[_queue_position(basin, transfer, step)]
        state.arriving[basin.place[transfer]] += amount
        water += amount
    return water


@kernel
def _set_supplies(basin: BasinArrays, now: StepInputs, state: LoopState) -> float:
    """Put the guesses into the step's network, and return the water that they add to it."""
    added = 0.0
    for node in range(basin.reservoirs, basin.nodes):
        state.supply[node] = state.own[node] + state.arriving[node]
    for reservoir in range(basin.reservoirs):
        left = state.storage[reservoir] + state.own[reservoir] - state.guess[reservoir]
        floor = state.floor[reservoir] = min(now.dead[reservoir], left)
        state.supply[reservoir] = left - floor + state.arriving[reservoir]
        now.upper[basin.zones[reservoir]] = now.bottom_top[reservoir] - floor
        state.sharing.below_dead[basin.zones[reservoir]] = now.dead[reservoir] - floor
        added -= min(state.guess[reservoir], 0.0)
    for transfer in range(basin.end_leaks):
        amount = state.guess[basin.reservoirs + transfer]
        if transfer < basin.end_spills:
            state.supply[basin.place[transfer]] += amount
            added += amount
        else:
            now.upper[basin.place[transfer]] = amount
    return added


@kernel
def _finish_step(
    graph: Graph, basin: BasinArrays, now: StepInputs, state: LoopState, step: int, noise: float
) -> tuple[int, int, float]:
    flow = state.flow
    for arc in range(graph.arcs):  # so that a met demand is met exactly, and nothing is below 0
        amount, upper = flow[arc], now.upper[arc]
        amount = upper if amount > upper - noise else amount
        flow[arc] = 0.0 if flow[arc] <= min(noise, 0.5 * upper) else amount
    for arc in range(basin.first_overflow, basin.end_overflow):
        if flow[arc] > 32.0 * noise:
            return TRAPPED, int(graph.tail[arc]), flow[arc]
    for reservoir in range(basin.reservoirs):
        storage, capacity = end_storage(basin, state, reservoir), now.capacity[reservoir]
        state.storage[reservoir] = capacity if storage > capacity * (1.0 - NOISE) else storage
    for arc in range(basin.first_drain, basin.end_drain):
        state.own[graph.tail[arc]] -= flow[arc]
    store_gauges(basin.rules, state, step)
    for source in range(basin.sources):
        state.drawn[source] += state.own[basin.reservoirs + source]
    for transfer in range(basin.end_delays):
        amount = transfer_total(basin, flow, transfer)
        if transfer >= basin.end_leaks:
            state.in_transit[_queue_position(basin, transfer, step)] = (
                now.fraction[transfer] * amount
            )
        elif transfer >= basin.end_returns:
            state.usual[transfer] = amount
        elif amount > 0.0:
            state.usual[transfer] = amount / transfer_total(basin, now.upper, transfer)
        else:
            state.usual[transfer] = 0.0
    return DONE, 0, 0.0
