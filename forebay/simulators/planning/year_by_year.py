"""Solving the years in turn, each until its flows and its salt agree."""

from dataclasses import replace

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.error_codes import Code
from forebay.framework.errors import RunError
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.horizon.flows import UNMET_LOSSES
from forebay.simulators.horizon.licences_and_limits import MIN_RELEASES
from forebay.simulators.horizon.programme import Matrices
from forebay.simulators.horizon.solvers import Highs
from forebay.simulators.planning.crops import Crops
from forebay.simulators.planning.flows import YearlyFlows
from forebay.simulators.planning.reservoirs import Reservoirs
from forebay.simulators.planning.salt import Salt
from forebay.simulators.planning.year import Year
from forebay.simulators.planning.yearly_programmes import YearlyProgrammes

_SETTLED = 1e-6  # of a year's earnings
_MOST_ROUNDS, _MOST_CORRECTIONS = 50, 8
_HOLDING_REWARD = 1e-5  # of the lowest price, a year: water is kept if nothing else wants it
_WIDEST_PRICES = 1e4  # beyond this ratio, the solver could not also tell holding from nothing
_REUSES = 10  # of the same water by one user, through its own returns
_SCALE = 10  # of the lowest price in the LP, so that holding stays over the solver's tolerance
_CAUSES = {
    "infeasible": 'water has no way out. Give full reservoirs "spill_to", and link to an outlet',
    "unbounded": "water earns without limit. Give the links a capacity",
    "stopped": "the solver could not finish. Bring the basin's numbers closer in size",
}


def _steering_costs(flows: YearlyFlows, columns: int) -> Floats:
    """Return the unweighted costs of holding, and of missing a carry-over, a release or a loss."""
    costs, step = np.zeros((4, columns)), 1 / np.bincount(flows.years)[flows.years, None]
    for name in flows.model.reservoirs:
        costs[0, flows.quantities["storage", name].columns] = -step
    for missed in flows.missed_carry_over:
        costs[1, missed.columns] = 1.0
    for row, label in ((2, MIN_RELEASES), (3, UNMET_LOSSES)):
        if slack := flows.programme.slacks.get(label):
            costs[row, slack.columns] = 1.0
    return costs


class SolvedYears:
    """The solved years of one candidate in one scenario. Raises RunError if one has no answer."""

    def __init__(self, inputs: Inputs) -> None:
        self.flows = flows = YearlyFlows(inputs)
        if inputs.failures:
            raise RunError(inputs.failures[0], code=Code.SIMULATION_FAILED)
        self.salt = Salt(flows)
        self.crops = Crops(flows, self.salt)
        self._reservoirs, self._highs = Reservoirs(flows), Highs()
        whole = flows.programme.matrices(-flows.earnings.total())
        self.solution, self.unsettled = np.zeros(len(whole.cost)), np.zeros(len(flows.first_steps))
        if not len(self.solution):
            raise RunError("The basin has nothing to plan. Give it links.", code=Code.NOTHING_TO_DO)
        size, programmes = flows.programme.usual_size, YearlyProgrammes(whole, flows.column_years)
        self._steering_costs = _steering_costs(flows, len(self.solution))
        for number, (first, last) in enumerate(
            zip(flows.first_steps, flows.last_steps, strict=True)
        ):
            self._year_columns = programmes.columns[number]
            year = Year(number, slice(first, last + 1), programmes.places, size, self.solution)
            programme = programmes.for_year(number, self.solution)
            self._solve_year(year, programme, programme.cost * whole.unit / size)

    def _solve_year(self, year: Year, programme: Matrices, cost: Floats) -> None:
        self.salt.start_year(year)
        self._reservoirs.start_year(year, programme, cost)
        self._fixed_costs, self._crop_columns = cost, year.places[self.crops.columns[year.number]]
        prices = np.abs(self._current_costs(year))
        highest = prices.max() or 1.0
        self._unit = max(prices.min(where=prices > 0, initial=highest), highest / _WIDEST_PRICES)
        # More than a unit of water could earn from every user on its way down.
        penalty = _REUSES * (len(self.flows.model.demands) + len(self.flows.turbined) + 1) * highest
        self._steering = (
            np.array([_HOLDING_REWARD * self._unit, penalty, 3 * penalty, 10 * penalty])
            @ self._steering_costs[:, self._year_columns]
        )
        try:
            self._solve_with_area_corrections(year, programme, upstream_refills=True)
        except RunError:
            self._solve_with_area_corrections(year, programme, upstream_refills=False)
        self._reservoirs.end_year(year)

    def _solve_with_area_corrections(
        self, year: Year, programme: Matrices, upstream_refills: bool
    ) -> None:
        for _ in range(_MOST_CORRECTIONS):
            limited = replace(programme, lower=programme.lower.copy(), upper=programme.upper.copy())
            self._reservoirs.bound_storages(year, limited, upstream_refills)
            self._iterate_salinity(year, limited)
            if not self._reservoirs.update_areas(year):
                return

    def _current_costs(self, year: Year) -> Floats:
        """Return the cost of a unit in each of the year's columns, at the salinity last found."""
        cost = self._fixed_costs.copy()
        cost[self._crop_columns] -= self.crops.prices(year)
        return cost

    def _adopt_flows(self, year: Year, flows: Floats) -> Floats:
        """Take these flows as the year's, and return the costs at the salinity that they bring."""
        self.solution[self._year_columns] = flows
        self.salt.update_salinity(year)
        return self._current_costs(year)

    def _solve_lp(self, year: Year, programme: Matrices, cost: Floats) -> Floats:
        steered = replace(programme, cost=_SCALE * (cost + self._steering) / self._unit)
        answer = self._highs.solve(steered, self._highs.basis)
        if answer.solution is None:
            start = self.flows.model.timeline.label(year.steps.start)
            cause, limits = _CAUSES[answer.status], self.flows.model.limits
            if answer.status == "infeasible" and limits:
                texts = "; ".join(dict.fromkeys(each.text for each in limits))
                cause = f"the limits cannot all hold ({texts}), or else {cause}"
            raise RunError(f"In the year from {start}, {cause}.", code=Code.SIMULATION_FAILED)
        return answer.solution

    def _iterate_salinity(self, year: Year, programme: Matrices) -> None:
        """Iterate until no other flows would earn more, at the salinity of the present ones.

        To take each LP's answer whole could swing between two for ever. So the flows move towards
        it only as far as that still pays.
        """
        from scipy.optimize import brentq

        first = self._current_costs(year)
        flows = self._solve_lp(year, programme, first)
        cost = self._adopt_flows(year, flows)
        if np.array_equal(cost, first):
            return
        for _ in range(_MOST_ROUNDS):
            move = self._solve_lp(year, programme, cost) - flows
            gain = -(cost + self._steering) @ move
            self.unsettled[year.number] = max(gain, 0.0) / (
                np.abs(cost) @ np.abs(flows) or self._unit
            )
            if self.unsettled[year.number] <= _SETTLED:
                return
            cost = self._adopt_flows(year, flows + move)
            if (cost + self._steering) @ move > 0:
                move *= brentq(self._marginal_cost, 0.0, 1.0, (year, flows, move), xtol=1e-7)
                cost = self._adopt_flows(year, flows + move)
            flows = flows + move

    def _marginal_cost(self, share: float, year: Year, flows: Floats, move: Floats) -> float:
        return float((self._adopt_flows(year, flows + share * move) + self._steering) @ move)
