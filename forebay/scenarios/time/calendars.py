"""Months in the Gregorian and the Solar Hijri calendar. Dates themselves are always Gregorian."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from forebay.framework.arrays import Ints

Calendar = Literal["gregorian", "solar-hijri"]
Dates = NDArray[np.datetime64]

DAY = np.timedelta64(1, "D")
HOUR = np.timedelta64(1, "h")
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
HIJRI_MONTHS = ("Far", "Ord", "Kho", "Tir", "Mor", "Sha", "Meh", "Aba", "Aza", "Dey", "Bah", "Esf")

_NEW_YEAR_1400 = np.datetime64("2021-03-21")
_COMMON_MONTHS = {
    "gregorian": (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31),
    "solar-hijri": (31, 31, 31, 31, 31, 31, 30, 30, 30, 30, 30, 29),
}


def common_months(calendar: Calendar) -> Ints:
    """Return the days in each month of a year that has no leap day."""
    return np.array(_COMMON_MONTHS[calendar])


def month_start(months: Ints, calendar: Calendar) -> Dates:
    """Return the first day of each month. Months are numbered as 12 x year + month, from 0."""
    if calendar == "gregorian":
        return (months - 12 * 1970).astype("datetime64[M]").astype("datetime64[D]")
    year, month = np.divmod(months, 12)
    # Eight leap years in 33, which is the official calendar for some centuries around today.
    leap_days = (8 * year + 21) // 33 - (8 * 1400 + 21) // 33
    return _NEW_YEAR_1400 + 365 * (year - 1400) + leap_days + 30 * month + np.minimum(month, 6)


def month_of(dates: Dates, calendar: Calendar) -> Ints:
    """Return the month of each date, numbered as `month_start` takes it."""
    months = dates.astype("datetime64[M]").astype(np.int64) + 12 * 1970
    if calendar == "gregorian":
        return months
    begun = months - (12 * 621 + 2)  # the Hijri month that begins in this Gregorian one
    return begun - (dates < month_start(begun, calendar))


def dekad_start(dekads: Ints, calendar: Calendar) -> Dates:
    """Return the first day of each dekad. Dekads are numbered as 3 x month + dekad, from 0."""
    return month_start(dekads // 3, calendar) + 10 * (dekads % 3)


def dekad_of(dates: Dates, calendar: Calendar) -> Ints:
    """Return the dekad of each date: days 1 to 10, 11 to 20, or the rest of its month."""
    months = month_of(dates, calendar)
    return 3 * months + np.minimum((dates - month_start(months, calendar)) // (10 * DAY), 2)


def to_day_or_minute(moments: Dates) -> Dates:
    """Return moments as days if all are at midnight, and otherwise to the minute."""
    days = moments.astype("datetime64[D]")
    return days if (days == moments).all() else moments.astype("datetime64[m]")


def date_text(moment: np.datetime64) -> str:
    """Write a day, or a day and its time, as a file would."""
    return str(moment).replace("T", " ")
