"""The series in a NetCDF file: variables along time, or along time and one labelled dimension."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.error_codes import Code
from forebay.framework.errors import file_error
from forebay.scenarios.series.clocks import SECONDS_A_DAY, zone_offset
from forebay.scenarios.series.dates import BadDateError, parse_dates
from forebay.scenarios.series.series_file import SeriesFile
from forebay.scenarios.series.tables import Column, Table
from forebay.scenarios.time.calendars import month_start

MOST_NUMBERS = 200_000_000

_MONTHS_SINCE = re.compile(
    r"(?:calendar[ _]|common[ _])?(month|year)s? +since +(\d{1,4})(?:-(\d\d?)(?:-(\d\d?))?)?\b.*",
    re.IGNORECASE,
)
_WITH_OFFSET = re.compile(
    r"(?P<local>\w+ +since +\S+?[ T](?P<hour>\d\d?):(?P<minute>\d\d?)(:[\d.]+)?)"
    r" *(?P<offset>[-+]\d\d?(:?\d\d)?)"
)
_SECONDS_IN = {"days since": SECONDS_A_DAY, "hours since": 3600, "minutes since": 60}
_ROUND_SECONDS = (1, 60, 300, 900, 3600)
_DAYS_SINCE = "days since 1970-01-01"
_MEAN_MONTH = 365.242198781 / 12  # days, as UDUNITS defines a month


@contextmanager
def open_netcdf(path: Path) -> Iterator[Any]:
    """Open a dataset with its times decoded, in any calendar. A failure to read it is a fault."""
    import xarray as xr

    any_calendar = xr.coders.CFDatetimeCoder(use_cftime=True)
    try:
        with xr.open_dataset(path, engine="netcdf4", decode_cf=False, cache=False) as raw:
            plain = _with_days(_with_plain_times(raw))
            yield xr.decode_cf(plain, decode_times=any_calendar, decode_timedelta=False)
    except (OSError, RuntimeError, ValueError, OverflowError) as error:
        raise file_error(
            path,
            f"the file cannot be read as NetCDF ({error})",
            "Check that the file is whole, and check the units of its time variable.",
            code=Code.FILE_DAMAGED,
        ) from None


def _with_plain_times(raw: Any) -> Any:
    """Keep times on the file's own clock, and free of the noise of single precision."""
    import xarray as xr

    plain = {}
    for name, variable in raw.variables.items():
        units = str(variable.attrs.get("units", "")).strip()
        local, size = _without_offset(units), _SECONDS_IN.get(" ".join(units.split()[:2]))
        if size and variable.dtype == np.float32:
            values = _rounded_times(variable.values, size)
        elif local != units:
            values = variable.values
        else:
            continue
        plain[name] = xr.Variable(variable.dims, values, variable.attrs | {"units": local})
    return raw.assign(plain)


def _without_offset(units: str) -> str:
    """The decoder would turn the times into UTC. That is right only if they count from its 0:00."""
    if not (match := _WITH_OFFSET.fullmatch(units)):
        return units
    origin = 3600 * int(match["hour"]) + 60 * int(match["minute"])
    in_utc = (origin - (zone_offset(match["offset"]) or 0)) % SECONDS_A_DAY
    return match["local"] if in_utc else units


def _rounded_times(times: Any, seconds_in_unit: int) -> Floats:
    """Round to the finest round time that single precision can tell apart at this size."""
    blur = seconds_in_unit * float(np.spacing(np.abs(times).max(initial=0)))
    grain = next((x for x in _ROUND_SECONDS if x >= blur), None)
    exact = np.asarray(times, float)
    return np.round(exact * seconds_in_unit / grain) * grain / seconds_in_unit if grain else exact


def _with_days(raw: Any) -> Any:
    """Count in days the times that are in months or years, which the decoder would refuse."""
    import xarray as xr

    counted = {}
    for name, variable in raw.variables.items():
        units = _MONTHS_SINCE.fullmatch(str(variable.attrs.get("units", "")).strip())
        if not units or (variable.attrs.get("calendar") == "360_day" and units[1] == "month"):
            continue
        bounds = variable.attrs.get("bounds")
        for each in (name, *([bounds] if bounds in raw.variables else [])):
            months = raw[each].values * (12 if units[1].lower() == "year" else 1)
            attributes = raw[each].attrs | {"units": _DAYS_SINCE, "calendar": "proleptic_gregorian"}
            attributes.pop("_FillValue", None)
            counted[each] = xr.Variable(raw[each].dims, _as_days(months, units), attributes)
    return raw.assign(counted)


def _as_days(months: Floats, units: re.Match[str]) -> Floats:
    if not (np.abs(months) < 12 * 10_000).all():
        raise ValueError("a time is missing, or is thousands of years from its origin")
    origin = 12 * int(units[2]) + int(units[3] or 1) - 1
    later_days = int(units[4] or 1) - 1
    if np.abs(2 * months - np.round(2 * months)).max(initial=0) > 0.01:  # not the calendar's months
        start = month_start(np.array(origin), "gregorian").astype(float) + later_days
        return start + np.round(months * _MEAN_MONTH, 2)
    whole, halves = np.divmod(np.round(2 * months).astype(np.int64), 2)
    starts, ends = (month_start(origin + whole + n, "gregorian").astype(float) for n in (0, 1))
    return np.minimum(starts + later_days + 15 * halves, ends - 1)


def read_netcdf(path: Path, options: SeriesFile) -> Table:
    with open_netcdf(path) as dataset:
        times = [x for x in dataset.variables.values() if x.ndim == 1 and holds_dates(x)]
        if not times:
            remedy = 'Give the time variable units such as "days since 1970-01-01".'
            raise file_error(path, "there is no time coordinate", remedy, code=Code.TABLE_LAYOUT)
        along = str(times[0].dims[0])
        arrays = [
            x for x in dataset.data_vars.values() if along in x.dims and x.dtype.kind in "fiu"
        ]
        if sum(array.size for array in arrays) > MOST_NUMBERS:
            problem = f"the file holds over {MOST_NUMBERS:,} numbers"
            raise file_error(
                path, problem, "Save only the sites that are used.", code=Code.TOO_LARGE
            )
        columns = [column for array in arrays for column in _variable_columns(array, along)]
        stamps, read_as = times[0].values, {"calendar": "gregorian"}
        if (bounds := times[0].attrs.get("bounds")) in dataset.variables:
            stamps = dataset[bounds].values[:, 0]  # a model may stamp an interval at its end
            read_as["dated_at"] = "start"
        texts = [(time + timedelta(seconds=0.5)).isoformat(" ", "seconds") for time in stamps]
    if not columns:
        remedy = "Give each site a variable along time."
        raise file_error(path, "no variable is a series", remedy, code=Code.TABLE_LAYOUT)
    try:
        dates = parse_dates(texts, options.model_copy(update=read_as)).dates
    except BadDateError as error:
        remedy = "Convert the file to the standard calendar."
        raise file_error(path, error.problem, remedy, code=error.code) from None
    return Table(str(path), columns, dates, options)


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
