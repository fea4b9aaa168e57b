"""Rows that do not fit their steps or their neighbours. Every number is made up."""

import pandas as pd
import pytest
from pytest import approx

import forebay
from tests.support.series_files import days

HOURS = pd.date_range("2003-01-13", periods=24, freq="h")
MONTHS_THEN_DAYS = [
    "date,river",
    [f"{x:%F},{x.days_in_month}" for x in pd.date_range("2002-01", periods=12, freq="MS")],
    [f"{x:%F},1" for x in pd.date_range("2003-01-01", "2003-12-31")],
]


@pytest.mark.parametrize("minute", [5, 20, 40, 55])
def test_an_extra_row_is_weighted_by_its_own_time(read, minute):
    lines = ["date,river", [f"{x},1" for x in HOURS], f"2003-01-13 10:{minute:02}:00,100"]
    mean = (23 * 60 + minute + 100 * (60 - minute)) / 1440
    assert read(lines, aggregate="mean") == approx({"2003-01-13": mean})


def test_a_clocks_jitter_leaves_the_rows_equal(read):
    rows = [f"{x + pd.Timedelta(minutes=3 * (x.hour == 10))},{x.hour}" for x in HOURS]
    assert read(["date,river", rows], aggregate="mean") == approx({"2003-01-13": 11.5})


def test_months_before_days_are_not_reported_as_gaps_to_fill(refusal):
    said = refusal(MONTHS_THEN_DAYS, step="month")
    assert "from 2002-01-01 the rows are 31 days apart, but most are 1 day apart" in said
    assert "fill: linear" not in said


def test_to_fill_between_months_before_days_is_a_warning(read):
    with pytest.warns(forebay.InputWarning) as caught:
        read(MONTHS_THEN_DAYS, step="month", fill="linear")
    assert "filled as if rows were missing" in str(caught[0].message)


def test_weekly_volumes_on_monthly_steps_are_a_warning(read):
    lines = ["date,river", [f"{x:%F},7" for x in pd.date_range("2003", periods=9, freq="7D")]]
    with pytest.warns(forebay.InputWarning, match="counts wholly in the month of its date"):
        assert read(lines, step="month") == days("2003-01", [35, 28], "MS")
