"""The sheets of an xlsx workbook, as grids."""

import io
import warnings
import zipfile
from collections.abc import Collection
from itertools import islice
from pathlib import Path
from typing import Any

from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, file_error, input_error, suggest
from forebay.framework.files.encodings import read_bytes
from forebay.scenarios.series.grids import MOST_BYTES, Grid
from forebay.scenarios.series.numbers import WorkbookNumber
from forebay.scenarios.series.tables import fold_name

MOST_CELLS = 50_000_000

_HEADER_ROWS = 50


def read_sheets(path: Path, sheet: str | None, wanted: Collection[str]) -> list[Grid]:
    """Read the named sheet; or else those with wanted columns; or else the first with numbers."""
    import openpyxl

    packed = io.BytesIO(read_bytes(path, MOST_BYTES))
    try:
        if sum(part.file_size for part in zipfile.ZipFile(packed).infolist()) > 2 * MOST_BYTES:
            raise file_error(
                path,
                f"the workbook unpacks to over {2 * MOST_BYTES // 10**6} MB",
                "Split it into smaller workbooks.",
                code=Code.TOO_LARGE,
            )
        with warnings.catch_warnings(action="ignore"):  # of styles that openpyxl does not know
            book = openpyxl.load_workbook(packed, read_only=True, data_only=True)
            sheets = {each.title: each for each in book.worksheets}
            for each in sheets.values():
                each.reset_dimensions()  # some programs record a wrong size
            return [
                _sheet_grid(path, sheets[name]) for name in _choose_sheets(sheets, sheet, wanted)
            ]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in many libraries' many ways
        raise file_error(
            path,
            f"the workbook cannot be read ({error})",
            "Save it again as xlsx.",
            code=Code.FILE_DAMAGED,
        ) from None


def _choose_sheets(sheets: dict[str, Any], sheet: str | None, wanted: Collection[str]) -> list[str]:
    if sheet is not None:
        if found := [name for name in sheets if fold_name(name) == fold_name(sheet)]:
            return found[:1]
        raise input_error(
            f'there is no sheet "{sheet}"',
            suggest(sheet, sheets, "sheets"),
            "sheet",
            code=Code.UNKNOWN_NAME,
        )
    tops = {
        name: [
            cell for row in islice(each.values, _HEADER_ROWS) for cell in row if cell is not None
        ]
        for name, each in sheets.items()
    }
    numeric = [
        name for name, top in tops.items() if any(_cell_text(cell)[:1].isdigit() for cell in top)
    ]
    headers = {
        name: {fold_name(name), *(fold_name(str(cell)) for cell in tops[name])} for name in numeric
    }
    chosen: dict[str, None] = {}
    for column in wanted:
        holding = [name for name in numeric if fold_name(column) in headers[name]]
        if len(holding) > 1:
            remedy = f'Give the series file the option "sheet", as in "sheet: {holding[0]}".'
            raise input_error(
                f'"{column}" is on several sheets: {", ".join(holding)}',
                remedy,
                code=Code.DUPLICATE,
            )
        chosen |= dict.fromkeys(holding)
    return list(chosen) or numeric[:1] or list(sheets)[:1]


def _sheet_grid(path: Path, sheet: Any) -> Grid:
    rows, cells = [], 0
    for row in sheet.values:
        cells += len(row) + 1
        if cells > MOST_CELLS:
            raise file_error(
                path,
                f"a sheet has over {MOST_CELLS:,} cells",
                "Remove the cells that are not used.",
                code=Code.TOO_LARGE,
            )
        rows.append([_cell_text(cell) for cell in row])
    width = max((at + 1 for row in rows for at, cell in enumerate(row) if cell), default=0)
    rows = [(row + [""] * width)[:width] if any(row) else [] for row in rows]
    lines = list(range(1, len(rows) + 1))
    return Grid(f"{path}[{sheet.title}]", rows, lines, None, title=sheet.title)


def _cell_text(cell: Any) -> str:
    if type(cell) is float:
        return WorkbookNumber(cell)
    return "" if cell is None else str(cell).strip()
