"""Reading tables from a series file of any kind, or from columns in memory."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from forebay.framework.error_codes import Code
from forebay.framework.errors import file_error, input_error
from forebay.framework.files.encodings import first_bytes
from forebay.framework.files.options import resolve_path
from forebay.framework.store.result_files import is_netcdf
from forebay.scenarios.series.grids import Grid, read_grid
from forebay.scenarios.series.netcdf_series import read_netcdf
from forebay.scenarios.series.series_file import SeriesFile
from forebay.scenarios.series.table_detection import find_tables
from forebay.scenarios.series.tables import Table
from forebay.scenarios.series.workbooks import read_sheets


def read_tables(options: SeriesFile, folder: Path, wanted: Collection[str]) -> list[Table]:
    """Read the tables of a series file, whose kind is told by its content and not by its name.

    The `wanted` columns choose among a workbook's sheets.
    """
    path = resolve_path(folder, options.path)
    signature = first_bytes(path)
    if signature == b"PK\x03\x04":
        return [
            t
            for grid in read_sheets(path, options.sheet, wanted)
            for t in find_tables(grid, options)
        ]
    if signature == b"\xd0\xcf\x11\xe0":
        remedy = "Save it as xlsx with no password, or as CSV."
        raise file_error(
            path, "this is an old or a locked workbook", remedy, code=Code.WRONG_KIND_OF_FILE
        )
    if options.sheet is not None:
        raise input_error(
            f"{path} is not a workbook",
            'Remove the option "sheet".',
            "sheet",
            code=Code.KEY_NOT_APPLICABLE,
        )
    if is_netcdf(path):
        return [read_netcdf(path, options)]
    return find_tables(read_grid(path, options.encoding), options)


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
