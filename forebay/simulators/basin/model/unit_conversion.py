"""Converting between the unit in which a value is written and the basin's own units."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error, show_value
from forebay.framework.expressions.syntax import INTERP, Call, Name, Number, Tree
from forebay.scenarios.time.timeline import Timeline
from forebay.scenarios.time.units import Unit, parse_unit
from forebay.simulators.basin.model.curves import Curve
from forebay.simulators.basin.model.durations import steps_to_last, time_unit
from forebay.simulators.basin.model.profile import Cycle, Profile, align_profiles
from forebay.simulators.basin.model.value_kinds import (
    DURATION,
    MEGAWATTS,
    WATCHED,
    ValueKind,
    storage_in,
)
from forebay.simulators.basin.model.windows import as_looked_back

Lookup = Callable[[str], Profile]

_PERCENT, _OF_ACTIVE = Unit("%", "share", 0.01), Unit("% active", "share", 0.01)
_NO_CURVE = Curve(np.zeros(1), np.zeros(1))  # in place of one that has a fault
MEGAWATTS_BY_UNIT = {"kW": 1e-3, "MW": 1.0, "GW": 1e3}


class Converter:
    def __init__(self, timeline: Timeline, units: Mapping[str, Unit]) -> None:
        self._timeline = timeline
        self._units = units
        self.levels: dict[str, Curve | None] = {}  # by reservoir; None if its curve is faulty

    def unit(self, text: Any, kind: ValueKind) -> Unit:
        """Parse a unit. Raises InputError if it is unknown, or does not suit this kind of value."""
        words = " ".join(str(text).replace("%", "% ").split())
        if kind.percent and (words == "%" or (words == "% active" and kind.reservoirs)):
            return _PERCENT if words == "%" else _OF_ACTIVE
        if kind is DURATION:
            return time_unit(text, self._timeline)
        if kind is MEGAWATTS:
            if words not in MEGAWATTS_BY_UNIT:
                raise input_error(
                    f"{show_value(text)} is not a unit of power",
                    "Use kW, MW or GW.",
                    code=Code.WRONG_UNIT,
                )
            return Unit(words, "power", MEGAWATTS_BY_UNIT[words])
        if kind.units is None:
            problem = f"this value takes no unit, but has {show_value(text)}"
            remedy = "Give a plain number."
            if kind is WATCHED:
                remedy += " A line takes a unit only if the trigger watches just a storage, a sum"
                remedy += " of storages, a level, a flow, or a parameter that has a unit."
            raise input_error(problem, remedy, code=Code.WRONG_UNIT)
        unit, own = parse_unit(str(text)), self._units[kind.units]
        if len(kind.reservoirs) == 1 and unit.dimension in ("length", "volume") and not unit.per:
            if unit.dimension != own.dimension and kind.reservoirs[0] not in self.levels:
                remedy = 'Give the reservoir "level: {storage: [...], level: [...]}".'
                raise input_error(
                    f'a level in "{text}" needs a level curve', remedy, code=Code.MISSING_KEY
                )
            return unit
        if kind.yearly and unit.dimension == own.dimension and unit.per == "year":
            return Unit(unit.text, unit.dimension, unit.size)
        if unit.dimension != own.dimension or (unit.per and not kind.each_step):
            rate = {"volume": "m3/s", "depth": "mm/day"}.get(kind.units) if kind.each_step else None
            remedy = f"Use a unit such as {own.text}" + (f" or {rate}." if rate else ".")
            raise input_error(
                f'"{text}" is not a unit of {kind.units}', remedy, code=Code.WRONG_UNIT
            )
        return unit

    def limits(self, unit: Unit | None, kind: ValueKind) -> tuple[float, float]:
        """Return the lowest and the highest number that is allowed in this unit."""
        if unit and unit.dimension == "share":
            return (0.0, 100.0) if kind.least >= 0 or kind.reservoirs else (kind.least, kind.most)
        if unit and (curve := self._level_curve(unit, kind)):
            return curve.values[0] - 1e-9, curve.values[-1] + 1e-9
        return kind.least, kind.most

    def convert(
        self, profile: Profile, old: Unit | None, new: Unit | None, kind: ValueKind, lookup: Lookup
    ) -> Profile:
        """Convert a profile from the unit `old` to `new`, where None is the basin's own unit.

        `lookup` gives the capacity, the dead storage or the demand to which a percentage refers.
        """
        if old == new:
            return profile
        if kind is DURATION and old and new is None:
            numbers = profile.by_step(self._timeline.months)
            return Profile(steps_to_last(numbers, old, self._timeline), Cycle.STEP)
        if not self._converts_by_factor(old, kind):
            profile, old = self._convert_by_curve(profile, old, kind, lookup, to_own=True), None
        if not self._converts_by_factor(new, kind):
            own = self.convert(profile, old, None, kind, lookup)
            return self._convert_by_curve(own, new, kind, lookup, to_own=False)
        factor = self._size(old, kind) / self._size(new, kind)
        if (factor == factor[0]).all():
            return Profile(profile.data * factor[0], profile.cycle)
        return Profile(profile.by_step(self._timeline.months) * factor, Cycle.STEP)

    def storage_formula(self, formula: Tree, unit: Unit | None, kind: ValueKind) -> Tree | None:
        """Turn a formula for a level or a share of active storage into one for the storage.

        For a level, it is the other way round. Where a factor will do, the answer is None.
        """
        if kind.units == "level" and unit and not self._converts_by_factor(unit, kind):
            return self._level_formula(formula, unit, kind.reservoirs[0])
        if unit == _OF_ACTIVE:
            dead, capacity = (_sum_of(kind.reservoirs, key) for key in ("dead", "capacity"))
            share = Call("/", (formula, Number(100.0)))
            return Call("+", (dead, Call("*", (share, Call("-", (capacity, dead))))))
        if unit and (curve := self._level_curve(unit, kind)):
            points = map(Number, [*curve.values.tolist(), *curve.points.tolist()])
            return Call(INTERP, (formula, *points))
        return None

    def _level_formula(self, formula: Tree, unit: Unit, reservoir: str) -> Tree:
        if (storage := self.storage_formula(formula, unit, storage_in(reservoir))) is None:
            by: Tree = Number(unit.size / self._units["volume"].size)
            if unit == _PERCENT:
                by = Call("/", (Name(f"{reservoir}.capacity"), Number(100.0)))
            storage = Call("*", (formula, by))
        curve = self.levels.get(reservoir) or _NO_CURVE
        return Call(
            INTERP, (storage, *map(Number, [*curve.points.tolist(), *curve.values.tolist()]))
        )

    def _size(self, unit: Unit | None, kind: ValueKind) -> Floats:
        unit = unit or (self._units[kind.units] if kind.units else None)
        if unit is None:
            return np.ones(1)
        # A line that is a rate is compared with the volumes of the steps that are watched.
        periods = self._timeline.periods(unit.per)
        return unit.size * as_looked_back(periods, kind.looks_back, self._timeline)

    def _converts_by_factor(self, unit: Unit | None, kind: ValueKind) -> bool:
        if unit is None or not (kind.reservoirs or kind.demand):
            return True
        return unit.dimension == self._units[str(kind.units)].dimension

    def _level_curve(self, unit: Unit, kind: ValueKind) -> Curve | None:
        """Return the reservoir's level curve in this unit, for a storage that is written so."""
        is_a_level = unit.dimension == "length" and kind.reservoirs and kind.units == "volume"
        curve = self.levels.get(kind.reservoirs[0]) if is_a_level else None
        return curve and Curve(curve.points, curve.values * (self._units["level"].size / unit.size))

    def _convert_by_curve(
        self, profile: Profile, unit: Unit | None, kind: ValueKind, lookup: Lookup, to_own: bool
    ) -> Profile:
        """Convert what no factor can: to the basin's own unit if `to_own`, and otherwise back."""
        assert unit is not None
        if kind.units == "level":
            stored = storage_in(*kind.reservoirs)
            old, new = (unit, self._units["level"]) if to_own else (self._units["level"], unit)
            return self.convert(profile, old, new, stored, lookup)
        if unit.dimension == "length":
            curve = self._level_curve(unit, kind) or _NO_CURVE
            points = (curve.values, curve.points) if to_own else (curve.points, curve.values)
            return Profile(np.interp(profile.data, *points), profile.cycle)
        tops = [kind.demand] if kind.demand else [f"{name}.capacity" for name in kind.reservoirs]
        bottoms = [f"{name}.dead" for name in kind.reservoirs if unit == _OF_ACTIVE]
        ends = [profile, *map(lookup, (*tops, *bottoms))]
        (numbers, *each), cycle = align_profiles(ends, self._timeline.months)
        high, low = (sum(x, start=np.zeros(1)) for x in (each[: len(tops)], each[len(tops) :]))
        if to_own:
            return Profile(low + numbers * (high - low) / 100, cycle)
        return Profile(100 * (numbers - low) / np.where(high > low, high - low, 1.0), cycle)


def _sum_of(reservoirs: Sequence[str], key: str) -> Tree:
    first, *others = (Name(f"{name}.{key}") for name in reservoirs)
    return Call("+", (first, *others)) if others else first
