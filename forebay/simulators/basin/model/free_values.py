"""A value that a programme chooses for itself, such as a capacity to be sized."""

from typing import NamedTuple

import numpy as np

from forebay.framework.arrays import Floats


class FreeValue(NamedTuple):
    """The bounds of a free value, each as one number or as one a step."""

    low: Floats
    high: Floats
    each_step: bool = False  # whether each step's value is chosen separately

    @staticmethod
    def between(low: Floats, high: Floats) -> "FreeValue":
        """Make a single free value. Its bounds may differ by step, as those of a rate do."""
        return FreeValue(low if np.ptp(low) else low[:1], high if np.ptp(high) else high[:1])


def not_free_message(path: str) -> tuple[str, str]:
    """Return the problem and the remedy for a path that a programme cannot choose."""
    problem = f'"{path}" multiplies a flow, so a programme cannot choose it'
    return problem, "Give the path a fixed value, or search it as a decision, which has no bound."
