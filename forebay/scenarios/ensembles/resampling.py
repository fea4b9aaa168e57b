"""Traces that are pieces of the record itself: windows, and the block bootstrap."""

from collections.abc import Sequence

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.scenarios.ensembles.ensemble import Ensemble, Record
from forebay.scenarios.ensembles.sizes import SizeLimit
from forebay.scenarios.time.calendars import DAY, month_of, month_start
from forebay.scenarios.time.steps import DAYS
from forebay.scenarios.time.timeline import Timeline


def timeline_of_months(like: Timeline, start: np.datetime64, months: int) -> Timeline:
    """Make a timeline of the whole steps in `months` months from `start`."""
    first = month_of(np.array([start], "datetime64[D]"), like.calendar)
    begins, ends = month_start(first + np.array([0, months]), like.calendar)
    longer = Timeline.between(like.step, start, ends + (start - begins), like.calendar)
    return longer.cut(0, max(1, len(longer) - 1))


def anniversaries(timeline: Timeline, day: np.datetime64) -> Ints:
    """Find the step nearest to that day of the year, in each year of the timeline."""
    calendar = timeline.calendar
    month, first, last = month_of(np.array([day, timeline.edges[0], timeline.last_day]), calendar)
    months = np.arange(first - 1 + (month - first + 1) % 12, last + 1, 12)
    days = month_start(months, calendar) + (day - month_start(np.array([month]), calendar))
    steps = timeline.index(days + 3 * DAY * (timeline.step == "week"))
    return steps[(steps >= 0) & (steps < len(timeline))]


def wrap_steps(timeline: Timeline, steps: Ints) -> Ints:
    """Wrap steps beyond the end back by whole years, so that each keeps its season and its hour."""
    a_year, a_day = DAYS["year"] / DAYS[timeline.step], timeline.steps_a_day
    most = len(timeline) // a_day * a_day or len(timeline)
    period = min(timeline.steps_in_years(int((most + a_day) / a_year - 1e-9)) or most, most)
    laps = np.maximum((steps - len(timeline)) // period + 1, 0)
    return steps - laps * period


def matching_record_steps(
    record: Timeline, other: Timeline, repeats_last_year: bool = False
) -> Ints:
    """Find the record's step for each of another timeline's: by date, or else by season.

    Beyond its end the record begins again, or with `repeats_last_year` its last year comes again.
    """
    start, a_day = int(record.index(other.edges[:1])[0]), record.steps_a_day
    if not 0 <= start < len(record):
        seasons = anniversaries(record, other.edges[0])
        is_later = repeats_last_year and other.edges[0] > record.last_day
        same_hour = int(other.hours[0] - record.hours[0]) % 24 * a_day // 24
        start = int(seasons[-1 if is_later else 0]) if len(seasons) else same_hour
    steps = start + np.arange(len(other))
    if not repeats_last_year or len(record) < record.steps_in_years(1):
        return wrap_steps(record, steps)
    a_year = DAYS["year"] / DAYS[record.step] / a_day  # in days, if steps are shorter
    years_beyond = np.ceil(np.maximum((steps - len(record)) // a_day + 1, 0) / a_year - 1e-9)
    return _within(record, steps - a_day * np.rint(years_beyond * a_year).astype(np.int64))


def _within(record: Timeline, steps: Ints) -> Ints:
    """Move steps outside the record to its nearest one that has the same hour of the day."""
    a_day, last = record.steps_a_day, len(record) - 1
    return np.clip(steps, steps % a_day, last - (last - steps) % a_day)


def series_at_steps(record: Record, names: Sequence[str], steps: Ints) -> dict[str, Floats]:
    return {name: record.columns[name][steps] for name in names}


def record_windows(
    record: Record,
    names: Sequence[str],
    timeline: Timeline,
    every: int,
    wrap: bool,
    limit: SizeLimit,
) -> Ensemble:
    """Cut a window from every `every`th year of the record, and lay each on the given timeline.

    With `wrap`, windows that pass the record's end continue from its start.
    """
    whole, starts = record.timeline, anniversaries(record.timeline, timeline.edges[0])
    # A window may have one leap day fewer.
    spare = 0 if whole.step in ("dekad", "month") else whole.steps_a_day
    starts = starts[wrap | (starts + len(timeline) <= len(whole) + spare)][::every]
    if not len(starts):
        problem = f"the record, {whole.dates_text}, has no window of that length"
        raise input_error(
            problem, 'Give a shorter window, or write "wrap: true".', code=Code.RECORD_TOO_SHORT
        )
    limit.check(len(starts), len(timeline), len(names))
    steps = wrap_steps(whole, starts[:, None] + np.arange(len(timeline)))
    middle = whole.starts[starts] + 3 * DAY * (whole.step == "week")
    years = month_of(middle, whole.calendar) // 12
    labels = tuple(map(str, years))
    return Ensemble(
        timeline, series_at_steps(record, names, steps), labels, None, {"first_year": years}
    )


def bootstrap_steps(
    record: Timeline, timeline: Timeline, block: int, count: int, seed: int
) -> Ints:
    """Draw a circular block bootstrap: runs of `block` whole years, each from a random year."""
    record_years, trace_years = (
        anniversaries(each, timeline.edges[0]) for each in (record, timeline)
    )
    ends = record_years + DAYS["year"] / DAYS[record.step]
    years = int((ends <= len(record) + record.steps_a_day - 1e-9).sum())
    if years < 2:
        raise input_error(
            "the record has under two whole years",
            "Give a record of two years or more.",
            code=Code.RECORD_TOO_SHORT,
        )
    year = np.searchsorted(trace_years, np.arange(len(timeline)), side="right") - 1
    firsts = np.random.default_rng(seed).integers(years, size=(count, year[-1] // block + 1))
    drawn = (firsts[:, year // block] + year % block) % years
    return _within(record, record_years[drawn] + np.arange(len(timeline)) - trace_years[year])
