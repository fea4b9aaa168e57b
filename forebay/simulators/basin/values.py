"""A basin's values: from the forms that files and adapters write, to profiles in its own units."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forebay.framework.arrays import Flags, Floats
from forebay.framework.errors import InputError, refusal, shown, suggest
from forebay.framework.scenario_set import ScenarioSet
from forebay.framework.values import Batch, is_number
from forebay.scenarios.numbers import looks_like_number
from forebay.scenarios.series import Series
from forebay.scenarios.units import Unit, parse_unit, split_quantity
from forebay.simulators.basin.profile import Cycle, Profile, aligned

LARGEST = 1e30  # keeps sums and squares far from overflow

_FORMS = "Write a number, a number and a unit, a list of 12 months, or a column of the series."


@dataclass(frozen=True)
class Kind:
    """What a value measures, and what it may be."""

    units: str | None = None  # its entry in the basin's `units`
    each_step: bool = False  # an amount a step, which a rate may give
    least: float = 0.0
    most: float = LARGEST

    def allows(self, numbers: Floats) -> Flags:
        return (numbers >= self.least) & (numbers <= self.most)


STORAGE = Kind("volume")
FLOW = Kind("volume", each_step=True)
NET_FLOW = Kind("volume", each_step=True, least=-LARGEST)
DEPTH = Kind("depth", each_step=True, least=-LARGEST)
PENALTY = Kind()
COST = Kind(least=-LARGEST)
SHARE = Kind(most=1.0)


@dataclass(frozen=True)
class Value:
    written: Any
    kind: Kind
    source: Profile | str  # its numbers, or the column that holds them
    unit: Unit | None = None


class ValueReader:
    def __init__(self, series: Series, units: Mapping[str, Unit]) -> None:
        self.series = series
        self.units = units
        self.timeline = series.timeline

    def read(self, written: Any, kind: Kind) -> Value:
        """Check one written value. Raises InputError."""
        inner, unit = self._unwrap(written, kind)
        source: Profile | str
        if isinstance(inner, str):
            amount = kind.each_step and not (unit and unit.per)
            numbers = self.series.column(inner, "sum" if amount else "mean")
            source = inner
        else:
            source = self._numbers(inner)
            numbers = source.data[0, 0]
        if not kind.allows(numbers).all():
            raise self._out_of_range(numbers, source, kind)
        return Value(written, kind, source, unit)

    def profile(self, value: Value, scenarios: ScenarioSet | None = None) -> Profile:
        """In the basin's units, over the scenarios or else the record."""
        return self._converted(self._source(value, scenarios), value.unit, None, value.kind)

    def express(self, kind: Kind, written: Any, unit: str | None) -> Floats:
        """A written value in `unit`: one number, twelve, or one a step."""
        value = self.read(written, kind)
        wanted = self._unit(unit, kind) if unit else None
        profile = self._converted(self._source(value, None), value.unit, wanted, kind)
        numbers = profile.data[0, 0]
        if (numbers == numbers[0]).all():
            return np.asarray(numbers[0])
        return numbers

    def batch(self, batch: Batch, kind: Kind, scenarios: ScenarioSet) -> Profile:
        """A batch of values, which may lie outside the kind's range."""
        if isinstance(batch, np.ndarray):
            if batch.dtype != object:
                return self._batch_numbers(batch)
            each = [self.profile(self.read(written, kind), scenarios) for written in batch]
            arrays, cycle = aligned(each, self.timeline.months)
            return Profile(np.concatenate(np.broadcast_arrays(*arrays)), cycle)
        if "schedule" in batch:
            profile = Profile(np.asarray(batch["schedule"], dtype=float)[:, None], Cycle.STEP)
        else:
            profile = self.batch(batch["value"], kind, scenarios)
        unit = self._unit(batch["unit"], kind) if "unit" in batch else None
        return self._converted(profile, unit, None, kind)

    def _batch_numbers(self, batch: NDArray[Any]) -> Profile:
        if batch.shape[1:] not in ((), (12,)):
            raise refusal(f"a list of {batch.shape[1]} numbers, not 12", _FORMS)
        data = np.asarray(batch, dtype=float).reshape(len(batch), 1, -1)
        return Profile(data, Cycle.CONSTANT if batch.ndim == 1 else Cycle.MONTH)

    def _source(self, value: Value, scenarios: ScenarioSet | None) -> Profile:
        if isinstance(value.source, Profile):
            return value.source
        return Profile(self.column(value.source, scenarios), Cycle.STEP)

    def column(self, name: str, scenarios: ScenarioSet | None) -> Floats:
        """On (1, scenario, time). A column that the scenarios do not have is the record's."""
        if scenarios is None or name not in scenarios.series:
            return self.series.column(name)[None, None]
        if (steps := scenarios.series[name].shape[1]) != len(self.timeline):
            remedy = f"Give it the basin's {len(self.timeline)} steps."
            raise refusal(f'the scenarios\' series "{name}" has {steps} steps', remedy)
        return np.asarray(scenarios.series[name], dtype=float)[None]

    def _converted(
        self, profile: Profile, old: Unit | None, new: Unit | None, kind: Kind
    ) -> Profile:
        if old == new or kind.units is None:
            return profile
        old, new = old or self.units[kind.units], new or self.units[kind.units]
        factor = old.size / new.size * (old.periods(self.timeline) / new.periods(self.timeline))
        if (factor == factor[0]).all():
            return Profile(profile.data * factor[0], profile.cycle)
        return Profile(profile.by_step(self.timeline.months) * factor, Cycle.STEP)

    def _unwrap(self, written: Any, kind: Kind) -> tuple[Any, Unit | None]:
        """The value without its unit, and the unit."""
        if isinstance(written, dict):
            for key in written.keys() - {"value", "unit", "schedule"}:
                raise refusal(
                    "unknown key", suggest(key, ("value", "unit", "schedule"), "keys"), key
                )
            if ("value" in written) == ("schedule" in written):
                raise refusal("give one of value and schedule", "Write {value: 3, unit: m3/s}.")
            if "value" in written:
                inner, unit = self._unwrap(written["value"], kind)
            else:
                inner, unit = {"schedule": written["schedule"]}, None
            if "unit" in written and unit:
                raise refusal("this value has two units", "Remove one.")
            return inner, self._unit(written["unit"], kind) if "unit" in written else unit
        if isinstance(written, str) and written not in self.series:
            if looks_like_number(written.removesuffix("%").strip()):
                remedy = "Write it like 1234.5: no quotes, commas, % or leading zeros."
                raise refusal(f'"{written}" is neither a number nor a column', remedy)
            if quantity := split_quantity(written):
                return quantity[0], self._unit(quantity[1], kind)
        return written, None

    def _unit(self, text: Any, kind: Kind) -> Unit:
        if kind.units is None:
            raise refusal(
                f"this value takes no unit, but has {shown(text)}", "Give a plain number."
            )
        unit, own = parse_unit(str(text)), self.units[kind.units]
        if unit.dimension != own.dimension or (unit.per and not kind.each_step):
            rate = {"volume": "m3/s", "depth": "mm/day"}[kind.units] if kind.each_step else None
            remedy = f"Use a unit such as {own.text}" + (f" or {rate}." if rate else ".")
            raise refusal(f'"{text}" is not a unit of {kind.units}', remedy)
        return unit

    def _numbers(self, inner: Any) -> Profile:
        if is_number(inner):
            return Profile.constant(inner)
        if isinstance(inner, dict):
            items, cycle, count = inner["schedule"], Cycle.STEP, len(self.timeline)
            remedy = f"Give a list of {count} numbers: one for each step."
        else:
            items, cycle, count = inner, Cycle.MONTH, 12
            remedy = "Give 12 numbers, January to December, or {schedule: [...]} for one a step."
        if not isinstance(items, list):
            problem = "has no value" if items is None else f"{shown(items)} is not a value"
            raise refusal(problem, remedy if isinstance(inner, dict) else _FORMS)
        for item in items:
            if not is_number(item):
                remedy = "Give plain numbers; for a unit, write {value: [...], unit: m3/s}."
                raise refusal(f"{shown(item)} in this list is not a number", remedy)
        if len(items) != count:
            raise refusal(f"a list of {len(items)} numbers, not {count}", remedy)
        return Profile(np.array(items, dtype=float)[None, None], cycle)

    def _out_of_range(self, numbers: Floats, source: Profile | str, kind: Kind) -> InputError:
        at = int(np.argmin(kind.allows(numbers)))
        what = f"{numbers[at]:g}"
        if isinstance(source, str):
            what = f'column "{source}" on {self.timeline.starts[at]}: {what}'
        if kind.most == 1:
            return refusal(f"{what} is not a share", "Give a number from 0 to 1.")
        if not abs(numbers[at]) <= LARGEST:
            remedy = "Give a finite number; a link with no limit needs no capacity."
            return refusal(f"{what} is not a usable number", remedy)
        return refusal(f"{what} is negative", "Give 0 or more.")
