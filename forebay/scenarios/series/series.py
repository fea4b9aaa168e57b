"""Columns of tables, put on a timeline's steps."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError, input_error, suggest
from forebay.scenarios.series.missing_values import ABSENT, CleanedColumn
from forebay.scenarios.series.row_spacing import find_row_faults, missing_dates, spacing
from forebay.scenarios.series.tables import Table
from forebay.scenarios.time.calendars import DAY, Dates
from forebay.scenarios.time.timeline import Period, Timeline

# How rows become steps. Volumes and depths are summed, and levels are averaged. A rate is averaged
# too, and is marked by the period that it is per.
Aggregate = Literal["sum", "mean"] | Period
Located = tuple[Table, int]


class Series:
    """The columns of a basin's series files, on its time steps. It remembers which were used."""

    def __init__(self, tables: Sequence[Table], timeline: Timeline) -> None:
        self.tables = tuple(tables)
        self.timeline = timeline
        self.warnings: list[Fault] = []
        self._read: dict[tuple[Located, Aggregate | None], Floats] = {}
        self._asked_for: dict[str, None] = {}
        self._basin_readings: dict[Located, tuple[str, Aggregate]] = {}

    @property
    def names(self) -> list[str]:
        return [
            column.names[0] for table in self.tables for column in table.columns if column.names[0]
        ]

    @property
    def record(self) -> dict[str, Floats]:
        """The columns that the basin itself uses, by its names for them."""
        return {name: self.column(name, how) for name, how in self._basin_readings.values()}

    def __contains__(self, name: str) -> bool:
        return any(table.find(name) for table in self.tables)

    def locate(self, name: str) -> Located:
        """Find the table and the position of the one column that has this name."""
        found = [(table, column) for table in self.tables for column in table.find(name)]
        found = [(table, at) for table, at in found if table.columns[at].names[0] == name] or found
        if not found and not self.tables:
            remedy = 'Give a number, or name the file that has this column under "series".'
            raise input_error(
                f'"{name}" is not a number, and there is no series file',
                remedy,
                code=Code.UNKNOWN_COLUMN,
            )
        if not found:
            raise input_error(
                f'the series has no column "{name}"',
                suggest(name, self.names, "columns"),
                code=Code.UNKNOWN_COLUMN,
            )
        if len(found) > 1:
            files = " and ".join(dict.fromkeys(table.file for table, _ in found))
            raise input_error(
                f'{len(found)} columns of {files} are named "{name}"',
                "Rename all but one of them.",
                code=Code.DUPLICATE,
            )
        return found[0]

    def set_aggregate(self, name: str, aggregate: Aggregate) -> None:
        """Note how the basin itself reads a column. Expressions then see it in the same way."""
        self._basin_readings.setdefault(self.locate(name), (name, aggregate))

    def own_name(self, name: str) -> str:
        """Return the one name that stands for a column: the basin's, or else its header's."""
        table, column = located = self.locate(name)
        return self._basin_readings.get(located, (table.columns[column].names[0] or name,))[0]

    def aggregate(self, name: str) -> Aggregate:
        """Return how a column is put on the steps: as the basin reads it, or else summed."""
        return self._basin_readings.get(self.locate(name), (name, "sum"))[1]

    def column(self, name: str, aggregate: Aggregate | None = None) -> Floats:
        """Return a column with one number a step. By default it is aggregated as the basin does."""
        located = self.locate(name)
        aggregate = aggregate or self.aggregate(name)
        if (located, aggregate) not in self._read:
            read = self._read_undated if located[0].dates is None else self._read_dated
            self._read[located, aggregate] = read(*located, aggregate)
        self._asked_for[name] = None
        return self._read[located, aggregate]

    def used_columns(self) -> dict[str, Floats]:
        """Return each column that was read, one number a step, by each name it was asked for."""
        return {name: self.column(name) for name in list(self._asked_for)}

    def rows(self, name: str, first: np.datetime64) -> Floats:
        """Return a whole column in the order of its file, taken as days from `first`."""
        table, column = located = self.locate(name)
        days = first + np.arange(len(table))
        self._read[located, None] = self._read_in_order(table, column, days)
        return self._read[located, None]

    def used_tables(self) -> list[Table]:
        """Cut the tables down to their used columns, which give the same series again."""
        kept = []
        for table in self.tables:
            used = sorted({column for (owner, column), _ in self._read if owner is table})
            if columns := [replace(table.columns[at], cells=table.numbers(at)) for at in used]:
                kept.append(replace(table, columns=columns))
        return kept

    def _read_in_order(self, table: Table, column: int, dates: Dates) -> Floats:
        cleaned = CleanedColumn(table, column, np.arange(len(dates)), dates)
        every = np.ones(len(dates), dtype=bool)
        if faults := cleaned.faults(every):
            raise InputError(*faults)
        self.warnings += cleaned.warnings(every)
        return cleaned.values

    def _read_undated(self, table: Table, column: int, _: Aggregate) -> Floats:
        if len(table) < len(self.timeline):
            name, first = table.columns[column].names[0], self.timeline.starts[len(table)]
            problem = f'"{name}" has {len(table)} rows, and none for {first}'
            remedy = 'Add rows, or shorten the run with "end" or "steps" under time.'
            raise InputError(
                table.fault(len(table) - 1, problem, remedy, code=Code.DATES_NOT_COVERED)
            )
        return self._read_in_order(table, column, self.timeline.starts)

    def _read_dated(self, table: Table, column: int, aggregate: Aggregate) -> Floats:
        assert table.dates is not None
        timeline = grid = self.timeline
        row_spacing = spacing(table, timeline.step, timeline.calendar)
        if row_spacing.periods is not None:
            grid = _periods_of_run(row_spacing.periods, timeline)
            if aggregate == "sum":
                name = table.columns[column].names[0]
                problem = f'"{name}" has one row a {grid.step}, but the step is a {timeline.step}'
                unit = f"unit: Mm3/{grid.step}"
                raise input_error(
                    problem,
                    f"Give the column's unit, as in {{value: {name}, unit: m3/s}}, or {unit}.",
                    code=Code.WRONG_TIME_STEP,
                )
        dates, rows = table.dates, np.arange(len(table))
        if table.options.fill:
            absent = missing_dates(np.sort(dates), grid, row_spacing)
            dates, rows = np.append(dates, absent), np.append(rows, np.full(len(absent), ABSENT))
        order = np.argsort(dates, kind="stable")
        dates, rows = dates[order], rows[order]
        steps = grid.index(dates)
        used = (steps >= 0) & (steps < len(grid))
        cleaned = CleanedColumn(table, column, rows, dates)
        if faults := find_row_faults(
            table, dates[used], rows[used], grid, row_spacing
        ) + cleaned.faults(used):
            raise InputError(*faults)
        self.warnings += cleaned.warnings(used)
        values, steps = cleaned.values[used], steps[used]
        if row_spacing.periods is not None:
            return mean_by_day(timeline, values[grid.index(timeline.days)], aggregate)
        if aggregate == "sum" or not row_spacing.finer:
            return np.bincount(steps, weights=values).astype(float)
        if row_spacing.gap < DAY:
            return np.bincount(steps, weights=values) / np.bincount(steps)
        holding = np.searchsorted(dates[used].astype("datetime64[D]"), timeline.days, side="right")
        first_of_step = np.repeat(np.searchsorted(steps, np.arange(len(grid))), timeline.lengths)
        return mean_by_day(timeline, values[np.maximum(holding - 1, first_of_step)], aggregate)


def mean_by_day(timeline: Timeline, by_day: Floats, aggregate: Aggregate) -> Floats:
    """Average daily values over each step.

    The days are weighted so that a rate, times the step's length, is the sum of its days' volumes.
    """
    if timeline.step == "day":
        return by_day
    shares = timeline.day_shares(aggregate if aggregate in ("month", "year") else None)
    return timeline.totals(by_day * shares) / timeline.totals(shares)


def _periods_of_run(periods: Timeline, timeline: Timeline) -> Timeline:
    """Return the periods of the rows that the run touches, whether or not the table has them."""
    first = periods.edges[0]
    while first > timeline.edges[0]:
        first -= {"week": 7, "month": 1, "year": 360}[periods.step] * DAY
        first = Timeline.of_steps(periods.step, first, 0, periods.calendar).edges[0]
    longer = Timeline.between(periods.step, first, timeline.last_day, periods.calendar)
    return longer.cut(max(0, int(longer.index(timeline.edges[:1])[0])), len(longer))
