"""Dates and times of day, as agencies write them. Every number is made up."""

import pandas as pd
import pytest
from pytest import approx

import forebay
from tests.support.basins import faults
from tests.support.series_files import days, rdb, text

QUARTERS = pd.date_range("2003-01-30", periods=12, freq="6h")
WRITTEN = [
    *("%Y%m%d %H%M", "%Y%m%d%H%M", "%Y%m%d%H%M%S", "%Y%m%d%H", "%Y%m%dT%H%M%SZ", "%Y%m%d/%H%M"),
    *("%Y%m%d %H:%M", "%Y%m%d_%H%M", "%Y-%m-%d %H%M", "%Y-%m-%dT%H", "%Y-%m-%d_%H:%M:%S"),
    *("%d%b%Y %H%M", "%d%b%Y, %H:%M", "%d %b %Y %H:%M", "%d%b%Y:%H:%M:%S", "%H:%M:%S %d/%m/%Y"),
    *("%m/%d/%Y %I:%M %p", "%Y-%m-%d %H:%M EST", "%Y-%m-%dT%H:%M:%S.000+10:00", "%Y-%j %H:%M"),
    *("%Y年%m月%d日 %H:%M", "%d.%m.%Y %H:%M Uhr"),
]
IN_COLUMNS = {
    "DATE;TIME": "%Y%m%d;%H%M",
    "Date;Hour": "%Y-%m-%d;%-H",
    "Time;Date": "%H:%M;%d.%m.%Y",
    "date;hhmm": "%Y-%m-%d;%-H%M",
    "date;time": "%m/%d/%Y;%I:%M %p",
    "year;month;day;hour": "%Y;%m;%d;%H",
    "YYYY;MM;DD;hh;mn": "%Y;%m;%d;%H;%M",
    "year;doy;hhmm": "%Y;%j;%H%M",
    "year_nu;month_nu;day_nu;time": "%Y;%m;%d;%H:%M",
}


def stamped(header, form):
    cells = (f"{at:{form.replace('%-H', str(at.hour))}}" for at in QUARTERS)
    return [f"{header};river", *(f"{x};{at.day}" for x, at in zip(cells, QUARTERS, strict=True))]


@pytest.mark.parametrize("header", ["DATE TIME", "when"])
@pytest.mark.parametrize("form", WRITTEN)
def test_rows_within_a_day_are_summed_however_they_are_stamped(read, header, form):
    assert read(stamped(header, form)) == days("2003-01-30", [120, 124, 4])


@pytest.mark.parametrize("header", IN_COLUMNS)
def test_the_time_of_day_in_columns_of_its_own(read, header):
    assert read(stamped(header, IN_COLUMNS[header])) == days("2003-01-30", [120, 124, 4])


@pytest.mark.parametrize(
    ("header", "form"),
    [("Year,Day", "%Y,%j"), ("yr,jday", "%Y,%j"), ("date", "%Y%j"), ("t", "%Y-%j"), ("", "%Y%j")],
)
def test_a_year_and_a_day_of_the_year(read, header, form):
    rows = [f"{at:{form}},{at.day}" for at in pd.date_range("2004-12-29", periods=5)]
    assert read([f"{header},river", *rows]) == days("2004-12-29", [29, 30, 31, 1, 2])


def test_day_366_of_a_common_year_is_refused(refusal):
    assert ":3: there is no such date" in refusal(["year,doy,river", "2003,365,1", "2003,366,2"])


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Date,Time", "0{d}Jan2000,{h:02}:00"),
        ("Date / Time", "0{d}Jan2000 {h:02}00"),
        ("Date,HE", "2000-01-0{d},{h}"),
        ("year,month,day,hour", "2000,1,{d},{h}"),
    ],
)
def test_hours_from_one_to_twenty_four_are_one_day(read, header, form):
    rows = [f"{form.format(d=d, h=h)},{d}" for d in (1, 2) for h in range(1, 25)]
    assert read([f"{header},river", *rows]) == days("2000-01-01", [24, 48])


def test_periods_that_end_at_midnight_need_a_word_to_say_so(read, inflows):
    ends = pd.date_range("2000-01-01 06:00", periods=12, freq="6h")
    rows = [f"{at:%Y-%m-%d %H:%M},{n // 4 + 1}" for n, at in enumerate(ends)]
    expected = days("2000-01-01", [4, 8, 12])
    assert read(["time,river", *rows], dated_at="end") == expected
    assert read(["Period ending,river", *rows]) == expected
    assert read(["time,river", "Type,PER-CUM", *rows]) == expected
    with pytest.warns(forebay.InputWarning, match="dated_at: end"):
        assert read(["time,river", *rows]) == days("2000-01-02", [7, 11])
    assert inflows(text("time,river", rows), {"step": "day"}, dated_at="end") == [4, 8, 12]


