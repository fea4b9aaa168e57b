"""Status words, codes for a missing value, and the option `fill`. Every number is made up."""

import netCDF4
import pytest
from pytest import approx

import forebay
from tests.support.basins import faults, one_dam, trace
from tests.support.series_files import text

pytestmark = pytest.mark.filterwarnings("ignore:.*are filled")


def daily(*cells):
    return text("date,river", [f"2003-01-{day:02},{x}" for day, x in enumerate(cells, 1)])


def by_day(**time):
    return {"step": "day", **time}


@pytest.mark.parametrize("word", ["Ice", "Eqp", "Ssn", "Dry", "BRT", "m", "NO RECORD", "Lücke"])
def test_a_status_word_is_a_gap_and_is_named_when_filled(inflows, word):
    assert "fill: linear" in faults(lambda: inflows(daily(1, word, 3), by_day()))[0]
    with pytest.warns(forebay.InputWarning, match=f"those marked {word}"):
        assert inflows(daily(1, word, 3), by_day(), fill="linear") == [1, 2, 3]


def test_missing_takes_text_and_numbers_together(inflows):
    content = daily(1, "broken", "-5", 4)
    assert 'list "broken" under' in faults(lambda: inflows(content, by_day(), fill="zero"))[0]
    assert inflows(content, by_day(), missing=["Broken", "-5"], fill="linear") == [1, 2, 3, 4]
    assert "-9999" in faults(lambda: inflows(daily(1, -9999), by_day(), missing=["x"]))[0]
    assert "series.missing" in faults(lambda: inflows(content, by_day(), missing=-5))[0]


def test_an_undated_status_word_keeps_its_row(inflows):
    time = by_day(start="2003-01-01")
    assert inflows("river\nIce\n2\noff\n", time, missing=["off"], fill="zero") == [0, 2, 0]
    assert inflows("Made up\ndis\n1\n2\n", time, "dis") == [1, 2]


def test_the_code_that_a_file_declares_is_a_gap(inflows):
    content = "# missing values are indicated by -999.000\n" + daily(1, "-999.000", 3)
    assert "which is a missing value" in faults(lambda: inflows(content, by_day()))[0]
    assert inflows(content, by_day(), fill="linear") == [1, 2, 3]


def january(code):
    return daily(*[code if day in (9, 20) else 40.5 for day in range(1, 32)])


@pytest.mark.parametrize("code", [-901, -902, -777, -9998])
def test_an_agencys_code_is_refused_before_a_month_is_summed(inflows, code):
    (message,) = faults(lambda: inflows(january(code)))
    assert f':10: column "river" holds {code} on 2003-01-09 and in 1 later row,' in message
    assert inflows(january(code), missing=[code], fill="linear") == [31 * 40.5]


@pytest.mark.parametrize("code", [-1, -100, -9.99, -5])
def test_a_lone_round_negative_is_a_warning_since_it_may_be_real(inflows, code):
    with pytest.warns(forebay.InputWarning, match=f"holds {code} on 2003-01-09"):
        assert inflows(january(code)) == approx([29 * 40.5 + 2 * code])


@pytest.mark.filterwarnings("error")
def test_a_net_inflow_is_not_taken_for_codes(inflows):
    assert inflows(daily(*[-1, -2.5, 90, -0.4] * 7, 1, 1, 1)) == approx([7 * 86.1 + 3])
    assert inflows(january(-1), missing=[]) == [29 * 40.5 - 2]
    with pytest.warns(forebay.InputWarning, match="holds -100"):
        inflows(daily(*[-1.5, -2.5, 90, -0.4] * 7, -100, 1, 1))


@pytest.mark.parametrize("code", [-9999, -1])
@pytest.mark.parametrize("fill", ["linear", "previous"])
def test_fill_never_draws_on_a_code_outside_the_run(inflows, code, fill):
    content, time = daily(2, code, "", 5), by_day(start="2003-01-03")
    assert f"holds {code} on 2003-01-02" in faults(lambda: inflows(content, time, fill=fill))[0]
    filled = inflows(content, time, fill=fill, missing=[code])
    assert filled == [{"linear": 4, "previous": 2}[fill], 5]
    assert inflows(content, time, fill="zero") == [0, 5]


@pytest.mark.parametrize("fill", ["linear", "previous"])
def test_only_zero_fills_beyond_the_measurements(inflows, fill):
    content = daily("", 2, "", 2, "Ice")
    before, after = faults(lambda: inflows(content, by_day(), fill=fill))
    assert "measurements begin on 2003-01-02" in before and "end on 2003-01-04" in after
    assert inflows(content, by_day(start="2003-01-02", steps=3), fill=fill) == [2, 2, 2]
    assert inflows(content, by_day(), fill="zero") == [0, 2, 0, 2, 0]


@pytest.mark.parametrize(("start", "steps"), [(1, 14), (2, 3), (9, 4), (5, 1)])
def test_a_filled_value_is_the_same_in_any_run(inflows, start, steps):
    time = by_day(start=f"2003-01-{start:02}", steps=steps)
    expected = list(range(start, start + steps))
    days = [f"2003-01-{day:02},{day}" for day in (1, 11, 12, 13, 14)]
    assert inflows(text("date,river", days), time, fill="linear") == approx(expected)
    months = [
        "2001-01,1",
        *(f"2001-{month},{month}" for month in (11, 12)),
        "2002-01,13",
        "2002-02,14",
    ]
    time = {"start": f"2001-{start:02}-01", "steps": steps}
    assert inflows(text("date,river", months), time, fill="linear") == approx(expected)


def test_an_undated_gap_is_filled_from_a_row_after_the_run(inflows):
    assert inflows("river\n1\n\n\n4\n", by_day(start="2003-01-01", steps=2), fill="linear") == [
        1,
        2,
    ]


def test_a_gap_of_years_between_seconds_is_refused_before_it_is_filled(inflows):
    rows = [f"2003-01-01 00:00:0{second},1" for second in range(5)]
    content = text("time,river", rows, "2033-01-01 00:00:00,1")
    time = {"start": "2003-01-01", "steps": 300}
    assert "too many to fill" in faults(lambda: inflows(content, time, fill="zero"))[0]


def test_an_early_result_whose_ends_were_filled_still_runs(tmp_path):
    (tmp_path / "flows.csv").write_text(daily(2, 2, 3, 3))
    series = {"path": tmp_path / "flows.csv", "fill": "linear", "missing": [-9]}
    basin = one_dam(dam={"inflow": "river"}, series=series, time=by_day())
    forebay.simulate(basin).save(tmp_path / "run.nc")
    with netCDF4.Dataset(tmp_path / "run.nc", "a") as file:
        stored = file["inputs/series_0"]
        stored["numbers"][:] = [[-9, 2, 3, float("nan")]]
        stored.delncattr("gaps")
    assert trace(forebay.simulate(tmp_path / "run.nc"), "inflow", "dam") == [2, 2, 3, 3]
