"""The options of a series file. Each settles something that its content can leave open."""

from typing import Annotated, Literal

from pydantic import Field

from forebay.framework.files.options import Options, Text, Whole
from forebay.scenarios.time.calendars import Calendar

DateOrder = Literal["day-first", "month-first", "year-first"]
DecimalMark = Literal[".", ","]


class SeriesFile(Options):
    path: Text
    sheet: Text | None = None
    encoding: str | None = None
    columns: Annotated[list[Text], Field(min_length=1)] | None = None
    dates: DateOrder | None = None
    calendar: Calendar | None = None
    first_year: Whole | None = None
    year_label: Literal["start", "end"] | None = None
    decimal: DecimalMark | None = None
    missing: list[float] | None = None
    fill: Literal["linear", "previous", "zero"] | None = None
