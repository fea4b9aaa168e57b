"""The forms in which a file writes a value's numbers, and its unit."""

import re
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.framework.contracts.values import is_number
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error, show_value, suggest
from forebay.framework.expressions.syntax import Tree, parse_expression
from forebay.scenarios.series.dated_columns import Aggregate, mean_by_day
from forebay.scenarios.series.numbers import looks_like_number
from forebay.scenarios.series.series import Series
from forebay.scenarios.time.calendars import month_start
from forebay.scenarios.time.timeline import Timeline
from forebay.scenarios.time.units import split_quantity
from forebay.simulators.basin.model import calendar_curves
from forebay.simulators.basin.model.calendar_curves import CURVE_KEYS, WEEKS
from forebay.simulators.basin.model.profile import Cycle, Profile

FORMS = "Write a number, a number and a unit, a list of 12 months, or a column of the series."

_FORM_KEYS = ("value", "schedule", "yearly", "day_of_year", *CURVE_KEYS, "formula")
_KEYS = (*_FORM_KEYS, "unit", "first_month", "join")


def without_unit(written: Any, series: Series) -> tuple[Any, Any]:
    """Split a written value into the value without its unit, and the unit's text or None."""
    if isinstance(written, dict):
        for key in written.keys() - _KEYS:
            raise input_error(
                "unknown key", suggest(key, _KEYS, "keys"), key, code=Code.UNKNOWN_KEY
            )
        if sum(form_key in written for form_key in _FORM_KEYS) != 1:
            raise input_error(
                f"a value needs exactly one of the keys {', '.join(_FORM_KEYS)}",
                "Write it like {value: 3, unit: m3/s}.",
                code=Code.CONFLICTING_KEYS if written.keys() & _FORM_KEYS else Code.MISSING_KEY,
            )
        if "first_month" in written and "day_of_year" not in written:
            raise input_error(
                '"first_month" applies only to "day_of_year"',
                'Remove "first_month".',
                "first_month",
                code=Code.KEY_NOT_APPLICABLE,
            )
        if "join" in written and not written.keys() & CURVE_KEYS:
            raise input_error(
                '"join" applies only to "dates" and "years"',
                'Remove "join".',
                "join",
                code=Code.KEY_NOT_APPLICABLE,
            )
        inner, unit = calendar_curves.without_point_units(
            {key: item for key, item in written.items() if key != "unit"}
        )
        if "value" in written:
            inner, unit = without_unit(written["value"], series)
        if "unit" in written and unit:
            raise input_error(
                "this value has two units", "Remove one of the units.", code=Code.CONFLICTING_KEYS
            )
        return inner, str(written["unit"]) if "unit" in written else unit
    if isinstance(written, str) and written not in series:
        if looks_like_number(written.strip()):
            remedy = "Write it like 1234.5: no quotes, commas or leading zeros."
            raise input_error(
                f'"{written}" is neither a number nor a column', remedy, code=Code.INVALID_NUMBER
            )
        if quantity := split_quantity(written):
            return quantity
        if re.match(r"\d+,\d+ ", written):
            raise input_error(
                f'"{written}" has a comma in its number',
                "Write it like 1234.5.",
                code=Code.AMBIGUOUS_NUMBER,
            )
    return written, None


def formula_of(inner: Any) -> Tree | None:
    """Parse the formula of a value whose unit has been split off, if it is a formula."""
    if not isinstance(inner, dict) or "formula" not in inner:
        return None
    text = str(inner["formula"]) if is_number(inner["formula"]) else inner["formula"]
    if not isinstance(text, str):
        remedy = 'Write it in quotes: {formula: "0.5 * inflow[-1]"}.'
        raise input_error(
            f"{show_value(text)} is not a formula", remedy, "formula", code=Code.INVALID_VALUE
        )
    return parse_expression(text)


