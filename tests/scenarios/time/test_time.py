import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import forebay
from forebay.scenarios.time.calendars import month_of, month_start
from tests.support.basins import faults, one_dam, trace


def required(demand, start, steps, step="day", series=None, **time):
    time = {"step": step, "start": start, "steps": steps, **time}
    model = one_dam(town={"demand": demand}, time=time, series=series)
    return trace(forebay.simulate(model), "required", "town")


def starts(result):
    return result["time"].values.astype("datetime64[D]").astype(str).tolist()


def test_a_week_takes_monthly_values_by_its_days_in_each_month():
    months = [7, 14, *[0] * 10]
    assert required(months, "2001-01-22", 3, "week") == approx([7, 3 + 8, 14])
    by_month = {"value": [31, 56, *[0] * 10], "unit": "Mm3/month"}
    assert required(by_month, "2001-01-22", 3, "week") == approx([7, 3 + 8, 14])
    assert required("1 m3/s", "2001-01-22", 1, "week") == approx([0.6048])


def test_series_under_weekly_steps():
    days = pd.DataFrame({"q": np.arange(15.0)}, index=pd.date_range("2001-01-03", periods=15))
    with pytest.warns(forebay.InputWarning, match="1 rows"):
        result = forebay.simulate(one_dam(dam={"inflow": "q"}, series=days, time={"step": "week"}))
    assert (starts(result), trace(result, "inflow", "dam")) == (
        ["2001-01-03", "2001-01-10"],
        [21, 70],
    )
    months = {"date": ["2001-01-31", "2001-02-28"], "q": [31, 56]}
    rate = {"value": "q", "unit": "Mm3/month"}
    assert required(rate, "2001-01-22", 3, "week", months) == approx([7, 3 + 8, 14])


def test_weekly_yearly_and_ten_day_rows():
    weeks = {"date": ["2001-01-01", "2001-01-08"], "q": [7, 14]}
    assert required({"value": "q", "unit": "Mm3/week"}, "2001-01-07", 2, series=weeks) == approx(
        [1, 2]
    )
    years = {"date": ["2001-09-30", "2002-09-30"], "q": [365, 730]}
    assert required({"value": "q", "unit": "Mm3/year"}, "2001-09-01", 2, "month", years) == approx(
        [30, 62]
    )
    tens = {"date": [f"2001-{m}-{d}" for m in (2, 3) for d in (1, 11, 21)], "q": [0, 0, 30] * 2}
    assert required({"value": "q", "unit": "Mm3/day"}, "2001-02-01", 2, "month", tens) == approx(
        [240, 330]
    )


def test_hourly_rows():
    hours = pd.DataFrame(
        {"q": [1.0] * 24 + [3.0] * 24}, index=pd.date_range("2001-01-01", periods=48, freq="h")
    )
    assert required("q", "2001-01-01", 2, series=hours) == [24, 72]
    assert required({"value": "q", "unit": "m3/s"}, "2001-01-01", 2, series=hours) == approx(
        [0.0864, 0.2592]
    )


def test_a_day_of_year_profile_stays_on_its_dates():
    common, leap = list(range(1, 366)), list(range(1, 367))
    assert required(common, "2024-02-28", 3) == [59, 59, 60]
    assert required(common, "2023-02-28", 2) == [59, 60]
    assert required(leap, "2024-02-28", 3) == [59, 60, 61]
    assert required(leap, "2023-02-28", 2) == [59, 61]
    assert required(common, "2024-12-31", 2) == [365, 1]
    assert required(common, "2023-01-01", 1, "month") == [31 * 32 / 2]


def test_a_profile_from_october_in_a_column():
    profile = {"day_of_year": "use", "first_month": 10}
    series = {"use": list(range(1, 366))}
    assert required(profile, "2024-09-30", 2, series=series) == [365, 1]
    assert required(profile, "2024-01-01", 1, series=series) == [93]


def test_a_list_as_long_as_a_year_and_as_the_run_is_ambiguous():
    assert (
        "each step, or one for each day"
        in faults(lambda: required([1] * 365, "2001-10-01", 365))[0]
    )


