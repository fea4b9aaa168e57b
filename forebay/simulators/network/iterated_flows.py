"""What a step's allocation takes as given, though it depends on the allocation.

Evaporation depends on the storage at the end of the step; returns, spills and links' losses
depend on its flows. Unknown r is reservoir r's evaporation and loss, and transfers and the
formulas' gauges follow.
"""

from forebay.framework.arrays import Floats
from forebay.simulators.network.compiling import kernel
from forebay.simulators.network.loop_state import Plumbing, State
from forebay.simulators.network.releases import imply_gauge
from forebay.simulators.network.step_inputs import Slots


@kernel
def total(plumbing: Plumbing, by_arc: Floats, transfer: int) -> float:
    amount = 0.0
    for arc in range(plumbing.first_arc[transfer], plumbing.end_arc[transfer]):
        amount += by_arc[arc]
    return amount


@kernel
def stored(plumbing: Plumbing, state: State, reservoir: int) -> float:
    amount = state.floor[reservoir]
    for arc in range(plumbing.zones[reservoir], plumbing.zones[reservoir + 1]):
        amount += state.flow[arc]
    return amount


@kernel
def _area(plumbing: Plumbing, reservoir: int, storage: float) -> tuple[float, float]:
    """The area at a storage, and its slope there."""
    point, last = int(plumbing.curve[reservoir]), int(plumbing.curve[reservoir + 1]) - 1
    while point < last:
        middle = (point + last + 1) >> 1
        if storage >= plumbing.curve_storage[middle]:
            point = middle
        else:
            last = middle - 1
    slope = plumbing.curve_slope[point]
    above = max(storage - plumbing.curve_storage[point], 0.0)
    return plumbing.curve_area[point] + slope * above, slope


@kernel
def _taken(now: Slots, state: State, reservoir: int, area: float) -> float:
    wanted = now.loss[reservoir] + now.depth[reservoir] * area
    return min(wanted, state.storage[reservoir] + state.own[reservoir])


@kernel
def first_guess(plumbing: Plumbing, now: Slots, state: State, water: float) -> None:
    for reservoir in range(plumbing.reservoirs):
        if plumbing.iterates:
            state.start_area[reservoir] = _area(plumbing, reservoir, state.storage[reservoir])[0]
        state.guess[reservoir] = _taken(now, state, reservoir, state.start_area[reservoir])
    for transfer in range(plumbing.end_leaks):
        expected = state.usual[transfer]
        if transfer < plumbing.end_returns:
            expected *= total(plumbing, now.upper, transfer)
        # Passing on all of a flow can have many fixed points. Starting from none finds the least.
        fraction = now.fraction[transfer] if now.fraction[transfer] < 1.0 else 0.0
        unknown = plumbing.reservoirs + transfer
        state.guess[unknown] = state.last_guess[unknown] = fraction * min(expected, water)


@kernel
def imply(plumbing: Plumbing, now: Slots, state: State, step: int, tolerance: float) -> int:
    """Work out the unknowns from the flows. Gives the one furthest from its guess, or -1."""
    worst, furthest = -1, tolerance
    for unknown in range(plumbing.unknowns):
        gain = 1.0
        if unknown < plumbing.reservoirs:
            gain += _imply_evaporation(plumbing, now, state, unknown)
        elif unknown < plumbing.rules.first_unknown:
            _imply_transfer(plumbing, now, state, unknown)
        else:
            imply_gauge(plumbing.rules, state, unknown, step, tolerance)
        distance = abs(state.implied[unknown] - state.guess[unknown])
        if distance > furthest * gain:
            worst, furthest = unknown, distance / gain
    return worst


@kernel
def _imply_evaporation(plumbing: Plumbing, now: Slots, state: State, reservoir: int) -> float:
    """Gives how much a steep curve magnifies the noise in the storage."""
    area, slope = _area(plumbing, reservoir, stored(plumbing, state, reservoir))
    implied = _taken(now, state, reservoir, 0.5 * (state.start_area[reservoir] + area))
    state.implied[reservoir] = state.improved[reservoir] = implied
    # A Newton step: a storage that no zone's edge pins gives way to its own evaporation.
    gives_way = state.floor[reservoir] < now.dead[reservoir]
    for arc in range(plumbing.zones[reservoir], plumbing.zones[reservoir + 1]):
        gives_way |= 0.0 < state.flow[arc] < now.upper[arc]
    feedback, guess = 0.5 * now.depth[reservoir] * slope, state.guess[reservoir]
    if gives_way and feedback > 0.0 and implied < state.storage[reservoir] + state.own[reservoir]:
        state.improved[reservoir] = guess + (implied - guess) / (1.0 + feedback)
    return 2.0 * abs(feedback)


@kernel
def _imply_transfer(plumbing: Plumbing, now: Slots, state: State, unknown: int) -> None:
    transfer, guess = unknown - plumbing.reservoirs, state.guess[unknown]
    fraction = now.fraction[transfer]
    implied = improved = fraction * max(total(plumbing, state.flow, transfer), 0.0)
    # A Newton step, where the last change came back whole, as a canal's loss does when the
    # canal makes up for it.
    echo = fraction * (guess - state.last_guess[unknown])
    if fraction < 1.0 and abs(implied - state.implied[unknown] - echo) < 1e-6 * abs(echo):
        improved = max(guess + (implied - guess) / (1.0 - fraction), 0.0)
    state.last_guess[unknown], state.implied[unknown] = guess, implied
    state.improved[unknown] = improved


@kernel
def bracket(
    plumbing: Plumbing, now: Slots, state: State, unknown: int, water: float
) -> tuple[float, float]:
    """An interval from the guess to as far as the unknown could lie."""
    guess = least = most = state.guess[unknown]
    if unknown < plumbing.reservoirs:
        for point in range(plumbing.curve[unknown], plumbing.curve[unknown + 1]):
            area = 0.5 * (state.start_area[unknown] + plumbing.curve_area[point])
            taken = _taken(now, state, unknown, area)
            least, most = min(least, taken), max(most, taken)
    elif unknown >= plumbing.rules.first_unknown:
        least, most = -water, water
    else:
        transfer = unknown - plumbing.reservoirs
        # If the water there is now falls short, the next bracket goes on from here.
        least, most = 0.0, now.fraction[transfer] * min(total(plumbing, now.upper, transfer), water)
    return (guess, most) if state.implied[unknown] > guess else (least, guess)
