"""Values by date, by week and by named year, on made-up basins."""

import numpy as np
import pytest

import forebay
from forebay.scenarios.time.timeline import Timeline
from tests.support.basins import faults, one_dam, trace

RAMP = {"dates": {"01-01": 0, "01-31": 30}}
GROWTH = {"years": {2001: 1, 2003: 2}}


def dated(step, start, steps, town, dam=None, **time):
    time = {"step": step, "start": start, "steps": steps, **time}
    return one_dam(dam=dam, town={"demand": town}, time=time)


def required(*arguments, **time):
    return trace(forebay.simulate(dated(*arguments, **time)), "required", "town")


def test_dates_are_joined_round_the_new_year():
    curve = {"dates": {"01-02": 9, "12-30": 0}}
    assert required("day", "2003-12-30", 4, curve) == pytest.approx([0, 3, 6, 9])


def test_steps_hold_each_date_until_the_next():
    curve = {"dates": {"03-01": 5, "1-2": 7}, "join": "steps"}
    assert required("day", "2004-01-01", 2, curve) == [5, 7]
    assert required("day", "2004-02-28", 3, curve) == [7, 7, 5]


def test_a_long_step_takes_the_mean_of_its_days():
    assert required("week", "2001-01-01", 2, RAMP) == pytest.approx([3, 10])
    assert required("month", "2001-01-01", 1, RAMP) == pytest.approx([15])
    assert required("month", "2001-01-01", 1, RAMP | {"unit": "Mm3/day"}) == pytest.approx([465])


def test_solar_hijri_dates_and_years():
    """1403 is a leap year, whose 30 Esfand repeats the 29th."""
    time = {"calendar": "solar-hijri"}
    curve = {"dates": {"12-28": 0, "01-02": 9}}
    assert required("day", "1403/12/28", 5, curve, **time) == pytest.approx([0, 3, 3, 6, 9])
    years = {"years": {1403: 3, 1404: 4}}
    assert required("month", "1403/06/01", 2, years, year_starts=7, **time) == [3, 4]
    assert required("day", "1403/12/30", 2, list(range(52)), **time) == [51, 0]


def test_the_last_week_takes_the_odd_days():
    weeks = list(range(1, 53))
    assert required("day", "2004-12-22", 11, weeks) == [51] + [52] * 9 + [1]
    assert required("week", "2001-12-31", 1, weeks) == pytest.approx([(52 + 6 * 1) / 7])


def test_a_year_is_named_by_its_end():
    assert required("month", "2000-12-01", 50, GROWTH)[::12] == [1, 1, 1.5, 2, 2]
    assert required("month", "2001-09-01", 2, GROWTH) == [1, 1]
    assert required("month", "2001-09-01", 2, GROWTH, year_starts=10) == [1, 1.5]
    assert required("month", "2000-12-01", 37, GROWTH | {"join": "steps"})[::12] == [1, 1, 1, 2]


@pytest.mark.parametrize(
    "top",
    [
        {"dates": {"01-01": "80%", "01-03": "40%"}},
        {"dates": {"01-01": 80, "01-03": 40}, "unit": "%"},
        {"dates": {"01-01": "908 m", "01-03": "904 m"}},
    ],
)
def test_points_may_be_percentages_or_levels(top):
    dam = {
        "initial": 100,
        "level": {"storage": [0, 100], "level": [900, 910]},
        "zones": {"pool": {"top": top, "penalty": 1}, "flood": {"penalty": -1}},
    }
    result = forebay.simulate(dated("day", "2001-01-01", 3, 0, dam))
    assert trace(result, "storage", "dam") == pytest.approx([80, 60, 40])


@pytest.mark.parametrize(
    ("value", "said"),
    [
        ({"dates": {"02-29": 1}}, "leap day"),
        ({"dates": {"20-11": 1}}, "not a month and a day"),
        ({"dates": {"1-1": 1, "01-01": 2}}, "twice"),
        ({"dates": [1, 2]}, "at least one point"),
        ({"dates": {"01-01": "a"}}, "not a number"),
        ({"dates": {"01-01": 1, "07-01": -1}}, "negative"),
        ({"dates": {"01-01": "1 cfs", "07-01": 1}}, "same unit"),
        ({"dates": {"01-01": "1 cfs"}, "unit": "cfs"}, "two units"),
        ({"dates": {"01-01": 1}, "join": "spline"}, "join"),
        ({"value": 1, "join": "steps"}, "applies only"),
        ({"years": {"soon": 1}}, "not a year"),
        ([1] * 51 + [-1], "negative"),
    ],
)
def test_mistakes(value, said):
    assert said in faults(lambda: dated("day", "2001-01-01", 2, value))[0]


@pytest.mark.parametrize("value", [RAMP, GROWTH, list(range(52))])
def test_a_curve_may_be_set_varied_stored_and_exported(value, tmp_path):
    wanted, plain = required("week", "2001-12-01", 9, value), dated("week", "2001-12-01", 9, 0)
    saved = forebay.simulate(plain, set={"town.demand": value}).save(tmp_path / "run.nc")
    varied = {"type": "record", "vary": {"town.demand": [value, 1]}}
    for result in (
        forebay.simulate(saved),
        forebay.simulate(forebay.export(saved, tmp_path / "basin.yaml")[0]),
        forebay.simulate(plain, scenarios={"type": "record", "set": {"town.demand": value}}),
        forebay.simulate(plain, scenarios=varied),
    ):
        assert trace(result, "required", "town") == pytest.approx(wanted)


def test_one_point_may_be_set():
    result = forebay.simulate(
        dated("day", "2001-01-01", 2, RAMP), set={"town.demand.dates.01-31": 60}
    )
    assert trace(result, "required", "town") == pytest.approx([0, 2])


def test_years_of_another_calendar_are_pointed_out():
    with pytest.warns(forebay.InputWarning, match="which are 1403 to 1403"):
        required("month", "1403/01/01", 2, GROWTH, calendar="solar-hijri")


def test_the_calendar_of_each_step():
    timeline = Timeline.of_steps("day", np.datetime64("2004-09-30"), 2, "gregorian")
    assert timeline.year_names(9).tolist() == [2004, 2005]
    assert timeline.days_of_year(9).tolist() == [366, 1]
    assert timeline.days_of_year(0).tolist() == [274, 275]
    assert timeline.hours.tolist() == [0, 0]
    assert timeline.label(1) == "2004-10-01"
