"""Scenarios in which the record's worst drought is deeper, is longer, or comes again."""

from collections.abc import Sequence

import numpy as np

from forebay.framework.arrays import Ints
from forebay.framework.contracts.scenario_set import RECORD
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.scenarios.ensembles.droughts import WINDOW, Climate, index_events, monthly_volumes
from forebay.scenarios.ensembles.ensemble import Ensemble, Record
from forebay.scenarios.ensembles.resampling import series_at_steps, wrap_steps
from forebay.scenarios.ensembles.sizes import SizeLimit
from forebay.scenarios.time.timeline import Timeline


def worst_years(record: Record) -> tuple[int, int]:
    """Return the first step, and the number, of the whole years that hold the worst drought.

    The drought lasts as long as its index stays under 0. An index lags its flows, so the years are
    placed where the deficit is greatest.
    """
    volumes, months = monthly_volumes(record.total_inflow, record.timeline)
    climate = Climate(volumes, months)
    if not (events := index_events(climate.index(volumes, months.months))):
        raise input_error(
            "the record has no drought",
            "Use another type of scenario.",
            code=Code.UNSUITABLE_RECORD,
        )
    worst, deficit = events[0], climate.usual(months.months) - volumes
    years = min(max(1, round(worst.length / 12)), len(months) // 12)
    last = len(months) - 12 * years
    starts = range(min(max(0, worst.start - WINDOW), last), min(worst.start, last) + 1)
    start = max(starts, key=lambda month: deficit[month : month + 12 * years].sum())
    return int(record.timeline.index(months.starts[start : start + 1])[0]), years


def worse_droughts(
    record: Record,
    deepen: Sequence[float],
    lengthen: Sequence[int],
    repeat: Sequence[int],
    limit: SizeLimit,
) -> Ensemble:
    """Make an ensemble of the record and one scenario for each change to its worst drought.

    All are as long as the longest, so the shorter ones continue from the record's start.
    """
    whole, (start, years) = record.timeline, worst_years(record)
    if deepen and not record.inflows:
        raise input_error(
            "no inflow of the basin is a series, so there is none to deepen",
            "Give a node a column as its inflow. A column in an inflow's formula counts only if no "
            "demand is written with it.",
            "deepen",
            code=Code.UNSUITABLE_RECORD,
        )

    steps = whole.steps_in_years
    end = start + steps(years)
    drought = np.arange(start, end)

    def insert_steps(at: int, more: Ints) -> Ints:
        return np.concatenate([np.arange(at), more, at + np.arange(length)])[:length]

    ends = [len(whole) + steps(more) for more in lengthen]
    ends += [max(len(whole), end + steps(gap)) + len(drought) for gap in repeat]
    length = max(ends, default=len(whole))
    limit.check(1 + len(deepen) + len(lengthen) + len(repeat), length, len(record.columns))
    orders = {RECORD: np.arange(length)} | {f"deeper by {x:g}": np.arange(length) for x in deepen}
    orders |= {f"longer by {x}": insert_steps(end, np.resize(drought, steps(x))) for x in lengthen}
    orders |= {f"again after {x}": insert_steps(end + steps(x), drought) for x in repeat}
    series = series_at_steps(
        record, list(record.columns), wrap_steps(whole, np.array([*orders.values()]))
    )
    for row, share in enumerate(deepen, 1):
        for name in record.inflows:  # a loss to the river bed does not shrink in a drought
            series[name][row, start:end] -= share * np.maximum(series[name][row, start:end], 0.0)
    changes = [
        "none",
        *["deepen"] * len(deepen),
        *["lengthen"] * len(lengthen),
        *["repeat"] * len(repeat),
    ]
    amounts = np.array([0, *deepen, *lengthen, *repeat], dtype=float)
    timeline = Timeline.of_steps(whole.step, whole.edges[0], length, whole.calendar)
    return Ensemble(
        timeline, series, tuple(orders), None, {"change": np.array(changes), "by": amounts}
    )
