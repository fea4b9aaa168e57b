"""The steps of a simulation, on the calendar."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.scenarios.time.calendars import (
    DAY,
    HOUR,
    Calendar,
    Dates,
    common_months,
    date_text,
    dekad_of,
    dekad_start,
    month_of,
    month_start,
)
from forebay.scenarios.time.steps import DAYS, HOURS
from forebay.scenarios.time.units import Period

SHORTEST_YEAR = 357  # days, as 51 weeks are
MOST_STEPS = 3_000_000


@dataclass(frozen=True, eq=False)
class Timeline:
    """Consecutive time steps on a calendar. A step is whole days, or lies within one day."""

    step: str  # a Step; a series' rows may also be a year or any time apart
    edges: Dates  # each step's start, then the last one's end: days, or minutes for shorter steps
    calendar: Calendar = "gregorian"

    @staticmethod
    def of_steps(step: str, start: np.datetime64, count: int, calendar: Calendar) -> "Timeline":
        """Make `count` steps, from the one that holds `start`. Weeks begin on its day."""
        first, numbers = np.array([start], dtype="datetime64[D]"), np.arange(count + 1)
        if step in HOURS:
            length = HOURS[step] * HOUR
            edges = first + length * ((start - first) // length + numbers)
            return Timeline(step, edges.astype("datetime64[m]"), calendar)
        if step in ("day", "week"):
            return Timeline(step, first + int(DAYS[step]) * numbers, calendar)
        if step == "dekad":
            dekads = dekad_of(first, calendar) + numbers
            return Timeline(step, dekad_start(dekads, calendar), calendar)
        months = month_of(first, calendar) + (12 if step == "year" else 1) * numbers
        return Timeline(step, month_start(months, calendar), calendar)

    @staticmethod
    def between(
        step: str, start: np.datetime64, end: np.datetime64, calendar: Calendar
    ) -> "Timeline":
        """Make the steps from `start` up to and including the one that holds `end`."""
        enough = max(0, int((end - start) / DAY / DAYS[step])) + 3
        if step in HOURS and enough > 2 * MOST_STEPS:  # too many even to list
            raise input_error(
                f"from {date_text(start)} to {date_text(end)} there are too many steps",
                f"Check the dates: a run has at most {MOST_STEPS:,} steps.",
                code=Code.TOO_LARGE,
            )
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
        """The last day; with steps under a day, its last minute."""
        return np.datetime64(self.edges[-1] - 1)

    @property
    def under_a_day(self) -> bool:
        return self.edges.dtype != np.dtype("datetime64[D]")

    @property
    def steps_a_day(self) -> int:
        """How many steps bring the hour of the day round again, which is 1 for whole days."""
        return 24 // HOURS.get(self.step, 24)

    def steps_in_years(self, years: int) -> int:
        """Count the steps in about that many years, such that the hour of the day is kept."""
        return round(years * DAYS["year"] / DAYS[self.step] / self.steps_a_day) * self.steps_a_day

    @property
    def dates_text(self) -> str:
        """Word the span for a message, as in "2001-01-01 to 2001-12-31"."""
        return f"{self.label(0)} to {date_text(self.last_day)}"

    @property
    def days(self) -> Dates:
        """The days of each step in turn. So a day comes once for each step that lies in it."""
        if self.under_a_day:
            return self.starts.astype("datetime64[D]")
        return np.arange(self.edges[0], self.edges[-1])

    @cached_property
    def day_counts(self) -> Ints:
        """How many of `days` each step has."""
        return np.ceil(self.durations).astype(np.int64)

    @cached_property
    def durations(self) -> Floats:
        """The length of each step in days, which need not be whole."""
        return np.diff(self.edges) / DAY

    @property
    def hours(self) -> Ints:
        """The hour of the day at which each step begins."""
        return (self.starts - self.starts.astype("datetime64[D]")) // HOUR

    def since_start(self) -> tuple[Ints, str]:
        """Count whole days or hours from the first start to each, and name that unit as CF does."""
        unit, name = (HOUR, "hours") if self.under_a_day else (DAY, "days")
        origin = self.label(0) + ":00" * self.under_a_day
        return (self.starts - self.edges[0]) // unit, f"{name} since {origin}"

    def label(self, step: int) -> str:
        """Word a step's start for a message: its date, and its time if steps are under a day."""
        return date_text(self.edges[step])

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
        return np.searchsorted(self.edges, dates.astype(self.edges.dtype), side="right") - 1

    def totals(self, by_day: Floats) -> Floats:
        """Sum a value for each of `days` over each step, along the last axis."""
        if self.under_a_day:
            return by_day
        return np.add.reduceat(by_day, (self.starts - self.edges[0]).astype(np.int64), axis=-1)

    def day_shares(self, period: Period | None) -> Floats:
        """Return the share of its dekad, month or year, or else of a day, in each of `days`."""
        days = self.days
        part = np.full(len(days), 1 / self.steps_a_day)
        if period == "dekad":
            own = dekad_of(days, self.calendar)
            whole = dekad_start(own + 1, self.calendar) - dekad_start(own, self.calendar)
            return part * (DAY / whole)
        if period not in ("month", "year"):
            return part
        span = 12 if period == "year" else 1
        first = month_of(days, self.calendar) // span * span
        whole = month_start(first + span, self.calendar) - month_start(first, self.calendar)
        return part * (DAY / whole)

    @cached_property
    def _periods(self) -> dict[Period | None, Floats]:
        return {None: np.ones(len(self)), "day": self.durations}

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
        later = self.day_shares(period) * (months != np.repeat(self.months, self.day_counts))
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
