"""The cost of each arc, which the vector engine needs to be the same in every step of every run."""

from collections.abc import Collection
from typing import cast

import numpy as np

from forebay.framework.arrays import Floats
from forebay.simulators.basin.model.profile import Cycle, Profile
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.network.layout import Layout
from forebay.simulators.network.vector.cycles import NeedsSimplex


def steady_costs(layout: Layout, inputs: Inputs) -> Floats:
    """Raises NeedsSimplex if a cost may change."""
    model, costs, scenarios = layout.model, np.zeros(layout.arcs), inputs.scenarios
    varying = {*inputs.affected, *inputs.graph.affected_by([*scenarios.values, *scenarios.scales])}

    def cost(path: str) -> float:
        if path in varying:
            raise NeedsSimplex(f'"{path}" is set by the study, and may differ between runs')
        if inputs(path).data.size > 1 or isinstance(model.values[path].numbers_or_column, str):
            raise NeedsSimplex(f'"{path}" changes over time')
        return float(inputs(path).data.item())

    for name, arcs in layout.channels.items():
        costs[arcs] = cost(f"{name}.cost")
    stacks = [(arcs, model.reservoirs[name].zones) for name, arcs in layout.zones.items()]
    stacks += [(arcs, model.demands[name].tiers) for name, arcs in layout.tiers.items()]
    for arcs, bands in stacks:
        costs[arcs] -= sorted((cost(band.penalty) for band in bands), reverse=True)
    for name, arc in layout.unused.items():
        costs[arc] = -cost(f"{name}.cost")
    if layout.spills:
        views = (cast(Inputs, _WithCapacities(inputs, varying, x)) for x in (0.0, 1.0))
        closed, opened = map(layout.drainage.spill_costs, views)
        for name, arcs in layout.spills.items():
            if closed[name].data != opened[name].data:
                raise NeedsSimplex(f'the price of the spillway of "{name}" changes with a capacity')
            costs[arcs] = opened[name].data.item()
    return costs


class _WithCapacities:
    """Stands in for `Inputs`, with one number for every capacity that may open or close."""

    def __init__(self, inputs: Inputs, varying: Collection[str], capacity: float) -> None:
        self._inputs, self._varying, self._capacity = inputs, varying, capacity
        self.by_step, self.months = inputs.by_step, inputs.months

    def as_given(self, path: str) -> Profile:
        own, is_fixed = self._inputs.as_given(path), path not in self._varying
        if is_fixed and own.data.size == 1:
            return own
        is_open = is_fixed and own.cycle == Cycle.MONTH and own.data.all()
        return Profile.constant(1.0 if is_open else self._capacity)
