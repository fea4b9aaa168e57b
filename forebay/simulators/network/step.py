"""One step of a basin, for every engine: losses, the allocation, and their fixed point.

Evaporation depends on the storage at the end of the step, and returns on what is supplied, while
the allocation takes both as given. Iteration settles this in a few rounds. Where it does not
(as when nearly all of a supply comes back to its user), one unknown at a time is bisected.
"""

from typing import Any

from forebay.simulators.network.compiling import kernel
from forebay.simulators.network.engine import BOUNDS, FAILED, NOISE, SUPPLIES, TIED, Problem, solve
from forebay.simulators.network.feed import Slots
from forebay.simulators.network.graph import Graph
from forebay.simulators.network.plumbing import Plumbing, State
from forebay.simulators.network.sharing import share

DONE, TRAPPED, UNSETTLED, UNSOLVED = range(4)

SETTLED = 2e-13  # of the step's water: a little above the noise in the flows
_PLAIN_ROUNDS = 30
_MOST_ROUNDS = 50_000


@kernel
def advance(
    engine: Any, graph: Graph, plumbing: Plumbing, now: Slots, state: State, new: int
) -> tuple[int, int, float]:
    """Settle the step. Gives how it ended and, if badly, at which node and by how much."""
    _first_guess(plumbing, now, state)
    problem = Problem(state.supply, now.upper, now.cost, state.flow, state.sharing.tied)
    rounds, active, low, high = 0, -1, 0.0, 0.0
    while True:
        water = _set_supplies(plumbing, now, state)
        # Bisection takes many small steps, whose rounding must not pile up in the flows.
        new = max(new, BOUNDS) if rounds > _PLAIN_ROUNDS else new
        ending = solve(engine, graph, problem, new)
        if ending == FAILED or (
            ending == TIED and not share(graph, state.sharing, now.upper, state.flow, NOISE * water)
        ):
            return UNSOLVED, 0, 0.0
        if not plumbing.iterates:
            break
        new, rounds, tolerance = SUPPLIES, rounds + 1, SETTLED * water
        worst = _imply(plumbing, now, state, tolerance)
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
            for unknown in range(plumbing.reservoirs + plumbing.returns):
                state.guess[unknown] = state.improved[unknown]
            continue
        if active < 0:
            if rounds > _MOST_ROUNDS:
                return UNSETTLED, worst, state.implied[worst] - state.guess[worst]
            active = worst
            low, high = _bracket(plumbing, now, state, active)
        state.guess[active] = 0.5 * (low + high)
    return _finish(graph, plumbing, now, state, NOISE * water)


@kernel
def _area(plumbing: Plumbing, reservoir: int, storage: float) -> tuple[float, float]:
    """The area at a storage, and its slope there."""
    point, last = int(plumbing.curve[reservoir]), int(plumbing.curve[reservoir + 1]) - 1
    while point < last and storage >= plumbing.curve_storage[point + 1]:
        point += 1
    slope = plumbing.curve_slope[point]
    above = max(storage - plumbing.curve_storage[point], 0.0)
    return plumbing.curve_area[point] + slope * above, slope


@kernel
def _taken(now: Slots, state: State, reservoir: int, area: float) -> float:
    wanted: float = now.loss[reservoir] + now.depth[reservoir] * area
    return min(wanted, float(state.storage[reservoir] + now.inflow[reservoir]))


@kernel
def _total(plumbing: Plumbing, by_arc: Any, demand: int) -> float:
    total = 0.0
    for arc in range(plumbing.first_tier[demand], plumbing.end_tier[demand]):
        total += by_arc[arc]
    return total


@kernel
def _stored(plumbing: Plumbing, state: State, reservoir: int) -> float:
    total: float = state.floor[reservoir]
    for arc in range(plumbing.zones[reservoir], plumbing.zones[reservoir + 1]):
        total += state.flow[arc]
    return total


@kernel
def _first_guess(plumbing: Plumbing, now: Slots, state: State) -> None:
    reservoirs = plumbing.reservoirs
    for reservoir in range(reservoirs):
        if plumbing.iterates:
            state.start_area[reservoir] = _area(plumbing, reservoir, state.storage[reservoir])[0]
        state.guess[reservoir] = _taken(now, state, reservoir, state.start_area[reservoir])
    water = 0.0
    for node in range(plumbing.nodes if plumbing.returns else 0):
        water += now.inflow[node] + (state.storage[node] if node < reservoirs else 0.0)
    for demand in range(plumbing.returns):
        # A full return can have many fixed points. Starting from none finds the least.
        fraction = now.fraction[demand] if now.fraction[demand] < 1.0 else 0.0
        expected = state.served[demand] * _total(plumbing, now.upper, demand)
        state.guess[reservoirs + demand] = fraction * min(expected, water)


