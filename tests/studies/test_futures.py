"""Scenarios on later dates, under values and factors that change by year."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx
from typer.testing import CliRunner

import forebay
from forebay.cli.main import app
from forebay.commands.loading import load_spec
from forebay.studies.live_simulators import LiveSimulators
from forebay.studies.problem import resolve
from tests.support.basins import ENGINES, OUTLET, basin, one_dam, reservoir
from tests.support.models import python_study
from tests.support.studies import QUIET, dry_study, refusal, shortage, warned

GROWTH = {"years": {2030: 10, 2032: 14}}
DRYING = {"years": {2030: 1, 2032: 0.5}}
FUTURE = {"type": "windows", "start": "2030-01-01", "years": 4}
STEPS = {"month": 72, "week": 313, "day": 2191}  # in 2001 to 2006


def river_basin(step="month", demand=GROWTH, inflow="river", river=None, **time):
    """A river of 8 a step passes a dam that stores nothing, and a town wants more than that."""
    time = {"step": step, "start": "2001-01-01", "steps": STEPS[step], **time}
    series = {"by_step": {"river": river or [8.0] * STEPS[step]}}
    dam = {"capacity": 0, "initial": 0, "inflow": inflow}
    return one_dam(dam=dam, town={"demand": demand}, time=time, series=series)


def by_year(result, numbers, year_starts=1):
    """Give each step the number of its year, and the last one in any later year."""
    dates = pd.DatetimeIndex(result["time"].values)
    years = dates.year + (dates.month >= year_starts) * (year_starts > 1)
    return np.array([numbers[min(year - 2030, len(numbers) - 1)] for year in years])


def of_town(result, variable):
    return result[variable].values[..., 0]


@pytest.mark.parametrize("year_starts", [1, 10])
@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("kind", [{}, {"type": "generate", "method": "bootstrap", "count": 2}])
def test_demand_grows_and_the_river_dries_on_the_scenarios_dates(kind, step, year_starts, tmp_path):
    scenarios = FUTURE | kind | {"scale": {"inflow": DRYING}}
    result = forebay.simulate(river_basin(step, year_starts=year_starts), scenarios=scenarios)
    again = forebay.simulate(result.save(tmp_path / "future.nc"))
    for each in (result, again):
        assert str(each["time"].values[0])[:10] == "2030-01-01"
        assert np.allclose(of_town(each, "required"), by_year(each, [10, 12, 14], year_starts))
        assert np.allclose(of_town(each, "supply"), by_year(each, [8, 6, 4], year_starts))


@pytest.mark.parametrize("step", STEPS)
def test_a_trend_on_a_constant_is_multiplied_by_a_monthly_factor(step):
    seasons = [1] * 6 + [3] * 6
    scale = {"demand": {"years": {2031: 1, 2033: 2}, "join": "steps"}, "town": seasons}
    result = forebay.simulate(river_basin(step, 10), scenarios=FUTURE | {"scale": scale})
    late = pd.DatetimeIndex(result["time"].values).month > 6
    assert np.allclose(
        of_town(result, "required"), by_year(result, [10, 10, 10, 20]) * (1 + 2 * late)
    )


@pytest.mark.parametrize(
    ("step", "start", "end", "in_2030"),
    [
        ("month", "2030-10-01", "2031-09-30", 3),
        ("week", "2030-12-03", "2031-02-24", 5),
        ("day", "2030-12-27", "2031-01-07", 5),
    ],
)
def test_twelve_steps_are_not_taken_for_twelve_months(step, start, end, in_2030):
    dates = {"type": "windows", "start": start, "end": end}
    result = forebay.simulate(river_basin(step, 10), scenarios=dates | {"scale": {"town": DRYING}})
    assert of_town(result, "required")[0].tolist() == [10] * in_2030 + [7.5] * (12 - in_2030)


def test_trends_are_levels_beside_numbers_and_months():
    levels = [0.5, DRYING, DRYING | {"join": "steps"}, [1] * 6 + [0] * 6]
    scenarios = FUTURE | {"every": 9, "vary": {"inflow": levels}}
    result = forebay.simulate(river_basin(inflow=8), scenarios=scenarios)
    yearly = of_town(result, "supply").reshape(4, 4, 12).mean(axis=2)
    assert yearly.tolist() == [[4, 4, 4, 4], [8, 6, 4, 4], [8, 8, 4, 4], [4, 4, 4, 4]]
    assert result["scenario"].values.tolist()[1:3] == [
        "inflow 1 in 2030 to 0.5 in 2032",
        "inflow 1 from 2030 and 0.5 from 2032",
    ]


@pytest.mark.parametrize(
    ("year_starts", "first", "last"),
    [(1, "2030-01-01", "2060-12-31"), (10, "2029-10-01", "2060-09-30")],
)
@pytest.mark.parametrize("step", ["month", "day"])
def test_a_year_alone_is_the_basins_year_of_that_name(step, year_starts, first, last):
    scenarios = {"type": "windows", "start": 2030, "end": 2060, "wrap": True}
    facts = forebay.make_scenarios(river_basin(step, year_starts=year_starts), scenarios).facts
    assert (facts["start"], facts["end"]) == (first, last)


def test_a_search_its_test_and_a_stress_test_follow_the_years(tmp_path):
    future = FUTURE | {"years": 3, "scale": {"inflow": DRYING}}  # the gaps are 2, 6 and 10
    study = dry_study(
        river_basin(demand=GROWTH),
        train=future,
        test=future | {"start": 2031, "scale": {"inflow": {"years": {2030: 1, 2034: 0}}}},
        decisions={"start": {"type": "integer", "sets": "dam.capacity", "bounds": [0, 1]}},
    )
    run = forebay.optimize(study, output=tmp_path / "run.nc", **QUIET)
    assert shortage(run) == shortage(forebay.simulate(tmp_path / "run.nc")) == 12 * (2 + 6 + 10)
    tested = forebay.stress(tmp_path / "run.nc", require="sum(shortage(town)) <= 0", **QUIET)
    assert np.allclose(tested["score"], 12 * ((12 - 6) + (14 - 4) + (14 - 2)))
    assert np.allclose(run.test["score"], 12 * 28)


@pytest.mark.parametrize("simulator", ["horizon", "planning"])
def test_a_programme_follows_a_trend(simulator):
    future = FUTURE | {"years": 3, "scale": {"inflow": DRYING}}
    study = dry_study(river_basin(inflow=8), {"type": simulator}, train=future)
    assert shortage(forebay.simulate(study)) == 12 * (2 + 6 + 10)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_trend_multiplies_formulas_once(engine):
    """The town asks for 2 more than it last got, and gets it. The trend halves that by 2032."""
    of = river_basin(demand={"formula": "2 + supply(town)[-1]"}, inflow={"formula": "10 * river"})
    scenarios = FUTURE | {"years": 3, "scale": {"inflow": DRYING, "town": DRYING}}
    with pytest.warns(forebay.InputWarning, match="reads its own earlier steps"):
        result = forebay.simulate(of, scenarios=scenarios, engine=engine)
    factors, asked = by_year(result, [1, 0.75, 0.5]), [0.0]
    for factor in factors:
        asked.append(factor * (2 + asked[-1]))
    assert np.allclose(of_town(result, "supply"), asked[1:])
    assert np.allclose(result["inflow"].values[..., 0], 80 * factors)


def test_a_crops_need_follows_a_trend():
    works = {x: {"efficiency": 0.5} for x in ("distribution", "irrigation", "drainage")}
    wheat = {"area": 40, "need": [0] * 5 + [500] + [0] * 6, "yield": 100, "price": 5}
    nodes = {
        "dam": reservoir(1000, 1000),
        "farms": {"type": "district", "land": 50, "crops": {"wheat": wheat}, **works},
        "sea": OUTLET,
    }
    train = {"scale": {"farms": {"years": {2001: 1, 2003: 2}}}}
    study = dry_study(
        basin(nodes, ["dam>farms", "dam>sea"], 36), {"type": "planning"}, train, objectives=None
    )
    # 40 km2 need 0.5 m, and a quarter of what is delivered reaches the crop.
    assert forebay.simulate(study)["required"].values[0, 5::12, 0] == approx([80, 120, 160])


def test_a_bound_multiplies_a_decided_value_by_the_trend():
    study = dry_study(
        river_basin(demand=10),
        train=FUTURE | {"years": 3, "scale": {"town": {"years": {2030: 1, 2032: 2}}}},
        decisions={"need": {"type": "scalar", "sets": "town.demand", "bounds": [6, 9]}},
    )
    assert forebay.bound(study).objectives["short"] == approx(12 * (0 + 1 + 4))


def test_a_saved_result_takes_other_years_from_the_caller(tmp_path):
    result = forebay.simulate(river_basin(), scenarios=FUTURE | {"scale": {"inflow": DRYING}})
    again = forebay.simulate(result.save(tmp_path / "a.nc"), set={"time.year_starts": 7})
    assert np.allclose(of_town(again, "supply"), by_year(again, [8, 6, 4], 7))


def test_policies_whose_years_differ_cannot_share_a_trend():
    policies = {"a": river_basin(), "b": river_basin(year_starts=10)}
    scenarios = FUTURE | {"scale": {"inflow": DRYING}}
    fault = refusal(lambda: forebay.stress(policies, scenarios=scenarios, **QUIET))
    assert "begins its years in another month" in fault.problem


@pytest.mark.parametrize(
    ("keys", "has_trend"),
    [
        ({"scale": {"town": DRYING}}, True),
        ({"set": {"town.demand": GROWTH}}, True),
        ({"vary": {"town": {"years": {2030: 1, 2032: {"between": [1, 2]}}}}}, True),
        ({"vary": {"town": [1, [2] * 12]}}, False),
    ],
)
def test_an_ensemble_says_whether_it_has_a_trend(keys, has_trend):
    with LiveSimulators() as live:
        spec = load_spec(dry_study(river_basin(), train=FUTURE | keys), "simulate")
        scenarios = resolve(spec, live).scenarios
        assert scenarios.train.has_trend is has_trend
        if "scale" in keys:  # the three windows share one row
            assert scenarios.to_run().scales["town.demand"].strides[0] == 0


@pytest.mark.parametrize(
    ("tested", "seen"),
    [
        ({"years": {2032: 0.5, 2030: 1.0}}, 1),
        ({"years": {2030: 1, 2032: 0.6}}, 0),
    ],
)
def test_a_test_under_the_same_trend_is_no_independent_test(tested, seen):
    train, test = (FUTURE | {"scale": {"inflow": each}} for each in (DRYING, tested))
    found = forebay.check(dry_study(river_basin(), train=train, test=test), trial=False).warnings
    assert ["already holds 3 of these 3" in each for each in found] == [True] * seen


def test_a_trend_that_the_dates_never_reach_is_level_with_a_warning():
    with warned("no-effect") as texts:
        scenarios = {"type": "record", "scale": {"inflow": {"years": {2030: 0.5, 2060: 0.1}}}}
        result = forebay.simulate(river_basin(), scenarios=scenarios)
    assert (of_town(result, "supply") == 4).all() and "are for 2001 to 2006" in texts[0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"scale": {"inflow": {"years": {2030: -1}}}}, "is not a factor"),
        ({"scale": {"inflow": {"years": {"soon": 1}}}}, '"soon" is not a year'),
        ({"scale": {"inflow": {"years": {2030: "low"}}}}, "is not a number"),
        ({"scale": {"inflow": {"years": {}}}}, "needs at least one point"),
        ({"scale": {"inflow": DRYING | {"join": "curve"}}}, "not a way to join"),
        ({"scale": {"inflow": DRYING | {"unit": "m3/s"}}}, "unknown key"),
        ({"vary": {"inflow": [DRYING, {"years": {2032: 0.5, 2030: 1}}]}}, "given twice"),
        ({"end": 2040}, '"end" and "years" cannot both be given'),
        ({"years": None, "end": 2029}, "would end before they start"),
    ],
)
def test_a_bad_future_is_refused(keys, words):
    fault = refusal(lambda: forebay.simulate(river_basin(), scenarios=FUTURE | keys))
    assert words in fault.problem


def test_a_model_with_no_calendar_refuses_a_trend(tmp_path):
    xr.Dataset({"rain": (("scenario", "time"), np.ones((2, 3)))}).to_netcdf(tmp_path / "rain.nc")
    train = {"type": "file", "path": "rain.nc", "scale": {"rain": DRYING}}
    code = "def run(v):\n    return {'cost': 1}\n"
    study = python_study(tmp_path, code, scenarios={"train": train})
    assert 'no calendar, so "rain" cannot be' in refusal(lambda: forebay.check(study)).problem


def test_the_command_line_starts_generated_flows_in_a_later_year(tmp_path):
    file = forebay.simulate(river_basin(river=[8.0] * 72)).save(tmp_path / "today.nc")
    flags = ["--method", "bootstrap", "--count", "2", "--start", "2030", "--json"]
    made, tested = (
        json.loads(CliRunner().invoke(app, [*each, str(file), *flags]).stdout)
        for each in (
            ["scenarios", "-o", str(tmp_path / "e.nc"), "--end", "2060"],
            ["stress", "-o", str(tmp_path / "s.nc"), "--years", "3", "--workers", "1"],
        )
    )
    assert (made["start"], made["end"]) == ("2030-01-01", "2060-12-31")
    msi = 100 * np.mean([(2 / 10) ** 2, (4 / 12) ** 2, (6 / 14) ** 2])
    assert tested["policies"]["today"]["objectives"]["shortage"] == approx(msi)
