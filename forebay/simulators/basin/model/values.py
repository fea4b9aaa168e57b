"""A basin's values: from the forms that files and adapters write, to profiles in its own units."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.values import Batch
from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, input_error, show_value, suggest
from forebay.framework.expressions.programs import Programs
from forebay.framework.expressions.syntax import Name, Tree
from forebay.framework.expressions.writing import expression_text
from forebay.scenarios.series.dated_columns import Aggregate
from forebay.scenarios.series.series import Series
from forebay.scenarios.time.units import Unit, parse_unit, split_quantity
from forebay.simulators.basin.model.calendar_curves import curve_points
from forebay.simulators.basin.model.durations import (
    formula_in_time_error,
    is_a_time,
    not_a_time_error,
)
from forebay.simulators.basin.model.parameters import (
    in_unit_of_value,
    other_unit_error,
    parameter_in,
    without_combine,
    written_behind,
)
from forebay.simulators.basin.model.profile import Cycle, Profile, align_profiles
from forebay.simulators.basin.model.unit_conversion import Converter, Lookup
from forebay.simulators.basin.model.value_forms import (
    FORMS,
    by_day_of_year,
    formula_of,
    list_lengths,
    listed_profile,
    numbers_of,
    without_unit,
)
from forebay.simulators.basin.model.value_kinds import DURATION, LARGEST, WATCHED, ValueKind
from forebay.simulators.basin.model.windows import as_looked_back

# The shapes that one candidate's numbers may have in each form. The last two follow the timeline.
_SHAPES: dict[str, list[tuple[int, ...]]] = {
    "value": [(12,), ()],
    "day_of_year": [(365,), (366,)],
    "schedule": [],
    "yearly": [],
}
_FORMULA_SIGNS = set("*+(")


@dataclass(frozen=True)
class Value:
    """One value of a basin, as it was written and as it was read."""

    written: Any
    kind: ValueKind
    numbers_or_column: Profile | str
    unit: Unit | None
    aggregate: Aggregate
    # A formula's numbers are 1 in its unit: the factor by which its result is converted.
    formula: Tree | None = None
    parameter: str | None = None  # that stands for it, and from whose written value it was read

    @cached_property
    def programs(self) -> Programs | None:
        return None if self.formula is None else Programs.of([self.formula])


def is_share(unit: Unit | None) -> bool:
    return unit is not None and unit.dimension == "share"


def seen_column(name: str) -> str:
    """Name the scenarios' factor on a column that only formulas and expressions see."""
    return f"series({name})"


def factor_profile(scales: Floats) -> Profile:
    return Profile(scales[None], Cycle.MONTH if scales.shape[1] == 12 else Cycle.STEP)


def _aggregate(unit: Unit | None, kind: ValueKind) -> Aggregate:
    """Choose how the rows of a series are combined into one step."""
    return (unit and unit.per) or ("sum" if kind.each_step and not is_share(unit) else "mean")


