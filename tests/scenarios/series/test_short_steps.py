"""Made-up series files on dekads and on steps under a day, worked by hand."""

import numpy as np
import pytest

import forebay
from tests.support.basins import OUTLET, basin, faults, junction, trace

RATE = {"value": "river", "unit": "Mm3/h"}


@pytest.fixture
def river(tmp_path):
    def build(step, rows, inflow="river", header="date", time=None, **options):
        path = tmp_path / "river.csv"
        path.write_text(f"{header},river\n" + "".join(f"{when},{x}\n" for when, x in rows))
        return basin(
            {"weir": junction(inflow), "sea": OUTLET},
            ["weir>sea"],
            time={"step": step, **(time or {})},
            series={"path": str(path), **options},
        )

    return build


def every(minutes, numbers, start="2001-01-01T00:00"):
    return [(np.datetime64(start) + minutes * at, x) for at, x in enumerate(numbers)]


def flows(model):
    return pytest.approx(trace(forebay.simulate(model), "flow", "weir->sea"))


def first_time(model):
    return str(forebay.simulate(model).dataset["time"].values[0])[:16]


def test_finer_rows_are_summed_or_averaged(river):
    rows = every(60, range(8))
    assert flows(river("4 h", rows)) == [6, 22]
    assert flows(river("4 h", rows, RATE)) == [6, 22]
    assert flows(river("hour", every(15, range(8)), RATE)) == [1.5, 5.5]


def test_part_of_a_step_is_left_out(river):
    with pytest.warns(forebay.InputWarning, match="4 rows.*01-01 04:00 to 2001-01-01 07:59"):
        model = river("4 h", every(60, range(8), "2001-01-01T02:00"))
        assert flows(model) == [2 + 3 + 4 + 5]


def test_a_row_a_step_may_be_dated_anywhere_in_it(river):
    model = river("hour", every(60, [1, 2, 3], "2001-01-01T22:30"))
    assert flows(model) == [1, 2, 3]
    assert first_time(model) == "2001-01-01T22:00"
    assert flows(river("hour", every(60, [7]))) == [7]


def test_coarser_rows_are_held_and_need_a_rate(river):
    rows = every(180, [1, 2, 4, 8])
    assert flows(river("hour", rows, RATE)) == [1, 1, 1, 2, 2, 2, 4, 4, 4, 8, 8, 8]
    assert flows(river("2 h", rows, RATE)) == [2, 3, 4, 8, 12, 16]
    said = faults(lambda: river("hour", rows))[0]
    assert "one row a 3-hour period, but the step is an hour" in said


def test_rows_that_straddle_steps_are_shared_by_time(river):
    rows = every(180, [3, 6, 12, 24])
    assert flows(river("4 h", rows)) == [3 + 2, 4 + 8, 4 + 24]
    assert flows(river("4 h", rows, RATE)) == [15, 36, 84]


def test_daily_dekadal_and_monthly_rows_on_hours(river):
    assert flows(river("12 h", [("2001-01-01", 1), ("2001-01-02", 2)], RATE)) == [12, 12, 24, 24]
    time = {"start": "2001-01-31 12:00", "steps": 2}
    months = [("2001-01-01", 62), ("2001-02-01", 112)]
    assert flows(river("12 h", months, RATE | {"unit": "Mm3/month"}, time=time)) == [1, 2]
    dekads = [("2001-01-11", 9), ("2001-01-21", 22), ("2001-02-01", 40)]
    assert flows(river("12 h", dekads, RATE | {"unit": "Mm3/dekad"}, time=time)) == [1, 2]


def test_hours_that_end_their_periods(river):
    rows = [(f"2001-01-01 {hour:02}:00", hour) for hour in range(1, 25)]
    assert flows(river("12 h", rows)) == [78, 222]
    assert first_time(river("hour", rows)) == "2001-01-01T00:00"
    assert flows(river("6 h", rows[11::12], RATE)) == [72, 72, 144, 144]
    assert flows(river("2 h", rows[:4], dated_at="end")) == [3, 7]


