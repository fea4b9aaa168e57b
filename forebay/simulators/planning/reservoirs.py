"""The bounds and prices of a year's LP that depend on its reservoirs' storages."""

from collections.abc import Mapping

import numpy as np

from forebay.framework.arrays import Floats
from forebay.simulators.basin.running import hydropower
from forebay.simulators.horizon.programme import Matrices
from forebay.simulators.planning.flows import YearlyFlows
from forebay.simulators.planning.year import Year

_AREA_TOLERANCE = 1e-9  # of the largest area


class Reservoirs:
    def __init__(self, flows: YearlyFlows) -> None:
        self._flows, model = flows, flows.model
        self._names = names = sorted(model.reservoirs)

        def each(key: str) -> Floats:
            return np.reshape(
                [flows.in_steps_or_zeros(f"{x}.{key}") for x in names], (-1, flows.steps)
            ).T

        self._dead, self._capacity, self._inflow = each("dead"), each("capacity"), each("inflow")
        self._gain, self._kept_after_baseflow = (
            self._inflow - each("loss"),
            1 - each("baseflow.fraction"),
        )
        self._half_depth = 0.5 * model.depth_volume * each("evaporation")
        self._fed = np.array([name in flows.fed for name in names], dtype=bool)
        self._chords = np.reshape([flows.chords.get(name, (0.0, 0.0)) for name in names], (-1, 2)).T
        self._area_offsets = np.zeros((flows.steps + 1, len(names)))  # at the start of each step
        for at, name in enumerate(names):
            self._area_offsets[0, at] = self._area_above_chord(
                name, flows.storages[name].constant[:1]
            )[0]

    def _area_above_chord(self, name: str, storages: Floats) -> Floats:
        if name not in self._flows.chords or not (area := self._flows.model.reservoirs[name].area):
            return 0 * storages
        empty, slope = self._flows.chords[name]
        return area.at(storages) - empty - slope * storages

    def start_year(self, year: Year, programme: Matrices, cost: Floats) -> None:
        """Start a year. Until it is solved, areas and heads are taken to stay as they start."""
        flows, first = self._flows, slice(year.steps.start, year.steps.start + 1)
        starts = {name: year.at(flows.storages[name][first]) for name in self._names}
        self._starts = np.reshape([*starts.values()], -1)
        self._area_offsets[1:][year.steps] = [
            self._area_above_chord(name, x)[0] for name, x in starts.items()
        ]
        for name, turbined in flows.turbined.items():
            power, energy = self._power_per_unit(name, starts, year.steps)
            capacity, max_flow, share = (
                flows.in_steps(f"{name}.hydropower.{key}")[year.steps]
                for key in ("capacity", "max_flow", "plant_factor")
            )
            most = np.minimum(capacity / np.where(power > 0, power, np.inf), max_flow * share)
            programme.upper[year.of(turbined)] = most / year.size
            cost[year.of(turbined)] -= (
                energy * flows.in_steps(f"{name}.hydropower.price")[year.steps]
            )

    def _power_per_unit(
        self, name: str, starts: Mapping[str, Floats], steps: slice
    ) -> tuple[Floats, Floats]:
        """Return the power and the energy of one unit of flow, in each of these steps."""
        flows, plant = self._flows, self._flows.model.plants[name]

        def value(key: str) -> Floats:
            return flows.in_steps(f"{name}.hydropower.{key}")[steps]

        if plant.has_fixed_head:
            head = value("head")
        else:
            assert plant.reservoir
            level = flows.model.level_curve(plant.reservoir).at(starts[plant.reservoir])
            head = level - (plant.rating.values[0] if plant.rating else value("tailwater"))
        mean = (
            np.maximum(head, 0.0)
            * value("efficiency")
            * hydropower.megawatts_per_unit(flows.model)[steps]
        )
        return mean / value("plant_factor"), mean * 24.0 * flows.model.timeline.durations[steps]

    def bound_storages(self, year: Year, programme: Matrices, upstream_refills: bool) -> None:
        """Bound the year's storages from below.

        Storage stays above dead storage, or else above the level to which it would sink if no water
        came or went by links. With `upstream_refills`, water from upstream must keep it from
        sinking.
        """
        flows, (empty, slope) = self._flows, self._chords
        low, held, floors, unpaid = (
            self._starts,
            self._starts * (self._fed & upstream_refills),
            [],
            [],
        )
        for step in range(year.steps.start, year.steps.stop):
            areas = (
                2 * empty + slope * low + self._area_offsets[step] + self._area_offsets[step + 1]
            )
            left = (
                low * self._kept_after_baseflow[step]
                + self._gain[step]
                - self._half_depth[step] * areas
            )
            low = np.clip(left / (1 + self._half_depth[step] * slope), 0.0, self._capacity[step])
            floors.append(np.minimum(np.maximum(low, held), self._dead[step]))
            unpaid.append(np.maximum(-left, 0.0))
        lowest, short = np.array(floors) / year.size, np.array(unpaid) / year.size
        of_inflow = np.minimum(short, np.maximum(-self._inflow[year.steps], 0.0) / year.size)
        for at, name in enumerate(self._names):
            programme.lower[year.of(flows.quantities["storage", name])] = lowest[:, at]
            if name in flows.area_offsets:
                own = year.of(flows.area_offsets[name])
                programme.lower[own] = programme.upper[own] = (
                    self._area_offsets[1:][year.steps, at] / year.size
                )
            if name in flows.unpaid:
                inflow, losses = map(year.of, flows.unpaid[name])
                programme.upper[inflow] = of_inflow[:, at]
                programme.upper[losses] = short[:, at] - of_inflow[:, at]

    def update_areas(self, year: Year) -> bool:
        """Take the areas from the year as it was solved. Return whether any has changed."""
        flows, before = self._flows, self._area_offsets[1:][year.steps].copy()
        for at, name in enumerate(self._names):
            if name in flows.area_offsets:
                storages = year.at(flows.quantities["storage", name][year.steps])
                self._area_offsets[1:][year.steps, at] = self._area_above_chord(name, storages)
        largest = self._chords[0] + self._chords[1] * self._capacity[year.steps.start]
        return bool(
            (abs(self._area_offsets[1:][year.steps] - before) > _AREA_TOLERANCE * largest).any()
        )

    def end_year(self, year: Year) -> None:
        """End a year, so that the next begins with the area that this one's LP had."""
        last = slice(year.steps.stop - 1, year.steps.stop)
        for at, name in enumerate(self._names):
            if name in self._flows.area_offsets:
                self._area_offsets[year.steps.stop, at] = year.at(
                    self._flows.area_offsets[name][last]
                )[0]
