"""Made-up series files in the layouts of water agencies, and a quick way to read them."""

import calendar
import warnings

import numpy as np
import pandas as pd

import forebay
from forebay.scenarios.series.reading import read_tables
from forebay.scenarios.series.row_spacing import covered_span
from forebay.scenarios.series.series import Series
from forebay.scenarios.series.series_file import SeriesFile
from forebay.scenarios.time.timeline import Timeline

MONTHS = list(calendar.month_abbr)[1:]
CDEC = "STATION_ID,DURATION,SENSOR_NUMBER,SENSOR_TYPE,DATE TIME,OBS DATE,VALUE,DATA_FLAG,UNITS"


def text(*lines):
    """Join lines and lists of lines."""
    flat = [x for each in lines for x in ([each] if isinstance(each, str) else each)]
    return "\n".join(flat) + "\n"


def rdb(names, rows, site="09999901"):
    formats = ",".join(["14n"] * len(names.split(",")))
    table = [row.replace(",", "\t") for row in (names, formats, *rows)]
    return ["# Made up, as the USGS writes it", f"# Data provided for site {site}", "#", *table]


def days(first, values, step="D"):
    dates = pd.date_range(first, periods=len(values), freq=step).strftime("%Y-%m-%d")
    return dict(zip(dates, values, strict=True))


def flow_on(day):
    """A number that shows its own date: 214.5 is for the 14th of February."""
    return 100 * day.month + day.day + 0.5


def whole_days(first, last):
    return {f"{day:%Y-%m-%d}": flow_on(day) for day in pd.date_range(first, last)}


def yearbook_rows(first_month, absent=""):
    """The 31 rows of a page of twelve months, as lists of cells."""
    months = pd.period_range(first_month, periods=12, freq="M")
    return [
        [
            str(day),
            *(str(100 * x.month + day + 0.5) if day <= x.days_in_month else absent for x in months),
        ]
        for day in range(1, 32)
    ]


def read_series(path, column, step="day", aggregate="sum", **options):
    """Read a column over the whole steps that its table covers, by each step's first day."""
    tables = read_tables(SeriesFile(path=path.name, **options), path.parent, [column])
    table = next((each for each in tables if each.find(column)), tables[0])
    if table.dates is None:
        timeline = Timeline.of_steps(step, np.datetime64("1970-01-01"), len(table), "gregorian")
    else:
        first, over = covered_span(table, step, "gregorian")
        timeline = Timeline.between(step, first, over - 1, "gregorian")
    series = Series(tables, timeline)
    values = series.column(column, aggregate).tolist()
    for fault in [*(x for each in tables for x in each.warnings), *series.warnings]:
        warnings.warn(str(fault), forebay.InputWarning, stacklevel=2)
    return dict(zip(map(str, timeline.starts), values, strict=True))
