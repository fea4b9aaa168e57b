"""Warnings for values that are allowed, but may not be what their author meant."""

from collections.abc import Iterator

import numpy as np

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError
from forebay.scenarios.series.row_spacing import spacing
from forebay.scenarios.time.units import parse_unit
from forebay.simulators.basin.model.parameters import without_combine
from forebay.simulators.basin.model.profile import Profile
from forebay.simulators.basin.model.value_forms import without_unit
from forebay.simulators.basin.model.values import Value, ValueReader

_FAR_YEARS = 500  # the two calendars are 621 apart


def value_warnings(path: str, value: Value, reader: ValueReader) -> Iterator[Fault]:
    yield from _calendar_mistakes(value, reader)
    if value.formula is not None or "." not in path:
        return
    if isinstance(value.numbers_or_column, str) and value.kind.units:
        yield from _unit_mismatch(value.numbers_or_column, value, reader)
    if type(value.written) is int and value.written > 99 and str(value.written) in reader.series:
        remedy = f'Write "{value.written}" for the column, or {value.written}.0 for the number.'
        problem = f"{value.written} is read as a number, but a column has the same name"
        yield Fault(problem, remedy, code=Code.SUSPICIOUS_VALUE)
    is_a_links_loss = path.endswith(".loss") and value.kind.most == 1  # a reservoir's is a volume
    if is_a_links_loss and (reader.today(path).data == 1).all():
        problem = "this link loses all of its water, since a loss is a share from 0 to 1"
        yield Fault(problem, 'For one part in a hundred, write "1%".', code=Code.SUSPICIOUS_VALUE)
    if path.endswith(".inflow"):
        inflow = reader.today(path).by_step(reader.timeline.months)[0, 0]
        if (negative := inflow < 0).any():
            count = negative.sum() if len(inflow) > 1 else len(reader.timeline)
            first = reader.timeline.label(int(negative.argmax()))
            problem = f"the inflow is negative in {count:,} steps, first on {first}"
            remedy = "Negative inflows are losses, taken before any other use while there is water."
            yield Fault(problem, remedy, code=Code.SUSPICIOUS_VALUE)


def _calendar_mistakes(value: Value, reader: ValueReader) -> Iterator[Fault]:
    """Warn of a list that may be meant by step, and of years that may be of another calendar."""
    inner = without_unit(without_combine(value.written), reader.series)[0]
    numbers, timeline = value.numbers_or_column, reader.timeline
    if isinstance(inner, list) and isinstance(numbers, Profile) and len(inner) != 12:
        if len(inner) == len(timeline) and not np.allclose(numbers.data[0, 0], inner):
            meaning = "hour of the day" if len(inner) == 24 else "week of the year"
            problem = f"this list is read by {meaning}, though the run has {len(inner)} steps"
            remedy = "For one number a step, write {schedule: [...]}."
            yield Fault(problem, remedy, code=Code.SUSPICIOUS_VALUE)
    elif isinstance(inner, dict) and "years" in inner:
        named, own = [*map(int, inner["years"])], timeline.year_names(reader.year_starts)
        if max(min(named) - own[-1], own[0] - max(named)) > _FAR_YEARS:
            problem = f"these years are far from the run's, which are {own[0]} to {own[-1]}"
            remedy = "Name years as the basin's calendar does. To count them, use {yearly: [...]}."
            yield Fault(problem, remedy, code=Code.SUSPICIOUS_VALUE)


def _unit_mismatch(column: str, value: Value, reader: ValueReader) -> Iterator[Fault]:
    """Warn if the series file states another unit, since a file's unit is never applied."""
    table, index = reader.series.locate(column)
    try:
        stated = parse_unit(table.columns[index].unit or "")
    except InputError:
        return
    used, timeline = value.unit or reader.units[str(value.kind.units)], reader.timeline
    rows: str = timeline.step
    if table.dates is not None:
        apart = spacing(table, timeline.step, timeline.calendar)
        finer = "row" if timeline.under_a_day else "day"
        rows = apart.periods.step if apart.periods else finer if apart.finer else rows
    same_period = (stated.per or rows) == (used.per or rows) or not value.kind.each_step
    if abs(stated.size / used.size - 1) > 1e-4 or not same_period:
        per_row = " in each row" if value.kind.each_step and not used.per else ""
        problem = f'{table.file} has "{column}" in {stated.text}, but it is read as {used.text}'
        problem += per_row
        remedy = f"If the file is right, write {{value: {column}, unit: {stated.text}}}."
        yield Fault(problem, remedy, code=Code.WRONG_UNIT)
