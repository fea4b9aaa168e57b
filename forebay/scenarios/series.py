"""Columns of tables, put on a timeline's steps."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.framework.errors import Fault, InputError, refusal, suggest
from forebay.scenarios.tables import Table
from forebay.scenarios.timeline import DAY, Dates, Step, Timeline

# Volumes and depths are summed over a step; rates and levels are averaged.
Aggregate = Literal["sum", "mean"]
Spacing = Literal["finer", "step", "month"]

_MOST_REPORTED = 5  # faults of one kind in one column


class Series:
    """The columns of a basin's files. It remembers the ones that were used."""

    def __init__(self, tables: Sequence[Table], timeline: Timeline) -> None:
        self.tables = tuple(tables)
        self.timeline = timeline
        self.used: dict[str, Floats] = {}
        self._aggregates: dict[str, Aggregate] = {}

    @property
    def names(self) -> list[str]:
        return [name for table in self.tables for name in table.names if name]

    def __contains__(self, name: str) -> bool:
        return any(table.find(name) for table in self.tables)

    def locate(self, name: str) -> tuple[Table, int]:
        found = [(table, column) for table in self.tables for column in table.find(name)]
        found = [(table, at) for table, at in found if table.names[at] == name] or found
        if not found and not self.tables:
            remedy = 'Give a number, or name the file that has this column under "series".'
            raise refusal(f'"{name}" is not a number, and there is no series file', remedy)
        if not found:
            raise refusal(
                f'the series has no column "{name}"', suggest(name, self.names, "columns")
            )
        if len(found) > 1:
            files = " and ".join(dict.fromkeys(table.file for table, _ in found))
            raise refusal(f'{len(found)} columns of {files} are named "{name}"', "Rename one.")
        return found[0]

    def column(self, name: str, aggregate: Aggregate | None = None) -> Floats:
        """One number a step. With no `aggregate`, as the basin uses it, or else summed."""
        table, column = self.locate(name)
        aggregate = aggregate or self._aggregates.get(name, "sum")
        if self._aggregates.get(name) != aggregate:
            values = _on_steps(table, column, self.timeline, aggregate)
            if name in self.used and not np.array_equal(values, self.used[name]):
                problem = f'"{name}" is used both as an amount in each row and as a rate or level'
                raise refusal(problem, "Give it the same kind of unit wherever it is used.")
            self.used[name], self._aggregates[name] = values, aggregate
        return self.used[name]

    def stored(self) -> list[Table]:
        """The tables cut down to their used columns, which give the same series again."""
        located = [self.locate(name) for name in self.used]
        kept = []
        for table in self.tables:
            if columns := sorted({column for source, column in located if source is table}):
                names = [table.names[column] for column in columns]
                numbers = [table.numbers(column) for column in columns]
                kept.append(Table(table.file, names, numbers, table.dates))
        return kept


def span(table: Table, step: Step) -> Timeline:
    """The steps that a dated table covers whole."""
    assert table.dates is not None
    dates = np.sort(table.dates)
    touched = Timeline.between(step, dates[0], dates[-1])
    spacing = _spacing(dates, step)
    if spacing == "month":
        months = Timeline.between("month", dates[0], dates[-1])
        return Timeline.between(step, months.edges[0], months.last_day)
    if spacing == "step":
        return touched
    starts_late, ends_early = _open_ends(dates, touched, _usual_gap(dates))
    return Timeline(step, touched.edges[int(starts_late) : len(touched.edges) - int(ends_early)])


