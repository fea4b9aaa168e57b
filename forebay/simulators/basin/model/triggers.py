"""Triggers: the stages of a drought plan, and the steps in which they may change."""

from dataclasses import dataclass

import numpy as np

from forebay.framework.arrays import Flags
from forebay.scenarios.time.calendars import DAY, month_of
from forebay.scenarios.time.timeline import Timeline

# A storage that a zone holds at a line must not fall below it by rounding alone.
ON_THE_LINE = 1e-9  # relative
NO_STAGE = "none"


@dataclass(frozen=True)
class Stage:
    """A stage of a trigger. Its properties are the paths of its values."""

    name: str
    path: str

    @property
    def below(self) -> str:
        return f"{self.path}.below"

    @property
    def lift_above(self) -> str:
        return f"{self.path}.lift_above"

    @property
    def min_duration(self) -> str:
        return f"{self.path}.min_duration"


@dataclass(frozen=True)
class Trigger:
    name: str
    stages: tuple[Stage, ...]  # from the mildest, which is stage 1
    review: tuple[int, ...] | None = None  # months from 0; None for every step
    initial: int = 0

    @property
    def watch(self) -> str:
        return f"{self.name}.watch"

    @property
    def paths(self) -> list[str]:
        of_stages = ((x.below, x.lift_above, x.min_duration) for x in self.stages)
        return [self.watch, *(path for paths in of_stages for path in paths)]

    def reviews(self, timeline: Timeline) -> Flags:
        """Mark the steps in which the stage may change.

        A run that begins in the middle of a month has missed that month's review.
        """
        if self.review is None:
            return np.ones(len(timeline), dtype=bool)
        start = timeline.edges[:1]
        earlier = start - (7 * DAY if timeline.step == "week" else 1)
        month_before = month_of(earlier.astype("datetime64[D]"), timeline.calendar) % 12
        is_first = np.diff(timeline.months, prepend=month_before) != 0
        return is_first & np.isin(timeline.months, self.review)
