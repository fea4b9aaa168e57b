"""Which cells date a row, and which period that date stands for. Every number is made up."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import forebay
from tests.support.series_files import days, read_series

DAYS = pd.date_range("2003-01-13", periods=6)
HOURS = pd.date_range("2003-01-13", periods=72, freq="h")
MONTHS = pd.date_range("2003-01-01", periods=24, freq="MS")
WEEKS = pd.date_range("2003-01-12", periods=3, freq="7D")
THREE_DAYS = days("2003-01-13", [24, 24, 24])


@pytest.mark.parametrize(
    ("header", "first", "others"),
    [
        ("Year,Month,Day", "%Y,%m,%d", ",,%d"),
        ("Year,Month,Day", "%Y,%m,%d", "%Y,,%d"),
        ("Year,doy", "%Y,%j", ",%j"),
    ],
)
def test_a_merged_year_or_month_dates_the_days_under_it(read, header, first, others):
    rows = [f"{x:{first if x.day == 1 else others}},1" for x in pd.date_range("2003", "2003-03-31")]
    assert read([f"{header},river", rows], step="month") == days("2003-01", [31, 28, 31], "MS")


def test_a_row_of_numbers_with_no_part_of_a_date_is_a_warning(read):
    with pytest.warns(forebay.InputWarning, match=":3: this row has numbers but no date"):
        read(["Year,Month,river", "2003,1,1", ",,5", "2003,2,1"], step="month")


def test_year_and_month_as_one_number_in_a_long_table(read):
    rows = [f"{station};{x:%Y%m};{x.month}" for station in (9001, 9002) for x in MONTHS]
    found = read(["station;ym;river", rows], step="month", where={"station": 9002})
    assert found == days("2003-01", [*range(1, 13)] * 2, "MS")


def test_rising_storages_beside_dates_are_not_months(read):
    storages = [150112, 160203, 171005, 180411]
    rows = [f"{x:%F},{storage}" for x, storage in zip(DAYS, storages, strict=False)]
    assert read(["date,river", rows]) == days("2003-01-13", storages)


def test_a_year_outranks_the_date_of_its_peak(read):
    lines = ["Water Year,river,Date of peak", "2001,1,2001-03-02", "2002,2,2002-03-14"]
    found = read(lines, step="month", aggregate="mean", year_label="end")
    assert found == days("2000-10", [1] * 12 + [2] * 12, "MS")


@pytest.mark.parametrize("header", ["Entered", "Checked"])
def test_the_column_headed_date_outranks_one_to_its_left(read, header):
    rows = [f"{x + pd.Timedelta('2D'):%F},{x:%F},1" for x in DAYS]
    assert read([f"{header},Date,river", rows]) == days("2003-01-13", [1] * 6)


def test_a_date_with_its_time_outranks_a_plain_one(read):
    assert read(["date,dateTime,river", [f"{x:%F},{x:%FT%T},1" for x in HOURS]]) == THREE_DAYS


def test_a_title_can_say_that_years_are_water_years(read):
    table = ["year_nu,river", "2001,1", "2002,2"]
    options = {"step": "month", "aggregate": "mean"}
    found = read(["# year_nu   Water year for value", table], year_label="end", **options)
    assert found == days("2000-10", [1] * 12 + [2] * 12, "MS")
    with pytest.warns(forebay.InputWarning, match="a title speaks of water years"):
        assert "2001-01-01" in read(["# Means by water year", table], **options)


def test_periods_that_end_at_a_midnight_written_as_0000_are_a_warning(read):
    lines = ["B,river", "Type,PER-AVER", [f"{x:%d%b%Y} 00:00,{x.day}" for x in DAYS[:2]]]
    with pytest.warns(forebay.InputWarning, match="dated_at: end"):
        read(lines)
    assert read(lines, dated_at="end") == days("2003-01-12", [13, 14])


@pytest.mark.parametrize("options", [{}, {"dated_at": "end"}])
def test_a_week_may_end_at_its_time(read, options):
    lines = ["date,river", [f"{x:%F} 24:00,{n}" for n, x in enumerate(WEEKS)]]
    assert read(lines, step="week", **options) == days("2003-01-06", [0, 1, 2], "7D")
    assert read(lines, aggregate="mean", **options) == days("2003-01-06", np.repeat([0, 1, 2], 7))


def test_a_week_in_dss_ends_at_its_time(tmp_path):
    hecdss = pytest.importorskip("hecdss")
    keys = {"units": "CFS", "data_type": "PER-AVER", "path": "/B/A/FLOW//1Week/O/"}
    with hecdss.HecDss(str(tmp_path / "g.dss")) as file:
        times = list(WEEKS.to_pydatetime())
        file.put(hecdss.RegularTimeSeries.create(values=[1, 2, 3], times=times, **keys))
    assert read_series(tmp_path / "g.dss", "A", "week") == days("2003-01-05", [1, 2, 3], "7D")


@pytest.mark.parametrize("dated_at", [None, "end"])
@pytest.mark.parametrize(
    ("header", "form"),
    [("month", "%Y-%m"), ("month", "%b %Y"), ("year,month", "%Y,%m"), ("date", "%Y-%m-00")],
)
def test_a_month_with_no_day_is_that_month(read, header, form, dated_at):
    lines = [f"{header},river", [f"{x:{form}},1" for x in MONTHS]]
    assert read(lines, step="month", dated_at=dated_at) == days("2003-01", [1] * 24, "MS")


@pytest.mark.parametrize(
    ("times", "units", "each_day"),
    [
        (np.arange(3.0), "days since 2003-01-13 00:00:00 +10:00", 1),
        (np.arange(3.0), "days since 2003-01-12 19:00:00 -05:00", 1),
        ((12 + np.arange(72) / 24).astype("f4"), "days since 2003-01-01", 24),
        ((12065 + np.arange(72) / 24).astype("f4"), "days since 1970-01-01", 24),
    ],
)
def test_netcdf_keeps_its_own_clock_to_the_second(tmp_path, times, units, each_day):
    time = ("time", times, {"units": units})
    xr.Dataset({"q": ("time", np.ones(len(times)))}, {"time": time}).to_netcdf(tmp_path / "g.nc")
    assert read_series(tmp_path / "g.nc", "q") == days("2003-01-13", [each_day] * 3)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Date       Time        river", "%m/%d/%Y %I:%M %p       1"),
        ("Date Time Half river", "%m/%d/%Y %I:%M %p 1"),
        ("Date,Time,Half,river", "%m/%d/%Y,%I:%M,%p,1"),
        ("DATE     TIME    river", "%Y%m%d %H%M%S   1.00"),
    ],
)
def test_halves_of_the_day_and_times_with_seconds(read, header, form):
    assert read([header, [f"{x:{form}}" for x in HOURS]]) == THREE_DAYS


def test_times_of_day_are_not_offered_as_a_choice_of_series(read, refusal, tmp_path):
    rows = [f"101,2003,{x.dayofyear},{100 * x.hour + 100},1" for x in HOURS]
    said = refusal(rows, columns=["station", "year", "doy", "other", "river"])
    assert 'name it "time"' in said
    assert "where" not in said
    assert read(rows, columns=["station", "year", "doy", "time", "river"]) == THREE_DAYS
    assert "time, series_1]" in forebay.check(tmp_path / "gauge.txt").text


def test_a_day_of_25_numbered_hours_is_refused_with_a_remedy(refusal):
    rows = [f"2021-11-07,{hour},1" for hour in range(1, 26)]
    assert "export the times in UTC" in refusal(["Date,Hour Ending,river", rows])


def test_a_short_year_before_a_months_name(read, refusal):
    lines = ["date,river", [f"{x:%y-%b-%d},1" for x in DAYS]]
    assert "dates: year-first" in refusal(lines, first_year=2003)
    assert read(lines, first_year=2003, dates="year-first") == days("2003-01-13", [1] * 6)


@pytest.mark.parametrize("has_header", [True, False])
@pytest.mark.parametrize(("names", "form"), [("month year", "%b %Y"), ("year month", "%Y %b")])
def test_a_months_name_in_a_column_of_its_own(read, names, form, has_header):
    flows, header = [1500 + 30 * n for n in range(24)], f"{names} river other"
    rows = [f"{x:{form}} {flow} 7" for x, flow in zip(MONTHS, flows, strict=True)]
    columns = None if has_header else header.split()
    found = read([[header] * has_header, rows], step="month", columns=columns)
    assert found == days("2003-01", flows, "MS")


def test_a_start_and_an_end_in_one_cell(read):
    rows = [f"{x:%Y.%m.%d %H:%M}-{x + pd.Timedelta('1D'):%Y.%m.%d %H:%M};1.5" for x in DAYS]
    assert read(["Datum;river", rows]) == days("2003-01-13", [1.5] * 6)
