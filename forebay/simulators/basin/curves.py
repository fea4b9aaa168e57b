"""Curves: two lists of numbers, joined by straight lines and level beyond their ends."""

from dataclasses import dataclass

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.documents import Place
from forebay.framework.options import Options, parse


@dataclass(frozen=True)
class Curve:
    points: Floats
    values: Floats

    def at(self, points: Floats) -> Floats:
        return np.interp(points, self.points, self.values)


def read_curve(place: Place, keys: type[Options]) -> Curve | None:
    """The first two of the keys name its points and its values. None after recording a fault."""
    if parse(place, keys) is None:
        return None
    by, key, *_ = keys.model_fields
    points, values = (np.array(place.value[each], dtype=float) for each in (by, key))
    if len(points) != len(values) or not len(values):
        problem = f"there are {len(points)} {by}s and {len(values)} {key}s"
        place.fault(problem, f"Give one {key} for each {by}.")
    elif (np.diff(points) <= 0).any():
        place.at(by).fault(f"the {by}s do not rise", "List each once, from low to high.")
    elif key == "area" and values.min() < 0:
        place.at(key).fault(f"{values.min():g} is negative", "Give areas of 0 or more.")
    # A reservoir's level must lead back to one storage. A tailwater may stay level.
    elif (
        key == "level" and (np.diff(values) <= 0 if by == "storage" else np.diff(values) < 0).any()
    ):
        place.at(key).fault("the levels do not rise", f"List them in the order of the {by}s.")
    else:
        return Curve(points, values)
    return None
