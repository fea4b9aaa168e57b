"""The sheets of a workbook, in the format xlsx or the older xls, as grids."""

import io
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, file_error, input_error, suggest
from forebay.framework.files.encodings import first_bytes, read_bytes
from forebay.scenarios.series.grids import MOST_BYTES, Grid
from forebay.scenarios.series.header_words import fold_name
from forebay.scenarios.series.numbers import WorkbookNumber

Sheets = dict[str, Callable[[], Iterator[Sequence[Any]]]]  # the rows of each, by its name

MOST_CELLS = 50_000_000

_XLSX, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_HEADER_ROWS = 50


def is_workbook(path: Path) -> bool:
    return first_bytes(path) in (_XLSX, _XLS)


def read_sheets(
    path: Path, sheet: str | None, wanted: Collection[str], *, every: bool = False
) -> list[Grid]:
    """Read the named sheet; or else those with wanted columns; or else the first with numbers.

    Args:
        every: Read every sheet that has numbers instead.
    """
    packed = read_bytes(path, MOST_BYTES)
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles that openpyxl does not know
            sheets = _xls_sheets(packed) if packed.startswith(_XLS) else _xlsx_sheets(path, packed)
            names = _with_numbers(sheets) if every else _choose_sheets(sheets, sheet, wanted)
            grids = [_sheet_grid(path, name, sheets[name]()) for name in names]
            if every or sheet is not None or _holds_any(sheets, names[0], wanted):
                return grids
            return [_with_doubt_of_other_sheets(grids[0], sheets)]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in many libraries' many ways
        raise file_error(
            path,
            f"the workbook cannot be read ({error})",
            "Save it as xlsx with no password, or as CSV.",
            code=Code.FILE_DAMAGED,
        ) from None


def _xlsx_sheets(path: Path, packed: bytes) -> Sheets:
    import openpyxl

    parts = zipfile.ZipFile(io.BytesIO(packed)).infolist()
    if not any(part.filename.startswith("xl/") for part in parts):
        problem = "this is a zip archive, or a workbook of a kind that is not read"
        remedy = "Unpack the series file from it, or save it as xlsx."
        raise file_error(path, problem, remedy, code=Code.WRONG_KIND_OF_FILE)
    if sum(part.file_size for part in parts) > 2 * MOST_BYTES:
        problem = f"the workbook unpacks to over {2 * MOST_BYTES // 10**6} MB"
        raise file_error(path, problem, "Split it into smaller workbooks.", code=Code.TOO_LARGE)
    book = openpyxl.load_workbook(io.BytesIO(packed), read_only=True, data_only=True)
    for each in book.worksheets:
        each.reset_dimensions()  # some programs record a wrong size
    return {each.title: partial(each.iter_rows, values_only=True) for each in book.worksheets}


def _xls_sheets(packed: bytes) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(file_contents=packed, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> Any:
        """Give a cell as openpyxl would. This format holds every number and date as a float."""
        if cell.ctype == xlrd.XL_CELL_DATE:
            since = timedelta(seconds=round(cell.value * 86_400))
            zero = xlrd.xldate_as_datetime(100, book.datemode) - timedelta(100)
            return since if 0 <= cell.value <= 1 else zero + since
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer() and cell.value < 1e15:
            return int(cell.value)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return (
            xlrd.error_text_from_code[cell.value]
            if cell.ctype == xlrd.XL_CELL_ERROR
            else cell.value
        )

    def rows(sheet: Any) -> Iterator[list[Any]]:
        return (list(map(value, row)) for row in sheet.get_rows())

    return {sheet.name: partial(rows, sheet) for sheet in book.sheets()}


def _top_cells(sheets: Sheets, name: str) -> list[str]:
    return [_cell_text(cell) for row in islice(sheets[name](), _HEADER_ROWS) for cell in row]


def _with_numbers(sheets: Sheets) -> list[str]:
    return [name for name in sheets if any(x[:1].isdigit() for x in _top_cells(sheets, name))]


def _names_on(sheets: Sheets, name: str) -> set[str]:
    return set(map(fold_name, [name, *_top_cells(sheets, name)]))


def _holds_any(sheets: Sheets, name: str, wanted: Collection[str]) -> bool:
    return not _names_on(sheets, name).isdisjoint(map(fold_name, wanted))


def _with_doubt_of_other_sheets(first: Grid, sheets: Sheets) -> Grid:
    """Warn if a sheet was read only for being the first, and others have the same headers."""

    def words_on(name: str) -> set[str]:
        return {cell for cell in _top_cells(sheets, name) if cell[:1].isalpha()}

    own = words_on(first.title)
    others = {name: words_on(name) for name in _with_numbers(sheets) if name != first.title}
    alike = [name for name, words in others.items() if 2 * len(own & words) >= len(own | words)]
    if not alike:
        return first
    problem = f'only the sheet "{first.title}" is read, though "{alike[0]}" is laid out like it'
    remedy = 'Choose one with the option "sheet". If they are parts of one record, put them on one '
    remedy += "sheet, one below another."
    return replace(first, warnings=(first.fault(0, problem, remedy, code=Code.ASSUMPTION),))


def _choose_sheets(sheets: Sheets, sheet: str | None, wanted: Collection[str]) -> list[str]:
    if sheet is not None:
        if found := [name for name in sheets if fold_name(name) == fold_name(sheet)]:
            return found[:1]
        problem, remedy = f'there is no sheet "{sheet}"', suggest(sheet, sheets, "sheets")
        raise input_error(problem, remedy, "sheet", code=Code.UNKNOWN_NAME)
    numeric = _with_numbers(sheets)
    headers = {name: _names_on(sheets, name) for name in numeric}
    chosen: dict[str, None] = {}
    for column in wanted:
        holding = [name for name in numeric if fold_name(column) in headers[name]]
        if len(holding) > 1:
            remedy = f'Give the series file the option "sheet", as in "sheet: {holding[0]}".'
            problem = f'"{column}" is on several sheets: {", ".join(holding)}'
            raise input_error(problem, remedy, code=Code.DUPLICATE)
        chosen |= dict.fromkeys(holding)
    return list(chosen) or numeric[:1] or list(sheets)[:1]


def _sheet_grid(path: Path, name: str, values: Iterator[Sequence[Any]]) -> Grid:
    rows, cells = [], 0
    for row in values:
        cells += len(row) + 1
        if cells > MOST_CELLS:
            problem, remedy = f"a sheet has over {MOST_CELLS:,} cells", "Remove the unused cells."
            raise file_error(path, problem, remedy, code=Code.TOO_LARGE)
        rows.append([_cell_text(cell) for cell in row])
    width = max((at + 1 for row in rows for at, cell in enumerate(row) if cell), default=0)
    rows = [(row + [""] * width)[:width] if any(row) else [] for row in rows]
    return Grid(f"{path}[{name}]", rows, list(range(1, len(rows) + 1)), None, title=name)


def _cell_text(cell: Any) -> str:
    if type(cell) is float:
        return WorkbookNumber(cell)
    # Times that were filled down a column drift by thousandths of a second.
    if isinstance(cell, datetime) and cell.microsecond:
        cell = (cell + timedelta(seconds=0.5)).replace(microsecond=0)
    if isinstance(cell, time):
        cell = datetime.combine(datetime.min, cell) - datetime.min
    if isinstance(cell, timedelta):  # a time of day, which may be 24:00
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if cell is None else str(cell).strip()
