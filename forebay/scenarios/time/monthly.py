"""Converting steps to monthly means, and months back to steps by Nowak's disaggregation."""

import numpy as np
from numpy.random import Generator

from forebay.framework.arrays import Floats
from forebay.scenarios.time.calendars import DAY
from forebay.scenarios.time.timeline import Timeline


def touched_months(timeline: Timeline) -> Timeline:
    return Timeline.between("month", timeline.edges[0], timeline.last_day, timeline.calendar)


def whole_months(timeline: Timeline) -> Timeline:
    months = touched_months(timeline)
    late, early = months.edges[0] < timeline.edges[0], months.edges[-1] > timeline.edges[-1]
    return months.cut(int(late), len(months) - int(early))


def _daily_values(values: Floats, timeline: Timeline, span: Timeline) -> Floats:
    """Repeat each step's value on each of its days, over a span within the timeline."""
    return values.take(timeline.index(span.days), axis=-1)


def monthly_means(values: Floats, timeline: Timeline) -> Floats:
    """Average values over each whole month of the timeline, along the last axis."""
    if timeline.step == "month":
        return values
    months = whole_months(timeline)
    if not len(months):
        return values[..., :0]
    return months.totals(_daily_values(values, timeline, months)) / months.lengths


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
        through = (months.days - months.starts[of_day]) / DAY / months.lengths[of_day]
        within = (through * self._months.lengths[like][of_day] + 1e-9).astype(np.int64)
        shape = self._by_day[:, self._first_day[like][of_day] + within]
        had = (months.totals(shape) / months.lengths)[:, of_day]
        # A month that was dry, or that lost water, has no proportions, so its departures are added.
        signed = (months.totals((shape < 0).astype(float)) > 0)[:, of_day] | (had <= 0)
        wanted = means[:, of_day]
        days = np.where(signed, wanted + shape - had, wanted * shape / np.where(signed, 1.0, had))
        first = (timeline.edges[0] - months.edges[0]) // DAY
        return timeline.totals(days[:, first : first + len(timeline.days)]) / timeline.lengths
