"""A value that a programme chooses."""

from typing import NamedTuple

import numpy as np

from forebay.framework.arrays import Floats


class FreeValue(NamedTuple):
    """The ends between which a value may move, as one number or one a step."""

    low: Floats
    high: Floats
    each_step: bool = False  # whether its steps move apart

    @staticmethod
    def between(low: Floats, high: Floats) -> "FreeValue":
        """One value, whose ends may differ by step, as a rate's do."""
        return FreeValue(low if np.ptp(low) else low[:1], high if np.ptp(high) else high[:1])


def not_free(path: str) -> tuple[str, str]:
    """A problem and its remedy."""
    problem = f'"{path}" multiplies a flow, so a programme cannot choose it'
    return problem, "Fix it; or search it as a decision, which has no bound."
