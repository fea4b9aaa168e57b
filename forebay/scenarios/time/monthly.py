"""Converting steps to monthly means, and months back to steps by Nowak's disaggregation."""

import numpy as np
from numpy.random import Generator

from forebay.framework.arrays import Floats
from forebay.scenarios.time.calendars import DAY
from forebay.scenarios.time.steps import DAYS
from forebay.scenarios.time.timeline import Timeline


def touched_months(timeline: Timeline) -> Timeline:
    return Timeline.between("month", timeline.edges[0], timeline.last_day, timeline.calendar)


def whole_months(timeline: Timeline) -> Timeline:
    months = touched_months(timeline)
    late, early = months.edges[0] < timeline.edges[0], months.edges[-1] > timeline.edges[-1]
    return months.cut(int(late), len(months) - int(early))


def _daily_values(values: Floats, timeline: Timeline, span: Timeline) -> Floats:
    """Repeat each step's value on each of its days, over a span within the timeline.

    Steps under a day stay as they are, so each day then has several values in a row.
    """
    if timeline.under_a_day:
        first = int(timeline.index(span.edges[:1])[0])
        return values[..., first : first + timeline.steps_a_day * len(span.days)]
    return values.take(timeline.index(span.days), axis=-1)


def _means_of_days(by_day: Floats, months: Timeline) -> Floats:
    """Average over each month what `_daily_values` gives."""
    by_day = by_day.reshape(*by_day.shape[:-1], len(months.days), -1).mean(axis=-1)
    return months.totals(by_day) / months.day_counts


def monthly_totals(volumes: Floats, timeline: Timeline) -> Floats:
    """Sum a volume a step over each whole month of the timeline, along the last axis."""
    if timeline.step == "month":
        return volumes
    if timeline.step == "dekad":  # these differ in length
        return (
            monthly_means(volumes / timeline.durations, timeline) * whole_months(timeline).durations
        )
    return monthly_means(volumes, timeline) * whole_months(timeline).durations / DAYS[timeline.step]


def monthly_means(values: Floats, timeline: Timeline) -> Floats:
    """Average values over each whole month of the timeline, along the last axis."""
    if timeline.step == "month":
        return values
    months = whole_months(timeline)
    if not len(months):
        return values[..., :0]
    return _means_of_days(_daily_values(values, timeline, months), months)


class Disaggregator:
    """Gives a month the daily shape of a similar month in the record.

    The method is that of Nowak, Prairie, Rajagopalan and Lall (2010). All sites take the same month
    of the record, which keeps their floods together. The record's `values` are on (site, step).
    """

    def __init__(self, values: Floats, record: Timeline) -> None:
        self._months = months = whole_months(record)
        self._by_day = _daily_values(values, record, months)
        self._means = monthly_means(values, record)
        self._first_day = (months.starts - months.edges[0]) // DAY

    def __call__(self, means: Floats, timeline: Timeline, rng: Generator) -> Floats:
        """Turn means on (site, month), for the months that the timeline touches, into steps."""
        months = touched_months(timeline)
        like = np.empty(len(months), np.int64)
        for month in range(12):
            own, others = (np.flatnonzero(x.months == month) for x in (months, self._months))
            apart = np.abs(means[:, own].sum(axis=0)[:, None] - self._means[:, others].sum(axis=0))
            chances = 1 / np.arange(1, round(len(others) ** 0.5) + 1)  # the k-th nearest has 1/k
            ranks = rng.choice(len(chances), len(own), p=chances / chances.sum())
            like[own] = others[apart.argsort(axis=1, kind="stable")[np.arange(len(own)), ranks]]
        of_day = months.index(months.days)
        through = (months.days - months.starts[of_day]) / DAY / months.day_counts[of_day]
        within = (through * self._months.day_counts[like][of_day] + 1e-9).astype(np.int64)
        each = timeline.steps_a_day
        like_days = self._first_day[like][of_day] + within
        shape = self._by_day[:, (each * like_days[:, None] + np.arange(each)).ravel()]
        of_day = np.repeat(of_day, each)
        had = _means_of_days(shape, months)[:, of_day]
        # A month that was dry, or that lost water, has no proportions, so its departures are added.
        signed = (_means_of_days((shape < 0).astype(float), months) > 0)[:, of_day] | (had <= 0)
        wanted = means[:, of_day]
        days = np.where(signed, wanted + shape - had, wanted * shape / np.where(signed, 1.0, had))
        first = each * (timeline.edges[0] - months.edges[0]) // DAY
        return timeline.totals(days[:, first : first + len(timeline.days)]) / timeline.day_counts
