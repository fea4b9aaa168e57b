"""Which columns follow the scenarios, and which of them an outlook takes from each year."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import forebay
from tests.support.basins import OUTLET, basin, demand, faults, reservoir

pytestmark = pytest.mark.filterwarnings("ignore::forebay.InputWarning")
DAYS = pd.date_range("2001-01-01", "2006-12-31")
DAILY = pd.DataFrame({"river": DAYS.year - 2000.0, "brook": 1.0}, index=DAYS)
YEARS = np.arange(1.0, 7)
MONTHLY = pd.DataFrame(
    {"river": np.repeat(10 * YEARS, 12), "gate": np.repeat(10 + YEARS, 12)},
    index=pd.date_range("2001-01-01", periods=72, freq="MS"),
)
JANUARY = 2.6784  # the Mm3 of 1 m3/s
MEAN = {"q": {"value": "river", "combine": "mean"}}
WINDOWS = {"type": "windows", "years": 1}


def formula(text, **keys):
    return {"formula": text, **keys}


def valley(series, dam=None, town=None, pipe=None, **keys):
    nodes = {
        "dam": reservoir(1000, 500, inflow="river", spill_to="sea") | (dam or {}),
        "town": demand(20, 1) | (town or {}),
        "sea": OUTLET,
    }
    links = [("dam>town", {"name": "pipe", **(pipe or {})}), "dam>sea"]
    return basin(nodes, links, time={"step": "month"}, series=series, **keys)


def first(result, variable):
    return result[variable].values[:, 0, 0]


def outlook(of):
    return forebay.outlook(of, date="2007-01", storage={"dam": 500}, months=2)


@pytest.mark.parametrize(
    ("inflow", "parameters"),
    [
        (formula("q", unit="m3/s"), MEAN),
        ({"value": "q", "unit": "m3/s"}, MEAN),
        ({"value": "q", "unit": "m3/s"}, {"q": "river"}),
    ],
)
def test_the_mean_of_daily_rows_follows_the_scenarios(inflow, parameters, tmp_path):
    of = valley(DAILY, {"inflow": inflow}, parameters=parameters)
    plain = valley(DAILY, {"inflow": {"value": "river", "unit": "m3/s"}})
    generated = {"type": "generate", "count": 3, "years": 1}
    for scenarios, expected in (
        (WINDOWS, JANUARY * YEARS),
        ({"type": "droughts", "deepen": 0.5}, [JANUARY, JANUARY / 2]),
        ({"type": "record", "vary": {"inflow": [1, 0.5]}}, [JANUARY, JANUARY / 2]),
        ({"type": "record", "vary": {"river": [1, 0.5]}}, [JANUARY, JANUARY / 2]),
        (generated, first(forebay.simulate(plain, scenarios=generated), "inflow")),
    ):
        assert first(forebay.simulate(of, scenarios=scenarios), "inflow") == approx(expected)
    assert first(outlook(of), "inflow") == approx(JANUARY * YEARS)
    (exported,) = forebay.export(forebay.simulate(of), tmp_path / "basin.yaml")
    assert first(forebay.simulate(exported, scenarios=WINDOWS), "inflow") == approx(JANUARY * YEARS)


def test_a_column_that_is_both_summed_and_averaged_takes_factors_but_no_other_weather():
    of = valley(DAILY, pipe={"capacity": formula("4 * q")}, parameters=MEAN)
    for name in ("inflow", "river"):
        result = forebay.simulate(of, scenarios={"type": "record", "scale": {name: 0.5}})
        assert (*first(result, "inflow"), *first(result, "supply")) == approx((15.5, 2))
    for run in (lambda: forebay.simulate(of, scenarios=WINDOWS), lambda: outlook(of)):
        (fault,) = faults(run)
        assert '"q" cannot follow these scenarios' in fault and "river / days" in fault
    mended = valley(DAILY, pipe={"capacity": formula("2 * river / days")})
    assert first(forebay.simulate(mended, scenarios=WINDOWS), "supply") == approx(2 * YEARS)


def test_a_varied_parameter_must_combine_rows_as_its_value_does():
    scenarios = {"type": "record", "set": {"q": "brook"}}
    dam = {"inflow": {"value": "q", "unit": "m3/s"}}
    summed, averaged = (valley(DAILY, dam, parameters=x) for x in ({"q": "river"}, MEAN))
    assert (
        'Write "combine: mean"' in faults(lambda: forebay.simulate(summed, scenarios=scenarios))[0]
    )
    assert first(forebay.simulate(averaged, scenarios=scenarios), "inflow") == approx([JANUARY])


def test_an_export_keeps_a_value_apart_from_a_parameter_that_sums_its_column(tmp_path):
    dam, pipe = {"inflow": {"value": "q", "unit": "m3/s"}}, {"capacity": formula("q / 10")}
    result = forebay.simulate(valley(DAILY, dam, pipe=pipe, parameters={"q": "river"}))
    again = forebay.simulate(*forebay.export(result, tmp_path / "basin.yaml"))
    assert (*first(again, "inflow"), *first(again, "supply")) == approx((JANUARY, 3.1))


def watching(watch, line):
    triggers = {"drought": {"watch": watch, "stages": {"ban": {"below": line}}}}
    return {"triggers": triggers, "town": {"cuts": {"drought": {"ban": "50%"}}}}


@pytest.mark.parametrize(
    ("keys", "supplied"),
    [
        ({"pipe": {"capacity": "gate"}}, [16] * 6),
        ({"limits": ["flow(pipe) <= gate"]}, [16] * 6),
        ({"limits": ["flow(pipe) <= g"]}, [16] * 6),
        ({"limits": ["flow(pipe) <= 0.1 * river"]}, YEARS),
        ({"dam": {"release": formula("0.5 * g")}}, [8] * 6),
        ({"dam": {"release": formula("4 if gate < 14 else 8")}}, [4, 4, 4, 8, 8, 8]),
        ({"dam": {"release": formula("gate * storage / 500")}}, 10 + YEARS),
        ({"dam": {"inflow": formula("river + 0.3 * gate")}, "town": {"demand": "gate"}}, [16] * 6),
        (watching("gate", 14), [10, 10, 10, 20, 20, 20]),
        (watching("g + storage(dam)", 514), [10, 10, 10, 20, 20, 20]),
        (watching("storage(dam) / gate", 1) | {"town": {"demand": formula("gate")}}, [16] * 6),
    ],
)
def test_an_outlook_takes_plans_from_the_coming_dates_and_weather_from_each_year(keys, supplied):
    result = outlook(valley(MONTHLY, parameters={"g": "gate"}, **keys))
    assert first(result, "supply") == approx(supplied)
    assert len(set(first(result, "inflow"))) == 6


def test_a_drought_is_not_deepened_in_silence_where_no_column_is_an_inflow():
    of = valley(MONTHLY, {"inflow": formula("2 * river")}, {"demand": formula("0.1 * river")})
    (fault,) = faults(lambda: forebay.simulate(of, scenarios={"type": "droughts", "deepen": 0.5}))
    assert "none to deepen" in fault


def test_a_demand_that_follows_an_inflow_does_not_keep_its_column_from_the_scenarios():
    of = valley(MONTHLY, {"inflow": formula("2 * river")}, {"demand": formula("0.1 * inflow(dam)")})
    result = forebay.simulate(of, scenarios={"type": "droughts", "deepen": 0.5})
    assert first(result, "inflow").tolist() == [20, 10]
