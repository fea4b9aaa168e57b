"""How zones stack in a reservoir, and how tiers split a demand."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.simulators.basin.model.basin_model import Band, Demand, Reservoir
from forebay.simulators.basin.model.profile import Profile, align_profiles
from forebay.simulators.basin.model.unit_conversion import Lookup

_UNLIMITED = Profile.constant(np.inf)


class Stack(NamedTuple):
    """Bands in falling order of penalty, each with its upper edge."""

    edges: list[Profile]
    penalties: list[Profile]


def zones(reservoir: Reservoir, lookup: Lookup, months: Ints) -> Stack:
    """Stack a reservoir's zones. The edges are storages; the first zone includes dead storage."""
    tops, penalties = _sort_by_penalty(reservoir.zones, lookup, months)
    ends = [lookup(f"{reservoir.name}.dead"), lookup(f"{reservoir.name}.capacity")]
    (edge, capacity, *inner), cycle = align_profiles([*ends, *tops[:-1]], months)
    edges = []
    for top in inner:
        edge = np.minimum(np.maximum(top, edge), capacity)
        edges.append(Profile(edge, cycle))
    return Stack([*edges, ends[1]], penalties)


def tiers(demand: Demand, lookup: Lookup, months: Ints) -> Stack:
    """Stack a demand's tiers. The edges are volumes supplied."""
    shares, penalties = _sort_by_penalty(demand.tiers, lookup, months)
    whole = lookup(demand.path)
    (required, *inner), cycle = align_profiles([whole, *shares[:-1]], months)
    edges = []
    taken: Floats | float = 0.0
    for share in inner:
        taken = np.minimum(taken + share, 1.0)
        edges.append(Profile(taken * required, cycle))
    return Stack([*edges, whole], penalties)


def order_of_bands(bands: Sequence[Band], lookup: Lookup, months: Ints) -> list[Profile]:
    """Give the place in `bands` of the one of highest penalty, then of the next, and so on."""
    return _sort_by_penalty(bands, lookup, months, list(map(Profile.constant, range(len(bands)))))[
        0
    ]


def _sort_by_penalty(
    bands: Sequence[Band], lookup: Lookup, months: Ints, limits: list[Profile] | None = None
) -> tuple[list[Profile], list[Profile]]:
    """Return the bands' limits and penalties, from the highest penalty to the lowest."""
    limits = limits or [lookup(band.limit) if band.limit else _UNLIMITED for band in bands]
    penalties = [lookup(band.penalty) for band in bands]
    if all(penalty.data.size == 1 for penalty in penalties):
        order = sorted(range(len(bands)), key=lambda index: -penalties[index].data.item())
        return [limits[index] for index in order], [penalties[index] for index in order]
    # Penalties that differ by candidate or by step may change places.
    arrays, cycle = align_profiles(limits + penalties, months)
    stacked = np.stack(np.broadcast_arrays(*arrays)).reshape(2, len(bands), -1)
    ranks = np.argsort(-stacked[1:], axis=1, kind="stable")
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    ranked = np.take_along_axis(stacked, ranks, axis=1).reshape(2, len(bands), *shape)
    return [Profile(a, cycle) for a in ranked[0]], [Profile(a, cycle) for a in ranked[1]]
