"""Converting between the unit in which a value is written and the basin's own units."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error, show_value
from forebay.framework.expressions.syntax import INTERP, Call, Name, Number, Tree
from forebay.scenarios.time.timeline import Timeline
from forebay.scenarios.time.units import Unit, parse_unit
from forebay.simulators.basin.model.curves import Curve
from forebay.simulators.basin.model.profile import Cycle, Profile, align_profiles
from forebay.simulators.basin.model.value_kinds import MEGAWATTS, ValueKind

Lookup = Callable[[str], Profile]

_PERCENT, _OF_ACTIVE = Unit("%", "share", 0.01), Unit("% active", "share", 0.01)
MEGAWATTS_BY_UNIT = {"kW": 1e-3, "MW": 1.0, "GW": 1e3}


class Converter:
    def __init__(self, timeline: Timeline, units: Mapping[str, Unit]) -> None:
        self._timeline = timeline
        self._units = units
        self.levels: dict[str, Curve | None] = {}  # by reservoir; None if its curve is faulty

    def unit(self, text: Any, kind: ValueKind) -> Unit:
        """Parse a unit. Raises InputError if it is unknown, or does not suit this kind of value."""
        words = " ".join(str(text).replace("%", "% ").split())
        if kind.percent and (words == "%" or (words == "% active" and kind.reservoir)):
            return _PERCENT if words == "%" else _OF_ACTIVE
        if kind is MEGAWATTS:
            if words not in MEGAWATTS_BY_UNIT:
                raise input_error(
                    f"{show_value(text)} is not a unit of power",
                    "Use kW, MW or GW.",
                    code=Code.WRONG_UNIT,
                )
            return Unit(words, "power", MEGAWATTS_BY_UNIT[words])
        if kind.units is None:
            raise input_error(
                f"this value takes no unit, but has {show_value(text)}",
                "Give a plain number.",
                code=Code.WRONG_UNIT,
            )
        unit, own = parse_unit(str(text)), self._units[kind.units]
        if kind.reservoir and unit.dimension == "length" and not unit.per:
            if kind.reservoir not in self.levels:
                remedy = 'Give the reservoir "level: {storage: [...], level: [...]}".'
                raise input_error(
                    f'a level in "{text}" needs a level curve', remedy, code=Code.MISSING_KEY
                )
            return unit
        if kind.yearly and unit.dimension == own.dimension and unit.per == "year":
            return Unit(unit.text, unit.dimension, unit.size)
        if unit.dimension != own.dimension or (unit.per and not kind.each_step):
            rate = {"volume": "m3/s", "depth": "mm/day"}[kind.units] if kind.each_step else None
            remedy = f"Use a unit such as {own.text}" + (f" or {rate}." if rate else ".")
            raise input_error(
                f'"{text}" is not a unit of {kind.units}', remedy, code=Code.WRONG_UNIT
            )
        return unit

    def limits(self, unit: Unit | None, kind: ValueKind) -> tuple[float, float]:
        """Return the lowest and the highest number that is allowed in this unit."""
        if unit and unit.dimension == "share":
            return (0.0, 100.0) if kind.least >= 0 else (kind.least, kind.most)
        if unit and (curve := self._level_curve(unit, kind)):
            return curve.values[0] - 1e-9, curve.values[-1] + 1e-9
        return kind.least, kind.most

    def convert(
        self, profile: Profile, old: Unit | None, new: Unit | None, kind: ValueKind, lookup: Lookup
    ) -> Profile:
        """Convert a profile from the unit `old` to `new`, where None is the basin's own unit.

        `lookup` gives the capacity and the dead storage, to which a percentage refers.
        """
        if old == new:
            return profile
        if not self._converts_by_factor(old, kind):
            profile, old = self._convert_storage(profile, old, kind, lookup, to_storage=True), None
        if not self._converts_by_factor(new, kind):
            own = self.convert(profile, old, None, kind, lookup)
            return self._convert_storage(own, new, kind, lookup, to_storage=False)
        factor = self._size(old, kind) / self._size(new, kind)
        if (factor == factor[0]).all():
            return Profile(profile.data * factor[0], profile.cycle)
        return Profile(profile.by_step(self._timeline.months) * factor, Cycle.STEP)

    def storage_formula(self, formula: Tree, unit: Unit | None, kind: ValueKind) -> Tree | None:
        """Turn a formula for a level or a share of active storage into one for the storage.

        For any other unit a factor will do, and the answer is None.
        """
        if unit == _OF_ACTIVE:
            dead, capacity = (Name(f"{kind.reservoir}.{key}") for key in ("dead", "capacity"))
            share = Call("/", (formula, Number(100.0)))
            return Call("+", (dead, Call("*", (share, Call("-", (capacity, dead))))))
        if unit and (curve := self._level_curve(unit, kind)):
            points = map(Number, [*curve.values.tolist(), *curve.points.tolist()])
            return Call(INTERP, (formula, *points))
        return None

    def _size(self, unit: Unit | None, kind: ValueKind) -> Floats:
        unit = unit or (self._units[kind.units] if kind.units else None)
        return np.ones(1) if unit is None else unit.size * self._timeline.periods(unit.per)

    def _converts_by_factor(self, unit: Unit | None, kind: ValueKind) -> bool:
        return unit is None or kind.reservoir is None or unit.dimension == "volume"

    def _level_curve(self, unit: Unit, kind: ValueKind) -> Curve | None:
        """Return the reservoir's level curve in this unit, if the unit is one of length."""
        curve = self.levels.get(kind.reservoir or "") if unit.dimension == "length" else None
        return curve and Curve(curve.points, curve.values * (self._units["level"].size / unit.size))

    def _convert_storage(
        self, profile: Profile, unit: Unit | None, kind: ValueKind, lookup: Lookup, to_storage: bool
    ) -> Profile:
        """Convert a level or a percentage to a storage if `to_storage`, and otherwise back."""
        assert unit is not None
        if unit.dimension == "length":
            curve = self._level_curve(unit, kind) or Curve(np.zeros(1), np.zeros(1))
            points = (curve.values, curve.points) if to_storage else (curve.points, curve.values)
            return Profile(np.interp(profile.data, *points), profile.cycle)
        bottom = lookup(f"{kind.reservoir}.dead") if unit == _OF_ACTIVE else Profile.constant(0)
        ends = profile, bottom, lookup(f"{kind.reservoir}.capacity")
        (numbers, low, high), cycle = align_profiles(ends, self._timeline.months)
        if to_storage:
            return Profile(low + numbers * (high - low) / 100, cycle)
        return Profile(100 * (numbers - low) / np.where(high > low, high - low, 1.0), cycle)
