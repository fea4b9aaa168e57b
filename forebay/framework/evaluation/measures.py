"""What the goals measure in each scenario, before the scenarios are combined."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from forebay.framework.arrays import Floats


@dataclass(frozen=True)
class Measures:
    count: int  # the number of candidates
    by_goal: Sequence[Sequence[Floats]]  # each on (candidate, scenario, 1 or time)
    causes: Mapping[int, str]  # why each failed row failed

    @staticmethod
    def join(parts: Sequence["Measures"]) -> "Measures":
        """Join one candidate's measures over parts of the scenarios, or give the first failure."""
        if failed := [part for part in parts if part.causes]:
            return failed[0]
        goals = zip(*(part.by_goal for part in parts), strict=True)
        return Measures(
            1, [[_join_scenarios(x) for x in zip(*goal, strict=True)] for goal in goals], {}
        )


def _join_scenarios(arrays: Sequence[Floats]) -> Floats:
    steps = max(array.shape[2] for array in arrays)
    return np.concatenate([np.broadcast_to(x, (*x.shape[:2], steps)) for x in arrays], axis=1)
