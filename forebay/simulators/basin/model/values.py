"""A basin's values: from the forms that files and adapters write, to profiles in its own units."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.values import Batch
from forebay.framework.errors import InputError, input_error, show_value
from forebay.framework.expressions.programs import Programs
from forebay.framework.expressions.syntax import Tree
from forebay.scenarios.series.series import Aggregate, Series
from forebay.scenarios.time.units import Unit
from forebay.simulators.basin.model.profile import Cycle, Profile, align_profiles
from forebay.simulators.basin.model.unit_conversion import Converter, Lookup
from forebay.simulators.basin.model.value_forms import (
    FORMS,
    by_day_of_year,
    formula_of,
    numbers_of,
    without_unit,
)
from forebay.simulators.basin.model.value_kinds import LARGEST, ValueKind

# The shapes that one candidate's numbers may have in each form. The last two follow the timeline.
_LENGTHS: dict[str, list[tuple[int, ...]]] = {
    "value": [(12,), ()],
    "day_of_year": [(365,), (366,)],
    "schedule": [],
    "yearly": [],
}
_ARITHMETIC = set("*+(")


@dataclass(frozen=True)
class Value:
    written: Any
    kind: ValueKind
    source: Profile | str  # its numbers, or the column that holds them
    unit: Unit | None
    aggregate: Aggregate
    # A formula's numbers are 1 in its unit: the factor by which its result is converted.
    formula: Tree | None = None

    @cached_property
    def programs(self) -> Programs | None:
        return None if self.formula is None else Programs.of([self.formula])


def _aggregate(unit: Unit | None, kind: ValueKind) -> Aggregate:
    return (unit and unit.per) or ("sum" if kind.each_step else "mean")


class ValueReader:
    def __init__(self, series: Series, units: Mapping[str, Unit], years: Ints) -> None:
        self.series = series
        self.units = units
        self.years = years  # of each step, from 0, for values by year
        self.timeline = series.timeline
        self.converter = Converter(self.timeline, units)
        self.values: dict[str, Value] = {}  # the basin's own, by path

    def read(self, written: Any, kind: ValueKind) -> Value:
        """Check one written value. Raises InputError."""
        inner, text = without_unit(written, self.series)
        unit = None if text is None else self.converter.unit(text, kind)
        aggregate = _aggregate(unit, kind)
        if (formula := formula_of(inner, kind)) is not None:
            Programs.of([formula])
            return Value(written, kind, Profile.constant(1.0), unit, aggregate, formula)
        if (
            kind.formula
            and isinstance(inner, str)
            and inner not in self.series
            and _ARITHMETIC & set(inner)
        ):
            raise input_error(
                f"{show_value(inner)} is not a column", 'For a formula, write {formula: "..."}.'
            )
        source = (
            inner
            if isinstance(inner, str)
            else numbers_of(inner, self.series, aggregate, self.years)
        )
        value = Value(written, kind, source, unit, aggregate)
        numbers, (least, most) = (
            self._source(value, None).data[0, 0],
            self.converter.limits(unit, kind),
        )
        if not (allowed := (numbers >= least) & (numbers <= most)).all():
            raise self._out_of_range(value, numbers, int(np.argmin(allowed)), least, most)
        return value

    def today(self, path: str) -> Profile:
        """Over the record. A value that is faulty, and already reported, stands at 0."""
        value = self.values.get(path)
        return self.profile(value, None, self.today) if value else Profile.constant(0)

    def profile(self, value: Value, scenarios: ScenarioSet | None, lookup: Lookup) -> Profile:
        """In the basin's units, over the scenarios or else the record."""
        return self._own(self._source(value, scenarios), value.unit, value.kind, lookup)

    def express(
        self, kind: ValueKind, written: Any, unit: str | None, by_step: bool = False
    ) -> Floats:
        """A written value in `unit`: one number, twelve, or one a step; or always the last.

        A formula's numbers are not known, and so are NaN.
        """
        value = self.read(written, kind)
        if value.formula is not None:
            return np.full(len(self.timeline), np.nan)
        wanted = self.converter.unit(unit, kind) if unit else None
        source = self._source(value, None)
        if by_step:
            source = self._by_week(source, value.unit)
        profile = self.converter.convert(source, value.unit, wanted, kind, self.today)
        if by_step:
            return np.broadcast_to(profile.by_step(self.timeline.months)[0, 0], len(self.timeline))
        numbers = profile.data[0, 0]
        steady = np.allclose(numbers, numbers[0], rtol=1e-14, atol=0)  # two rates' months cancel
        return np.asarray(numbers[0]) if steady else numbers

    def batch(
        self, batch: Batch, kind: ValueKind, scenarios: ScenarioSet, lookup: Lookup
    ) -> Profile:
        """A batch of values, which may lie outside the kind's range."""
        form = batch if isinstance(batch, Mapping) else {"value": batch}
        if "formula" in form:
            unit = self.converter.unit(form["unit"], kind) if "unit" in form else None
            return self._own(Profile.constant(1.0), unit, kind, lookup)
        core = next(key for key in _LENGTHS if key in form)
        array = np.asarray(form[core])
        if array.dtype == object:
            each = [self.profile(self.read(written, kind), scenarios, lookup) for written in array]
            arrays, cycle = align_profiles(each, self.timeline.months)
            return Profile(np.concatenate(np.broadcast_arrays(*arrays)), cycle)
        lengths = _LENGTHS[core] or [
            (int(self.years[-1]) + 1 if core == "yearly" else len(self.timeline),)
        ]
        if array.shape[1:] not in lengths:
            raise input_error(f"a list of {array[0].size} numbers, not {lengths[0][0]}", FORMS)
        data = np.asarray(array, dtype=float).reshape(len(array), 1, -1)
        unit = self.converter.unit(form["unit"], kind) if "unit" in form else None
        if core == "yearly":
            data = data[..., self.years]
        if core == "day_of_year":
            data = by_day_of_year(data, 0, self.timeline, _aggregate(unit, kind))
        profile = Profile(data, Cycle.MONTH if core == "value" else Cycle.STEP)
        return self._own(profile, unit, kind, lookup)

    def column(
        self, name: str, scenarios: ScenarioSet | None, how: Aggregate | None = None
    ) -> Floats:
        """On (1, scenario, time). A column that the scenarios do not have is the record's."""
        record = self.series.column(name, how)
        if scenarios is None or (name := self.series.own_name(name)) not in scenarios.series:
            return record[None, None]
        if not np.array_equal(record, self.series.column(name)):  # summed here, averaged there
            return record[None, None]
        if (steps := scenarios.series[name].shape[1]) != len(self.timeline):
            remedy = f"Give it the basin's {len(self.timeline)} steps."
            raise input_error(f'the scenarios\' series "{name}" has {steps} steps', remedy)
        return np.asarray(scenarios.series[name], dtype=float)[None]

    def _source(self, value: Value, scenarios: ScenarioSet | None) -> Profile:
        if isinstance(value.source, Profile):
            return value.source
        return Profile(self.column(value.source, scenarios, value.aggregate), Cycle.STEP)

    def _own(self, profile: Profile, unit: Unit | None, kind: ValueKind, lookup: Lookup) -> Profile:
        return self.converter.convert(self._by_week(profile, unit), unit, None, kind, lookup)

    def _by_week(self, profile: Profile, unit: Unit | None) -> Profile:
        if profile.cycle != Cycle.MONTH or self.timeline.step != "week":
            return profile
        by_week = self.timeline.spread_months(profile.data, unit.per if unit else None)
        return Profile(by_week, Cycle.STEP)

    def _out_of_range(
        self, value: Value, numbers: Floats, at: int, least: float, most: float
    ) -> InputError:
        what = f"{numbers[at]:g}"
        if isinstance(value.source, str):
            what = f'column "{value.source}" on {self.timeline.starts[at]}: {what}'
        if value.unit and most < LARGEST:
            span = f"Give {least:.8g} to {most:.8g} {value.unit.text}."
            return input_error(f"{what} {value.unit.text} is out of range", span)
        if most == 1 and least > 0 == numbers[at]:
            return input_error(f"{what} will not do", "Give a share above 0.")
        if most == 1:
            return input_error(
                f"{what} is not a share", "Give a number from 0 to 1, or write it with %."
            )
        if not abs(numbers[at]) <= LARGEST:
            remedy = "Give a finite number; a link with no limit needs no capacity."
            return input_error(f"{what} is not a usable number", remedy)
        return input_error(f"{what} is negative", "Give 0 or more.")
