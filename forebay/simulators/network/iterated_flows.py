"""The amounts that a step's allocation takes as given, though they depend on the allocation.

Evaporation depends on the storage at the end of the step; returns, spills and links' losses depend
on its flows. These unknowns are found by iteration. Unknown r is reservoir r's evaporation and
loss. The transfers come next, and then the formulas' gauges.
"""

from forebay.framework.arrays import Floats
from forebay.simulators.network.compiling import kernel
from forebay.simulators.network.loop_state import BasinArrays, LoopState
from forebay.simulators.network.release_formulas import update_gauge
from forebay.simulators.network.step_inputs import StepInputs


@kernel
def transfer_total(basin: BasinArrays, by_arc: Floats, transfer: int) -> float:
    amount = 0.0
    for arc in range(basin.first_arc[transfer], basin.end_arc[transfer]):
        amount += by_arc[arc]
    return amount


@kernel
def end_storage(basin: BasinArrays, state: LoopState, reservoir: int) -> float:
    amount = state.floor[reservoir]
    for arc in range(basin.zones[reservoir], basin.zones[reservoir + 1]):
        amount += state.flow[arc]
    return amount


@kernel
def _area(basin: BasinArrays, reservoir: int, storage: float) -> tuple[float, float]:
    """Return a reservoir's area at a storage, and the slope of its curve there."""
    point, last = int(basin.curve[reservoir]), int(basin.curve[reservoir + 1]) - 1
    while point < last:
        middle = (point + last + 1) >> 1
        if storage >= basin.curve_storage[middle]:
            point = middle
        else:
            last = middle - 1
    slope = basin.curve_slope[point]
    above = max(storage - basin.curve_storage[point], 0.0)
    return basin.curve_area[point] + slope * above, slope


@kernel
def _evaporation_and_loss(now: StepInputs, state: LoopState, reservoir: int, area: float) -> float:
    wanted = now.loss[reservoir] + now.depth[reservoir] * area
    return min(wanted, state.storage[reservoir] + state.own[reservoir])


@kernel
def guess_unknowns(basin: BasinArrays, now: StepInputs, state: LoopState, water: float) -> None:
    for reservoir in range(basin.reservoirs):
        if basin.iterates:
            state.start_area[reservoir] = _area(basin, reservoir, state.storage[reservoir])[0]
        state.guess[reservoir] = _evaporation_and_loss(
            now, state, reservoir, state.start_area[reservoir]
        )
    for transfer in range(basin.end_leaks):
        expected = state.usual[transfer]
        if transfer < basin.end_returns:
            expected *= transfer_total(basin, now.upper, transfer)
        # Passing on all of a flow can have many fixed points. Starting from none finds the least.
        fraction = now.fraction[transfer] if now.fraction[transfer] < 1.0 else 0.0
        unknown = basin.reservoirs + transfer
        state.guess[unknown] = state.last_guess[unknown] = fraction * min(expected, water)


@kernel
def update_unknowns(
    basin: BasinArrays, now: StepInputs, state: LoopState, step: int, tolerance: float
) -> int:
    """Work out the unknowns from the flows. Return the one furthest from its guess, or -1."""
    worst, furthest = -1, tolerance
    for unknown in range(basin.unknowns):
        gain = 1.0
        if unknown < basin.reservoirs:
            gain += _update_evaporation(basin, now, state, unknown)
        elif unknown < basin.rules.first_unknown:
            _update_transfer(basin, now, state, unknown)
        else:
            update_gauge(basin.rules, state, unknown, step, tolerance)
        distance = abs(state.implied[unknown] - state.guess[unknown])
        if distance > furthest * gain:
            worst, furthest = unknown, distance / gain
    return worst


@kernel
def _update_evaporation(
    basin: BasinArrays, now: StepInputs, state: LoopState, reservoir: int
) -> float:
    """Work out a reservoir's evaporation. Return how much its curve magnifies storage noise."""
    area, slope = _area(basin, reservoir, end_storage(basin, state, reservoir))
    implied = _evaporation_and_loss(
        now, state, reservoir, 0.5 * (state.start_area[reservoir] + area)
    )
    state.implied[reservoir] = state.improved[reservoir] = implied
    # A Newton step: unless it is held at a zone's edge, storage falls as evaporation rises.
    storage_responds = state.floor[reservoir] < now.dead[reservoir]
    for arc in range(basin.zones[reservoir], basin.zones[reservoir + 1]):
        storage_responds |= 0.0 < state.flow[arc] < now.upper[arc]
    feedback, guess = 0.5 * now.depth[reservoir] * slope, state.guess[reservoir]
    if (
        storage_responds
        and feedback > 0.0
        and implied < state.storage[reservoir] + state.own[reservoir]
    ):
        state.improved[reservoir] = guess + (implied - guess) / (1.0 + feedback)
    return 2.0 * abs(feedback)


@kernel
def _update_transfer(basin: BasinArrays, now: StepInputs, state: LoopState, unknown: int) -> None:
    transfer, guess = unknown - basin.reservoirs, state.guess[unknown]
    fraction = now.fraction[transfer]
    implied = improved = fraction * max(transfer_total(basin, state.flow, transfer), 0.0)
    # A Newton step, where the last change came back whole, as a canal's loss does when the
    # canal makes up for it.
    echo = fraction * (guess - state.last_guess[unknown])
    if fraction < 1.0 and abs(implied - state.implied[unknown] - echo) < 1e-6 * abs(echo):
        improved = max(guess + (implied - guess) / (1.0 - fraction), 0.0)
    state.last_guess[unknown], state.implied[unknown] = guess, implied
    state.improved[unknown] = improved


@kernel
def bracket(
    basin: BasinArrays, now: StepInputs, state: LoopState, unknown: int, water: float
) -> tuple[float, float]:
    """Return an interval for bisection, from the guess to as far as the unknown could lie."""
    guess = least = most = state.guess[unknown]
    if unknown < basin.reservoirs:
        for point in range(basin.curve[unknown], basin.curve[unknown + 1]):
            area = 0.5 * (state.start_area[unknown] + basin.curve_area[point])
            taken = _evaporation_and_loss(now, state, unknown, area)
            least, most = min(least, taken), max(most, taken)
    elif unknown >= basin.rules.first_unknown:
        least, most = -water, water
    else:
        transfer = unknown - basin.reservoirs
        # If the water there is now falls short, the next bracket goes on from here.
        least, most = (
            0.0,
            now.fraction[transfer] * min(transfer_total(basin, now.upper, transfer), water),
        )
    return (guess, most) if state.implied[unknown] > guess else (least, guess)
