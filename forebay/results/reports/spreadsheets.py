"""Tables as a workbook or as CSV files, in which no name is taken for a formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from datetime import date
from itertools import chain, count
from pathlib import Path
from typing import Any

from forebay.framework.error_codes import Code
from forebay.framework.errors import file_error
from forebay.framework.formatting import printable
from forebay.framework.store.destinations import Destination, claim
from forebay.results.reports.sections import Table, is_blank

_SHEET_NAME, MOST_SHEET_ROWS, MOST_SHEET_COLUMNS = 31, 2**20, 2**14  # Excel's limits


def _distinct_names(names: Iterable[str], longest: int) -> list[str]:
    found: dict[str, str] = {}
    for name in names:
        tried = chain([name[:longest]], (f"{name[: longest - 5]}-{n}" for n in count(2)))
        free = next(each for each in tried if each.casefold() not in found)
        found[free.casefold()] = free
    return list(found.values())


def write_workbook(tables: Sequence[Table], destination: Destination) -> Path:
    for each in tables:
        if len(each.rows) >= MOST_SHEET_ROWS or len(each.header) > MOST_SHEET_COLUMNS:
            problem = f'the table "{each.name}" is too large for a sheet'
            remedy = "Export the tables as .csv."
            raise file_error(destination.path, problem, remedy, code=Code.TOO_LARGE)
    with destination.writing() as part:
        part.write_bytes(_workbook_bytes(tables))
    return destination.written


def _workbook_bytes(tables: Sequence[Table]) -> bytes:
    """Make the workbook. Its sheets wait in temporary files, so this too can fill a disk."""
    from openpyxl import Workbook

    book, packed = Workbook(write_only=True), io.BytesIO()
    try:
        _add_sheets(book, tables)
        book.save(packed)
    except BaseException as error:
        for sheet in book.worksheets:  # or each would fail again, aloud, when it is collected
            for stream in (sheet._rows, sheet._writer):
                with suppress(Exception):
                    stream.close()
        if type(error).__name__ == "SerialisationError":  # lxml's, which may not be installed
            raise OSError(f"a temporary file failed with {error}") from error
        raise
    return packed.getvalue()


def _add_sheets(book: Any, tables: Sequence[Table]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def text(sheet: Any, words: str, bold: bool = False) -> Any:
        cell = WriteOnlyCell(sheet, printable(words))
        cell.data_type = "s"
        if bold:
            cell.font = Font(bold=True)
        if words.startswith(("=", "+", "-", "@")):  # so that it stays text when it is edited
            cell.quotePrefix = True
        return cell

    titles = _distinct_names(
        (re.sub(r"[][:*?/\\']", "", printable(x.name)) for x in tables), _SHEET_NAME
    )
    for title, each in zip(titles, tables, strict=True):
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "B2"
        for at, column in enumerate(zip(each.header, *each.rows[:50], strict=True), 1):
            widest = max((len(x) for x in column if isinstance(x, str)), default=0)
            sheet.column_dimensions[get_column_letter(at)].width = min(max(widest + 2, 12), 60)
        sheet.append([text(sheet, name, bold=True) for name in each.header])
        for row in each.rows:
            sheet.append(
                [text(sheet, x) if isinstance(x, str) else _number_or_date(x) for x in row]
            )


def _number_or_date(cell: Any) -> Any:
    if isinstance(cell, date) and cell.year < 1900:  # where Excel's dates begin
        return cell.isoformat()
    return None if is_blank(cell) else cell


def write_csv(tables: Sequence[Table], first: Destination, overwrite: bool) -> list[Path]:
    """Write the first table to its destination, and each of the others to a file beside it."""
    names = _distinct_names(
        (re.sub(r"\W+", "-", each.name.lower()).strip("-") for each in tables[1:]), 60
    )
    others = [first.path.with_stem(f"{first.path.stem}-{name}") for name in names]
    with ExitStack() as whole:  # so that none is put in place until all are written
        destinations = [first, *(whole.enter_context(claim(path, overwrite)) for path in others)]
        for destination, table in zip(destinations, tables, strict=True):
            part = whole.enter_context(destination.writing())
            # Excel needs the byte-order mark to read UTF-8.
            with part.open(
                "w", encoding="utf-8-sig", errors="backslashreplace", newline=""
            ) as file:
                csv.writer(file).writerows(
                    map(_guard_formula, row) for row in (table.header, *table.rows)
                )
    return [each.written for each in destinations]


def _guard_formula(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and re.match(r"\s*[-=+@]", cell):
        return f"'{cell}"
    return None if is_blank(cell) else cell
