"""The used columns of a series file, as a group of a result."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from forebay.framework.store.variables import labels
from forebay.scenarios.series.missing_codes import is_among
from forebay.scenarios.series.series_file import SeriesFile
from forebay.scenarios.series.tables import Column, Table

_RULES = "gaps"  # an attribute that the first results lack
_WITHIN_THE_RECORD = "filled only between measurements"


def stored_table(table: Table) -> xr.Dataset:
    meaning = {"long_name": "the used columns, as read", "units": "1"}
    options = table.options.model_copy(update={"path": Path(table.file).name})
    dataset = xr.Dataset(
        {"numbers": (("column", "row"), np.array([each.cells for each in table.columns]), meaning)},
        coords={"column": labels("column", (each.names[0] for each in table.columns))},
        attrs={
            "names": json.dumps([each.names for each in table.columns], ensure_ascii=False),
            "options": json.dumps(options.model_dump(exclude_none=True), ensure_ascii=False),
            "written_in": table.calendar,
            _RULES: _WITHIN_THE_RECORD,
        },
    )
    if table.dates is not None:
        encoding = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}
        meaning = {"long_name": "date of the row"}
        dataset.coords["date"] = xr.Variable("row", table.dates, meaning, encoding)
    if table.offsets is not None:
        meaning = {"long_name": "time by which the row's clock is ahead of UTC", "units": "s"}
        dataset["utc_offset"] = xr.Variable("row", table.offsets.astype(np.int32), meaning)
    return dataset


def restored_table(dataset: xr.Dataset) -> Table:
    dates = dataset["date"].values.astype("datetime64[s]") if "date" in dataset.coords else None
    offsets = dataset["utc_offset"].values.astype(np.int64) if "utc_offset" in dataset else None
    names = map(tuple, json.loads(dataset.attrs["names"]))
    columns = list(map(Column, names, dataset["numbers"].values))
    options = SeriesFile(**json.loads(dataset.attrs["options"]))
    table = Table(
        options.path, columns, dates, options, dataset.attrs["written_in"], offsets=offsets
    )
    return table if _RULES in dataset.attrs else _as_first_released(table)


def _as_first_released(table: Table) -> Table:
    """Let an early result run as it did, when gaps at a record's ends took the nearest value.

    Its numbers were accepted then, so none of them is now taken for a code.
    """
    order = np.arange(len(table)) if table.dates is None else np.argsort(table.dates, kind="stable")
    columns = []
    for at, column in enumerate(table.columns):
        numbers = table.numbers(at)
        numbers = np.where(is_among(numbers, table.missing_codes), np.nan, numbers)
        known = np.flatnonzero(np.isfinite(numbers[order]))
        if table.options.fill in ("linear", "previous") and len(known):
            numbers[order[: known[0]]] = numbers[order[known[0]]]
            numbers[order[known[-1] :]] = numbers[order[known[-1]]]
        columns.append(replace(column, cells=numbers))
    return replace(table, columns=columns, options=table.options.model_copy(update={"missing": []}))
