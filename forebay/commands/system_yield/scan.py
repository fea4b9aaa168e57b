"""Finding the largest factor up to which the requirements hold, by a scan and then bisection."""

import math
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise

import numpy as np

from forebay.commands.system_yield.trials import SetTrial, Trials, Verdict

SMALLEST, LARGEST = 1e-6, 2.0**30  # the factors that are tried, apart from 0
_DIGITS = 7  # significant digits of a yield, which also has at least six decimals
_CELLS_A_SCAN = 2**19  # simulated steps, which set how many factors a scan can afford
_FEWEST_POINTS, _MOST_POINTS = 20, 500


@dataclass
class Scan:
    """The factors that have been tried, for one scenario or for the whole set."""

    points: int  # at least this many are tried below the first failure
    seen: dict[float, Verdict] = field(default_factory=dict)

    @property
    def first_failure(self) -> float | None:
        return min((x for x, verdict in self.seen.items() if not verdict.holds), default=None)

    @property
    def holding(self) -> list[float]:
        """The factors below the first failure, in order."""
        failure = self.first_failure
        return sorted(x for x in self.seen if failure is None or x < failure)

    @property
    def end(self) -> float:
        """How far the scan goes: to twice the first failure, or else to twice today's demand."""
        failure = self.first_failure
        return LARGEST if failure is None else 2 * failure if failure > SMALLEST else 2.0

    @property
    def holds_again(self) -> list[tuple[float, float]]:
        """The lowest and highest factor of each stretch that holds, beyond the first failure."""
        beyond = sorted(x for x in self.seen if x <= self.end)[len(self.holding) :]
        stretches = groupby(beyond, lambda factor: self.seen[factor].holds)
        return [(each[0], each[-1]) for holds, x in stretches if holds and (each := list(x))]

    def next_factors(self) -> list[float]:
        """Give the factors to try next, or none once the yield is known."""
        failure, holding = self.first_failure, self.holding
        if failure is None and holding[-1] < LARGEST:
            return [min(2 * holding[-1], LARGEST)]
        if failure is not None and failure <= SMALLEST:
            return []
        ends = holding if failure is None else [*holding, failure]
        middles = (
            _middle(low, high)
            for low, high in pairwise(ends)
            if high == failure or high - low > self._widest_gap(high, failure)
        )
        return [x for x in middles if x is not None]

    def _widest_gap(self, factor: float, failure: float | None) -> float:
        # However far off the first failure is, what lies near today's demand is looked at closely.
        near_today = 2 * max(factor, 1) / self.points if factor <= 8 else math.inf
        if failure is None:
            return near_today
        return min(near_today, _closeness(factor, failure) * failure / self.points)

    def next_factors_beyond(self) -> list[float]:
        """Give factors beyond the first failure, to see whether the plan holds again."""
        if (failure := self.first_failure) is None:
            return []
        end = self.end
        ends = sorted({end, *(x for x in self.seen if failure <= x < end)})
        middles = (
            _middle(low, high)
            for low, high in pairwise(ends)
            if high - low > _closeness(low, end / 2) * end / self.points
        )
        return [x for x in (*middles, end) if x is not None and x not in self.seen]


def _closeness(factor: float, failure: float) -> float:
    """Narrow the gaps near a failure, where a plan is likeliest to hold and fail by turns."""
    return min(max(5 * abs(1 - factor / failure), 0.1), 1)


def _middle(low: float, high: float) -> float | None:
    """Round, so that a yield of exactly 1.2 is found as 1.2. None if nothing lies between."""
    middle = (low + high) / 2
    if middle < SMALLEST:
        return SMALLEST if high > SMALLEST else None
    middle = round(middle, max(6, _DIGITS - 1 - math.floor(math.log10(middle))))
    return middle if low < middle < high else None


class YieldSearch:
    """Scans for the whole set, and for each of its scenarios as if it were the only one."""

    def __init__(self, trials: Trials, is_slow: bool) -> None:
        self._trials = trials
        afforded = 0 if is_slow else _CELLS_A_SCAN // (len(trials) * len(trials.model.timeline))
        points = min(max(afforded, _FEWEST_POINTS), _MOST_POINTS)
        self.whole, self.own = Scan(points), [Scan(points) for _ in range(len(trials))]
        self.curve: dict[float, SetTrial] = {}  # without the scenarios' own verdicts

    def try_in_all(self, factors: list[float]) -> None:
        for factor, trial in zip(factors, self._trials.all_together(factors), strict=True):
            self.whole.seen[factor], self.curve[factor] = trial.verdict, replace(trial, own=[])
            for scan, verdict in zip(self.own, trial.own, strict=True):
                scan.seen[factor] = verdict

    def settle_whole(self) -> None:
        while factors := self.whole.next_factors():
            self.try_in_all(factors)

    def look_beyond(self) -> None:
        while factors := self.whole.next_factors_beyond():
            self.try_in_all(factors)

    def settle_each(self) -> None:
        """Every scenario's next factors share one batch, so that all are bisected at once."""
        unsettled = list(range(len(self.own)))
        while wanted := [(at, x) for at in unsettled for x in self.own[at].next_factors()]:
            scenarios, factors = map(np.array, zip(*wanted, strict=True))
            verdicts = self._trials.each_alone(scenarios, factors)
            for (at, factor), verdict in zip(wanted, verdicts, strict=True):
                self.own[at].seen[factor] = verdict
            unsettled = np.unique(scenarios).tolist()