@kernel
def _set_supplies(plumbing: Plumbing, now: Slots, state: State) -> float:
    """Gives all the water of the step."""
    water, reservoirs = 0.0, plumbing.reservoirs
    for node in range(plumbing.nodes):
        state.supply[node] = now.inflow[node]
        water += now.inflow[node]
    for reservoir in range(reservoirs):
        left = state.storage[reservoir] + now.inflow[reservoir] - state.guess[reservoir]
        dead = min(now.dead[reservoir], now.bottom_top[reservoir])
        floor = min(dead, left)
        state.sharing.below_dead[plumbing.zones[reservoir]] = dead - floor
        state.floor[reservoir] = floor
        state.supply[reservoir] = left - floor
        now.upper[plumbing.zones[reservoir]] = now.bottom_top[reservoir] - floor
        water += state.storage[reservoir] - min(state.guess[reservoir], 0.0)
    for demand in range(plumbing.returns):
        state.supply[plumbing.return_node[demand]] += state.guess[reservoirs + demand]
        water += state.guess[reservoirs + demand]
    return water


@kernel
def _imply(plumbing: Plumbing, now: Slots, state: State, tolerance: float) -> int:
    """Work out the unknowns from the flows. Gives the one furthest from its guess, or -1."""
    worst, furthest, reservoirs = -1, tolerance, plumbing.reservoirs
    for unknown in range(plumbing.reservoirs + plumbing.returns):
        gain = 1.0
        if unknown < reservoirs:
            area, slope = _area(plumbing, unknown, _stored(plumbing, state, unknown))
            implied = _taken(now, state, unknown, 0.5 * (state.start_area[unknown] + area))
            gain += abs(now.depth[unknown] * slope)  # a steep curve magnifies the noise
            state.improved[unknown] = _newton(plumbing, now, state, unknown, implied, slope)
        else:
            demand = unknown - reservoirs
            implied = now.fraction[demand] * max(_total(plumbing, state.flow, demand), 0.0)
            state.improved[unknown] = implied
        state.implied[unknown] = implied
        distance = abs(implied - state.guess[unknown])
        if distance > furthest * gain:
            worst, furthest = unknown, distance / gain
    return worst


@kernel
def _newton(
    plumbing: Plumbing, now: Slots, state: State, reservoir: int, implied: float, slope: float
) -> float:
    """The next guess. A storage that no zone's edge pins gives way to its own evaporation."""
    gives_way = state.floor[reservoir] < now.dead[reservoir]
    for arc in range(plumbing.zones[reservoir], plumbing.zones[reservoir + 1]):
        gives_way |= 0.0 < state.flow[arc] < now.upper[arc]
    feedback = 0.5 * now.depth[reservoir] * slope
    if gives_way and feedback > 0.0 and implied < state.storage[reservoir] + now.inflow[reservoir]:
        return state.guess[reservoir] + (implied - state.guess[reservoir]) / (1.0 + feedback)
    return implied


@kernel
def _bracket(plumbing: Plumbing, now: Slots, state: State, unknown: int) -> tuple[float, float]:
    """An interval from the guess to as far as the unknown could possibly lie."""
    guess, reservoirs = state.guess[unknown], plumbing.reservoirs
    if unknown < reservoirs:
        least, most = guess, guess
        for point in range(plumbing.curve[unknown], plumbing.curve[unknown + 1]):
            area = 0.5 * (state.start_area[unknown] + plumbing.curve_area[point])
            taken = _taken(now, state, unknown, area)
            least, most = min(least, taken), max(most, taken)
    else:
        demand = unknown - reservoirs
        least, most = 0.0, now.fraction[demand] * _total(plumbing, now.upper, demand)
    return (guess, most) if state.implied[unknown] > guess else (least, guess)


@kernel
def _finish(
    graph: Graph, plumbing: Plumbing, now: Slots, state: State, noise: float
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
        storage, capacity = _stored(plumbing, state, reservoir), now.capacity[reservoir]
        state.storage[reservoir] = capacity if storage > capacity * (1.0 - NOISE) else storage
    for demand in range(plumbing.returns):
        required = _total(plumbing, now.upper, demand)
        if required > 0.0:
            state.served[demand] = _total(plumbing, flow, demand) / required
    return DONE, 0, 0.0