CHANGES = {"2021-03-13": [24, 23, 24], "2021-11-06": [24, 25, 24]}
ZONED = {
    "time": lambda at: at.isoformat(),
    "datetime": lambda at: f"{at:%Y-%m-%d %H:%M %Z}",
    "datetime,tz_cd": lambda at: f"{at:%Y-%m-%d %H:%M,%Z}",
    "date,time,Time zone": lambda at: f"{at:%Y-%m-%d,%H:%M,%z}",
    "year,month,day,hour,UTC offset": lambda at: (
        f"{at:%Y,%m,%d,%H},{at.utcoffset().total_seconds() / 3600:g}"
    ),
}


def local_hours(first):
    end = pd.Timestamp(first) + pd.Timedelta(days=3)
    return pd.date_range(first, end, freq="h", tz="America/Denver", inclusive="left")


@pytest.mark.parametrize("first", CHANGES)
@pytest.mark.parametrize("header", ZONED)
def test_a_day_on_which_the_clocks_change_has_its_own_hours(inflows, first, header):
    content = text(f"{header},river", [f"{ZONED[header](at)},1" for at in local_hours(first)])
    assert inflows(content, {"step": "day"}) == CHANGES[first]


@pytest.mark.filterwarnings("ignore::forebay.InputWarning")
@pytest.mark.parametrize("first", CHANGES)
def test_a_gap_over_a_change_of_clocks_is_filled_by_the_time_that_passed(inflows, first):
    rows = [f"{at.isoformat()},{n}" for n, at in enumerate(local_hours(first))]
    whole = inflows(text("time,river", rows), {"step": "day"})
    holed = text("time,river", rows[:25], rows[29:])
    assert inflows(holed, {"step": "day"}, fill="linear") == approx(whole)
    assert "there is a gap" in faults(lambda: inflows(holed, {"step": "day"}))[0]


@pytest.mark.parametrize("first", CHANGES)
def test_a_change_of_clocks_with_no_zone_is_named(refusal, first):
    rows = [f"{at:%Y-%m-%d %H:%M},1" for at in local_hours(first)]
    assert "If the clocks changed" in refusal(["time,river", *rows])


def test_daily_rows_keep_their_dates_whatever_their_offsets(read):
    stamps = pd.date_range("2021-03-27", periods=4, tz="Europe/Paris")
    rows = [f"{at.isoformat()},{at.day}" for at in stamps]
    assert read(["time,river", *rows]) == days("2021-03-27", [27, 28, 29, 30])


def test_extra_readings_in_a_flood_do_not_weigh_more_in_a_mean(read):
    hours = [f"2003-01-01 {hour:02}:00,{25 if hour == 6 else 1}" for hour in range(24)]
    extra = [f"2003-01-01 06:{minute},25" for minute in (15, 30, 45)]
    assert read(["time,river", *hours, *extra], aggregate="day") == approx({"2003-01-01": 2})


def test_the_usgs_dates_its_statistics_by_year_and_month(read):
    rows = [f"USGS,09999901,00060,11,2003,{month},{month}.5" for month in (4, 5, 6)]
    lines = rdb("agency_cd,site_no,parameter_cd,ts_id,year_nu,month_nu,mean_va", rows)
    assert read(lines, "mean_va", step="month") == days("2003-04-01", [4.5, 5.5, 6.5], "MS")


UNREAD = {
    "a foreign month": ["ene 2001", "feb 2001", "mar 2001", "abr 2001"],
    "weeks": ["2001-W01", "2001-W02", "2001-W03", "2001-W04"],
    "decimal years": ["2001.042", "2001.125", "2001.208", "2001.292"],
    "a spreadsheet's days": ["36892", "36893", "36894", "36895"],
    "seconds, a day apart": [str(978307200 + 86400 * n) for n in range(4)],
}


@pytest.mark.parametrize("name", UNREAD)
def test_a_column_that_looks_like_dates_is_named_whatever_its_header(inflows, name):
    content = text("x,river", [f"{cell},{n}" for n, cell in enumerate(UNREAD[name])])
    if name != "a foreign month":
        with pytest.warns(forebay.InputWarning, match='column "x" is not read as dates'):
            assert inflows(content, {"start": "2001-01-01"}) == [0, 1, 2, 3]
    assert "date" in faults(lambda: inflows(content))[0]
    assert "has no dates" not in faults(lambda: inflows(content))[0]


@pytest.mark.parametrize(
    "cells",
    [
        [f"30 janv. 2003 à 0{hour}:15" for hour in range(5)],
        [str(1043884800 + 900 * n) for n in range(5)],
        [f"0{hour}:00" for hour in range(5)],
    ],
)
def test_rows_within_a_day_never_become_days(inflows, cells):
    content = text("time,river", [f"{cell},1" for cell in cells])
    (message,) = faults(lambda: inflows(content, {"step": "day", "start": "2003-01-30"}))
    assert 'column "time" has several rows a day' in message and "start" not in message
