"""A result's mass balance, from its reported numbers alone and not from an engine's own sums."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from forebay.framework.arrays import Floats
from forebay.simulators.basin.model.basin_model import BasinModel


def balance_error(
    model: BasinModel, found: Mapping[str, Mapping[str, Floats]], grid: tuple[int, int]
) -> Floats:
    """Sum the nodes' imbalances without regard to sign, on (scenario, time).

    `found` has each variable's arrays of that shape, by the name of the part.
    """
    net: dict[str, Floats] = defaultdict(lambda: np.zeros(grid))
    for name, inflow in found["inflow"].items():
        net[name] += inflow
    for name, reservoir in model.reservoirs.items():
        gain = np.diff(found["storage"][name], prepend=found["initial"][name][:, :1])
        net[name] -= gain + found["evaporation"][name] + found["spill"][name]
        if reservoir.spill_to:
            net[reservoir.spill_to] += found["spill"][name]
    for name, link in model.links.items():
        net[link.origin] -= found["flow"][name]
        net[link.target] += _delay(found["flow"][name] - found["link_loss"][name], link.lag)
    for name, demand in model.demands.items():
        if name in model.nodes:
            net[name] -= found["supply"][name]
        if demand.returns_to:
            net[demand.returns_to] += _delay(
                found["fraction"][name] * found["supply"][name], demand.lag
            )
    for name, district in model.districts.items():
        for key, target in (("drained", district.drains_to), ("seeped", district.seeps_to)):
            if target:
                net[target] += found[key][name]
    inner = (name for name in sorted(net) if model.nodes[name] != "outlet")
    return sum((abs(net[name]) for name in inner), start=np.zeros(grid))


def _delay(amounts: Floats, lag: int) -> Floats:
    arriving = np.zeros_like(amounts)
    arriving[:, lag:] = amounts[:, : max(0, amounts.shape[1] - lag)]
    return arriving
