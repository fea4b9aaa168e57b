"""What the goals measure in each scenario, before the scenarios are combined."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from forebay.framework.arrays import Floats


@dataclass(frozen=True)
class Measures:
    count: int  # of candidates
    by_goal: Sequence[Sequence[Floats]]  # each on (candidate, scenario, 1 or time)
    causes: Mapping[int, str]

    @staticmethod
    def across(parts: Sequence["Measures"]) -> "Measures":
        """One candidate's, over the scenarios of all its parts. The first failure stands."""
        if failed := [part for part in parts if part.causes]:
            return failed[0]
        goals = zip(*(part.by_goal for part in parts), strict=True)
        return Measures(1, [[_joined(x) for x in zip(*goal, strict=True)] for goal in goals], {})


def _joined(arrays: Sequence[Floats]) -> Floats:
    steps = max(array.shape[2] for array in arrays)
    return np.concatenate([np.broadcast_to(x, (*x.shape[:2], steps)) for x in arrays], axis=1)
