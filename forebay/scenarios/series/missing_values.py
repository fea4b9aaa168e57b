"""Finding and reporting a column's missing values, and filling them on request."""

import numpy as np

from forebay.framework.arrays import Flags, Floats, Ints
from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault
from forebay.scenarios.series.missing_codes import is_among, likely_codes
from forebay.scenarios.series.numbers import is_status_word
from forebay.scenarios.series.row_spacing import MOST_REPORTED, OR_MOVE_THE_RUN
from forebay.scenarios.series.tables import Table
from forebay.scenarios.time.calendars import Dates

ABSENT = -1  # in place of a row's number


class CleanedColumn:
    """A whole column's `values` in the order of time, with its gaps filled if that was asked for.

    Args:
        rows: Each value's row in the table, or `ABSENT`.
        dates: Each value's date.
        times: Each value's place in time, in any unit, along which `linear` fills.
    """

    def __init__(self, table: Table, column: int, rows: Ints, dates: Dates, times: Ints) -> None:
        self._table, self._rows, self._dates = table, rows, dates
        self._column = table.columns[column]
        self._estimated = np.isin(rows, list(table.estimates(column)))
        self._name = f'column "{self._column.names[0]}"'
        self._raw = np.where(rows == ABSENT, np.nan, table.numbers(column)[rows])
        self.values: Floats = np.where(is_among(self._raw, table.missing_codes), np.nan, self._raw)
        self.gaps = np.isnan(self.values)
        texts = np.flatnonzero(np.isnan(self._raw) & (rows != ABSENT)).tolist()
        is_gap = {cell: table.is_gap(cell) for cell in set(map(self._cell, texts))}
        self.gaps[texts] = [is_gap[self._cell(at)] for at in texts]  # other text is never filled
        self._measured = np.flatnonzero(np.isfinite(self.values))
        self._certain, self._doubtful = likely_codes(self.values)
        if table.options.missing == []:
            self._certain = self._doubtful = np.zeros(len(rows), bool)
        if table.options.fill and self.gaps.any() and len(self._measured):
            self.values = np.where(self.gaps, self._fill_values(times), self.values)

    def _cell(self, at: int) -> str:
        return str(self._column.cells[self._rows[at]])

    def _day(self, at: int) -> np.datetime64:
        return self._dates[at].astype("datetime64[D]")

    def _fill_values(self, times: Ints) -> Floats:
        every, measured = np.arange(len(times)), self._measured
        if self._table.options.fill == "zero":
            return np.zeros(len(times))
        if self._table.options.fill == "previous":
            filled = self.values[measured[np.searchsorted(measured, every, side="right") - 1]]
        else:
            filled = np.interp(times, times[measured], self.values[measured])
        return np.where((every > measured[0]) & (every < measured[-1]), filled, np.nan)

    def _drawn_on(self, used: Flags) -> Flags:
        """Mark the values from which the used gaps are filled, even outside the run."""
        drawn_on, fill = np.zeros(len(used), bool), self._table.options.fill
        if fill in ("linear", "previous"):
            filled = np.flatnonzero(used & self.gaps & np.isfinite(self.values))
            following = np.searchsorted(self._measured, filled)
            drawn_on[self._measured[following - 1]] = True
            drawn_on[self._measured[following]] |= fill == "linear"
        return drawn_on

    def faults(self, used: Flags) -> list[Fault]:
        lacking = used & ~np.isfinite(self.values)
        bad = np.flatnonzero(lacking & ((self._rows != ABSENT) | bool(len(self._measured))))
        faults = []
        for at in bad[:MOST_REPORTED].tolist():
            later = len(bad) - MOST_REPORTED if at == bad[:MOST_REPORTED][-1] else 0
            faults.append(self._lack_of_number(at, later))
        return faults + self._code_faults(self._refused_codes(used))

    def warnings(self, used: Flags) -> list[Fault]:
        suspected = (self._certain | self._doubtful) & (used | self._drawn_on(used))
        warnings = self._code_faults(suspected & ~self._refused_codes(used))
        if len(estimated := np.flatnonzero(used & self._estimated & ~self.gaps)):
            at = estimated[0]
            problem = f'{self._name} holds "{self._cell(at)}" on {self._day(at)}, which is read as '
            problem += f"an estimate of {self._raw[at]:.10g}, as are any like it"
            remedy = "Remove the letter to accept the number, or empty the cell to make it a gap."
            warnings.append(
                self._table.fault(self._rows[at], problem, remedy, code=Code.ASSUMPTION)
            )
        if len(filled := np.flatnonzero(used & self.gaps)):
            problem = (
                f"{len(filled):,} gaps in {self._name} are filled, from {self._day(filled[0])} on"
            )
            cells = {self._cell(at) for at in filled.tolist() if self._rows[at] != ABSENT}
            if words := sorted(filter(is_status_word, cells)):
                problem += f", among them those marked {', '.join(words[:MOST_REPORTED])}"
            remedy = 'The series file\'s option "fill" asks for this.'
            warnings.append(Fault(problem, remedy, file=self._table.file, code=Code.MISSING_DATA))
        return warnings

    def suspected_codes(self) -> list[float]:
        return np.unique(self._raw[self._certain | self._doubtful]).tolist()

    def _lack_of_number(self, at: int, later: int) -> Fault:
        if self._rows[at] == ABSENT or not self._cell(at):
            what = "is blank"
        else:
            is_code = np.isfinite(self._raw[at]) or self._table.is_stated_code(self._cell(at))
            what = f'holds "{self._cell(at)}", which is '
            what += "a missing value," if is_code else "not a number,"
        problem = f"{self._name} {what} on {self._day(at)}"
        if later > 0:
            problem += f", and lacks a number in {later:,} later rows"
        code = Code.MISSING_DATA if self.gaps[at] else Code.INVALID_NUMBER
        row = self._rows[at] if self._rows[at] != ABSENT else self._rows[self._rows >= 0][0]
        return self._table.fault(row, problem, self._remedy(at), code=code)

    def _remedy(self, at: int) -> str:
        if not self.gaps[at]:
            if any(map(str.isdigit, cell := self._cell(at))) or len(cell) > 20:
                return f"Write the number{OR_MOVE_THE_RUN}."
            listing = f'list "{cell}" under the option "missing" if it marks a gap'
            return f"Write the number, {listing}{OR_MOVE_THE_RUN}."
        if not len(self._measured):
            return "This column has no number at all, so name another."
        first, last = self._measured[[0, -1]]
        if first < at < last:
            return f'Write the number, give the series file "fill: linear"{OR_MOVE_THE_RUN}.'
        edge = f"begin on {self._day(first)}" if at < first else f"end on {self._day(last)}"
        return (
            f'The measurements {edge}, and only "fill: zero" makes values beyond them. '
            f"Write the number{OR_MOVE_THE_RUN}."
        )

    def _refused_codes(self, used: Flags) -> Flags:
        """Once `missing` lists some codes, any other is refused only if a gap is beside it."""
        drawn_on = self._drawn_on(used)
        if self._table.missing_codes:
            return self._certain & drawn_on
        return (self._certain & used) | ((self._certain | self._doubtful) & drawn_on)

    def _code_faults(self, found: Flags) -> list[Fault]:
        positions = np.flatnonzero(found)
        codes, firsts, counts = np.unique(
            self._raw[positions], return_index=True, return_counts=True
        )
        faults = []
        for index in np.argsort(firsts)[:MOST_REPORTED].tolist():
            at, code, more = positions[firsts[index]], codes[index], counts[index] - 1
            problem = f"{self._name} holds {code:.10g} on {self._day(at)}"
            problem += f" and in {more:,} later row{'s' * int(more > 1)}" if more else ""
            listed = ", ".join(f"{each:.10g}" for each in (*self._table.missing_codes, code))
            remedy = f'Give the series file "missing: [{listed}]" and "fill: linear"'
            remedy += "." if self._table.missing_codes else '; or "missing: []" if it is real.'
            faults.append(
                self._table.fault(
                    self._rows[at],
                    f"{problem}, which is likely a code for a missing value",
                    remedy,
                    code=Code.MISSING_DATA,
                )
            )
        return faults
