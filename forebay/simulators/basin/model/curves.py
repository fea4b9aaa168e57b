"""Area, level and tailwater curves: points joined by straight lines, flat beyond the ends."""

from dataclasses import dataclass

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.error_codes import Code
from forebay.framework.files.documents import Place
from forebay.framework.files.options import Options, parse
from forebay.simulators.basin.model import schema

_CUBIC_PIECES = 1024  # straight pieces, which follow a cubic to about 1e-6 of its range


@dataclass(frozen=True)
class Curve:
    points: Floats
    values: Floats

    def at(self, points: Floats) -> Floats:
        return np.interp(points, self.points, self.values)


def _evaluate_cubic(keys: schema.CubicCurve, levels: Floats) -> Floats:
    return np.asarray(np.polyval(keys.cubic[::-1], levels), dtype=float)


def read_level(place: Place) -> Curve | None:
    if "cubic" not in place.entries():
        return read_curve(place, schema.LevelCurve)
    if (keys := parse(place, schema.CubicLevel)) is None:
        return None
    levels = np.linspace(keys.between[0], keys.between[1], _CUBIC_PIECES + 1)
    storages = _evaluate_cubic(keys, levels)
    if (np.diff(levels) > 0).all() and (np.diff(storages) > 0).all():
        return Curve(storages, levels)
    remedy = 'Give "between: [lowest, highest]", and the coefficients from the constant up.'
    place.fault("the storage does not rise with the level", remedy, code=Code.INVALID_CURVE)
    return None


def read_area(place: Place, level: Curve | None) -> Curve | None:
    if "cubic" not in place.entries():
        return read_curve(place, schema.AreaCurve)
    if (keys := parse(place, schema.CubicCurve)) is None:
        return None
    if level is None:
        place.fault(
            "a cubic area is a function of the level, but the reservoir has no valid level curve",
            'Give the reservoir a "level" curve, or correct the one that it has.',
            code=Code.MISSING_KEY,
        )
        return None
    storages = level.points
    if len(storages) <= _CUBIC_PIECES:
        storages = np.union1d(storages, np.linspace(storages[0], storages[-1], _CUBIC_PIECES + 1))
    areas = _evaluate_cubic(keys, level.at(storages))
    if areas.min() >= 0:
        return Curve(storages, areas)
    place.fault(
        f"the cubic gives a negative area, {areas.min():g}",
        "Give the coefficients from the constant up.",
        code=Code.INVALID_CURVE,
    )
    return None


def read_curve(place: Place, keys: type[Options]) -> Curve | None:
    """Read a curve, or report a fault and return None.

    The first two fields of `keys` name the curve's points and its values.
    """
    if parse(place, keys) is None:
        return None
    by, key, *_ = keys.model_fields
    points, values = (np.array(place.value[each], dtype=float) for each in (by, key))
    if len(points) != len(values) or not len(values):
        problem = f"there are {len(points)} {by}s and {len(values)} {key}s"
        place.fault(problem, f"Give one {key} for each {by}.", code=Code.INVALID_CURVE)
    elif (np.diff(points) <= 0).any():
        place.at(by).fault(
            f"the {by}s do not rise",
            f"List each {by} once, from low to high.",
            code=Code.INVALID_CURVE,
        )
    elif key == "area" and values.min() < 0:
        place.at(key).fault(
            f"{values.min():g} is negative", "Give areas of 0 or more.", code=Code.OUT_OF_RANGE
        )
    # A reservoir's level must lead back to one storage. A tailwater may stay level.
    elif (
        key == "level" and (np.diff(values) <= 0 if by == "storage" else np.diff(values) < 0).any()
    ):
        place.at(key).fault(
            "the levels do not rise",
            f"List the levels in the order of the {by}s, from low to high.",
            code=Code.INVALID_CURVE,
        )
    else:
        return Curve(points, values)
    return None
