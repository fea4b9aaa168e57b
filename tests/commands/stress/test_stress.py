import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx
from typer.testing import CliRunner

import forebay
from forebay.cli.main import app
from forebay.results.analysis.failure_factors import find_failure_region
from tests.support.basins import OUTLET, basin, demand, faults, one_dam, reservoir


def dam(initial):
    """For ten months, a town that wants 10 gets an inflow of 5 and what is stored."""
    return one_dam(10, dam={"initial": initial, "inflow": 5})


def stress(*arguments, **keys):
    return forebay.stress(*arguments, progress=False, **keys)


def test_satisficing_and_regret_by_hand(tmp_path):
    goals = forebay.Study(
        simulator={"type": "network", "basin": dam(0)},
        objectives={"got": {"maximize": "sum(supply(town))", "over": "worst"}},
        constraints=["shortfall(town) <= 0.1"],
    )
    vary = {"inflow": [0, 1, 2], "demand": [1, 2]}
    stress({"low": dam(40), "high": dam(90)}, study=goals, vary=vary, output=tmp_path / "s.nc")
    found = forebay.open_run(tmp_path / "s.nc")
    assert found["score"].values[..., 0].tolist() == [
        [40, 40, 90, 90, 100, 140],
        [90, 90, 100, 140, 100, 190],
    ]
    low, high = found.facts.values()
    assert (low["satisficing"], high["satisficing"]) == approx((2 / 6, 4 / 6))
    assert (low["mean_regret"], low["most_regret"], low["objectives"]) == (
        {"got": 35},
        {"got": 50},
        {"got": 40},
    )
    assert high["most_regret"] == {"got": 0}
    assert low["failure"]["where"] == "demand_factor >= 2" and found.plot()


def test_the_factor_that_explains_failure_is_found_among_others():
    a, b, noise = np.random.default_rng(1).random((3, 2000))
    factors, weights = {"noise": noise, "a": a, "b": b}, np.full(2000, 1 / 2000)
    finding = find_failure_region((a < 0.3) & (b > 0.4), factors, weights)
    assert list(finding.explained) == ["a", "b", "noise"] and finding.explained["noise"] < 0.01
    _, _, low, _, _, _, high = finding.where.split()
    assert (float(low), float(high)) == approx((0.3, 0.4), abs=0.02)
    assert min(finding.coverage, finding.density) > 0.95


def test_a_scenario_that_cannot_be_run_costs_only_itself():
    nodes = {"dam": reservoir(10, 0, inflow=4), "town": demand(3, 1), "sea": OUTLET}
    narrow = basin(nodes, ["dam>town", ("dam>sea", {"capacity": 2})], 12)
    found = stress(narrow, vary={"inflow": [0.5, 1, 9, *np.linspace(0.8, 0.9, 20)]}, workers=1)
    assert found["satisfied"].values[0].tolist() == [0, 1, 0, *[1] * 20]
    assert found.facts["Basin"]["not_run"] == 1 and "inflow 9" in found["cause"].item()


@pytest.mark.filterwarnings("ignore:.*overfitted")
def test_a_run_is_stressed_on_its_test_set_with_the_same_bits_and_trajectories(three_dams):
    study = three_dams / "drought.yaml"
    study.write_text(
        study.read_text().replace("count: 500", "count: 30").replace("count: 40", "count: 4")
    )
    run = forebay.optimize(study, budget=14, progress=False, output=three_dams / "run.nc")
    found = stress(three_dams / "run.nc", output=three_dams / "s.nc", trajectories=True, workers=2)
    assert found["policy"].values.tolist() == ["today", "run"]
    assert np.array_equal(found["score"], run.test["scenario_score"])
    assert np.array_equal(found["overall"], run.test["score"])
    assert (
        stress(run, workers=1).dataset.drop_vars("policy").equals(found.dataset.drop_vars("policy"))
    )
    whole = forebay.simulate(run, scenarios=study)
    with xr.open_dataset(three_dams / "s.nc", group="trajectories/policy_2") as stored:
        assert stored.attrs["policy"] == "run"
        for name in ("storage", "supply", "time", "demand", "scenario"):
            assert np.array_equal(stored[name], whole[name])
    assert forebay.open_run(three_dams / "s.nc").facts == found.facts
    assert "no one solution" in faults(lambda: forebay.simulate(three_dams / "s.nc"))[0]


def test_the_outlook_counts_the_years_that_ration():
    river = np.repeat([0.0, 4, 8, 12], 12)
    series = pd.DataFrame({"river": river}, pd.date_range("2001-01-01", periods=48, freq="MS"))
    source = one_dam(dam={"inflow": "river"}, series=series, time={"step": "month", "warmup": 12})
    found = forebay.outlook(source, date="2030-03", storage={"dam": "15%"}, months=9)
    # 15 in store lasts one month with no inflow, two with 4, and seven with 8.
    assert list(found.chances["town"].values()) == [0, 0.25, 0.5, 0.5, 0.5, 0.5, 0.5, 0.75, 0.75]
    assert next(iter(found.chances["town"])) == "2030-03" and found.plot()
    assert 'Did you mean "dam"?' in faults(lambda: forebay.outlook(source, storage={"damm": 1}))[0]
    with pytest.warns(forebay.InputWarning, match="No storage is given for dam"):
        assert "from 2005-01-01" in forebay.outlook(source).summary()


@pytest.mark.slow
def test_the_commands_of_a_drought_study(three_dams, monkeypatch):
    monkeypatch.chdir(three_dams)

    def command(text, status=0):
        done = CliRunner().invoke(app, [*text.split(), "--json"], catch_exceptions=False)
        assert done.exit_code == status, done.output
        return json.loads(done.stdout) if not status else done.stderr

    made = command("scenarios basin.yaml --count 30 --years 10 -o e.nc")
    assert made["scenarios"] == 30 and made["errors"]["mean"]["average"] < 0.1
    assert "would be lost" in command("scenarios basin.yaml -o e.nc", 2)
    assert "an ensemble" in command("simulate e.nc", 2)
    assert command("droughts basin.yaml")["by_index"][0]["severity"] > 12
    forebay.optimize("tradeoff.yaml", budget=400, progress=False, output="front.nc")
    found = command("stress basin.yaml front.nc:1 --scenarios e.nc --vary demand=1,1.2")
    assert (found["scenarios"], list(found["policies"])) == (60, ["basin", "front:1"])
    assert (
        len(command("outlook front.nc --storage east_dam=400 --months 6")["chances"]["farms"]) == 6
    )
    assert all((three_dams / f"{name}.png").exists() for name in ("e", "stress", "outlook"))
