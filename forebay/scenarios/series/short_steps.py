"""What steps under a day ask of a table's rows: one clock, and shares of a row's period."""

from dataclasses import replace

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault
from forebay.scenarios.series.tables import Table
from forebay.scenarios.time.calendars import Dates
from forebay.scenarios.time.steps import HOURS
from forebay.scenarios.time.timeline import Timeline


def on_clock_of(table: Table, step: str) -> Table:
    """Put rows whose clocks change on standard time, if steps are under a day.

    Such steps are all equally long, so no day of a run can have 23 or 25 hours.
    """
    if step not in HOURS or table.offsets is None:
        return table
    return replace(table, dates=table.instants + table.offsets.min(), offsets=None)


def clock_warnings(table: Table, step: str) -> list[Fault]:
    if step not in HOURS or table.offsets is None:
        return []
    problem = "the clocks change in this file, so its rows are put on standard time all year"
    remedy = 'Give "start", "end", lists of 24 and any other series in standard time too.'
    return [Fault(problem, remedy, file=table.file, code=Code.ASSUMPTION)]


def ends_its_period(dates: Dates) -> bool:
    """Return whether times mark their periods' ends. They are then held a second early."""
    return bool((dates.astype("datetime64[s]").astype(np.int64) % 60 == 59).all())


def by_overlap(values: Floats, periods: Timeline, timeline: Timeline, summed: bool) -> Floats:
    """Share the periods' volumes among the steps, or average their rates, by time in common."""
    own, steps = (each.edges.astype("datetime64[s]") for each in (periods, timeline))
    cuts = np.union1d(steps, own[(own > steps[0]) & (own < steps[-1])])
    row, step = periods.index(cuts[:-1]), timeline.index(cuts[:-1])
    shares = np.diff(cuts) / (np.diff(own)[row] if summed else np.diff(steps)[step])
    return np.bincount(step, values[row] * shares).astype(float)
