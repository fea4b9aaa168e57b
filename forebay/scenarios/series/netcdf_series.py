"""The series in a NetCDF file: variables along time, or along time and one labelled dimension."""

from pathlib import Path
from typing import Any

import numpy as np

from forebay.framework.error_codes import Code
from forebay.framework.errors import file_error
from forebay.scenarios.series.dates import BadDateError, parse_dates
from forebay.scenarios.series.series_file import SeriesFile
from forebay.scenarios.series.tables import Column, Table

MOST_NUMBERS = 200_000_000


def read_netcdf(path: Path, options: SeriesFile) -> Table:
    import xarray as xr

    any_calendar = xr.coders.CFDatetimeCoder(use_cftime=True)
    try:
        with xr.open_dataset(
            path, engine="netcdf4", decode_times=any_calendar, decode_timedelta=False
        ) as dataset:
            times = [
                each for each in dataset.variables.values() if each.ndim == 1 and holds_dates(each)
            ]
            if not times:
                raise file_error(
                    path,
                    "there is no time coordinate",
                    'Give the time variable units such as "days since 1970-01-01".',
                    code=Code.TABLE_LAYOUT,
                )
            time_dimension = str(times[0].dims[0])
            arrays = [
                a
                for a in dataset.data_vars.values()
                if time_dimension in a.dims and a.dtype.kind in "fiu"
            ]
            if sum(array.size for array in arrays) > MOST_NUMBERS:
                raise file_error(
                    path,
                    f"the file holds over {MOST_NUMBERS:,} numbers",
                    "Save only the sites that are used.",
                    code=Code.TOO_LARGE,
                )
            columns = [
                column for array in arrays for column in _variable_columns(array, time_dimension)
            ]
            stamps = times[0].values
            if (bounds := times[0].attrs.get("bounds")) in dataset.variables:
                stamps = dataset[bounds].values[:, 0]  # a model may stamp an interval at its end
            texts = [time.isoformat(" ", "seconds") for time in stamps]
    except (OSError, RuntimeError, ValueError) as error:
        raise file_error(
            path,
            f"the file cannot be read as NetCDF ({error})",
            "Check that the file is whole, and check the units of its time variable.",
            code=Code.FILE_DAMAGED,
        ) from None
    if not columns:
        raise file_error(
            path,
            "no variable is a series",
            "Give each site a variable along time.",
            code=Code.TABLE_LAYOUT,
        )
    try:
        dates, calendar = parse_dates(texts, options.model_copy(update={"calendar": "gregorian"}))
    except BadDateError as error:
        raise file_error(
            path, error.problem, "Convert the file to the standard calendar.", code=error.code
        ) from None
    return Table(str(path), columns, dates, options, calendar)


def holds_dates(variable: Any) -> bool:
    return bool(
        variable.size and variable.dtype == object and hasattr(variable.values[0], "calendar")
    )


def _variable_columns(array: Any, time_dimension: str) -> list[Column]:
    others = [name for name in array.dims if name != time_dimension]
    wide = [name for name in others if array.sizes[name] > 1] or others[-1:]
    array, unit = (
        array.squeeze([name for name in others if name not in wide]),
        array.attrs.get("units"),
    )
    if array.ndim == 1:
        return [Column((str(array.name),), np.asarray(array.values, dtype=float), unit)]
    if array.ndim > 2:
        return []
    named = [
        each
        for each in array.coords.values()
        if each.dims == (wide[0],) and each.dtype.kind in "OSU"
    ]
    labels = (named[0] if named else array[wide[0]]).values
    sites = [
        (label.decode() if isinstance(label, bytes) else str(label)).strip() for label in labels
    ]
    rows = np.asarray(array.transpose(..., time_dimension).values, dtype=float)
    alone = (str(array.name),) if len(sites) == 1 else ()
    return [
        Column((*alone, s, f"{array.name} {s}"), row, unit)
        for s, row in zip(sites, rows, strict=True)
    ]
