"""Columns of tables, put on a timeline's steps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError, input_error, suggest
from forebay.scenarios.series.dated_columns import Aggregate, on_steps
from forebay.scenarios.series.header_words import fold_name
from forebay.scenarios.series.missing_values import CleanedColumn
from forebay.scenarios.series.tables import Table
from forebay.scenarios.time.calendars import Dates
from forebay.scenarios.time.timeline import Timeline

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
        found = self._columns_named(name)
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
            problem = f'{len(found)} columns of {files} are named "{name}"'
            others = [f'"{self._distinct_name(each)}"' for each in found[:4]]
            remedy = f"Write one of their other names: {', '.join(others)}."
            if len(set(others)) < len(others):
                remedy = "Rename all but one of them."
            raise input_error(problem, remedy, code=Code.DUPLICATE)
        return found[0]

    def _columns_named(self, name: str) -> list[Located]:
        """A column's own name comes before the others that columns answer to."""
        found = [(table, column) for table in self.tables for column in table.find(name)]
        for spell in (str, fold_name):
            if own := [(x, at) for x, at in found if spell(x.columns[at].names[0]) == spell(name)]:
                return own
        return found

    def _distinct_name(self, located: Located) -> str:
        """Return the first of a column's names that no other column has, or else its own."""
        names = located[0].columns[located[1]].names
        return next((x for x in names if x and self._columns_named(x) == [located]), names[0])

    def set_aggregate(self, name: str, aggregate: Aggregate) -> None:
        """Note how the basin itself reads a column. Expressions then see it in the same way."""
        self._basin_readings.setdefault(self.locate(name), (name, aggregate))

    def own_name(self, name: str) -> str:
        """Return the one name that stands for a column: the basin's, or else its header's."""
        located = self.locate(name)
        if located in self._basin_readings:
            return self._basin_readings[located][0]
        return self._distinct_name(located) or name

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
        """Read one row for each date. A gap among them may be filled from later rows."""
        rows = np.arange(len(table))
        beyond = dates[-1] + (dates[-1] - dates[-2:][0]) * (rows[len(dates) :] - len(dates) + 1)
        cleaned = CleanedColumn(table, column, rows, np.append(dates, beyond), rows)
        used = rows < len(dates)
        if faults := cleaned.faults(used):
            raise InputError(*faults)
        self.warnings += cleaned.warnings(used)
        return cleaned.values[used]

    def _read_undated(self, table: Table, column: int, _: Aggregate) -> Floats:
        if len(table) < len(self.timeline):
            name, first = table.columns[column].names[0], self.timeline.label(len(table))
            problem = f'"{name}" has {len(table)} rows, and none for {first}'
            remedy = 'Add rows, or shorten the run with "end" or "steps" under time.'
            raise InputError(
                table.fault(len(table) - 1, problem, remedy, code=Code.DATES_NOT_COVERED)
            )
        return self._read_in_order(table, column, self.timeline.starts)

    def _read_dated(self, table: Table, column: int, aggregate: Aggregate) -> Floats:
        values, warnings = on_steps(table, column, self.timeline, aggregate)
        self.warnings += warnings
        return values