def test_solar_hijri_new_years_and_month_lengths():
    new_years = month_start(12 * np.array([1348, 1375, 1399, 1400, 1403, 1404]), "solar-hijri")
    expected = ["1969-03-21", "1996-03-20", "2020-03-20", "2021-03-21", "2024-03-20", "2025-03-21"]
    assert new_years.astype(str).tolist() == expected
    months = np.arange(12 * 1300, 12 * 1450)
    firsts = month_start(months, "solar-hijri")
    assert (month_of(firsts, "solar-hijri") == months).all()
    assert (month_of(firsts - 1, "solar-hijri") == months - 1).all()


@pytest.mark.parametrize(
    "rows",
    [
        "date,q\n1399/11/01,1\n1399/12/01,2\n1400/01/01,3\n",
        "تاریخ,q\n۱۳۹۹/۱۱/۳۰,۱\n۱۳۹۹/۱۲/۳۰,۲٫۰\n۱۴۰۰/۰۱/۳۱,۳\n",  # noqa: RUF001
        "سال,ماه,q\n1399,بهمن,1\n1399,اسفند,2\n1400,فروردین,3\n",
    ],
)
def test_solar_hijri_months(rows, tmp_path):
    (tmp_path / "q.csv").write_text(rows, "utf-8")
    keys = {
        "dam": {"inflow": {"value": "q", "unit": "Mm3/day"}},
        "town": {"demand": list(range(1, 13))},
        "series": tmp_path / "q.csv",
    }
    result = forebay.simulate(one_dam(**keys, time={"step": "month", "calendar": "solar-hijri"}))
    assert starts(result) == ["2021-01-20", "2021-02-19", "2021-03-21"]
    assert trace(result, "inflow", "dam") == [30, 60, 93]
    assert trace(result, "required", "town") == [11, 12, 1]
    result.save(tmp_path / "out.nc")
    assert forebay.simulate(tmp_path / "out.nc").dataset.equals(result.dataset)
    with pytest.warns(forebay.InputWarning, match="calendar: solar-hijri"):
        forebay.simulate(one_dam(**keys, time={"step": "month"}))


def test_a_warm_up_is_simulated_but_not_scored():
    time = {"step": "month", "start": "2001-01-01", "steps": 4, "warmup": 2}
    model = one_dam(dam={"initial": 0, "inflow": {"schedule": [0, 15, 0, 10]}}, time=time)
    study = forebay.Study(
        simulator={"type": "network", "basin": model},
        objectives={"msi": {"minimize": "msi(town)"}, "asked": {"minimize": "sum(town.demand)"}},
        constraints=["supply(town) >= 5"],
    )
    result = forebay.simulate(study)
    assert (result.objectives, result.feasible) == ({"msi": 12.5, "asked": 20}, True)
    assert (result.demands["town"]["msi"], trace(result, "supply", "town")) == (
        12.5,
        [0, 10, 5, 10],
    )
    assert "nothing to score" in faults(lambda: one_dam(time=time | {"warmup": 4}))[0]


@pytest.mark.parametrize("first", [1, 2001])
@pytest.mark.slow
def test_two_thousand_years_are_written_and_read_back(first, tmp_path):
    rows = "".join(f"{first + m // 12},{m % 12 + 1},{m % 23}\n" for m in range(24_000))
    (tmp_path / "q.csv").write_text("year,month,q\n" + rows)
    result = forebay.simulate(
        one_dam(dam={"inflow": "q"}, series=tmp_path / "q.csv", time={"step": "month"})
    )
    result.save(tmp_path / "out.nc")
    assert starts(result)[::23_999] == [f"{first:04}-01-01", f"{first + 1999}-12-01"]
    assert forebay.open_run(tmp_path / "out.nc").dataset.equals(result.dataset)
    assert forebay.simulate(tmp_path / "out.nc").dataset.equals(result.dataset)
    with xr.open_dataset(
        tmp_path / "out.nc", decode_times=xr.coders.CFDatetimeCoder(use_cftime=True)
    ) as plain:
        assert plain["time"].values[-1].year == first + 1999
    assert result.plot().axes
