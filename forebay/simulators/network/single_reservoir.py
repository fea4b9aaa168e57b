"""A fast path for a basin of one node: a reservoir with its users, and nothing to iterate.

There the cheapest flow fills the arcs in the order of their prices, so it needs no simplex. A run
with a tie, or with trapped water, is left pending for the general loop.
"""

from typing import NamedTuple

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.simulators.network.compiling import kernel
from forebay.simulators.network.engine import NOISE
from forebay.simulators.network.graph import Graph, Indices
from forebay.simulators.network.integer_costs import set_prices
from forebay.simulators.network.loop_state import BasinArrays, LoopState
from forebay.simulators.network.pointers import as_pointers
from forebay.simulators.network.step import DONE
from forebay.simulators.network.step_inputs import PackedInputs, StepInputs
from forebay.simulators.network.time_loop import BatchResults, load_step, start_run
from forebay.simulators.network.work_arrays import zeros
from forebay.simulators.network.work_queue import claim_next

_LONGEST_SPELL = 32  # steps taken together: those of a month, whose bounds are the same
_STORAGE, _OWN, _GUESS = 0, 2, 4  # places after the flows, in the step outputs of one node


class SingleReservoir(NamedTuple):
    """The working arrays for one spell of steps."""

    price: Ints
    order: Indices  # of the arcs, cheapest first
    start: Floats  # by arc: the water at which it begins to fill
    # By step of the spell.
    water: Floats  # after the losses
    storage: Floats  # at its start, and after the last
    inflow: Floats
    loss: Floats
    total: Floats


def is_single_reservoir(graph: Graph, basin: BasinArrays) -> bool:
    alone = graph.nodes == basin.reservoirs == 1 and graph.arcs == graph.root_arcs
    return alone and not (basin.iterates or basin.end_delays or basin.rules.size or basin.plan.size)


def new_single_reservoir(graph: Graph) -> SingleReservoir:
    price, order = zeros(graph.arcs, np.int64), zeros(graph.arcs, np.uint32)
    return SingleReservoir(price, order, zeros(graph.arcs), *zeros((5, _LONGEST_SPELL + 1)))


@kernel
def run_single_reservoir(
    dam: SingleReservoir,
    graph: Graph,
    basin: BasinArrays,
    packed: PackedInputs,
    now: StepInputs,
    state: LoopState,
    results: BatchResults,
) -> None:
    dam, graph, basin = as_pointers(dam), as_pointers(graph), as_pointers(basin)
    packed, now = as_pointers(packed), as_pointers(now)
    state, results = as_pointers(state), as_pointers(results)
    _, candidates, scenarios, _ = results.outputs.shape
    for _ in range(candidates * scenarios):
        candidate, scenario = divmod(claim_next(results.claimed), scenarios)
        if candidate >= candidates:
            break
        start_run(basin, packed, now, state, candidate, scenario)
        if _sort_arcs(dam, graph, now) and _run_steps(
            dam, graph, basin, packed, now, state, results, candidate, scenario
        ):
            results.endings[candidate, scenario, 0] = DONE


@kernel
def _sort_arcs(dam: SingleReservoir, graph: Graph, now: StepInputs) -> bool:
    """Sort the arcs by price. Return False if any two of them tie."""
    set_prices(graph, now.cost, dam.price)
    for arc in range(graph.arcs):
        cheaper = 0
        for other in range(graph.arcs):
            if other != arc and abs(dam.price[other] - dam.price[arc]) <= graph.tied_within:
                return False
            cheaper += dam.price[other] < dam.price[arc]
        dam.order[cheaper] = arc
    return True


@kernel
def _run_steps(
    dam: SingleReservoir,
    graph: Graph,
    basin: BasinArrays,
    packed: PackedInputs,
    now: StepInputs,
    state: LoopState,
    results: BatchResults,
    candidate: int,
    scenario: int,
) -> bool:
    steps, longest, inflows, losses = results.outputs.shape[3], _LONGEST_SPELL, -1, -1
    for k in range(packed.first_stepwise, packed.slots):
        if packed.slot[k] == packed.inflow_slot:
            inflows = state.base[k]
        elif packed.slot[k] == packed.loss_slot:
            losses = state.base[k]
        else:
            longest = 1
    first = 0
    while first < steps:
        load_step(basin, packed, now, state, first)
        count = 1
        while (
            count < min(longest, steps - first)
            and packed.months[first + count] == packed.months[first]
        ):
            count += 1
        _copy_spell(packed, inflows, first, count, now.inflow[0], dam.inflow)
        _copy_spell(packed, losses, first, count, now.loss[0], dam.loss)
        if not _balance_spell(dam, graph, basin, now, state, count):
            return False
        for output in range(results.outputs.shape[0]):
            for step in range(count):
                dam.total[step] = 0.0
            for at in range(results.first[output], results.first[output + 1]):
                _add_to_totals(dam, graph, now, int(results.addends[at]), results.signs[at], count)
            for step in range(count):
                results.outputs[output, candidate, scenario, np.uint64(first + step)] = dam.total[
                    step
                ]
        first += count
    return True


@kernel
def _copy_spell(
    packed: PackedInputs, base: int, first: int, count: int, steady: float, into: Floats
) -> None:
    for step in range(count):
        into[step] = steady if base < 0 else packed.numbers[np.uint64(base + first + step)]


@kernel
def _balance_spell(
    dam: SingleReservoir,
    graph: Graph,
    basin: BasinArrays,
    now: StepInputs,
    state: LoopState,
    count: int,
) -> bool:
    """Work out the storages of a spell. Return whether all of the water had a way out."""
    dead, capacity, edge, most = now.dead[0], now.capacity[0], now.dead[0], np.inf
    now.upper[0] = now.bottom_top[0] - dead
    for place in range(graph.arcs):
        arc = dam.order[place]
        most = edge if basin.first_overflow <= arc < basin.end_overflow else most
        dam.start[arc] = edge
        edge += now.upper[arc]
    storage, full, zones, highest = (
        state.storage[0],
        capacity * (1.0 - NOISE),
        basin.zones[1],
        0.0,
    )
    for step in range(count):
        dam.storage[step] = storage
        water = dam.water[step] = max(max(storage + dam.inflow[step], 0.0) - dam.loss[step], 0.0)
        storage, highest = min(water, dead), max(highest, water)
        for arc in range(zones):
            storage += min(max(water - dam.start[arc], 0.0), now.upper[arc])
        storage = capacity if storage > full else storage
    dam.storage[count] = state.storage[0] = storage
    return highest <= most


@kernel
def _add_to_totals(
    dam: SingleReservoir, graph: Graph, now: StepInputs, addend: int, sign: float, count: int
) -> None:
    """Add one of the step outputs to each step's total."""
    if addend < graph.arcs:
        start, upper = dam.start[addend], now.upper[addend]
        for step in range(count):  # so that a met demand is met exactly
            amount, noise = dam.water[step] - start, NOISE * dam.water[step]
            met = upper if amount > upper - noise else amount
            dam.total[step] += sign * (0.0 if amount <= min(noise, 0.5 * upper) else met)
        return
    for step in range(count):
        own = max(dam.inflow[step], -dam.storage[step])
        taken = min(dam.loss[step], dam.storage[step] + own)
        if addend - graph.arcs == _STORAGE:
            dam.total[step] += sign * dam.storage[step + 1]
        elif addend - graph.arcs == _OWN:
            dam.total[step] += sign * own
        elif addend - graph.arcs == _GUESS:
            dam.total[step] += sign * taken
