"""Reading tables from a series file of any kind, or from columns in memory."""

import gc
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.framework.files.encodings import read_text
from forebay.framework.files.options import resolve_path
from forebay.framework.store.result_files import is_netcdf
from forebay.scenarios.series.formats.dss import is_dss, read_dss
from forebay.scenarios.series.formats.hydstra import without_hydstra_notes
from forebay.scenarios.series.formats.netcdf import read_netcdf
from forebay.scenarios.series.formats.nrfa import with_nrfa_header
from forebay.scenarios.series.formats.text import split_text
from forebay.scenarios.series.formats.workbooks import is_workbook, read_sheets
from forebay.scenarios.series.formats.zrxp import is_zrxp, read_zrxp
from forebay.scenarios.series.grids import MOST_BYTES, Grid
from forebay.scenarios.series.layouts.detection import find_tables
from forebay.scenarios.series.series_file import SeriesFile
from forebay.scenarios.series.tables import Table


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Python would search a long file's millions of rows for cycles again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_without_garbage_collection()
def read_tables(options: SeriesFile, folder: Path, wanted: Collection[str]) -> list[Table]:
    """Read the tables of a series file, whose kind is told by its content and not by its name.

    The `wanted` columns choose among a workbook's sheets.
    """
    path = resolve_path(folder, options.path)
    if is_workbook(path):
        grids = read_sheets(path, options.sheet, wanted)
    elif options.sheet is not None:
        remedy = 'Remove the option "sheet".'
        raise input_error(
            f"{path} is not a workbook", remedy, "sheet", code=Code.KEY_NOT_APPLICABLE
        )
    elif is_netcdf(path) or is_dss(path):
        check_no_choice_of_rows(options, path)
        return read_dss(path, options, wanted) if is_dss(path) else [read_netcdf(path, options)]
    else:
        grids = [_read_text_file(path, options)]
    grids = [without_hydstra_notes(with_nrfa_header(grid)) for grid in grids]
    return [table for grid in grids for table in find_tables(grid, options, wanted)]


def check_no_choice_of_rows(options: SeriesFile, path: Path) -> None:
    if options.where is not None:
        problem = f"{path} is not a table of rows, and each of its series has a name of its own"
        remedy = 'Remove the option "where", and name the series as you would a column.'
        raise input_error(problem, remedy, "where", code=Code.KEY_NOT_APPLICABLE)


def _read_text_file(path: Path, options: SeriesFile) -> Grid:
    text, warning = read_text(path, MOST_BYTES, options.encoding)
    grid = read_zrxp(path, text) if is_zrxp(text) else split_text(path, text, options.columns or ())
    return replace(grid, warnings=(warning,) if warning else ())


def table_in_memory(columns: Any) -> Table:
    """Make a table from a mapping of columns, or a DataFrame dated by its index or a column."""
    import pandas as pd

    try:
        frame = pd.DataFrame(dict(columns) if isinstance(columns, Mapping) else columns)
    except (ValueError, TypeError) as error:
        raise input_error(
            f"the series do not form a table ({error})",
            "Give columns of one length.",
            "series",
            code=Code.TABLE_LAYOUT,
        ) from None
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    if frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(names="date", allow_duplicates=True)
    rows = [[str(name) for name in frame.columns]]
    rows += [[str(cell) for cell in row] for row in frame.itertuples(index=False)]
    grid = Grid("series", rows, list(range(len(rows))), ",")
    return find_tables(grid, SeriesFile(path="series"))[0]
