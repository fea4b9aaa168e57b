"""Dates as people write them. What could be read two ways is refused, never guessed."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

import numpy as np

from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.scenarios.series.series_file import DateOrder, SeriesFile
from forebay.scenarios.time.calendars import Calendar, Dates, month_start

_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_HIJRI_NAMES = (
    *("farvardin فروردین", "ordibehesht اردیبهشت", "khordad خرداد", "tir تیر"),
    *("mordad مرداد امرداد", "shahrivar شهریور", "mehr مهر", "aban آبان ابان", "azar آذر اذر"),
    *("dey دی", "bahman بهمن", "esfand اسفند"),
)
_HIJRI_MONTHS = {word: i for i, words in enumerate(_HIJRI_NAMES, 1) for word in words.split()}
# A record wholly within these years is from Iran or Afghanistan, not from the Middle Ages.
HIJRI_YEARS = range(1250, 1500)
PERSIAN_LETTERS = str.maketrans("\u064a\u0643", "\u06cc\u06a9")  # as Arabic keyboards type them
_TIME_OF_DAY = re.compile(
    r"[ t]+(\d{1,2}):(\d\d)(?::(\d\d)(?:\.\d+)?)? *([ap]m)? *(?:z|utc|[-+]\d\d:?(?:\d\d)?)?$"
)
_NUMERIC_DATE = re.compile(
    r"(?P<a>\d{1,4})(?P<mark>[-/.]) ?(?P<b>\d{1,2})(?P=mark) ?(?P<c>\d{1,4})\.?"
    r"|(?P<year>\d{4})[-/.m](?P<month>\d\d?)"
    r"|(?P<month2>\d\d?)[-/.](?P<year2>\d{4})"
)
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)

# Whether the order is known, the year as written, the month and the day (for "either", in the order
# written), and the time of day in seconds.
_DateParts = tuple[Literal["ymd", "either"], str, int, int, int]


class BadDateError(ValueError):
    """A date cannot be read. The caller knows the file, and turns `row` into a line."""

    def __init__(self, row: int, problem: str, remedy: str, *, code: Code) -> None:
        self.row, self.problem, self.remedy, self.code = row, problem, remedy, code


def month_number(word: str) -> int | None:
    """Return the number, from 1, of a month's English or Persian name; None for other words."""
    word = word.casefold().strip(". ").translate(PERSIAN_LETTERS)
    found = (i for i, name in enumerate(_MONTH_NAMES, 1) if len(word) > 2 and name.startswith(word))
    return next(found, _HIJRI_MONTHS.get(word))


def looks_like_date(text: str) -> bool:
    return _split_date(text) is not None


def parse_date(text: str, calendar: Calendar, key: str) -> np.datetime64:
    """Read one date that is written year first. A fault is reported at `key`.

    The date is Solar Hijri only if the calendar is, and its year could be.
    """
    parts = _split_date(text)
    if parts and parts[0] == "ymd" and len(parts[1]) == 4:
        year = int(parts[1])
        calendar = calendar if year in HIJRI_YEARS else "gregorian"
        try:
            return _dates_from_parts([parts], [year], None, [text], calendar)[0].astype(
                "datetime64[D]"
            )
        except BadDateError:
            pass
    raise input_error(
        f'"{text}" is not a date',
        "Write it as year-month-day: 1972-10-01.",
        key,
        code=Code.INVALID_DATE,
    )


def parse_dates(texts: Sequence[str], options: SeriesFile) -> tuple[Dates, Calendar]:
    """Read a column of dates, to the second, and find the calendar that they are written in."""
    split = []
    for row, text in enumerate(texts):
        if (parts := _split_date(text, year_first=options.dates == "year-first")) is None:
            raise BadDateError(
                row, f'"{text}" is not a date', "Write it like 1972-10-01.", code=Code.INVALID_DATE
            )
        split.append(parts)
    years = _full_years([parts[1] for parts in split], options.first_year, texts)
    hijri = min(years) in HIJRI_YEARS and max(years) in HIJRI_YEARS
    calendar = options.calendar or ("solar-hijri" if hijri else "gregorian")
    if options.dates or all(parts[0] == "ymd" for parts in split):
        return _dates_from_parts(split, years, options.dates, texts, calendar), calendar
    return _dates_in_unknown_order(split, years, texts, calendar), calendar


def _split_date(text: str, year_first: bool = False) -> _DateParts | None:
    if _ISO_DAY.fullmatch(text):
        return "ymd", text[:4], int(text[5:7]), int(text[8:]), 0
    text, seconds = text.strip().casefold(), 0
    if clock := _TIME_OF_DAY.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        seconds = 3600 * hour + 60 * int(clock[2]) + int(clock[3] or 0)
        text = text[: clock.start()]
    if shape := _NUMERIC_DATE.fullmatch(text):
        if not shape["a"]:
            month = int(shape["month"] or shape["month2"])
            return "ymd", shape["year"] or shape["year2"], month, 1, seconds
        if year_first or len(shape["a"]) > 2:
            return "ymd", shape["a"], int(shape["b"]), int(shape["c"]), seconds
        return "either", shape["c"], int(shape["a"]), int(shape["b"]), seconds
    return _split_with_month_name(text, seconds)


def _split_with_month_name(text: str, seconds: int) -> _DateParts | None:
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", "", text)
    words, numbers = re.findall(r"[^\W\d]+", text), re.findall(r"\d+", text)
    if len(words) != 1 or len(numbers) not in (1, 2) or max(map(len, numbers)) > 4:
        return None
    if (month := month_number(words[0])) is None:
        return None
    if len(numbers[0]) == 4:
        numbers.reverse()
    return "ymd", numbers[-1], month, int(numbers[0]) if len(numbers) == 2 else 1, seconds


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


def _dates_from_parts(
    split: list[_DateParts],
    years: list[int],
    order: DateOrder | None,
    texts: Sequence[str],
    calendar: Calendar,
) -> Dates:
    swapped = np.array([parts[0] == "either" and order == "day-first" for parts in split], bool)
    first, second, seconds = np.array([parts[2:] for parts in split]).T
    month, day = first + swapped * (second - first), second + swapped * (first - second)
    months = 12 * np.array(years) + month - 1
    days = month_start(months, calendar) + (day - 1)
    real = (month >= 1) & (month <= 12) & (day >= 1) & (days < month_start(months + 1, calendar))
    real &= (months >= 12) & (seconds <= 86400)
    if not real.all():
        row = int(np.argmin(real))
        short = len(split[row][1]) < 3
        remedy = (
            'If its year comes first, give "dates: year-first".' if short else "Correct the date."
        )
        raise BadDateError(
            row, f'there is no such date as "{texts[row]}"', remedy, code=Code.INVALID_DATE
        )
    # 24:00 closes its own day, so it must not tip the row into the next.
    return days.astype("datetime64[s]") + np.minimum(seconds, 86399)


def _dates_in_unknown_order(
    split: list[_DateParts], years: list[int], texts: Sequence[str], calendar: Calendar
) -> Dates:
    readings, errors = [], []
    for order in ("day-first", "month-first"):
        try:
            readings.append(_dates_from_parts(split, years, order, texts, calendar))
        except BadDateError as error:
            errors.append(error)
    if not readings:
        raise max(errors, key=lambda error: error.row)
    if len(readings) == 1 or (readings[0] == readings[1]).all():
        return readings[0]
    # Read the wrong way round, years of monthly rows fall in bursts of twelve days.
    even = [dates for dates in readings if _is_evenly_spaced(dates)]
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
