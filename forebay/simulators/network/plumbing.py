"""What the time loop knows of a basin besides its graph, and the state that it keeps."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.simulators.network.graph import Indices, indices
from forebay.simulators.network.layout import Layout
from forebay.simulators.network.sharing import Sharing, new_sharing


class Plumbing(NamedTuple):
    """Reservoir r is node r, and its zones are the arcs from `zones[r]` up to `zones[r + 1]`."""

    nodes: int
    reservoirs: int
    returns: int
    zones: Indices
    # Area curves end to end, as the volume that one unit of depth takes at each storage.
    curve: Indices
    curve_storage: Floats
    curve_area: Floats
    curve_slope: Floats  # of the line to the next point
    # By returning demand.
    return_node: Indices
    first_tier: Indices
    end_tier: Indices
    first_overflow: int
    end_overflow: int
    iterates: bool  # whether any inflow or loss depends on the step's own flows


class State(NamedTuple):
    """`flow`, `storage` and `guess` are views of `record`, from which outputs are summed."""

    record: Floats
    flow: Floats
    storage: Floats  # at the start of the step until it is settled, then at its end
    # The fixed point's unknowns: each reservoir's evaporation and loss, then each return.
    guess: Floats
    implied: Floats  # what the flows make of them
    improved: Floats  # the next guess
    supply: Floats
    floor: Floats  # the storage that cannot be released
    start_area: Floats
    served: Floats  # the share of each returning demand that was met in the last step
    sharing: Sharing
    base: Ints  # where each slot's numbers start in the pool, for this candidate and scenario


def build_plumbing(layout: Layout) -> Plumbing:
    model, units = layout.model, layout.model.units
    to_volume = units["area"].size * units["depth"].size / units["volume"].size
    storages, areas, slopes = [], [], []
    for name in layout.reservoirs:
        curve = model.reservoirs[name].area
        storage, area = (curve.storage, curve.values) if curve else (np.zeros(1), np.zeros(1))
        storages.append(storage)
        areas.append(area * to_volume)
        slopes.append(np.append(np.diff(areas[-1]) / np.diff(storage), 0.0))
    returning = [model.demands[name] for name in layout.returning]
    return Plumbing(
        nodes=layout.root,
        reservoirs=len(layout.reservoirs),
        returns=len(returning),
        zones=indices([0, *(layout.zones[name].stop for name in layout.reservoirs)]),
        curve=indices(accumulate(map(len, storages), initial=0)),
        curve_storage=np.concatenate([np.empty(0), *storages]),
        curve_area=np.concatenate([np.empty(0), *areas]),
        curve_slope=np.concatenate([np.empty(0), *slopes]),
        return_node=indices(layout.index[str(demand.returns_to)] for demand in returning),
        first_tier=indices(layout.tiers[demand.name].start for demand in returning),
        end_tier=indices(layout.tiers[demand.name].stop for demand in returning),
        first_overflow=layout.overflows.start,
        end_overflow=layout.overflows.stop,
        iterates=bool(returning) or any(area.any() for area in areas),
    )


def new_state(layout: Layout, slots: int) -> State:
    reservoirs, returns = len(layout.reservoirs), len(layout.returning)
    record = np.zeros(layout.arcs + 2 * reservoirs + returns)
    flow, storage, guess = np.split(record, [layout.arcs, layout.arcs + reservoirs])
    return State(
        record=record,
        flow=flow,
        storage=storage,
        guess=guess,
        implied=np.zeros(reservoirs + returns),
        improved=np.zeros(reservoirs + returns),
        supply=np.zeros(layout.root),
        floor=np.zeros(reservoirs),
        start_area=np.zeros(reservoirs),
        served=np.zeros(returns),
        sharing=new_sharing(layout.graph),
        base=np.zeros(slots, dtype=np.int64),
    )
