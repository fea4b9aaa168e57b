"""Values that follow the calendar: by date, by week of the year, and by named year."""

import re
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.framework.contracts.values import is_number
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.scenarios.time.calendars import Calendar, common_months, month_of, month_start
from forebay.scenarios.time.curve_points import holds_each_point, read_points, through_named_years
from forebay.scenarios.time.timeline import Timeline
from forebay.scenarios.time.units import split_quantity

CURVE_KEYS = ("dates", "years")
WEEKS = 52


def without_point_units(form: dict[str, Any]) -> tuple[dict[str, Any], str | None]:
    """Split off the unit of a curve whose points are written like `40%` or `915 m`."""
    key = next((key for key in CURVE_KEYS if isinstance(form.get(key), dict)), None)
    if key is None:
        return form, None
    split = {
        at: (isinstance(item, str) and split_quantity(item)) or (item, None)
        for at, item in form[key].items()
    }
    units = {unit for number, unit in split.values() if is_number(number)}
    if len(units) > 1:
        raise input_error(
            "the points of this curve are not all in the same unit",
            f'Write the same unit on every point, or plain numbers and "unit" beside "{key}".',
            key,
            code=Code.WRONG_UNIT,
        )
    return form | {key: {at: number for at, (number, _) in split.items()}}, next(iter(units), None)


def curve_points(form: Any) -> list[float]:
    """List the numbers at the points of a curve that has been read, and none for another value."""
    keys = CURVE_KEYS if isinstance(form, dict) else ()
    return [number for key in keys if key in form for number in form[key].values()]


def calendar_form(written: Any) -> str | None:
    """Say how a value that has been read follows the calendar, if it has one of these forms."""
    if isinstance(written, list):
        return {WEEKS: "52 weeks", 24: "24 hours"}.get(len(written))
    if not isinstance(written, dict):
        return None
    if "value" in written:
        return calendar_form(written["value"])
    return next((f"a curve through {key}" for key in CURVE_KEYS if key in written), None)


def year_through_dates(form: dict[str, Any], calendar: Calendar) -> Floats:
    """Return the curve on each of the 365 days of a common year, from its first month."""
    points: dict[int, float] = {}
    for text, number in read_points(form, "dates"):
        if (day := _day_of_common_year(text, calendar)) in points:
            remedy = "Remove one of the two."
            raise input_error(
                "this date is written twice", remedy, "dates", text, code=Code.DUPLICATE
            )
        points[day] = number
    days, numbers = np.array(sorted(points.items())).T
    if holds_each_point(form):
        return np.asarray(numbers[np.searchsorted(days, np.arange(365), side="right") - 1])
    return np.asarray(np.interp(np.arange(365), days, numbers, period=365))


def through_years(form: dict[str, Any], timeline: Timeline, first_month: int) -> Floats:
    """Return the curve in each step, by the name of the year in which the step begins."""
    return through_named_years(form, timeline.year_names(first_month))


def week_of_each_day(timeline: Timeline) -> Ints:
    """Number the week of the year of each day from 0. The last week takes the odd days."""
    days, calendar = timeline.days, timeline.calendar
    new_year = month_start(month_of(days, calendar) // 12 * 12, calendar)
    return np.minimum((days - new_year).astype(np.int64) // 7, WEEKS - 1)


def _day_of_common_year(text: str, calendar: Calendar) -> int:
    lengths = common_months(calendar)
    match = re.fullmatch(r"([0-9]{1,2})-([0-9]{1,2})", text)
    month, day = (int(match[1]), int(match[2])) if match else (0, 0)
    if 1 <= month <= 12 and 1 <= day <= lengths[month - 1]:
        return int(lengths[: month - 1].sum()) + day - 1
    problem, remedy = (
        f'"{text}" is not a month and a day',
        "Write the month first and no year, as in 11-20 for the 20th day of month 11.",
    )
    if (month, day) == ((2, 29) if calendar == "gregorian" else (12, 30)):
        problem = f"{text} is the leap day, and a curve by date runs round a year of 365 days"
        remedy = f"Use {month:02}-{day - 1}, which the leap day repeats."
    raise input_error(problem, remedy, "dates", text, code=Code.INVALID_VALUE)
