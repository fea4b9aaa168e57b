"""Candidates x scenarios x steps. Compiled for the native engine; plain Python for the others."""

from typing import Any, NamedTuple

from forebay.framework.arrays import Floats, Ints
from forebay.simulators.network.compiling import kernel
from forebay.simulators.network.engine import BOUNDS, COSTS, EVERYTHING
from forebay.simulators.network.formula_arrays import FormulaCode
from forebay.simulators.network.graph import Graph, Indices
from forebay.simulators.network.loop_state import Plumbing, State
from forebay.simulators.network.pointers import bare
from forebay.simulators.network.step import DONE, PENDING, advance
from forebay.simulators.network.step_inputs import Feed, Slots
from forebay.simulators.network.work_queue import claim


class Log(NamedTuple):
    """Output k is a signed sum of the state's record at `sources[first[k]:first[k + 1]]`."""

    first: Indices
    sources: Indices
    signs: Floats
    outputs: Floats  # (output, candidate, scenario, step)
    endings: Floats  # (candidate, scenario, 4): how it failed, the step, where, by how much
    claimed: Ints  # one number: how many runs, of a candidate in a scenario, have been taken


@kernel
def run_batch(
    engine: Any,
    graph: Graph,
    plumbing: Plumbing,
    feed: Feed,
    code: FormulaCode,
    now: Slots,
    state: State,
    log: Log,
) -> None:
    engine, graph, plumbing, feed = bare(engine), bare(graph), bare(plumbing), bare(feed)
    code, now, state, log = bare(code), bare(now), bare(state), bare(log)
    outputs, candidates, scenarios, steps = log.outputs.shape
    for _ in range(candidates * scenarios):
        candidate, scenario = divmod(claim(log.claimed), scenarios)
        if candidate >= candidates:
            break
        if log.endings[candidate, scenario, 0] != PENDING:
            continue
        log.endings[candidate, scenario, 0] = DONE
        begin(plumbing, feed, now, state, candidate, scenario)
        for step in range(steps):
            load(plumbing, feed, now, state, step)
            new = EVERYTHING if step == 0 else COSTS if feed.costs_vary else BOUNDS
            how, where, amount = advance(
                engine, graph, plumbing, code, now, state, candidate, step, new
            )
            if how != DONE:
                ending = log.endings[candidate, scenario]
                ending[0], ending[1], ending[2], ending[3] = how, step, where, amount
                break
            for output in range(outputs):
                total = 0.0
                for at in range(log.first[output], log.first[output + 1]):
                    total += log.signs[at] * state.record[log.sources[at]]
                log.outputs[output, candidate, scenario, step] = total


@kernel
def begin(
    plumbing: Plumbing, feed: Feed, now: Slots, state: State, candidate: int, scenario: int
) -> None:
    for k in range(feed.slots):
        shift = candidate * feed.candidate_stride[k] + scenario * feed.scenario_stride[k]
        state.base[k] = feed.offset[k] + shift
        now.all[feed.slot[k]] = feed.pool[state.base[k]]
    for reservoir in range(plumbing.reservoirs):
        state.storage[reservoir] = now.initial[reservoir]
    for transfer in range(plumbing.end_leaks):
        state.usual[transfer] = 0.0
    for at in range(plumbing.queue[plumbing.end_delays]):
        state.on_the_way[at] = 0.0


@kernel
def load(plumbing: Plumbing, feed: Feed, now: Slots, state: State, step: int) -> None:
    month = feed.months[step]
    if step == 0 or month != feed.months[step - 1]:
        for k in range(feed.first_monthly, feed.first_stepwise):
            now.all[feed.slot[k]] = feed.pool[state.base[k] + month]
        if step == 0 or month == feed.year_starts:
            for source in range(plumbing.sources):
                state.drawn[source] = 0.0
    for k in range(feed.first_stepwise, feed.slots):
        now.all[feed.slot[k]] = feed.pool[state.base[k] + step]
