"""A table whose rows and columns have been found, but whose dates have not yet been read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from forebay.framework.errors import Fault
from forebay.scenarios.series.grids import Grid
from forebay.scenarios.series.header_words import fold_name

DAY_OF_YEAR = 0  # in place of a month


class DateParts(NamedTuple):
    """A row's date from separate cells. Its year may be the label of a water year."""

    year: str
    names_both_years: bool  # as 1972/73 does
    month: int
    day: str
    clock: str = ""


class Years(NamedTuple):
    """What a header says of the years in `DateParts`."""

    line: int
    are_water_years: bool
    first_month: int | None = None  # where the order of its columns shows it
    has_days: bool = True  # or else each row is a whole month or year


@dataclass(frozen=True)
class Page:
    """Which of its file's tables one is."""

    index: int  # from 0
    count: int


class Heading(NamedTuple):
    names: tuple[str, ...]  # the header's, and then any others that its column answers to
    unit: str | None = None


@dataclass(frozen=True)
class Layout:
    """The rows of one table, with a heading for each of their columns.

    Attributes:
        stamps: Each row's date, as text or as `DateParts`, or None if the rows have no dates.
        date_columns: The columns that the stamps were made from, with the day's first.
        label_columns: Those that only say which series a row belongs to.
        has_times: Whether the stamps include times of day from a column of their own.
        hour_ending: Whether the file says that each time of day ends its row's period.
        is_spread: Whether each line of the file gave many rows, as in a table of years by months.
        titles: The lines of text above the header, comments among them.
        doubt_of_joining: The warning to give if the rows of several tables are all kept.
    """

    body: Grid
    headings: list[Heading]
    stamps: Sequence[Any] | None
    date_columns: tuple[int, ...] = ()
    label_columns: tuple[int, ...] = ()
    years: Years | None = None
    has_times: bool = False
    hour_ending: bool = False
    is_spread: bool = False
    titles: tuple[str, ...] = ()
    warnings: tuple[Fault, ...] = ()
    doubt_of_joining: Fault | None = None

    @property
    def value_columns(self) -> list[int]:
        others = {*self.date_columns, *self.label_columns}
        return [at for at in range(len(self.headings)) if at not in others]

    def name(self, column: int) -> str:
        return self.headings[column].names[0]

    def find(self, name: str) -> int | None:
        """Return the first column that answers to a name."""
        names = ([fold_name(each) for each in heading.names] for heading in self.headings)
        return next((at for at, each in enumerate(names) if fold_name(name) in each), None)

    def only(self, rows: Sequence[int]) -> "Layout":
        stamps = None if self.stamps is None else [self.stamps[index] for index in rows]
        return replace(self, body=self.body.only(rows), stamps=stamps)

    def with_warning(self, warning: Fault) -> "Layout":
        return replace(self, warnings=(*self.warnings, warning))