@pytest.mark.parametrize(
    ("stamps", "first"),
    [
        (["03-11 00:00-05:00", "03-11 01:00-05:00", "03-11 03:00-04:00"], "03-11T00:00"),
        (["11-04 01:00-04:00", "11-04 01:00-05:00", "11-04 02:00-05:00"], "11-04T00:00"),
    ],
)
def test_rows_are_put_on_standard_time_where_the_clocks_change(river, stamps, first):
    with pytest.warns(forebay.InputWarning, match="standard time"):
        model = river("hour", [(f"2007-{x}", at) for at, x in enumerate(stamps, 1)])
        assert flows(model) == [1, 2, 3]
        assert first_time(model) == f"2007-{first}"


@pytest.mark.parametrize(("step", "wanted"), [("hour", [1, 2, 3, 4, 5, 6]), ("2 h", [3, 7, 11])])
def test_a_gap_is_named_by_its_hour_or_filled(river, step, wanted):
    rows = [row for row in every(60, range(1, 7)) if row[1] != 3]
    assert "2001-01-01 02:00 is missing" in faults(lambda: river(step, rows))[0]
    with pytest.warns(forebay.InputWarning, match="filled"):
        assert flows(river(step, rows, fill="linear")) == wanted


def test_a_gap_in_coarser_rows_is_filled(river):
    rows = [row for row in every(120, range(1, 6)) if row[1] != 3]
    with pytest.warns(forebay.InputWarning, match="filled"):
        assert flows(river("hour", rows, RATE, fill="linear")) == np.repeat(range(1, 6), 2)


def test_rows_must_cover_the_run(river):
    for minutes in (30, 60, 120):
        rows = every(minutes, [1] * (240 // minutes))
        said = faults(lambda rows=rows: river("hour", rows, RATE, time={"steps": 5}))
        assert "goes on to 2001-01-01 0" in said[0]


@pytest.mark.parametrize("days", [("01-11", "01-21", "02-01"), ("01-20", "01-31", "02-10")])
def test_dekadal_rows(river, days):
    rows = [(f"2001-{day}", x) for day, x in zip(days, (10, 22, 30), strict=True)]
    assert flows(river("dekad", rows)) == [10, 22, 30]
    by_day = river("day", rows, {"value": "river", "unit": "Mm3/dekad"})
    assert flows(by_day) == [1] * 10 + [2] * 11 + [3] * 10
    assert "unit: Mm3/dekad" in faults(lambda: river("day", rows))[0]


def test_with_fill_rows_ten_days_apart_stay_readings_on_their_days(river):
    rows = [("2001-01-01", 0), ("2001-01-11", 10), ("2001-01-21", 20)]
    with pytest.warns(forebay.InputWarning, match="filled"):
        assert flows(river("day", rows, fill="linear")) == list(range(21))


def test_daily_weekly_and_monthly_rows_on_dekads(river):
    day, time = np.datetime64("2001-02-01"), {"steps": 3}
    assert flows(river("dekad", [(day + at, 1) for at in range(28)])) == [10, 10, 8]
    weeks = [(day + 7 * at, at) for at in range(4)]
    assert flows(river("dekad", weeks, RATE | {"unit": "Mm3/day"})) == [3, 4 + 12, 2 + 21]
    months = [("2001-02-01", 56), ("2001-03-01", 0)]
    assert flows(river("dekad", months, RATE | {"unit": "Mm3/month"}, time=time)) == [20, 20, 16]


def test_a_missing_dekad_is_filled(river):
    rows = [("2001-01-01", 1), ("2001-01-11", 2), ("2001-02-01", 4), ("2001-02-11", 5)]
    assert "2001-01-21 is missing" in faults(lambda: river("dekad", rows))[0]
    with pytest.warns(forebay.InputWarning, match="filled"):
        assert flows(river("dekad", rows, fill="linear")) == [1, 2, 3, 4, 5]
