"""The whole years of a run after its warm-up, which the yearly measures count."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from forebay.framework.arrays import Ints
from forebay.framework.expressions.axes import Spans, StepCalendar
from forebay.scenarios.time.calendars import month_start
from forebay.scenarios.time.timeline import Timeline
from forebay.simulators.basin.model.basin_model import BasinModel

# A year in which 53 weeks would begin is as whole with 52 as the others are.
_WEEKS_IN_A_YEAR = 52


class WholeYear(NamedTuple):
    name: int  # the calendar year in which it ends
    first: int  # its first step, counted from the start of the run
    end: int  # the step after its last


def whole_years(timeline: Timeline, year_starts: int, warmup: int = 0) -> list[WholeYear]:
    """List the whole years after the warm-up. A step belongs to the year in which it begins.

    Args:
        year_starts: The month, from 0, in which a year begins.
    """
    scored = timeline.cut(warmup, len(timeline))
    if not len(scored):
        return []
    ends = (scored.cut(at, at + 1).year_names(year_starts)[0] for at in (0, len(scored) - 1))
    names = np.arange(next(ends), next(ends) + 2)
    new_years = month_start(12 * names - -year_starts % 12, timeline.calendar)
    edges = warmup + np.searchsorted(scored.starts, new_years.astype(scored.edges.dtype))
    if timeline.step == "week":
        whole = np.diff(edges) >= _WEEKS_IN_A_YEAR
    else:
        whole = (new_years[:-1] >= scored.edges[0]) & (new_years[1:] <= scored.edges[-1])
    rows = np.column_stack([names[:-1], edges[:-1], edges[1:]])
    return [WholeYear(*row) for row in rows[whole].tolist()]


def whole_years_of(model: BasinModel) -> list[WholeYear]:
    return whole_years(model.timeline, model.reader.year_starts, model.warmup)


def year_edges(years: Sequence[WholeYear]) -> Ints:
    """Give the first step of each year, and then the end of the last."""
    return np.array([*(year.first for year in years), *(x.end for x in years[-1:])], np.int64)


def step_calendar(model: BasinModel) -> StepCalendar:
    timeline, edges = model.timeline, year_edges(whole_years_of(model))
    return StepCalendar(
        months=timeline.months + 1,
        days=timeline.durations,
        years=Spans(edges[:-1], edges[1:]),
        year_starts=model.reader.year_starts + 1,
        scored_dates=timeline.cut(model.warmup, len(timeline)).dates_text,
    )
