"""Spans of earlier steps: those that `past_sum` and the like add."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, input_error
from forebay.framework.expressions.syntax import Name, Number, Tree
from forebay.framework.expressions.writing import expression_text
from forebay.scenarios.time.calendars import Dates, month_of, month_start
from forebay.scenarios.time.timeline import Timeline

_TIME = re.compile(r"([1-9]\d{0,5}) ?(step|hour|h|day|week|month|year)s?")
_HOURS = {"h": 1, "hour": 1, "day": 24, "week": 168}


class Length(NamedTuple):
    number: int
    unit: str


def read_length(tree: Tree) -> Length:
    match tree:
        case Number(count) if 1 <= count < 1e9 and count.is_integer():
            return Length(int(count), "step")
        case Name(text) if time := _TIME.fullmatch(text.strip().lower()):
            return Length(int(time[1]), time[2])
    problem = f"{expression_text(tree)} is not a length of time to look back over"
    remedy = 'Give a whole number of steps, or a time in quotes, such as "12 months" or "30 days".'
    raise input_error(problem, remedy, code=Code.WRONG_ARGUMENTS)


def first_steps(length: Length | None, timeline: Timeline, year_starts: int) -> Ints:
    """Give the first step of each step's window. With no length, that is the first of its year.

    A window of time holds the earlier steps that began no more than that time ago.
    """
    if length is None:
        years = timeline.years(year_starts)
        return np.searchsorted(years, years)
    if length.unit == "step":
        return np.maximum(np.arange(len(timeline)) - length.number, 0)
    starts = timeline.starts.astype("datetime64[s]")
    firsts = np.searchsorted(starts, that_long_before(*length, timeline))
    if len(starts) > 1 and (firsts == np.arange(len(starts))).all():
        problem = f"a window of {length.number} {length.unit} is shorter than one step"
        raise input_error(problem, "Give a longer time, or 1 for one step.", code=Code.OUT_OF_RANGE)
    return firsts


def that_long_before(number: int | Ints, unit: str, timeline: Timeline) -> Dates:
    """Give the time that lies so many hours, days, weeks, months or years before each step."""
    starts = timeline.starts.astype("datetime64[s]")
    if unit in _HOURS:
        return starts - 3600 * _HOURS[unit] * number
    months = month_of(starts.astype("datetime64[D]"), timeline.calendar)
    then = months - number * (12 if unit == "year" else 1)
    into_month = starts - month_start(months, timeline.calendar)
    first, following = (month_start(x, timeline.calendar) for x in (then, then + 1))
    return np.asarray(np.minimum(first + into_month, following))


def as_looked_back(numbers: Floats, spans: Iterable[int | Length], timeline: Timeline) -> Floats:
    """Give what `[-k]` or `past_mean` makes of a number for each step, for each span in turn."""
    steps = np.arange(len(timeline))
    for span in spans if len(numbers) > 1 else ():
        if isinstance(span, int):
            numbers = numbers[np.clip(steps - span, 0, len(steps) - 1)]
            continue
        with suppress(InputError):  # which is reported where the window is written
            firsts = first_steps(span, timeline, 0)
            means = window_sums(numbers, firsts) / np.maximum(steps - firsts, 1)
            numbers = np.where(firsts < steps, means, numbers)
    return numbers


def window_sums(numbers: Floats, firsts: Ints) -> Floats:
    """Sum each step's window along the last axis, in order, so that no far step costs it digits."""
    steps = len(firsts)
    padded = np.zeros((*numbers.shape[:-1], steps + 1))
    padded[..., :-1] = numbers
    edges = np.column_stack([firsts, np.arange(steps)]).ravel()
    sums = np.add.reduceat(padded, edges, axis=-1)[..., ::2]
    return np.where(firsts < np.arange(steps), sums, 0.0)
