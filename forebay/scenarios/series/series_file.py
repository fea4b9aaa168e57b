"""The options of a series file. Each settles something that its content can leave open."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from forebay.framework.errors import Fault, InputError
from forebay.framework.files.options import Options, Text, Whole
from forebay.scenarios.time.calendars import Calendar

DateOrder = Literal["day-first", "month-first", "year-first"]
DecimalMark = Literal[".", ","]
CellValue = str | int | float | bool


def _check_where(where: Any) -> Any:
    if not isinstance(where, dict) or not where:
        raise ValueError("a column and the value to keep, as in {station: alder}")
    for value in where.values():
        if value == [] or not all(isinstance(each, CellValue) for each in as_list(value)):
            raise ValueError("each column a number, some text, or a list of them")
    return where


def _check_missing(codes: Any) -> Any:
    if not isinstance(codes, list) or not all(isinstance(x, str | int | float) for x in codes):
        raise ValueError("a list of numbers or words, as in [-999, M]")
    return codes


def as_list(value: CellValue | list[CellValue]) -> list[CellValue]:
    return value if isinstance(value, list) else [value]


class SeriesFile(Options):
    path: Text
    sheet: Text | None = None
    encoding: str | None = None
    columns: Annotated[list[Text], Field(min_length=1)] | None = None
    where: (
        Annotated[dict[Text, CellValue | list[CellValue]], BeforeValidator(_check_where)] | None
    ) = None
    dates: DateOrder | None = None
    dated_at: Literal["start", "end"] | None = None
    calendar: Calendar | None = None
    first_year: Whole | None = None
    year_label: Literal["start", "end"] | None = None
    decimal: DecimalMark | None = None
    missing: Annotated[list[float | str], BeforeValidator(_check_missing)] | None = None
    fill: Literal["linear", "previous", "zero"] | None = None


class OptionNeededError(InputError):
    """A file can be read only with another option, and `example` is one that would do."""

    def __init__(self, fault: Fault, example: dict[str, Any] | None = None) -> None:
        super().__init__(fault)
        self.example = example or {}