def _usual_gap(dates: Dates) -> np.timedelta64:
    gaps = np.sort(np.diff(np.unique(dates)))
    return np.timedelta64(gaps[(len(gaps) - 1) // 2]) if len(gaps) else DAY


def _spacing(dates: Dates, step: Step) -> Spacing:
    """How the rows stand to the steps. A few stray rows do not change the answer."""
    distinct = np.unique(dates)
    if step == "day" and len(distinct) > 1 and 28 * DAY <= _usual_gap(dates) <= 31 * DAY:
        return "month"
    steps = Timeline.between(step, dates[0], dates[-1]).index(distinct)
    return "finer" if len(distinct) > 1.5 * len(np.unique(steps)) else "step"


def _open_ends(dates: Dates, timeline: Timeline, gap: np.timedelta64) -> tuple[bool, bool]:
    """Whether finer rows leave the first step, and the last, incomplete."""
    slack = gap if gap <= DAY else 1.5 * gap  # the last ten days of a month may be eleven
    return bool(dates[0] - timeline.edges[0] >= slack), bool(timeline.edges[-1] - dates[-1] > slack)


def _on_steps(table: Table, column: int, timeline: Timeline, aggregate: Aggregate) -> Floats:
    name = table.names[column]
    if table.dates is None:
        if len(table) < len(timeline):
            problem = f'"{name}" has {len(table)} rows, and none for {timeline.starts[len(table)]}'
            remedy = 'Add rows, or shorten the run with "end" or "steps" under time.'
            raise InputError(table.fault(len(table) - 1, problem, remedy))
        return _numbers(table, column, np.arange(len(timeline)), timeline.starts)
    order = np.argsort(table.dates, kind="stable")
    spacing = _spacing(table.dates[order], timeline.step)
    grid = timeline
    if spacing == "month":
        if aggregate == "sum":
            remedy = f"Say what its numbers are: {{value: {name}, unit: m3/s}}, or unit: Mm3/month."
            raise refusal(f'"{name}" has a row a month, but the step is a {timeline.step}', remedy)
        grid = Timeline.between("month", timeline.edges[0], timeline.last_day)
    steps = grid.index(table.dates[order])
    inside = (steps >= 0) & (steps < len(grid))
    rows, steps = order[inside], steps[inside]
    faults = _gaps(table, rows, grid, spacing == "finer")
    try:
        values = _numbers(table, column, rows, table.dates[rows].astype("datetime64[D]"))
    except InputError as error:
        faults += error.faults
    if faults:
        raise InputError(*faults)
    if spacing == "month":
        return values[grid.index(timeline.starts)]
    totals = np.bincount(steps, weights=values).astype(float)
    return totals if aggregate == "sum" else totals / np.bincount(steps)


def _numbers(table: Table, column: int, rows: Ints, dates: Dates) -> Floats:
    values = table.numbers(column)[rows]
    faults = []
    bad = np.flatnonzero(~np.isfinite(values))
    for at in bad[:_MOST_REPORTED]:
        cell = str(table.columns[column][rows[at]])
        what = f'holds "{cell}", which is not a number,' if cell else "is blank"
        problem = f'column "{table.names[column]}" {what} on {dates[at]}'
        if at == bad[:_MOST_REPORTED][-1] and len(bad) > _MOST_REPORTED:
            problem += f", and lacks a number in {len(bad) - _MOST_REPORTED:,} later rows"
        remedy = 'Fill it in, or leave that date out with "start" or "end" under time.'
        faults.append(table.fault(rows[at], problem, remedy))
    if faults:
        raise InputError(*faults)
    return values


def _gaps(table: Table, rows: Ints, grid: Timeline, finer: bool) -> list[Fault]:
    """Repeated and missing rows, among those that fall on the grid."""
    assert table.dates is not None
    dates = table.dates[rows]
    days = dates.astype("datetime64[D]")
    limit = 'Add the rows, or move "start" or "end" under time.'
    if not len(rows):
        problem = f"there are no rows from {grid.edges[0]} to {grid.last_day}"
        return [table.fault(0, problem, limit)]
    steps = grid.index(dates)
    if finer:
        gap = _usual_gap(table.dates)
        repeated, jumps = np.diff(dates).astype(int) == 0, np.diff(dates) > 1.5 * gap
        starts_late, ends_early = _open_ends(dates, grid, gap)
    else:
        repeated, jumps = np.diff(steps) == 0, np.diff(steps) > 1
        starts_late, ends_early = steps[0] > 0, steps[-1] < len(grid) - 1
    faults = []
    for at in np.flatnonzero(repeated)[:_MOST_REPORTED]:
        what = days[at] if days[at] == days[at + 1] else f"the {grid.step} of {days[at + 1]}"
        faults.append(table.fault(rows[at + 1], f"a duplicate row for {what}", "Remove one."))
    for at in np.flatnonzero(jumps)[:_MOST_REPORTED]:
        first = (dates[at] + gap).astype("datetime64[D]") if finer else grid.starts[steps[at] + 1]
        problem = f"a gap: {first} is missing, between {days[at]} and {days[at + 1]}"
        faults.append(table.fault(rows[at + 1], problem, limit))
    if starts_late:
        problem = f"the record starts on {days[0]}, but the run starts on {grid.edges[0]}"
        faults.append(table.fault(rows[0], problem, limit))
    if ends_early:
        problem = f"the record ends on {days[-1]}, but the run goes on to {grid.last_day}"
        faults.append(table.fault(rows[-1], problem, limit))
    return faults
