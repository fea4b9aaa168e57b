"""The steps of a simulation, on the calendar."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from forebay.framework.arrays import Ints

Step = Literal["day", "month"]
Dates = NDArray[np.datetime64]

MOST_STEPS = 3_000_000
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
DAY = np.timedelta64(1, "D")

_UNITS = {"day": "datetime64[D]", "month": "datetime64[M]"}


@dataclass(frozen=True, eq=False)
class Timeline:
    step: Step
    edges: Dates  # the first day of each step, then the day after the last step

    @staticmethod
    def of_steps(step: Step, start: np.datetime64, count: int) -> "Timeline":
        """`count` steps, beginning with the one that holds `start`."""
        first = start.astype(_UNITS[step])
        return Timeline(step, (first + np.arange(count + 1)).astype("datetime64[D]"))

    @staticmethod
    def between(step: Step, start: np.datetime64, end: np.datetime64) -> "Timeline":
        """The steps that hold `start` and `end`, and those between."""
        count = (end.astype(_UNITS[step]) - start.astype(_UNITS[step])).astype(int) + 1
        return Timeline.of_steps(step, start, max(0, int(count)))

    def __len__(self) -> int:
        return len(self.edges) - 1

    @property
    def starts(self) -> Dates:
        return self.edges[:-1]

    @property
    def last_day(self) -> np.datetime64:
        return np.datetime64(self.edges[-1] - DAY)

    @cached_property
    def lengths(self) -> Ints:
        """In days."""
        return np.diff(self.edges).astype(np.int64)

    @cached_property
    def months(self) -> Ints:
        """Of each step, with January as 0."""
        return self.starts.astype("datetime64[M]").astype(np.int64) % 12

    @property
    def days(self) -> Dates:
        return np.arange(self.edges[0], self.edges[-1])

    def index(self, dates: Dates) -> Ints:
        """The step of each date: -1 before the first, and len(self) after the last."""
        return np.searchsorted(self.edges, dates.astype("datetime64[D]"), side="right") - 1
