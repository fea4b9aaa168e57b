"""Solving the years in turn, each until its flows and its salt agree."""

from dataclasses import replace

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.errors import RunError
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.horizon.flows import UNPAID
from forebay.simulators.horizon.programme import Matrices
from forebay.simulators.horizon.solvers import Highs
from forebay.simulators.planning.crops import Crops
from forebay.simulators.planning.flows import YearlyFlows
from forebay.simulators.planning.reservoirs import Reservoirs
from forebay.simulators.planning.salt import Salt
from forebay.simulators.planning.year import Year
from forebay.simulators.planning.yearly_programmes import Staircase

_SETTLED = 1e-6  # of a year's earnings
_MOST_ROUNDS, _MOST_CORRECTIONS = 50, 8
_HOLDING = 1e-5  # of the lowest price, in a year: water is kept if nothing else would have it
_WIDEST_PRICES = 1e4  # beyond this ratio, the solver could not also tell holding from nothing
_REUSES = 10  # of the same water by one user, through its own returns
_SCALE = 10  # of the lowest price in the LP, so that holding stays over the solver's tolerance
_CAUSES = {
    "infeasible": 'water has no way out. Give full reservoirs "spill_to", and link to an outlet',
    "unbounded": "water earns without limit. Give the links a capacity",
    "stopped": "the solver could not finish. Bring the basin's numbers closer in size",
}


def _aims(flows: YearlyFlows, columns: int) -> Floats:
    """The costs of holding, of a missed carry-over and of an unpaid loss, before their weights."""
    aims, step = np.zeros((3, columns)), 1 / np.bincount(flows.years)[flows.years, None]
    for name in flows.model.reservoirs:
        aims[0, flows.of["storage", name].columns] = -step
    for missed in flows.missed:
        aims[1, missed.columns] = 1.0
    if unpaid := flows.programme.slacks.get(UNPAID):
        aims[2, unpaid.columns] = 1.0
    return aims


class Years:
    """One candidate in one scenario, solved. Raises RunError."""

    def __init__(self, inputs: Inputs) -> None:
        self.flows = flows = YearlyFlows(inputs)
        self.salt = Salt(flows)
        self.crops = Crops(flows, self.salt)
        self._reservoirs, self._highs = Reservoirs(flows), Highs()
        whole = flows.programme.matrices(-flows.earnings.total())
        self.solution, self.unsettled = np.zeros(len(whole.cost)), np.zeros(len(flows.firsts))
        if not len(self.solution):
            raise RunError("The basin has nothing to plan. Give it links.")
        size, stairs = flows.programme.usual_size, Staircase(whole, flows.column_years)
        self._aims = _aims(flows, len(self.solution))
        for number, (first, last) in enumerate(zip(flows.firsts, flows.lasts, strict=True)):
            self._own = stairs.columns[number]
            year = Year(number, slice(first, last + 1), stairs.places, size, self.solution)
            programme = stairs.step(number, self.solution)
            self._year(year, programme, programme.cost * whole.unit / size)

    def _year(self, year: Year, programme: Matrices, cost: Floats) -> None:
        self.salt.begin(year)
        self._reservoirs.begin(year, programme, cost)
        self._known, self._planted = cost, year.places[self.crops.columns[year.number]]
        prices = np.abs(self._priced(year))
        highest = prices.max() or 1.0
        self._unit = max(prices.min(where=prices > 0, initial=highest), highest / _WIDEST_PRICES)
        # More than a unit of water could earn from every user on its way down.
        dear = _REUSES * (len(self.flows.model.demands) + len(self.flows.turbined) + 1) * highest
        self._steering = (
            np.array([_HOLDING * self._unit, dear, 10 * dear]) @ self._aims[:, self._own]
        )
        try:
            self._with_true_areas(year, programme, helped=True)
        except RunError:
            self._with_true_areas(year, programme, helped=False)
        self._reservoirs.keep(year)

    def _with_true_areas(self, year: Year, programme: Matrices, helped: bool) -> None:
        for _ in range(_MOST_CORRECTIONS):
            limited = replace(programme, lower=programme.lower.copy(), upper=programme.upper.copy())
            self._reservoirs.limit(year, limited, helped)
            self._settle(year, limited)
            if not self._reservoirs.corrected(year):
                return

    def _priced(self, year: Year) -> Floats:
        """The cost of a unit in each of the year's columns, at the salinity last found."""
        cost = self._known.copy()
        cost[self._planted] -= self.crops.prices(year)
        return cost

    def _adopt(self, year: Year, flows: Floats) -> Floats:
        """Gives the costs at the salinity that these flows bring."""
        self.solution[self._own] = flows
        self.salt.carry(year)
        return self._priced(year)

    def _best(self, year: Year, programme: Matrices, cost: Floats) -> Floats:
        aimed = replace(programme, cost=_SCALE * (cost + self._steering) / self._unit)
        answer = self._highs.solve(aimed, self._highs.basis)
        if answer.solution is None:
            start = self.flows.model.timeline.starts[year.steps.start]
            raise RunError(f"In the year from {start}, {_CAUSES[answer.status]}.")
        return answer.solution

    def _settle(self, year: Year, programme: Matrices) -> None:
        """Until no flows would earn more, at the salinity that the present ones bring.

        To take each LP's answer whole could swing between two for ever. So the flows move
        towards it only as far as that still pays.
        """
        from scipy.optimize import brentq

        first = self._priced(year)
        flows = self._best(year, programme, first)
        cost = self._adopt(year, flows)
        if np.array_equal(cost, first):
            return
        for _ in range(_MOST_ROUNDS):
            move = self._best(year, programme, cost) - flows
            gain = -(cost + self._steering) @ move
            self.unsettled[year.number] = max(gain, 0.0) / (
                np.abs(cost) @ np.abs(flows) or self._unit
            )
            if self.unsettled[year.number] <= _SETTLED:
                return
            cost = self._adopt(year, flows + move)
            if (cost + self._steering) @ move > 0:
                move *= brentq(self._loss, 0.0, 1.0, (year, flows, move), xtol=1e-7)
                cost = self._adopt(year, flows + move)
            flows = flows + move

    def _loss(self, share: float, year: Year, flows: Floats, move: Floats) -> float:
        return float((self._adopt(year, flows + share * move) + self._steering) @ move)
