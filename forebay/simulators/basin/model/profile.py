"""Numbers over candidates, scenarios and time, kept as small as their variation allows."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from forebay.framework.arrays import Floats, Ints


class Cycle(IntEnum):
    """What the last axis of a profile counts."""

    CONSTANT = 0
    MONTH = 1
    STEP = 2


class Profile:
    """An array whose last axis is constant, by month or by step.

    `data` has the shape (candidate, scenario, 1 or 12 or steps). An axis of length 1 stands for
    all.
    """

    __slots__ = ("cycle", "data")

    def __init__(self, data: Floats, cycle: Cycle) -> None:
        self.data = data
        self.cycle = Cycle.CONSTANT if data.shape[-1] == 1 else cycle

    @staticmethod
    def constant(number: float) -> "Profile":
        return Profile(np.full((1, 1, 1), number, dtype=float), Cycle.CONSTANT)

    def by_step(self, months: Ints) -> Floats:
        """Return the numbers with a time axis of every step, or of length 1 if constant."""
        return self.data.take(months, axis=-1) if self.cycle == Cycle.MONTH else self.data

    def first_step(self, months: Ints) -> "Profile":
        index = months[0] if self.cycle == Cycle.MONTH else 0
        return Profile(self.data[..., index : index + 1], Cycle.CONSTANT)


def align_profiles(profiles: Sequence[Profile], months: Ints) -> tuple[list[Floats], Cycle]:
    """Return the profiles' arrays so that they broadcast together, and their common cycle."""
    cycle = max(profile.cycle for profile in profiles)
    if cycle == Cycle.STEP:
        return [profile.by_step(months) for profile in profiles], cycle
    return [profile.data for profile in profiles], cycle
