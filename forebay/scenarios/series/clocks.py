"""Times of day and their zones, as they are written beside a date."""

import re
from collections.abc import Sequence
from typing import NamedTuple

SECONDS_A_DAY = 86_400

# Only the differences within one file matter, so a name that two countries share does no harm.
_ZONES_BY_HOURS = {
    -10: "hst",
    -9: "akst hdt",
    -8: "pst akdt",
    -7: "mst pdt",
    -6: "cst mdt",
    -5: "est cdt",
    -4: "ast edt",
    -3.5: "nst",
    -3: "adt brt",
    -2.5: "ndt",
    -2: "brst",
    0: "z utc gmt wet",
    1: "bst ist west cet mez",
    2: "cest mesz eet",
    3: "eest",
    3.5: "irst",
    4.5: "irdt",
    8: "awst",
    9.5: "acst",
    10: "aest",
    10.5: "acdt",
    11: "aedt",
    12: "nzst",
    13: "nzdt",
}
_ZONE_SECONDS = {
    name: int(3600 * hours) for hours, names in _ZONES_BY_HOURS.items() for name in names.split()
}
_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+]?)(\d\d?)(?::?(\d\d))?(?:\.0)?")
_ZONE = r" *\(?(?P<zone>z|(?:utc|gmt)? ?[-+]\d\d?:?(?:\d\d)?|[a-z]{3,4})?\)?"
_CLOCK = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r" *(?:(?P<half>[ap])\.?m\.?)?"
)
_DIGITS = r"(?P<hour>\d\d)(?:\.?(?P<minute>\d\d)(?:\.?(?P<second>\d\d))?)?(?P<half>)"

_ALONE = re.compile(_CLOCK + _ZONE)
_AFTER_DATE = re.compile(rf"(?:(?<=\d)[t_]|,? +|,|(?<=\d{{4}}):){_CLOCK}{_ZONE}$")
_BEFORE_DATE = re.compile(rf"{_CLOCK}(?P<zone>)[ _]+")
_DIGITS_AFTER_DATE = re.compile(rf"(?<=\d)(?:[t_]|,? +|(?<=\d{{8}})[-/]){_DIGITS}{_ZONE}$")


class Clock(NamedTuple):
    seconds: int  # since midnight
    offset: int  # of its zone from UTC, in seconds. It is 0 if no zone is given


MIDNIGHT = Clock(0, 0)


def is_clock(text: str) -> bool:
    return len(text) < 40 and bool(_ALONE.fullmatch(text.casefold()))


def are_times_through_a_day(cells: Sequence[str]) -> bool:
    """Return whether numbers go round the clock, as 1 to 24 do, or 0, 15, 30, 45, 100 to 2345."""
    distinct = set(cells)
    if len(distinct) < 4 or not all(x.isdecimal() and len(x) < 5 for x in distinct):
        return False
    numbers = sorted(map(int, distinct))
    if numbers in (list(range(24)), list(range(1, 25))):
        return list(cells[24:48]) == list(cells[:24])[: len(cells) - 24]
    minutes = [60 * (number // 100) + number % 100 for number in numbers]
    step = 1440 // len(numbers)
    return step > 0 and minutes in (list(range(0, 1440, step)), list(range(step, 1441, step)))


def is_zone_name(text: str) -> bool:
    return len(text) > 1 and text.casefold() in _ZONE_SECONDS


def zone_offset(text: str) -> int | None:
    """Return the seconds by which a zone is ahead of UTC, or None if this is not a known zone."""
    text = text.casefold()
    if offset := _OFFSET.fullmatch(text):
        seconds = 3600 * int(offset[2]) + 60 * int(offset[3] or 0)
        return -seconds if offset[1] == "-" else seconds
    return _ZONE_SECONDS.get(text)


def split_clock(text: str) -> tuple[str, Clock] | None:
    """Take a time such as 13:15 off either end of a date in lower case."""
    if ":" not in text:
        return None
    if clock := _AFTER_DATE.search(text):
        return text[: clock.start()], _read(clock)
    if clock := _BEFORE_DATE.match(text):
        return text[clock.end() :], _read(clock)
    return None


def split_digits(text: str) -> tuple[str, Clock] | None:
    """Take a time with no colon, such as 1315, off the end of a date in lower case."""
    clock = _DIGITS_AFTER_DATE.search(text)
    if not clock or int(clock["hour"]) > 24 or int(clock["minute"] or 0) > 59:
        return None
    if not clock["minute"] and not text[:4].isdecimal():  # as likely a date and a measurement
        return None
    return text[: clock.start()], _read(clock)


def _read(clock: re.Match[str]) -> Clock:
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "p")
    seconds = 3600 * hour + 60 * int(clock["minute"] or 0) + int(clock["second"] or 0)
    return Clock(seconds, (zone_offset(clock["zone"]) or 0) if clock["zone"] else 0)
