"""What the numbers of a series stand for: every step, the steps of a season, or whole years."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.framework.expressions.warmup import ScoredSteps


class Spans(NamedTuple):
    """The steps for which each number of a series stands: from its first, up to its end."""

    firsts: Ints
    ends: Ints


@dataclass(frozen=True, eq=False)
class StepCalendar:
    """Where the steps of a run lie in the calendar."""

    months: Ints  # in which each step begins, from 1 to 12
    days: Floats  # the length of each step
    years: Spans  # the whole years after the warm-up
    year_starts: int  # the month, from 1
    scored_dates: str  # for messages


@dataclass(frozen=True)
class Season:
    """The steps that begin in the months from `first` to `last`, which may wrap."""

    calendar: StepCalendar
    first: int
    last: int

    def __str__(self) -> str:
        months = f"s {self.first} to {self.last}" if self.first != self.last else f" {self.first}"
        return f"each step of month{months}"

    def holds(self, months: Ints) -> Ints:
        """Find the places of those months that are in the season."""
        return np.flatnonzero((months - self.first) % 12 <= (self.last - self.first) % 12)

    def spans(self, steps: ScoredSteps) -> Spans:
        firsts = steps.covered.start + self.holds(self.calendar.months[steps.covered])
        return Spans(firsts, firsts + 1)


@dataclass(frozen=True)
class Years:
    """The whole years."""

    calendar: StepCalendar

    def __str__(self) -> str:
        return "each year"

    def spans(self, steps: ScoredSteps) -> Spans:
        firsts, ends = self.calendar.years
        within = (firsts >= steps.covered.start) & (ends <= steps.covered.stop)
        return Spans(firsts[within], ends[within])


Axis = Season | Years | None  # None: every step


def spans_of(axis: Axis, steps: ScoredSteps) -> Spans:
    return axis.spans(steps) if axis else Spans(steps.numbers, steps.numbers + 1)


def length_of(axis: Axis, steps: ScoredSteps) -> int:
    return len(axis.spans(steps).firsts) if axis else len(steps)


def axis_text(axis: Axis) -> str:
    return str(axis or "each step")


def places_of_years(calendar: StepCalendar, axis: Axis, steps: ScoredSteps) -> Ints:
    """Find where each whole year begins in a series on this axis, and where the last one ends."""
    years = Years(calendar).spans(steps)
    return np.searchsorted(spans_of(axis, steps).firsts, np.append(years.firsts, years.ends[-1:]))
