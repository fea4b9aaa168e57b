"""The forms in which a file writes a value's numbers, and its unit."""

import re
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.framework.contracts.values import is_number
from forebay.framework.errors import input_error, show_value, suggest
from forebay.framework.expressions.syntax import Tree, parse_expression
from forebay.scenarios.series.numbers import looks_like_number
from forebay.scenarios.series.series import Aggregate, Series, mean_by_day
from forebay.scenarios.time.calendars import month_start
from forebay.scenarios.time.timeline import Timeline
from forebay.scenarios.time.units import split_quantity
from forebay.simulators.basin.model.profile import Cycle, Profile
from forebay.simulators.basin.model.value_kinds import ValueKind

FORMS = "Write a number, a number and a unit, a list of 12 months, or a column of the series."

_CORES = ("value", "schedule", "yearly", "day_of_year", "formula")
_KEYS = (*_CORES, "unit", "first_month")


def without_unit(written: Any, series: Series) -> tuple[Any, Any]:
    """The value without its unit, and the unit as written, or None."""
    if isinstance(written, dict):
        for key in written.keys() - _KEYS:
            raise input_error("unknown key", suggest(key, _KEYS, "keys"), key)
        if sum(core in written for core in _CORES) != 1:
            raise input_error(f"give one of {', '.join(_CORES)}", "Write {value: 3, unit: m3/s}.")
        if "first_month" in written and "day_of_year" not in written:
            raise input_error("this goes with day_of_year alone", "Remove it.", "first_month")
        inner, unit = {key: item for key, item in written.items() if key != "unit"}, None
        if "value" in written:
            inner, unit = without_unit(written["value"], series)
        if "unit" in written and unit:
            raise input_error("this value has two units", "Remove one.")
        return inner, str(written["unit"]) if "unit" in written else unit
    if isinstance(written, str) and written not in series:
        if looks_like_number(written.strip()):
            remedy = "Write it like 1234.5: no quotes, commas or leading zeros."
            raise input_error(f'"{written}" is neither a number nor a column', remedy)
        if quantity := split_quantity(written):
            return quantity
        if re.match(r"\d+,\d+ ", written):
            raise input_error(f'"{written}" has a comma in its number', "Write it like 1234.5.")
    return written, None


def formula_of(inner: Any, kind: ValueKind) -> Tree | None:
    """The formula of a value without its unit, if it is one."""
    if not isinstance(inner, dict) or "formula" not in inner:
        return None
    if not kind.formula:
        raise input_error("only a release can be a formula", FORMS, "formula")
    text = str(inner["formula"]) if is_number(inner["formula"]) else inner["formula"]
    if not isinstance(text, str):
        remedy = 'Write it in quotes: {formula: "0.5 * inflow[-1]"}.'
        raise input_error(f"{show_value(text)} is not a formula", remedy, "formula")
    return parse_expression(text)


def numbers_of(inner: Any, series: Series, aggregate: Aggregate, years: Ints) -> Profile:
    """Any form but a column, without its unit."""
    timeline = series.timeline
    if is_number(inner):
        return Profile.constant(inner)
    if isinstance(inner, list) and len(inner) in (365, 366):
        if len(inner) == len(timeline):
            remedy = (
                "Write {schedule: [...]} for the first, or {day_of_year: [...]} for the second."
            )
            raise input_error("this list may be by step, or by day of the year", remedy)
        inner = {"day_of_year": inner}
    if not isinstance(inner, dict):
        if not isinstance(inner, list):
            raise input_error(
                "has no value" if inner is None else f"{show_value(inner)} is not a value", FORMS
            )
        remedy = "Give 12 numbers, January to December, or {schedule: [...]} for one a step."
        return Profile(_listed(inner, (12,), remedy)[None, None], Cycle.MONTH)
    if "schedule" in inner:
        remedy = f"Give a list of {len(timeline)} numbers: one for each step."
        return Profile(_listed(inner["schedule"], (len(timeline),), remedy)[None, None], Cycle.STEP)
    if "yearly" in inner:
        remedy = (
            f"Give a list of {years[-1] + 1} numbers: one for each year. A plan runs only on "
            "as many years as it has."
        )
        return Profile(
            _listed(inner["yearly"], (years[-1] + 1,), remedy)[None, None, years], Cycle.STEP
        )
    year, month = days_of_year(inner, series), inner.get("first_month", 1)
    return Profile(by_day_of_year(year[None, None], month - 1, timeline, aggregate), Cycle.STEP)


def days_of_year(form: dict[str, Any], series: Series) -> Floats:
    month, days = form.get("first_month", 1), form["day_of_year"]
    if type(month) is not int or not 1 <= month <= 12:
        raise input_error(f"{show_value(month)} is not a month", "Give 1 to 12.", "first_month")
    if isinstance(days, str):
        first = month_start(np.array([12 * 2003 + month - 1]), "gregorian")[0]
        days = series.rows(days, first).tolist()
    return _listed(days, (365, 366), "Give one number for each day of a year.")


def by_day_of_year(years: Floats, month: int, timeline: Timeline, aggregate: Aggregate) -> Floats:
    """From the days of a year that starts in `month` to the steps, along the last axis."""
    days = timeline.spread_days(np.arange(years.shape[-1], dtype=float), month).astype(int)
    if timeline.step == "day":
        return years.take(days, axis=-1)
    if aggregate == "sum":
        return np.apply_along_axis(lambda year: timeline.totals(year[days]), -1, years)
    return np.apply_along_axis(lambda year: mean_by_day(timeline, year[days], aggregate), -1, years)


def _listed(items: Any, counts: tuple[int, ...], remedy: str) -> Any:
    if not isinstance(items, list):
        raise input_error(f"{show_value(items)} is not a list", remedy)
    for item in items:
        if not is_number(item):
            remedy = "Give plain numbers; for a unit, write {value: [...], unit: m3/s}."
            raise input_error(f"{show_value(item)} in this list is not a number", remedy)
    if len(items) not in counts:
        raise input_error(
            f"a list of {len(items)} numbers, not {' or '.join(map(str, counts))}", remedy
        )
    return np.array(items, dtype=float)
