"""Makes a curve linear: exactly if it is straight, and otherwise by its hull or its tangents."""

import numpy as np

from forebay.framework.arrays import Floats
from forebay.simulators.basin.model.curves import Curve
from forebay.simulators.horizon.affine import Affine
from forebay.simulators.horizon.programme import Programme

_MOST_SIDES = 12  # of each half of a hull; with some left out, it is still a relaxation


def breakpoints(curve: Curve, low: float, high: float) -> tuple[Floats, Floats]:
    inside = curve.points[(low < curve.points) & (curve.points < high)]
    points = np.concatenate([[low], inside, [max(high, low + 1e-9)]])
    return points, curve.at(points)


def exact_line(curve: Curve, x: Affine, low: float, high: float) -> Affine | None:
    """Give the curve as a line in x, or None if it bends between `low` and `high`."""
    points, values = breakpoints(curve, low, high)
    slope = (values[-1] - values[0]) / (points[-1] - points[0])
    if np.abs(values[0] + slope * (points - low) - values).max() > 1e-12 * np.abs(values).max():
        return None
    return (x - low) * slope + values[0] if slope else Affine.of(values[0])


def tangent(curve: Curve, x: Affine, at: Floats) -> Affine:
    """Give the curve's tangents at the points `at`, as expressions in x."""
    slopes = np.concatenate([[0.0], np.diff(curve.values) / np.diff(curve.points), [0.0]])
    # The last point takes the slope below it, since a full reservoir can only fall.
    piece = np.searchsorted(curve.points, at, side="right") - (at == curve.points[-1])
    return (x - at) * slopes[piece] + curve.at(at)


def convex_hull(programme: Programme, curve: Curve, x: Affine) -> Affine:
    """Add columns that may lie anywhere in the curve's convex hull, over the range of x."""
    lows, highs = programme.range(x)
    points, values = breakpoints(curve, lows.min(), highs.max())
    y = programme.columns(len(x), values.min(), values.max(), size=abs(values).max())
    for sign in (1, -1):
        sides = _lower_sides(points, sign * values)
        for at in np.unique(np.linspace(0, len(sides) - 1, _MOST_SIDES).round().astype(int)):
            point, value, slope = sides[at]
            programme.at_most((x - point) * slope + value - y * sign)
        # A side that starts at each step's own lowest point is tighter.
        starts, runs = sign * curve.at(lows), points - lows[:, None]
        slopes = (sign * values - starts[:, None]) / np.where(runs > 0, runs, 1.0)
        least = np.where(runs > 1e-9 * points[-1], slopes, np.inf).min(axis=1)
        programme.at_most((x - lows) * np.where(np.isfinite(least), least, 0.0) + starts - y * sign)
    return y


def _lower_sides(points: Floats, values: Floats) -> list[tuple[float, float, float]]:
    sides, at = [], 0
    while at < len(points) - 1:
        slopes = (values[at + 1 :] - values[at]) / (points[at + 1 :] - points[at])
        sides.append((points[at], values[at], slopes.min()))
        at += 1 + int(slopes.argmin())
    return sides
