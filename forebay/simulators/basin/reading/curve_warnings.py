"""Warnings for a reservoir's curves that can be used, but are unlikely to be right."""

import numpy as np

from forebay.framework.error_codes import Code
from forebay.framework.files.documents import Place
from forebay.simulators.basin.model.basin_model import Reservoir

_ROUNDING = 0.01  # of the capacity, or of the largest area; published tables differ by this much


def warn_of_curves(reservoir: Reservoir, place: Place, dead: float, capacity: float) -> None:
    """`dead` is the reservoir's lowest dead storage, and `capacity` its highest capacity."""
    for key, curve in (("area", reservoir.area), ("level", reservoir.level)):
        if curve is None or len(curve.points) == 1:  # one point is a constant, on purpose
            continue
        first, last, slack = curve.points[0], curve.points[-1], _ROUNDING * capacity
        if first > dead + slack or last < capacity - slack:
            place.at(key).warn(
                f"this curve covers storages from {first:g} to {last:g}, but the reservoir ranges "
                f"from {dead:g} to {capacity:g}, so the {key} stays the same beyond the curve",
                "Extend the curve, or check that its storages are in the basin's unit of volume.",
                code=Code.SUSPICIOUS_VALUE,
            )
    if area := reservoir.area:
        fallen = np.maximum.accumulate(area.values) - area.values
        if (falls := fallen > _ROUNDING * area.values.max()).any():
            at, highest = falls.argmax(), area.values[: falls.argmax()].max()
            place.at("area").warn(
                f"the area falls from {highest:g} to {area.values[at]:g} as the storage rises to "
                f"{area.points[at]:g}",
                "List the areas in the order of the storages, from low to high.",
                code=Code.SUSPICIOUS_VALUE,
            )