def numbers_of(
    inner: Any, series: Series, aggregate: Aggregate, years: Ints, year_starts: int
) -> Profile:
    """Read the numbers of a value that is not a column, once its unit has been split off.

    Args:
        years: The year of each step from 0, for `yearly`.
        year_starts: The month, from 0, in which a named year begins.
    """
    timeline = series.timeline
    if is_number(inner):
        return Profile.constant(inner)
    if isinstance(inner, list) and len(inner) in (365, 366):
        if len(inner) == len(timeline):
            remedy = (
                "Write {schedule: [...]} for steps, or {day_of_year: [...]} for days of the year."
            )
            raise input_error(
                "this list could hold one number for each step, or one for each day of the year",
                remedy,
                code=Code.INVALID_VALUE,
            )
        inner = {"day_of_year": inner}
    if not isinstance(inner, dict):
        if not isinstance(inner, list):
            if inner is None:
                raise input_error("the key has no value", FORMS, code=Code.MISSING_KEY)
            raise input_error(f"{show_value(inner)} is not a value", FORMS, code=Code.INVALID_VALUE)
        remedy = "Give 12 numbers, January to December, or {schedule: [...]} for one a step."
        if len(inner) > 40:
            remedy += " A list of 52 is by week of the year."
        elif len(inner) == 24 or timeline.under_a_day:
            remedy += " With steps under a day, a list of 24 is by hour of the day."
        counts = (len(inner),) if len(inner) in list_lengths(timeline) else (12,)
        return listed_profile(_read_list(inner, counts, remedy)[None, None], timeline, aggregate)
    if "dates" in inner:
        days = timeline.spread_days(calendar_curves.year_through_dates(inner, timeline.calendar), 0)
        return Profile(mean_by_day(timeline, days, aggregate)[None, None], Cycle.STEP)
    if "years" in inner:
        by_step = calendar_curves.through_years(inner, timeline, year_starts)
        return Profile(by_step[None, None], Cycle.STEP)
    if "schedule" in inner:
        remedy = f"Give a list of {len(timeline)} numbers: one for each step."
        return Profile(
            _read_list(inner["schedule"], (len(timeline),), remedy)[None, None], Cycle.STEP
        )
    if "yearly" in inner:
        remedy = (
            f"Give a list of {years[-1] + 1} numbers: one for each year. A plan runs only on "
            "as many years as it has."
        )
        return Profile(
            _read_list(inner["yearly"], (years[-1] + 1,), remedy)[None, None, years], Cycle.STEP
        )
    year, month = days_of_year(inner, series), inner.get("first_month", 1)
    return Profile(by_day_of_year(year[None, None], month - 1, timeline, aggregate), Cycle.STEP)


def list_lengths(timeline: Timeline) -> tuple[int, ...]:
    """Return the lengths at which a plain list follows the calendar."""
    return (12, WEEKS, 24) if timeline.under_a_day else (12, WEEKS)


def listed_profile(numbers: Floats, timeline: Timeline, aggregate: Aggregate) -> Profile:
    """Put plain lists, along the last axis, on the calendar by their length."""
    if numbers.shape[-1] == WEEKS:
        by_day = numbers.take(calendar_curves.week_of_each_day(timeline), axis=-1)
        return Profile(mean_by_day(timeline, by_day, aggregate), Cycle.STEP)
    if numbers.shape[-1] == 24:
        each = timeline.steps_a_day
        of_a_day = numbers.reshape(*numbers.shape[:-1], each, -1).mean(axis=-1)
        return Profile(of_a_day.take(timeline.hours * each // 24, axis=-1), Cycle.STEP)
    return Profile(numbers, Cycle.MONTH)


def days_of_year(form: dict[str, Any], series: Series) -> Floats:
    month, days = form.get("first_month", 1), form["day_of_year"]
    if type(month) is not int or not 1 <= month <= 12:
        raise input_error(
            f"{show_value(month)} is not a month",
            "Give a whole number from 1 to 12.",
            "first_month",
            code=Code.OUT_OF_RANGE,
        )
    if isinstance(days, str):
        first = month_start(np.array([12 * 2003 + month - 1]), "gregorian")[0]
        days = series.rows(days, first).tolist()
    return _read_list(days, (365, 366), "Give one number for each day of a year.")


def by_day_of_year(years: Floats, month: int, timeline: Timeline, aggregate: Aggregate) -> Floats:
    """Turn numbers by day of the year into numbers by step, along the last axis.

    The year of the numbers starts in `month`, where January is 0.
    """
    days = timeline.spread_days(np.arange(years.shape[-1], dtype=float), month).astype(int)
    if timeline.step == "day":
        return years.take(days, axis=-1)
    if timeline.under_a_day:  # a day's volume is shared among its steps
        return years.take(days, axis=-1) / (timeline.steps_a_day if aggregate == "sum" else 1)
    if aggregate == "sum":
        return np.apply_along_axis(lambda year: timeline.totals(year[days]), -1, years)
    return np.apply_along_axis(lambda year: mean_by_day(timeline, year[days], aggregate), -1, years)


def _read_list(items: Any, counts: tuple[int, ...], remedy: str) -> Any:
    if not isinstance(items, list):
        raise input_error(f"{show_value(items)} is not a list", remedy, code=Code.INVALID_VALUE)
    for item in items:
        if not is_number(item):
            remedy = "Give plain numbers; for a unit, write {value: [...], unit: m3/s}."
            raise input_error(
                f"{show_value(item)} in this list is not a number", remedy, code=Code.INVALID_NUMBER
            )
    if len(items) not in counts:
        allowed = " or ".join(map(str, counts))
        raise input_error(
            f"the list has {len(items)} numbers, not {allowed}", remedy, code=Code.WRONG_LENGTH
        )
    return np.array(items, dtype=float)
