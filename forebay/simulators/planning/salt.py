"""The salt that a year's flows carry. Each node, and each district's soil, is well mixed.

In a step, the salt M that is at each place is what was there, what is given and what arrives:
M = held + given + FᵀM, where F has the share of a place's water that takes each way out of it.
"""

from typing import NamedTuple

import numpy as np

from forebay.framework.arrays import Floats
from forebay.simulators.horizon.affine import ZERO, Affine
from forebay.simulators.planning.flows import YearlyFlows
from forebay.simulators.planning.year import Year

_RETAINED_SHARE = 1e-12  # a share, so that water which only circles cannot make the matrix singular
_DRY = 1e-9  # of a usual volume


class _Pathway(NamedTuple):
    origin: str
    target: str | None  # or out of the basin
    flow: Affine
    lag: int = 0


def _soil(district: str) -> str:
    return f"{district}.soil"


def _pathways(flows: YearlyFlows) -> list[_Pathway]:
    model, ways = flows.model, []
    for name, link in sorted(model.links.items()):
        flow, loss = flows.quantities["flow", name], flows.numbers(f"{name}.loss")
        ways.append(_Pathway(link.origin, link.target, flow * (1 - loss), link.lag))
        ways += [_Pathway(link.origin, None, flow * loss)] * bool(loss.any())
    for name, reservoir in sorted(model.reservoirs.items()):
        ways += [_Pathway(name, reservoir.spill_to, flows.quantities["spill", name])] * bool(
            reservoir.spill_to
        )
        if (seepage := np.maximum(flows.numbers(f"{name}.loss"), 0.0)).any():
            ways.append(_Pathway(name, None, Affine.of(seepage)))
    for name in sorted(model.nodes_of_type("demand")):
        supply, demand = flows.quantities["supply", name], model.demands[name]
        if irrigation := flows.irrigation.get(name):
            district = model.districts[name]
            ways += [
                _Pathway(name, district.seeps_to, supply * irrigation.leaked),
                _Pathway(name, _soil(name), supply * (1 - irrigation.leaked)),
                _Pathway(_soil(name), district.drains_to, supply * irrigation.drained),
                _Pathway(_soil(name), district.seeps_to, supply * irrigation.percolated),
            ]
        else:
            back = flows.in_steps_or_zeros(f"{name}.returns.fraction")
            ways += [
                _Pathway(name, demand.returns_to, supply * back, demand.lag),
                _Pathway(name, None, supply * (1 - back)),
            ]
    return ways + [
        _Pathway(name, None, flows.arriving(name)) for name in sorted(model.nodes_of_type("outlet"))
    ]


class Salt:
    """The salt balance. Arrays are on (step, place), and salt is counted in volume times g/L."""

    def __init__(self, flows: YearlyFlows) -> None:
        model, steps = flows.model, flows.steps
        places = [*sorted(model.nodes), *map(_soil, flows.irrigation)]
        self.places = {name: at for at, name in enumerate(places)}
        self.tonnes = model.units["volume"].size / 1000  # in one unit of volume at 1 g/L
        self.salinity, self.held = (
            np.zeros((steps, len(places))),
            np.zeros((steps + 1, len(places))),
        )
        self.entering, self.leaving, self.in_transit = np.zeros((3, steps))
        self.is_fresh = not any(path.endswith("salinity") for path in model.kinds)
        if self.is_fresh:
            return
        self._dry = _DRY * model.usual_volume
        self._given = np.transpose([flows.in_steps_or_zeros(f"{name}.salinity") for name in places])
        stores = dict(flows.storages)
        for name, irrigation in flows.irrigation.items():
            water = irrigation.land * flows.in_steps(f"{name}.soil_water") * model.depth_volume
            stores[_soil(name)] = Affine.of(np.append(water[0], water))
        for name, store in stores.items():
            start = flows.in_steps_or_zeros(f"{name.removesuffix('.soil')}.initial_salinity")[0]
            self.salinity[:, self.places[name]] = start
            self.held[0, self.places[name]] = start * store.constant[0]
        ways = _pathways(flows)
        self._origins = np.array([self.places[way.origin] for way in ways], dtype=int)
        self._targets = np.array(
            [self.places.get(way.target or "", len(places)) for way in ways], dtype=int
        )
        self._lags = np.array([way.lag for way in ways], dtype=int)
        self._loads = np.zeros((steps, len(ways)))
        quantities = (
            *(stores[name][1:] if name in stores else ZERO for name in places),
            *(flows.quantities.get(("inflow", name), ZERO) for name in places),
            *(way.flow for way in ways),
        )
        self._water = Affine.joined([each.spread(steps) for each in quantities])
        self._items = np.arange(len(self._water)).reshape(-1, steps).T

    def soil(self, district: str) -> int:
        return self.places[_soil(district)]

    def start_year(self, year: Year) -> None:
        """Start a year. Until it is solved, salinity is taken to stay as it starts."""
        if not self.is_fresh:
            self._own_water = self._water[self._items[year.steps].ravel()]
            if year.number:
                self.salinity[year.steps] = self.salinity[year.steps.start - 1]

    def update_salinity(self, year: Year) -> None:
        """Work out the year's salinities from its present flows."""
        if self.is_fresh:
            return
        count = len(self.places)
        water = year.at(self._own_water).reshape(-1, self._items.shape[1])
        for step, row in enumerate(water, year.steps.start):
            self._mix_step(
                step, row[:count], row[count : 2 * count], np.maximum(row[2 * count :], 0.0)
            )

    def _mix_step(self, step: int, stored: Floats, inflow: Floats, flows: Floats) -> None:
        count, origins, targets, lags = len(stored), self._origins, self._targets, self._lags
        given, taken = self._given[step] * np.maximum(inflow, 0.0), np.maximum(-inflow, 0.0)
        water = np.maximum(stored, 0.0) + taken + np.bincount(origins, flows, count)
        dilution = (1 - _RETAINED_SHARE) / np.where(water > self._dry, water, np.inf)
        sent = np.where(
            (lags > 0) & (lags <= step),
            self._loads[np.maximum(step - lags, 0), np.arange(len(lags))],
            0.0,
        )
        landed = np.bincount(targets, sent, count + 1)[:count]
        shares = flows * dilution[origins] * (lags == 0)
        mixing = np.bincount(targets * count + origins, shares, (count + 1) * count).reshape(
            -1, count
        )
        salt_present = np.linalg.solve(
            np.eye(count) - mixing[:count], self.held[step] + given + landed
        )
        salinity = self.salinity[step] = salt_present * dilution
        loads = self._loads[step] = flows * salinity[origins]
        self.held[step + 1] = salt_present - np.bincount(origins, loads, count) - taken * salinity
        self.entering[step] = given.sum()
        self.leaving[step] = loads[targets == count].sum() + taken @ salinity
        earlier = self.in_transit[step - 1] if step else 0.0
        self.in_transit[step] = earlier + loads[lags > 0].sum() - sent.sum()
