"""Dates as people write them. What could be read two ways is refused, never guessed."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from forebay.framework.arrays import Ints, sorted_distinct
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.scenarios.series.clocks import MIDNIGHT, SECONDS_A_DAY, split_clock, split_digits
from forebay.scenarios.series.header_words import PERSIAN_LETTERS
from forebay.scenarios.series.series_file import DateOrder, SeriesFile
from forebay.scenarios.time.calendars import DAY, Calendar, Dates, month_start
from forebay.scenarios.time.steps import HOURS

_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_HIJRI_NAMES = (
    *("farvardin فروردین", "ordibehesht اردیبهشت", "khordad خرداد", "tir تیر"),
    *("mordad مرداد امرداد", "shahrivar شهریور", "mehr مهر", "aban آبان ابان", "azar آذر اذر"),
    *("dey دی", "bahman بهمن", "esfand اسفند"),
)
_MONTHS_BY_WORD = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES, 1)
    for length in range(3, len(name) + 1)
} | {word: number for number, words in enumerate(_HIJRI_NAMES, 1) for word in words.split()}
# A record wholly within these years is from Iran or Afghanistan, not from the Middle Ages.
HIJRI_YEARS = range(1250, 1500)
_LONGEST = 64  # characters in a date with its time
_LARGEST_CLOCK_CHANGE = 7200  # seconds. "06:00-12:00" is a period, and not a time with its offset
_NUMERIC_DATE = re.compile(
    r"(?P<a>\d{1,4})(?P<mark>[-/.]) ?(?P<b>\d{1,2})(?P=mark) ?(?P<c>\d{1,4})\.?"
    r"(?:z|(?<=\d{4}-\d\d-\d\d)[-+]\d\d:\d\d)?"
    r"|(?P<year>\d{4})[-/.m](?P<month>\d\d?)"
    r"|(?P<month2>\d\d?)(?:[-/.]|--)(?P<year2>\d{4})"
)
_WITH_SIGNS = re.compile(r"(\d{4})[年년] ?(\d\d?)[月월] ?(?:(\d\d?)[日일])?")
_YEAR_AND_DAY = re.compile(r"(\d{4})[-/](\d{3})")
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)(?:[ T](\d\d):(\d\d)(?::(\d\d))?)?", re.ASCII)


class _Parts(NamedTuple):
    """A date as it is written. For the order "either", its month and day may be swapped."""

    order: Literal["ymd", "either", "day of year"]
    year: str
    month: int
    day: int
    seconds: int = 0
    offset: int = 0
    has_day: bool = True  # or else it names a whole month


class RowDates(NamedTuple):
    dates: Dates  # to the second, by the clock of the place
    calendar: Calendar
    offsets: Ints | None  # from UTC, in seconds, if the clocks change between rows within a day


class BadDateError(ValueError):
    """A date cannot be read. The caller knows the file, and turns `row` into a line."""

    def __init__(self, row: int, problem: str, remedy: str, *, code: Code) -> None:
        self.row, self.problem, self.remedy, self.code = row, problem, remedy, code


def month_number(word: str) -> int | None:
    """Return the number, from 1, of a month's English or Persian name; None for other words."""
    return _MONTHS_BY_WORD.get(word.casefold().strip(". ").translate(PERSIAN_LETTERS))


def looks_like_date(text: str) -> bool:
    return _split_date(text) is not None


def parse_date(text: str, calendar: Calendar, key: str) -> np.datetime64:
    """Read one date that is written year first. A fault is reported at `key`.

    The date is Solar Hijri only if the calendar is, and its year could be.
    """
    parts = _split_date(text)
    if parts and parts.order == "ymd" and len(parts.year) == 4:
        year = int(parts.year)
        calendar = calendar if year in HIJRI_YEARS else "gregorian"
        try:
            return _days_from_parts([parts], [year], None, [text], calendar)[0]
        except BadDateError:
            pass
    raise input_error(
        f'"{text}" is not a date',
        "Write it as year-month-day: 1972-10-01.",
        key,
        code=Code.INVALID_DATE,
    )