class ValueReader:
    """Reads written values, and works out their numbers in the basin's units."""

    def __init__(
        self, series: Series, units: Mapping[str, Unit], years: Ints, year_starts: int = 0
    ) -> None:
        self.series = series
        self.units = units
        self.years = years  # of each step, from 0, for values by year
        self.year_starts = year_starts  # the month, from 0, in which a named year begins
        self.timeline = series.timeline
        self.converter = Converter(self.timeline, units)
        self.values: dict[str, Value] = {}  # the basin's own, by path
        self.parameters: dict[str, Any] = {}  # as they are written
        # Works out a formula of the basin's own, once the whole basin has been read.
        self.formula_today: Lookup | None = None

    def read(self, written: Any, kind: ValueKind, path: str = "") -> Value:
        """Read and check one written value, which is at `path`. Raises InputError."""
        if isinstance(written, str) and kind is WATCHED and path.endswith(".watch"):
            is_a_column = written in self.series
            written = {"formula": expression_text(Name(written)) if is_a_column else written}
        if isinstance(written, str) and kind is DURATION and written not in self.parameters:
            _, unit_text = split_quantity(written) or (0, None)
            if not is_a_time(unit_text):
                raise not_a_time_error(written)
        if (name := parameter_in(without_combine(written), self.parameters)) not in (None, path):
            return self._read_through_parameter(written, kind, str(name))
        is_a_parameter = path in self.parameters
        inner, text = without_unit(
            without_combine(written) if is_a_parameter else written, self.series
        )
        unit = None if text is None else self._unit(text, kind, path)
        aggregate = _aggregate(unit, kind)
        if (formula := formula_of(inner)) is not None:
            return self._formula_value(written, kind, formula, unit)
        if isinstance(inner, str) and inner not in self.series:
            if _FORMULA_SIGNS & set(inner):
                remedy = 'For a formula, write {formula: "..."}.'
                problem = f"{show_value(inner)} is not a column"
                raise input_error(problem, remedy, code=Code.UNKNOWN_COLUMN)
            if self.parameters:
                remedy = suggest(inner, [*self.parameters, *self.series.names], "names")
                problem = f"{show_value(inner)} is neither a parameter nor a column"
                raise input_error(problem, remedy, code=Code.UNKNOWN_COLUMN)
        numbers_or_column = (
            inner
            if isinstance(inner, str)
            else numbers_of(inner, self.series, aggregate, self.years, self.year_starts)
        )
        value = Value(written, kind, numbers_or_column, unit, aggregate)
        numbers, (least, most) = (
            self._written_numbers(value, None).data[0, 0],
            self.converter.limits(unit, kind),
        )
        if points := curve_points(inner):  # even those that the run's dates do not reach
            numbers = np.array(points, dtype=float)
        elif isinstance(inner, list):
            numbers = np.array(inner, dtype=float)
        if not (allowed := (numbers >= least) & (numbers <= most)).all():
            raise self._range_error(value, numbers, int(np.argmin(allowed)), least, most)
        return value

    def _unit(self, text: Any, kind: ValueKind, path: str) -> Unit:
        """A parameter measures what it is written in, whatever the values that it stands for do."""
        try:
            return self.converter.unit(text, kind)
        except InputError as error:
            is_changed = path in self.parameters and path in self.values
            if not is_changed or error.faults[0].code is not Code.WRONG_UNIT:
                raise
            raise other_unit_error(path, self.values[path].unit, text) from None

    def _formula_value(
        self, written: Any, kind: ValueKind, formula: Tree, unit: Unit | None
    ) -> Value:
        Programs.of([formula])
        if kind is DURATION and unit:
            raise formula_in_time_error()
        if (as_storage := self.converter.storage_formula(formula, unit, kind)) is not None:
            formula, unit = as_storage, None
        return Value(written, kind, Profile.constant(1.0), unit, _aggregate(unit, kind), formula)

    def _read_through_parameter(self, written: Any, kind: ValueKind, name: str) -> Value:
        """Read a parameter's written value as if it stood here, so that 40% is of a capacity."""
        source, own = written_behind(name, self.parameters)
        if isinstance(written, dict) and "unit" in written:
            own = {"value": own, "unit": written["unit"]}
        value = replace(self.read(own, kind, source), written=written, parameter=name)
        return value if value.formula is None else self.as_formula(value)

    def parameters_behind(self, path: str) -> list[str]:
        """List the parameter that stands for a value, the one that stands for that, and so on."""
        value = self.values.get(path)
        if value is None or value.parameter is None:
            return []
        return [value.parameter, *self.parameters_behind(value.parameter)]

    def as_formula(self, value: Value) -> Value:
        """Turn a value that a parameter stands for into a formula, which follows the parameter."""
        name = str(value.parameter)
        own = without_unit(written_behind(name, self.parameters)[1], self.series)[1]
        formula: Tree = Name(name)
        text = value.written.get("unit") if isinstance(value.written, dict) else None
        if own is not None and not is_a_time(own):  # which the parameter holds in steps
            formula, text = in_unit_of_value(name, own, self.units)
        unit = None if text is None else self.converter.unit(text, value.kind)
        value = replace(
            self._formula_value(value.written, value.kind, formula, unit), parameter=name
        )
        if own is None or not (value.kind.looks_back or value.kind.yearly):
            return value
        # A parameter's rate has become a volume in this step, and is wanted for other steps.
        periods = self.timeline.periods(parse_unit(own).per)
        wanted = (
            1.0
            if value.kind.yearly
            else as_looked_back(periods, value.kind.looks_back, self.timeline)
        )
        factor = wanted / periods
        return replace(value, numbers_or_column=Profile(factor[None, None], Cycle.STEP))

    def today(self, path: str) -> Profile:
        """Return the basin's own value over the record. A value with a fault counts as 0."""
        value = self.values.get(path)
        if value and value.formula is not None and self.formula_today:
            return self.formula_today(path)
        return self.profile(value, None, self.today) if value else Profile.constant(0)

    def profile(self, value: Value, scenarios: ScenarioSet | None, lookup: Lookup) -> Profile:
        """Return a value in the basin's units, over the scenarios or else over the record."""
        return self._in_basin_units(
            self._written_numbers(value, scenarios), value.unit, value.kind, lookup
        )

    def convert_written(
        self, kind: ValueKind, written: Any, unit: str | None, by_step: bool = False
    ) -> Floats:
        """Convert a written value to `unit`, as one number, twelve, or one a step.

        With `by_step` there is always one a step. A formula's numbers are not known, so are NaN.
        """
        return self.convert_value(self.read(written, kind), unit, by_step)

    def convert_value(self, value: Value, unit: str | None, by_step: bool = False) -> Floats:
        kind = value.kind
        if value.formula is not None:
            return np.full(len(self.timeline), np.nan)
        wanted = self.converter.unit(unit, kind) if unit else None
        given = self._written_numbers(value, None)
        if by_step:
            given = self._months_to_weeks(given, value.unit)
        profile = self.converter.convert(given, value.unit, wanted, kind, self.today)
        if by_step:
            return np.broadcast_to(profile.by_step(self.timeline.months)[0, 0], len(self.timeline))
        numbers = profile.data[0, 0]
        steady = np.allclose(numbers, numbers[0], rtol=1e-14, atol=0)  # two rates' months cancel
        return np.asarray(numbers[0]) if steady else numbers

    def batch(
        self, batch: Batch, kind: ValueKind, scenarios: ScenarioSet, lookup: Lookup
    ) -> Profile:
        """Return the candidates' values in the basin's units, without checking their range."""
        form = batch if isinstance(batch, Mapping) else {"value": batch}
        if "formula" in form:
            unit = self.converter.unit(form["unit"], kind) if "unit" in form else None
            if kind is DURATION and unit:
                raise formula_in_time_error()
            if self.converter.storage_formula(Name("rule"), unit, kind) is not None:
                problem = f'a rule cannot give a storage in "{form["unit"]}"'
                remedy = "Give its bounds as volumes, or as percentages of the capacity."
                raise input_error(problem, remedy, code=Code.WRONG_UNIT)
            return self._in_basin_units(Profile.constant(1.0), unit, kind, lookup)
        form_key = next(key for key in _SHAPES if key in form)
        array = np.asarray(form[form_key])
        if array.dtype == object:
            each = [self.profile(self.read(written, kind), scenarios, lookup) for written in array]
            arrays, cycle = align_profiles(each, self.timeline.months)
            # A percentage has been taken of every candidate's capacity, and only its own is wanted.
            arrays = [x[row : row + 1] if len(x) > 1 else x for row, x in enumerate(arrays)]
            return Profile(np.concatenate(np.broadcast_arrays(*arrays)), cycle)
        lengths = _SHAPES[form_key] or [
            (int(self.years[-1]) + 1 if form_key == "yearly" else len(self.timeline),)
        ]
        if form_key == "value":
            lengths = [*lengths, *((count,) for count in list_lengths(self.timeline))]
        if array.shape[1:] not in lengths:
            raise input_error(
                f"the list has {array[0].size} numbers, not {lengths[0][0]}",
                FORMS,
                code=Code.WRONG_LENGTH,
            )
        data = np.asarray(array, dtype=float).reshape(len(array), 1, -1)
        unit = self.converter.unit(form["unit"], kind) if "unit" in form else None
        if form_key == "yearly":
            data = data[..., self.years]
        if form_key == "day_of_year":
            data = by_day_of_year(data, 0, self.timeline, _aggregate(unit, kind))
        profile = Profile(data, Cycle.STEP)
        if form_key == "value":
            profile = listed_profile(data, self.timeline, _aggregate(unit, kind))
        return self._in_basin_units(profile, unit, kind, lookup)

    def column(self, name: str, scenarios: ScenarioSet | None) -> Floats:
        """Return a column as formulas and expressions see it, on (1, scenario, time)."""
        numbers = self._in_scenarios(name, scenarios, None)
        if scenarios is None or not scenarios.scales:
            return numbers
        if (scales := scenarios.scales.get(seen_column(self.series.own_name(name)))) is None:
            return numbers
        return numbers * factor_profile(scales).by_step(self.timeline.months)

    def reads_alike(self, name: str, one: Aggregate | None, other: Aggregate | None = None) -> bool:
        """Tell whether two ways to combine a column's rows agree. None is the basin's own way."""
        first, second = (self.series.column(name, how) for how in (one, other))
        return first is second or np.allclose(first, second, rtol=1e-12, atol=0)

    def _in_scenarios(
        self, name: str, scenarios: ScenarioSet | None, how: Aggregate | None
    ) -> Floats:
        """Return a column on (1, scenario, time), from the record if the scenarios lack it."""
        record = self.series.column(name, how)
        if scenarios is None or (name := self.series.own_name(name)) not in scenarios.series:
            return record[None, None]
        if not self.reads_alike(name, how):  # a study refuses scenarios that vary such a column
            return record[None, None]
        if (steps := scenarios.series[name].shape[1]) != len(self.timeline):
            remedy = (
                f"Give the series one number for each of the basin's {len(self.timeline)} steps."
            )
            raise input_error(
                f'the scenarios\' series "{name}" has {steps} steps', remedy, code=Code.WRONG_LENGTH
            )
        return np.asarray(scenarios.series[name], dtype=float)[None]

    def _written_numbers(self, value: Value, scenarios: ScenarioSet | None) -> Profile:
        if isinstance(value.numbers_or_column, Profile):
            return value.numbers_or_column
        return Profile(
            self._in_scenarios(value.numbers_or_column, scenarios, value.aggregate), Cycle.STEP
        )

    def _in_basin_units(
        self, profile: Profile, unit: Unit | None, kind: ValueKind, lookup: Lookup
    ) -> Profile:
        """A cut in % stays a share, since its demand may not be known before the run."""
        profile = self._months_to_weeks(profile, unit)
        if kind.demand and is_share(unit):
            return Profile(profile.data / 100, profile.cycle)
        return self.converter.convert(profile, unit, None, kind, lookup)

    def _months_to_weeks(self, profile: Profile, unit: Unit | None) -> Profile:
        if profile.cycle != Cycle.MONTH or self.timeline.step != "week":
            return profile
        by_week = self.timeline.spread_months(profile.data, unit.per if unit else None)
        return Profile(by_week, Cycle.STEP)

    def _range_error(
        self, value: Value, numbers: Floats, at: int, least: float, most: float
    ) -> InputError:
        what = f"{numbers[at]:g}"
        if isinstance(value.numbers_or_column, str):
            what = f'column "{value.numbers_or_column}" on {self.timeline.label(at)}: {what}'
        if value.unit and most < LARGEST:
            span = f"Give {least:.8g} to {most:.8g} {value.unit.text}."
            return input_error(
                f"{what} {value.unit.text} is out of range", span, code=Code.OUT_OF_RANGE
            )
        if most == 1 and least > 0 == numbers[at]:
            return input_error(
                f"{what} is not allowed for this share",
                "Give a share above 0.",
                code=Code.OUT_OF_RANGE,
            )
        if most == 1:
            return input_error(
                f"{what} is not a share",
                "Give a number from 0 to 1, or write it with %.",
                code=Code.OUT_OF_RANGE,
            )
        if not abs(numbers[at]) <= LARGEST:
            remedy = "Give a finite number; a link with no limit needs no capacity."
            return input_error(f"{what} is not a usable number", remedy, code=Code.OUT_OF_RANGE)
        return input_error(f"{what} is negative", "Give 0 or more.", code=Code.OUT_OF_RANGE)
