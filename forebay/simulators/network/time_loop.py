"""The loop over candidates, scenarios and steps.

It is compiled for the native engine, and runs as plain Python for the others.
"""

from typing import Any, NamedTuple

from forebay.framework.arrays import Floats, Ints
from forebay.simulators.network.compiling import kernel
from forebay.simulators.network.engine import BOUNDS, COSTS, EVERYTHING
from forebay.simulators.network.formula_interpreter import FormulaCode
from forebay.simulators.network.graph import Graph, Indices
from forebay.simulators.network.loop_state import BasinArrays, LoopState
from forebay.simulators.network.pointers import as_pointers
from forebay.simulators.network.step import DONE, PENDING, solve_step
from forebay.simulators.network.step_inputs import PackedInputs, StepInputs
from forebay.simulators.network.work_queue import claim_next


class BatchResults(NamedTuple):
    """Where a batch's results are written.

    Output k is a signed sum of the step outputs at `addends[first[k]:first[k + 1]]`.
    """

    first: Indices
    addends: Indices
    signs: Floats
    outputs: Floats  # (output, candidate, scenario, step)
    endings: Floats  # (candidate, scenario, 4): how it failed, the step, where, by how much
    claimed: Ints  # one number: how many runs, of a candidate in a scenario, have been taken


@kernel
def run_batch(
    engine: Any,
    graph: Graph,
    basin: BasinArrays,
    packed: PackedInputs,
    code: FormulaCode,
    now: StepInputs,
    state: LoopState,
    results: BatchResults,
) -> None:
    engine, graph, basin = as_pointers(engine), as_pointers(graph), as_pointers(basin)
    packed, code, now = as_pointers(packed), as_pointers(code), as_pointers(now)
    state, results = as_pointers(state), as_pointers(results)
    outputs, candidates, scenarios, steps = results.outputs.shape
    for _ in range(candidates * scenarios):
        candidate, scenario = divmod(claim_next(results.claimed), scenarios)
        if candidate >= candidates:
            break
        if results.endings[candidate, scenario, 0] != PENDING:
            continue
        results.endings[candidate, scenario, 0] = DONE
        start_run(basin, packed, now, state, candidate, scenario)
        for step in range(steps):
            load_step(basin, packed, now, state, step)
            new = EVERYTHING if step == 0 else COSTS if packed.costs_vary else BOUNDS
            how, where, amount = solve_step(
                engine, graph, basin, code, now, state, candidate, step, new
            )
            if how != DONE:
                ending = results.endings[candidate, scenario]
                ending[0], ending[1], ending[2], ending[3] = how, step, where, amount
                break
            for output in range(outputs):
                total = 0.0
                for at in range(results.first[output], results.first[output + 1]):
                    total += results.signs[at] * state.step_outputs[results.addends[at]]
                results.outputs[output, candidate, scenario, step] = total


@kernel
def start_run(
    basin: BasinArrays,
    packed: PackedInputs,
    now: StepInputs,
    state: LoopState,
    candidate: int,
    scenario: int,
) -> None:
    for k in range(packed.slots):
        shift = candidate * packed.candidate_stride[k] + scenario * packed.scenario_stride[k]
        state.base[k] = packed.offset[k] + shift
        now.all[packed.slot[k]] = packed.numbers[state.base[k]]
    for reservoir in range(basin.reservoirs):
        state.storage[reservoir] = now.initial[reservoir]
    for transfer in range(basin.end_leaks):
        state.usual[transfer] = 0.0
    for at in range(basin.queue[basin.end_delays]):
        state.in_transit[at] = 0.0


@kernel
def load_step(
    basin: BasinArrays, packed: PackedInputs, now: StepInputs, state: LoopState, step: int
) -> None:
    month = packed.months[step]
    if step == 0 or month != packed.months[step - 1]:
        for k in range(packed.first_monthly, packed.first_stepwise):
            now.all[packed.slot[k]] = packed.numbers[state.base[k] + month]
        if step == 0 or month == packed.year_starts:
            for source in range(basin.sources):
                state.drawn[source] = 0.0
    for k in range(packed.first_stepwise, packed.slots):
        now.all[packed.slot[k]] = packed.numbers[state.base[k] + step]
