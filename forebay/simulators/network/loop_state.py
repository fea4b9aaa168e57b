"""What the time loop knows of a basin besides its graph, and the state that it keeps."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.simulators.network.assignment_arrays import build_assignments
from forebay.simulators.network.assignments import Assignments, Memory
from forebay.simulators.network.formula_arrays import Rules, build_rules
from forebay.simulators.network.graph import Indices, indices
from forebay.simulators.network.layout import Layout
from forebay.simulators.network.sharing import Sharing, new_sharing
from forebay.simulators.network.step_outputs import StepOutputs
from forebay.simulators.network.step_plan import StepPlan
from forebay.simulators.network.surplus_routes import can_be_bypassed
from forebay.simulators.network.work_arrays import zeros


class BasinArrays(NamedTuple):
    """The fixed facts of a basin that the time loop needs, as flat arrays.

    Reservoirs are the first nodes, and sources the next.
    """

    nodes: int
    reservoirs: int
    sources: int
    zones: Indices  # a reservoir's are the arcs from `zones[r]` up to `zones[r + 1]`
    # Area curves end to end, as the volume that one unit of depth takes at each storage.
    curve: Indices
    curve_storage: Floats
    curve_area: Floats
    curve_slope: Floats  # of the line to the next point
    # Transfers are returns, then spills, then links' losses, then what arrives in a later step.
    end_returns: int
    end_spills: int
    end_leaks: int
    end_delays: int
    first_arc: Indices
    end_arc: Indices
    place: Indices
    queue: Indices  # a delay's part of `in_transit` is from `queue[k]` up to `queue[k + 1]`
    first_drain: int  # the sources' unused water comes first among these arcs
    end_drain: int
    first_overflow: int
    end_overflow: int
    reroutes: bool  # whether there is another way round some link that loses water
    iterates: bool  # whether any inflow, loss or formula depends on the step's own flows
    unknowns: int
    rules: Rules
    plan: Assignments


class LoopState(NamedTuple):
    """The arrays that the time loop changes as it runs.

    The six fields after `step_outputs` are views of it, and every output is a sum over it.
    """

    step_outputs: Floats
    flow: Floats
    storage: Floats  # at the start of the step until it is settled, then at its end
    asked: Floats  # what each reservoir's formula gave
    own: Floats  # each node's own inflow; a negative one only as far as there was water
    arriving: Floats  # by node, from earlier steps
    # The fixed point's unknowns: reservoirs' evaporation and loss, same-step transfers, gauges.
    guess: Floats
    implied: Floats  # what the flows make of them
    improved: Floats  # the next guess
    last_guess: Floats
    expected_inflow: Floats  # each reservoir's total inflow, as first estimated
    memory: Memory
    past: Floats  # by gauge, and then by step
    supply: Floats
    floor: Floats  # the storage that cannot be released
    start_area: Floats
    usual: Floats  # by transfer: its flow in the last step; for a return, as a share of its demand
    in_transit: Floats
    drawn: Floats  # by source, this year
    sharing: Sharing
    route_upper: Floats
    route_cost: Floats
    base: Ints  # where each slot's numbers start when packed, for this candidate and scenario


def build_basin_arrays(layout: Layout, step_outputs: StepOutputs, plan: StepPlan) -> BasinArrays:
    rules = build_rules(layout, step_outputs)
    model = layout.model
    storages, areas, slopes = [], [], []
    for name in layout.reservoirs:
        curve = model.reservoirs[name].area
        storage, area = (curve.points, curve.values) if curve else (np.zeros(1), np.zeros(1))
        storages.append(storage)
        areas.append(area * model.depth_volume)
        slopes.append(np.append(np.diff(areas[-1]) / np.diff(storage), 0.0))
    transfers = layout.transfers
    ends = list(
        accumulate(map(len, (layout.returns, layout.spilling, layout.leaks, layout.delays)))
    )
    return BasinArrays(
        nodes=layout.root,
        reservoirs=len(layout.reservoirs),
        sources=len(layout.sources),
        zones=indices([0, *(layout.zones[name].stop for name in layout.reservoirs)]),
        curve=indices(accumulate(map(len, storages), initial=0)),
        curve_storage=np.concatenate([np.empty(0), *storages]),
        curve_area=np.concatenate([np.empty(0), *areas]),
        curve_slope=np.concatenate([np.empty(0), *slopes]),
        end_returns=ends[0],
        end_spills=ends[1],
        end_leaks=ends[2],
        end_delays=ends[3],
        first_arc=indices(transfer.arcs.start for transfer in transfers),
        end_arc=indices(transfer.arcs.stop for transfer in transfers),
        place=indices(transfer.place for transfer in transfers),
        queue=indices(accumulate((min(t.lag, len(model.timeline)) for t in transfers), initial=0)),
        first_drain=layout.drains.start,
        end_drain=layout.drains.stop,
        first_overflow=layout.overflows.start,
        end_overflow=layout.overflows.stop,
        reroutes=can_be_bypassed(model, {leak.owner for leak in layout.leaks}),
        iterates=bool(ends[2])
        or any(area.any() for area in areas)
        or bool(rules.settled_until.any()),
        unknowns=layout.unknowns,
        rules=rules,
        plan=build_assignments(plan, layout, step_outputs),
    )


def new_loop_state(
    layout: Layout, basin: BasinArrays, step_outputs: StepOutputs, plan: StepPlan
) -> LoopState:
    reservoirs, unknowns = basin.reservoirs, basin.unknowns
    numbers, views = step_outputs.new_array()
    records, faults = zeros(plan.record_size), zeros(basin.plan.checks)
    return LoopState(
        memory=Memory(numbers, views["storage"], views["guess"], records, faults),
        step_outputs=numbers,
        **views,
        implied=zeros(unknowns),
        improved=zeros(unknowns),
        last_guess=zeros(unknowns),
        expected_inflow=zeros(reservoirs),
        past=zeros(basin.rules.gauges * basin.rules.steps),
        supply=zeros(layout.root),
        floor=zeros(reservoirs),
        start_area=zeros(reservoirs),
        usual=zeros(basin.end_leaks),
        in_transit=zeros(basin.queue[-1]),
        drawn=zeros(basin.sources),
        sharing=new_sharing(layout.graph),
        route_upper=zeros(layout.arcs),
        route_cost=zeros(layout.arcs),
        base=zeros(plan.end_slot, dtype=np.int64),
    )
