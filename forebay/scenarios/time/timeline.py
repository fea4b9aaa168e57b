"""The steps of a simulation, on the calendar."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.scenarios.time.calendars import (
    DAY,
    HOUR,
    Calendar,
    Dates,
    common_months,
    month_of,
    month_start,
)

Step = Literal["day", "week", "month"]
Span = Step | Literal["year"]
Period = Literal["day", "month", "year"]  # what a rate is per

SHORTEST_YEAR = 357  # days, as 51 weeks are
MOST_STEPS = 3_000_000
DAYS = {"day": 1, "week": 7, "month": 365.25 / 12, "year": 365.25}


@dataclass(frozen=True, eq=False)
class Timeline:
    """Consecutive time steps on a calendar."""

    step: Span  # only a series' rows are ever years
    edges: Dates  # the first day of each step, then the day after the last step
    calendar: Calendar = "gregorian"

    @staticmethod
    def of_steps(step: Span, start: np.datetime64, count: int, calendar: Calendar) -> "Timeline":
        """Make `count` steps from `start`. Months and years begin with the month that holds it."""
        first, numbers = np.array([start], dtype="datetime64[D]"), np.arange(count + 1)
        if step in ("day", "week"):
            return Timeline(step, first + int(DAYS[step]) * numbers, calendar)
        months = month_of(first, calendar) + (12 if step == "year" else 1) * numbers
        return Timeline(step, month_start(months, calendar), calendar)

    @staticmethod
    def between(
        step: Span, start: np.datetime64, end: np.datetime64, calendar: Calendar
    ) -> "Timeline":
        """Make the steps from `start` up to and including the one that holds `end`."""
        enough = max(0, int((end - start) / DAY / DAYS[step])) + 3
        longer = Timeline.of_steps(step, start, enough, calendar)
        return longer.cut(0, int(longer.index(np.array([end]))[0]) + 1)

    def cut(self, first: int, end: int) -> "Timeline":
        return Timeline(self.step, self.edges[first : max(first, end) + 1], self.calendar)

    def __len__(self) -> int:
        return len(self.edges) - 1

    @property
    def starts(self) -> Dates:
        return self.edges[:-1]

    @property
    def last_day(self) -> np.datetime64:
        return np.datetime64(self.edges[-1] - DAY)

    @property
    def days(self) -> Dates:
        return np.arange(self.edges[0], self.edges[-1])

    @cached_property
    def lengths(self) -> Ints:
        """The length of each step, in days."""
        return np.diff(self.edges).astype(np.int64)

    @cached_property
    def durations(self) -> Floats:
        """The length of each step in days, which need not be whole."""
        return np.diff(self.edges) / DAY

    @property
    def hours(self) -> Ints:
        """The hour of the day at which each step begins."""
        return (self.starts - self.starts.astype("datetime64[D]")) // HOUR

    def label(self, step: int) -> str:
        """Word a step's start for a message: its date, and its time if steps are under a day."""
        return str(self.edges[step]).replace("T", " ")

    @cached_property
    def months(self) -> Ints:
        """The month of each step's first day, with the calendar's first month as 0."""
        return month_of(self.starts, self.calendar) % 12

    def years(self, first_month: int) -> Ints:
        """Number the year of each step from 0, where years begin in `first_month`."""
        begins = (self.months == first_month) & (np.diff(self.months, prepend=self.months[0]) != 0)
        return np.cumsum(begins)

    def year_names(self, first_month: int) -> Ints:
        """Name the year in which each step begins, by the calendar year in which it ends.

        Years begin in `first_month`, where the calendar's first month is 0.
        """
        return (month_of(self.starts, self.calendar) + -first_month % 12) // 12

    def days_of_year(self, first_month: int) -> Ints:
        """Number each step's first day, from 1 on the first day of `first_month`."""
        months = month_of(self.starts, self.calendar)
        new_year = month_start(months - (months - first_month) % 12, self.calendar)
        return (self.starts - new_year) // DAY + 1

    def index(self, dates: Dates) -> Ints:
        """Find the step of each date: -1 before the first, and len(self) after the last."""
        return np.searchsorted(self.edges, dates.astype("datetime64[D]"), side="right") - 1

    def totals(self, by_day: Floats) -> Floats:
        """Sum daily values over each step, along the last axis."""
        return np.add.reduceat(by_day, (self.starts - self.edges[0]).astype(np.int64), axis=-1)

    def day_shares(self, period: Period | None) -> Floats:
        """Return the share of its month or year that each day is, or 1 for any other period."""
        days = self.days
        if period not in ("month", "year"):
            return np.ones(len(days))
        span = 12 if period == "year" else 1
        first = month_of(days, self.calendar) // span * span
        return DAY / (month_start(first + span, self.calendar) - month_start(first, self.calendar))

    @cached_property
    def _periods(self) -> dict[Period | None, Floats]:
        return {None: np.ones(len(self)), "day": self.lengths.astype(float)}

    def periods(self, period: Period | None) -> Floats:
        """Return how many of a rate's periods each step lasts, or 1 if there is no period."""
        if period not in self._periods:
            whole = period == self.step
            self._periods[period] = (
                self._periods[None] if whole else self.totals(self.day_shares(period))
            )
        return self._periods[period]

    def spread_months(self, twelve: Floats, period: Period | None) -> Floats:
        """Put twelve monthly values on the steps. A week in two months weights them by days."""
        months = month_of(self.days, self.calendar) % 12
        later = self.day_shares(period) * (months != np.repeat(self.months, self.lengths))
        first, second = (
            twelve.take(self.months, axis=-1),
            twelve.take((self.months + 1) % 12, axis=-1),
        )
        return first + (second - first) * (
            self.totals(later) / self.totals(self.day_shares(period))
        )

    def spread_days(self, profile: Floats, first_month: int) -> Floats:
        """Repeat a year of 365 or 366 daily values, from `first_month`, over all the days."""
        lengths = common_months(self.calendar)
        if len(profile) == 366:  # otherwise the leap day repeats the day before
            lengths[1 if self.calendar == "gregorian" else 11] += 1
        offsets = np.roll(np.cumsum([0, *np.roll(lengths, -first_month)[:-1]]), first_month)
        days = self.days
        months = month_of(days, self.calendar)
        day = (days - month_start(months, self.calendar)).astype(np.int64)
        return profile[offsets[months % 12] + np.minimum(day, lengths[months % 12] - 1)]


def ends_of_years(years: Ints) -> tuple[Ints, Ints]:
    """Return the first and the last step of each year, given the year of each step."""
    firsts = np.flatnonzero(np.diff(years, prepend=-1))
    return firsts, np.append(firsts[1:], len(years)) - 1
