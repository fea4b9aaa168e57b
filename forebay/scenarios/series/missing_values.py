"""Finding and reporting a column's missing values, and filling them on request."""

import numpy as np

from forebay.framework.arrays import Flags, Floats, Ints
from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault
from forebay.scenarios.series.numbers import is_gap
from forebay.scenarios.series.row_spacing import MOST_REPORTED, OR_MOVE_THE_RUN
from forebay.scenarios.series.tables import Table
from forebay.scenarios.time.calendars import Dates

ABSENT = -1  # in place of a row's number

_MISSING_VALUE_CODES = (
    99,
    99.9,
    99.99,
    999,
    999.9,
    999.99,
    9999,
    9999.9,
    9999.99,
    32767,
    32768,
    99999,
    99999.9,
    999999,
    9999999,
)
_HUGE = 1e19  # fill values such as 1e20 and 9.97e36


class CleanedColumn:
    """A column's `values` at some rows and dates, with its gaps filled if that was asked for."""

    def __init__(self, table: Table, column: int, rows: Ints, dates: Dates) -> None:
        self._table, self._rows, self._dates = table, rows, dates
        self._column = table.columns[column]
        self._name = f'column "{self._column.names[0]}"'
        self._raw = np.where(rows == ABSENT, np.nan, table.numbers(column)[rows])
        # Codes are compared in single precision, in which NetCDF files often hold them.
        self._raw_float32 = np.clip(self._raw, -3e38, 3e38).astype(np.float32)
        declared = np.isin(self._raw_float32, np.array(table.options.missing or [], np.float32))
        self.values: Floats = np.where(declared, np.nan, self._raw)
        self._gaps = np.isnan(self.values)
        for at in np.flatnonzero(np.isnan(self._raw) & (rows != ABSENT)).tolist():
            self._gaps[at] = is_gap(self._cell(at))  # other text is a mistake, never filled
        if table.options.fill and self._gaps.any() and not np.isnan(self.values).all():
            self.values = np.where(self._gaps, self._fill_values(), self.values)

    def _cell(self, at: int) -> str:
        return str(self._column.cells[self._rows[at]])

    def _day(self, at: int) -> np.datetime64:
        return self._dates[at].astype("datetime64[D]")

    def _fill_values(self) -> Floats:
        known = ~np.isnan(self.values)
        if self._table.options.fill == "zero":
            return np.zeros(len(known))
        if self._table.options.fill == "previous":
            return self.values[np.maximum.accumulate(np.where(known, np.arange(len(known)), 0))]
        position = np.arange(len(known))
        return np.interp(position, position[known], self.values[known])

    def faults(self, used: Flags) -> list[Fault]:
        faults = []
        bad = np.flatnonzero(used & ~np.isfinite(self.values) & (self._rows != ABSENT))
        for at in bad[:MOST_REPORTED].tolist():
            kind = "a missing value" if np.isfinite(self._raw[at]) else "not a number"
            what = f'holds "{self._cell(at)}", which is {kind},' if self._cell(at) else "is blank"
            problem = f"{self._name} {what} on {self._day(at)}"
            if len(bad) > MOST_REPORTED and at == bad[MOST_REPORTED - 1]:
                problem += f", and lacks a number in {len(bad) - MOST_REPORTED:,} later rows"
            fill = ', give the series file "fill: linear"' if self._gaps[at] else ""
            remedy = f"Write the number{fill}{OR_MOVE_THE_RUN}."
            code = Code.MISSING_DATA if self._gaps[at] else Code.INVALID_NUMBER
            faults.append(self._table.fault(self._rows[at], problem, remedy, code=code))
        return faults + self._find_missing_value_codes(used, certain=True)

    def warnings(self, used: Flags) -> list[Fault]:
        warnings = self._find_missing_value_codes(used, certain=False)
        if len(filled := np.flatnonzero(used & self._gaps)):
            problem = (
                f"{len(filled):,} gaps in {self._name} are filled, from {self._day(filled[0])} on"
            )
            warnings.append(
                Fault(
                    problem,
                    'The series file\'s option "fill" asks for this.',
                    file=self._table.file,
                    code=Code.MISSING_DATA,
                )
            )
        return warnings

    def _find_missing_value_codes(self, used: Flags, certain: bool) -> list[Fault]:
        """Report numbers such as -9999 that are likely to be codes for a missing value.

        A code is `certain` where it lies outside the range of the column's other numbers.
        """
        declared = self._table.options.missing
        if declared == [] or (declared and certain):  # then any other code gets only a warning
            return []
        size = np.abs(self._raw_float32)
        listed = np.isin(size, np.array(_MISSING_VALUE_CODES, np.float32))
        likely = (listed & ((self._raw < 0) | (size >= 9999))) | (
            np.isfinite(self._raw) & (size > _HUGE)
        )
        others = self._raw[~likely & np.isfinite(self._raw)]
        if not len(others):  # a steady 9999 is a way to write "plenty"
            others = np.abs(self._raw[likely])
        top = np.where(size < 99999, 3, 1) * others.max(initial=0)  # a real 9999 is not so rare
        outside = (self._raw < others.min(initial=0)) | (self._raw > top)
        doubtful = np.where(outside, bool(declared), (self._raw < 0) | (size >= 99999))
        found = likely & used & ~self._gaps & (outside if certain else doubtful)
        return [
            self._table.fault(
                self._rows[at],
                f"{self._name} holds {self._raw[at]:g} on {self._day(at)}, "
                "which is likely a code for a missing value",
                f'Give the series file "missing: [{self._raw[at]:g}]" and "fill: linear"; '
                'or "missing: []" if it is real.',
                code=Code.MISSING_DATA,
            )
            for at in np.flatnonzero(found)[:MOST_REPORTED].tolist()
        ]