def parse_step_date(text: str, step: str, calendar: Calendar, key: str) -> np.datetime64:
    """Read a date as `parse_date` does, and keep its time of day if steps are under a day.

    For the key "end", a date alone stands for its last minute, and so does the time 24:00.
    """
    day, parts = parse_date(text, calendar, key), _split_date(text)
    if step not in HOURS or parts is None:
        return day
    is_bare = _split_day(text.strip().casefold(), False, False) is not None
    closes_the_day = key == "end" and (is_bare or parts.seconds == SECONDS_A_DAY)
    seconds = SECONDS_A_DAY - 1 if closes_the_day else parts.seconds
    return np.datetime64(day + np.timedelta64(seconds // 60, "m"))


def parse_dates(texts: Sequence[str], options: SeriesFile, hour_ending: bool = False) -> RowDates:
    """Read a column of dates, and find the calendar that they are written in.

    Args:
        hour_ending: Whether the file says that each time of day ends its row's period.
    """
    split = []
    for row, text in enumerate(texts):
        if (parts := _split_date(text, year_first=options.dates == "year-first")) is None:
            raise BadDateError(
                row, f'"{text}" is not a date', "Write it like 1972-10-01.", code=Code.INVALID_DATE
            )
        split.append(parts)
    if all(parts.day == 0 and parts.order == "ymd" for parts in split):  # as GRDC writes months
        split = [parts._replace(day=1, has_day=False) for parts in split]
    _check_place_of_year(split, texts, options)
    years = _full_years([parts.year for parts in split], options.first_year, texts)
    calendar = options.calendar or calendar_of(years)
    if options.dates or all(parts.order != "either" for parts in split):
        days = _days_from_parts(split, years, options.dates, texts, calendar)
    else:
        days = _days_in_unknown_order(split, years, texts, calendar)
    seconds = np.array([parts.seconds for parts in split])
    dates = days.astype("datetime64[s]") + seconds
    gaps = np.diff(sorted_distinct(dates))
    within_days = bool(len(gaps)) and np.median(gaps) < 0.9 * DAY.astype(gaps.dtype)
    closing = seconds == SECONDS_A_DAY
    dated_at = options.dated_at if any(parts.has_day for parts in split) else "start"
    says_it_ends = (within_days and (hour_ending or closing.any())) or closing.all()
    if dated_at == "end" or (dated_at is None and says_it_ends):
        dates = into_periods_ended(dates)
    elif dated_at is None:
        dates -= closing.astype(int)
    offsets = np.array([parts.offset for parts in split])
    changing = within_days and 0 < np.ptp(offsets) <= _LARGEST_CLOCK_CHANGE
    return RowDates(dates, calendar, offsets if changing else None)


def into_periods_ended(ends: Dates) -> Dates:
    """Date each row within the period that it ends, so that midnight stays in the day before.

    Any second of a day or a month will do, but a week is known only by its start.
    """
    gaps, week = np.sort(np.diff(sorted_distinct(ends))), 7 * DAY
    is_weekly = len(gaps) > 0 and gaps[(len(gaps) - 1) // 2] == week
    return ends - (week if is_weekly else np.timedelta64(1, "s"))


def _check_place_of_year(split: list[_Parts], texts: Sequence[str], options: SeriesFile) -> None:
    """Refuse 03-Jan-13 and 03-Jan-14 as two years, if the first year is said to be 2003."""
    if options.dates or options.first_year is None or not split or len(split[0].year) != 2:
        return
    given = f"{options.first_year % 100:02}"
    new_years = sum(a.year != b.year for a, b in pairwise(split))
    if texts[0].startswith(given) and split[0].year != given and 2 * new_years >= len(split):
        problem = f'"{texts[0]}" is ambiguous: its year may come first or last'
        remedy = 'Give the series file the option "dates: year-first", day-first or month-first.'
        raise BadDateError(0, problem, remedy, code=Code.AMBIGUOUS_DATE)


def calendar_of(years: Sequence[int]) -> Calendar:
    return "solar-hijri" if min(years) in HIJRI_YEARS and max(years) in HIJRI_YEARS else "gregorian"


def _split_date(text: str, year_first: bool = False) -> _Parts | None:
    if iso := _ISO.fullmatch(text):  # nearly every long file, so it is worth a short cut
        year, month, day, hour, minute, second = iso.groups("0")
        seconds = 3600 * int(hour) + 60 * int(minute) + int(second)
        return _Parts("ymd", year, int(month), int(day), seconds)
    text = text.strip().casefold()
    if len(text) > _LONGEST:
        return None
    day_text, clock = split_clock(text) or (text, MIDNIGHT)
    parts = _split_day(day_text, year_first, day_text != text)
    if parts is None and day_text == text and (digits := split_digits(text)):
        parts, clock = _split_day(digits[0], year_first, True), digits[1]
    return parts and _Parts(parts.order, parts.year, parts.month, parts.day, *clock, parts.has_day)


@lru_cache(maxsize=64)  # the rows of one day follow one another
def _split_day(text: str, year_first: bool, has_time: bool) -> _Parts | None:
    if shape := _NUMERIC_DATE.fullmatch(text):
        if not shape["a"]:
            month = int(shape["month"] or shape["month2"])
            return _Parts("ymd", shape["year"] or shape["year2"], month, 1, has_day=False)
        if year_first or len(shape["a"]) > 2:
            return _Parts("ymd", shape["a"], int(shape["b"]), int(shape["c"]))
        return _Parts("either", shape["c"], int(shape["a"]), int(shape["b"]))
    if has_time and len(text) == 8 and text.isdecimal() and text[0] in "12":
        return _Parts("ymd", text[:4], int(text[4:6]), int(text[6:]))
    if shape := _YEAR_AND_DAY.fullmatch(text):
        return _Parts("day of year", shape[1], 1, int(shape[2]))
    if shape := _WITH_SIGNS.fullmatch(text):
        return _Parts("ymd", shape[1], int(shape[2]), int(shape[3] or 1), has_day=bool(shape[3]))
    return _split_with_month_name(text, year_first)


def _split_with_month_name(text: str, year_first: bool) -> _Parts | None:
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", "", text)
    words, numbers = re.findall(r"[^\W\d]+", text), re.findall(r"\d+", text)
    if len(words) != 1 or len(numbers) not in (1, 2) or max(map(len, numbers)) > 4:
        return None
    if (month := month_number(words[0])) is None:
        return None
    if len(numbers) == 1:
        return _Parts("ymd", numbers[0], month, 1, has_day=False)
    if len(numbers[0]) == 4 or (year_first and len(numbers[1]) < 3 and text[0].isdigit()):
        numbers.reverse()
    return _Parts("ymd", numbers[1], month, int(numbers[0]))


def _full_years(years: list[str], first_year: int | None, texts: Sequence[str]) -> list[int]:
    short = next((row for row, year in enumerate(years) if len(year) < 3), None)
    if short is None:
        return [int(year) for year in years]
    if first_year is None:
        remedy = 'Give the series file the option "first_year", or write years in full.'
        raise BadDateError(
            short, f'"{texts[short]}" does not say its century', remedy, code=Code.AMBIGUOUS_DATE
        )
    full = [first_year + (int(years[0]) - first_year) % 100]
    for before, year in pairwise(map(int, years)):
        full.append(full[-1] + (year - before + 50) % 100 - 50)
    return full


def _days_from_parts(
    split: list[_Parts],
    years: list[int],
    order: DateOrder | None,
    texts: Sequence[str],
    calendar: Calendar,
) -> Dates:
    swapped = np.array([parts.order == "either" and order == "day-first" for parts in split], bool)
    months_spanned = np.array([12 if parts.order == "day of year" else 1 for parts in split])
    first, second, seconds = (np.array([parts[at] for parts in split]) for at in (2, 3, 4))
    month, day = first + swapped * (second - first), second + swapped * (first - second)
    months = 12 * np.array(years) + month - 1
    days = month_start(months, calendar) + (day - 1)
    real = (month >= 1) & (month <= 12) & (day >= 1) & (months >= 12) & (seconds <= SECONDS_A_DAY)
    real &= days < month_start(months + months_spanned, calendar)
    if not real.all():
        row = int(np.argmin(real))
        short = len(split[row].year) < 3
        remedy = (
            'If its year comes first, give "dates: year-first".' if short else "Correct the date."
        )
        if seconds[row] == SECONDS_A_DAY + 3600:
            remedy = "For a day of 25 hours, export the times in UTC or with their zone."
        raise BadDateError(
            row, f'there is no such date as "{texts[row]}"', remedy, code=Code.INVALID_DATE
        )
    return days


def _days_in_unknown_order(
    split: list[_Parts], years: list[int], texts: Sequence[str], calendar: Calendar
) -> Dates:
    readings, errors = [], []
    for order in ("day-first", "month-first"):
        try:
            readings.append(_days_from_parts(split, years, order, texts, calendar))
        except BadDateError as error:
            errors.append(error)
    if not readings:
        raise max(errors, key=lambda error: error.row)
    if len(readings) == 1 or (readings[0] == readings[1]).all():
        return readings[0]
    # Read the wrong way round, years of monthly rows fall in bursts of twelve days.
    seconds = np.array([parts.seconds for parts in split])
    even = [days for days in readings if _is_evenly_spaced(days.astype("datetime64[s]") + seconds)]
    if len(even) == 1:
        return even[0]
    row = int(np.argmax(readings[0] != readings[1]))
    remedy = 'Give the series file the option "dates: day-first", month-first or year-first.'
    raise BadDateError(
        row,
        f'"{texts[row]}" is ambiguous: day or month may come first',
        remedy,
        code=Code.AMBIGUOUS_DATE,
    )


def _is_evenly_spaced(dates: Dates) -> bool:
    gaps = np.abs(np.diff(dates).astype(float))
    return bool(gaps.size and gaps.max() <= 4 * gaps.min())
