"""A basin that is one node: a reservoir with its users, and nothing to iterate.

There the cheapest flow fills the arcs in the order of their prices, so it needs no simplex.
A run with a tie, or with trapped water, is left pending for the general loop.
"""

from typing import NamedTuple

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.simulators.network.compiling import kernel
from forebay.simulators.network.engine import NOISE
from forebay.simulators.network.graph import Graph, Indices
from forebay.simulators.network.integer_costs import set_prices
from forebay.simulators.network.loop_state import Plumbing, State
from forebay.simulators.network.pointers import bare
from forebay.simulators.network.step import DONE
from forebay.simulators.network.step_inputs import Feed, Slots
from forebay.simulators.network.timeloop import Log, begin, load
from forebay.simulators.network.work_arrays import zeros
from forebay.simulators.network.work_queue import claim

_SPELL = 32  # the most steps that are taken together: those of a month, whose bounds are the same
_STORAGE, _OWN, _GUESS = 0, 2, 4  # after the flows, in the record of one node


class Pool(NamedTuple):
    price: Ints
    order: Indices  # of the arcs, cheapest first
    start: Floats  # by arc: the water at which it begins to fill
    # By step of the spell.
    water: Floats  # after the losses
    storage: Floats  # at its start, and after the last
    inflow: Floats
    loss: Floats
    total: Floats


def is_a_pool(graph: Graph, plumbing: Plumbing) -> bool:
    alone = graph.nodes == plumbing.reservoirs == 1 and graph.arcs == graph.root_arcs
    return alone and not (plumbing.iterates or plumbing.end_delays or plumbing.rules.size)


def new_pool(graph: Graph) -> Pool:
    price, order = zeros(graph.arcs, np.int64), zeros(graph.arcs, np.uint32)
    return Pool(price, order, zeros(graph.arcs), *zeros((5, _SPELL + 1)))


@kernel
def run_pools(
    pool: Pool, graph: Graph, plumbing: Plumbing, feed: Feed, now: Slots, state: State, log: Log
) -> None:
    pool, graph, plumbing, feed = bare(pool), bare(graph), bare(plumbing), bare(feed)
    now, state, log = bare(now), bare(state), bare(log)
    _, candidates, scenarios, _ = log.outputs.shape
    for _ in range(candidates * scenarios):
        candidate, scenario = divmod(claim(log.claimed), scenarios)
        if candidate >= candidates:
            break
        begin(plumbing, feed, now, state, candidate, scenario)
        if _rank(pool, graph, now) and _run(
            pool, graph, plumbing, feed, now, state, log, candidate, scenario
        ):
            log.endings[candidate, scenario, 0] = DONE


@kernel
def _rank(pool: Pool, graph: Graph, now: Slots) -> bool:
    """Says whether no two arcs tie."""
    set_prices(graph, now.cost, pool.price)
    for arc in range(graph.arcs):
        cheaper = 0
        for other in range(graph.arcs):
            if other != arc and abs(pool.price[other] - pool.price[arc]) <= graph.tied_within:
                return False
            cheaper += pool.price[other] < pool.price[arc]
        pool.order[cheaper] = arc
    return True


@kernel
def _run(
    pool: Pool,
    graph: Graph,
    plumbing: Plumbing,
    feed: Feed,
    now: Slots,
    state: State,
    log: Log,
    candidate: int,
    scenario: int,
) -> bool:
    steps, longest, inflows, losses = log.outputs.shape[3], _SPELL, -1, -1
    for k in range(feed.first_stepwise, feed.slots):
        if feed.slot[k] == feed.inflow_slot:
            inflows = state.base[k]
        elif feed.slot[k] == feed.loss_slot:
            losses = state.base[k]
        else:
            longest = 1
    first = 0
    while first < steps:
        load(plumbing, feed, now, state, first)
        count = 1
        while (
            count < min(longest, steps - first) and feed.months[first + count] == feed.months[first]
        ):
            count += 1
        _copy(feed, inflows, first, count, now.inflow[0], pool.inflow)
        _copy(feed, losses, first, count, now.loss[0], pool.loss)
        if not _balance(pool, graph, plumbing, now, state, count):
            return False
        for output in range(log.outputs.shape[0]):
            for step in range(count):
                pool.total[step] = 0.0
            for at in range(log.first[output], log.first[output + 1]):
                _add(pool, graph, now, int(log.sources[at]), log.signs[at], count)
            for step in range(count):
                log.outputs[output, candidate, scenario, np.uint64(first + step)] = pool.total[step]
        first += count
    return True


@kernel
def _copy(feed: Feed, base: int, first: int, count: int, steady: float, into: Floats) -> None:
    for step in range(count):
        into[step] = steady if base < 0 else feed.pool[np.uint64(base + first + step)]


@kernel
def _balance(
    pool: Pool, graph: Graph, plumbing: Plumbing, now: Slots, state: State, count: int
) -> bool:
    """The storages of a spell. Says whether all the water had a way out."""
    dead, capacity, edge, most = now.dead[0], now.capacity[0], now.dead[0], np.inf
    now.upper[0] = now.bottom_top[0] - dead
    for place in range(graph.arcs):
        arc = pool.order[place]
        most = edge if plumbing.first_overflow <= arc < plumbing.end_overflow else most
        pool.start[arc] = edge
        edge += now.upper[arc]
    storage, full, zones, highest = (
        state.storage[0],
        capacity * (1.0 - NOISE),
        plumbing.zones[1],
        0.0,
    )
    for step in range(count):
        pool.storage[step] = storage
        water = pool.water[step] = max(max(storage + pool.inflow[step], 0.0) - pool.loss[step], 0.0)
        storage, highest = min(water, dead), max(highest, water)
        for arc in range(zones):
            storage += min(max(water - pool.start[arc], 0.0), now.upper[arc])
        storage = capacity if storage > full else storage
    pool.storage[count] = state.storage[0] = storage
    return highest <= most


@kernel
def _add(pool: Pool, graph: Graph, now: Slots, source: int, sign: float, count: int) -> None:
    """Add one number of the record to each step's total."""
    if source < graph.arcs:
        start, upper = pool.start[source], now.upper[source]
        for step in range(count):  # so that a met demand is met exactly
            amount, noise = pool.water[step] - start, NOISE * pool.water[step]
            met = upper if amount > upper - noise else amount
            pool.total[step] += sign * (0.0 if amount <= min(noise, 0.5 * upper) else met)
        return
    for step in range(count):
        own = max(pool.inflow[step], -pool.storage[step])
        taken = min(pool.loss[step], pool.storage[step] + own)
        if source - graph.arcs == _STORAGE:
            pool.total[step] += sign * pool.storage[step + 1]
        elif source - graph.arcs == _OWN:
            pool.total[step] += sign * own
        elif source - graph.arcs == _GUESS:
            pool.total[step] += sign * taken
