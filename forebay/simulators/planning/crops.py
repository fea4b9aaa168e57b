"""What crops earn from their water and lose to salt. Arrays are on (year or step, crop)."""

import numpy as np

from forebay.framework.arrays import Floats
from forebay.simulators.planning.flows import YearlyFlows
from forebay.simulators.planning.salt import Salt
from forebay.simulators.planning.year import Year


class Crops:
    def __init__(self, flows: YearlyFlows, salt: Salt) -> None:
        self._flows, self._salt = flows, salt
        self.owners = {crop: name for name, x in flows.irrigation.items() for crop in x.areas}
        fields = [(crop, name, flows.irrigation[name]) for crop, name in self.owners.items()]

        def table(columns: list[Floats]) -> Floats:
            return np.reshape(columns, (-1, flows.steps)).T

        def yearly(key: str) -> Floats:
            return table([flows.in_steps(f"{crop}.{key}") for crop in self.owners])[
                flows.first_steps
            ]

        areas = table([each.areas[crop] for crop, _, each in fields])[flows.first_steps]
        self.revenue, self.cost = areas * yearly("yield") * yearly("price"), areas * yearly("cost")
        self._water_response, self._salt_response = (
            yearly("water_response"),
            yearly("salt_response"),
        )
        self._threshold = yearly("salt_threshold")
        diversions = table([each.diversions[crop] for crop, _, each in fields])
        self._needs = flows.by_year(diversions)
        self._inverse_need = 1 / np.where(self._needs > 0, self._needs, np.inf)
        self._seasonal_share = diversions * self._inverse_need[flows.years]
        taxes = table(
            [each.drained * flows.in_steps(f"{name}.salt_tax") for _, name, each in fields]
        )
        self._taxes = self._seasonal_share * taxes * salt.tonnes
        self._soils = np.array([salt.soil(name) for name in self.owners.values()], dtype=int)
        columns = [flows.crops[crop].columns[:, 0] for crop in self.owners]
        self.columns = np.reshape(columns, (-1, len(flows.first_steps))).T.astype(int)

    def _salt_yield_factor(self, season_salinity: Floats, years: int | slice) -> Floats:
        """Return the share of the yield that salt spares, by Maas and Hoffman's line.

        Past the threshold it is 1 - response · (salinity - threshold).
        """
        excess = np.maximum(season_salinity - self._threshold[years], 0.0)
        return np.maximum(1 - self._salt_response[years] * excess, 0.0)

    def prices(self, year: Year) -> Floats:
        """Return what a unit of supply earns at the soil's salinity, less its drainage tax."""
        at, salinity = year.number, self._salt.salinity[year.steps][:, self._soils]
        salt_factor = self._salt_yield_factor(
            (self._seasonal_share[year.steps] * salinity).sum(axis=0), at
        )
        earned = self.revenue[at] * self._water_response[at] * salt_factor * self._inverse_need[at]
        return earned - (self._taxes[year.steps] * salinity).sum(axis=0)

    def relative_yields(self, supplies: Floats) -> Floats:
        """Return 1 - response · (1 - supply / need), times the share that salt spares."""
        short = np.maximum(self._needs - supplies, 0.0) * self._inverse_need
        salinity = self._flows.by_year(self._seasonal_share * self._salt.salinity[:, self._soils])
        return np.maximum(1 - self._water_response * short, 0.0) * self._salt_yield_factor(
            salinity, slice(None)
        )
