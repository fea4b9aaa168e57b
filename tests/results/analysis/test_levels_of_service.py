"""Levels of service and futures by year, counted by hand on made-up gauges."""

import numpy as np
import pytest
import xarray as xr
from scipy.stats import binom

import forebay
from tests.simulators.basin.test_triggers import STAGES, draining, study_of
from tests.support.basins import OUTLET, basin, demand, junction

pytestmark = pytest.mark.filterwarnings("ignore::forebay.InputWarning")


def river(flows, town=None, stages=STAGES, **time):
    """A town that wants 10, under a trigger on the river that supplies it."""
    nodes = {"weir": junction("gauge"), "town": demand(10, 5) | (town or {}), "sea": OUTLET}
    return basin(
        nodes,
        ["weir>town", "weir>sea"],
        time={"step": "month", "start": "2001-01-01", **time},
        series={"by_step": {"gauge": list(flows)}},
        triggers={"drought": {"watch": "gauge", "stages": stages}},
    )


def gauge(years, **months):
    """It reads 90, but for the steps that are listed under a stage's name."""
    flows = np.full(12 * years, 90.0)
    flows[months.get("advisory", [])], flows[months.get("ban", [])] = 50, 30
    return flows


def ensemble(path, traces, start="2001-01-01", **more):
    dates = xr.date_range(start, periods=len(traces[0]), freq="MS")
    variables = {name: ("scenario", values) for name, values in more.items()}
    xr.Dataset({"gauge": (("scenario", "time"), traces), **variables}, {"time": dates}).to_netcdf(
        path
    )
    return {"type": "file", "path": str(path)}


def levels(result):
    return result._findings.to_dict()["levels_of_service"]["drought"]


def words(result):
    return " ".join(result.summary().split())


def test_years_events_and_durations():
    """Bans in December 2001 with January 2002, and in June 2004; and an advisory in July 2004."""
    result = forebay.simulate(river(gauge(5, ban=[11, 12, 41], advisory=[42])))
    assert levels(result)["ban"] == {
        "years": 5,
        "frequency": 0.6,
        "one_year_in": pytest.approx(5 / 3),
        "frequency_interval": None,
        "events": 2,
        "mean_days": 46,
        "longest_days": 62,
    }
    assert levels(result)["advisory"]["mean_days"] == 61.5
    assert "ban 1 year in 1.67 2 46 62" in words(result)


def test_only_whole_years_after_the_warm_up_count():
    """Years from October leave 2003 and 2004. The ban of January 2001 is in the warm-up."""
    result = forebay.simulate(
        river(gauge(4, ban=[0, 18], advisory=[22]), year_starts=10, warmup=12)
    )
    assert [levels(result)[x]["frequency"] for x in STAGES] == [0.5, 0]
    assert "ban not in 2 whole years 1 31 31" in words(result)


def test_a_stage_that_never_came_and_a_run_with_no_whole_year():
    assert "ban not in 3 years" in words(forebay.simulate(river(gauge(3))))
    assert "ban no whole year was run 1" in words(forebay.simulate(river([90, 30, 90])))


def test_the_interval_is_that_of_resampling_whole_scenarios(tmp_path):
    """30 of 100 scenarios have a ban in both of their years, so the count is binomial in 100."""
    noise = np.random.default_rng(1).random((100, 24))
    traces = noise + np.array([gauge(2, ban=[3, 15] * (at < 30)) for at in range(100)])
    scenarios = ensemble(tmp_path / "e.nc", traces)
    expected = binom.ppf([0.025, 0.975], 100, 0.3) / 100
    for factors in ({}, {"vary": {"town": [1, 1.1, 1.2, 1.3]}}):  # which bring no new flows
        result = forebay.simulate(river(gauge(2)), scenarios=scenarios | factors)
        ban = levels(result)["ban"]
        assert (ban["frequency"], ban["years"]) == (pytest.approx(0.3), 200)
        assert ban["frequency_interval"] == pytest.approx(expected, abs=0.011)
        assert "It covers sampling alone" in words(result)


def test_weights_count_and_a_scenario_of_none_does_not(tmp_path):
    traces = [gauge(2, ban=[0]) + 1, gauge(2) + 2, gauge(2, ban=list(range(24)))]
    scenarios = ensemble(tmp_path / "e.nc", traces, weight=[1, 3, 0])
    ban = levels(forebay.simulate(river(gauge(2)), scenarios=scenarios))["ban"]
    assert [ban[x] for x in ("frequency", "events", "longest_days", "years")] == [
        1 / 8,
        0.25,
        31,
        4,
    ]


@pytest.mark.parametrize(
    ("scenarios", "has_interval", "years"),
    [
        ({"type": "windows", "years": 5}, False, 20),
        ({"type": "windows", "months": 18}, False, 19),
        ({"type": "windows", "years": 1}, True, 20),
        ({"type": "windows", "years": 5, "every": 5}, True, 20),
        ({"type": "windows", "years": 6, "every": 6, "wrap": True}, False, 20),
        ({"type": "generate", "method": "bootstrap", "years": 4, "count": 30}, True, 120),
        ({"type": "droughts", "deepen": [0.1, 0.2]}, False, 20),
        ({"type": "record", "vary": {"inflow": [0.9, 1]}}, False, 20),
    ],
)
def test_only_separate_samples_get_an_interval(scenarios, has_interval, years, tmp_path):
    source = river(np.random.default_rng(1).uniform(35, 200, 240))
    result = forebay.simulate(source, scenarios=scenarios)
    again = forebay.simulate(result.save(tmp_path / "stored.nc"))
    for ban in (levels(result)["ban"], levels(again)["ban"]):
        assert (ban["frequency_interval"] is not None, ban["years"]) == (has_interval, years)


def test_windows_in_a_users_own_file_are_seen_to_overlap(tmp_path):
    flows = np.random.default_rng(1).uniform(35, 200, 240)
    scenarios = ensemble(tmp_path / "e.nc", [flows[12 * at :][:60] for at in range(10)])
    assert "get no interval" in words(forebay.simulate(river(flows[:60]), scenarios=scenarios))


def test_a_stress_test_and_a_runs_test_count_as_a_simulation_does(tmp_path):
    source = river(np.random.default_rng(1).uniform(35, 200, 240))
    unseen = {"type": "generate", "years": 5, "count": 40, "seed": 2}
    expected = levels(forebay.simulate(source, scenarios=unseen))
    others = {"same": source, "other": river(gauge(20), stages={"dry": {"below": 50}})}
    stress = forebay.stress(
        others, scenarios=unseen, output=tmp_path / "s.nc", trajectories=True, progress=False
    )
    facts = forebay.open_run(tmp_path / "s.nc").facts
    assert facts["same"]["levels_of_service"] == {"drought": expected}
    assert list(facts["other"]["levels_of_service"]["drought"]) == ["dry"]
    assert "Levels of service" in stress.tables()
    study = study_of(
        source,
        decisions={
            "line": {"type": "scalar", "sets": "drought.stages.ban.below", "bounds": [0, 60]}
        },
        objectives={"bans": {"minimize": "mean(stage(drought))"}},
        scenarios={"test": unseen},
        budget=20,
    )
    run = forebay.open_run(forebay.optimize(study, progress=False).save(tmp_path / "r.nc"))
    tested = run._findings.to_dict()["test_levels_of_service"]
    assert tested["today"] == {"drought": expected}
    assert tested["found"]["drought"]["ban"]["frequency"] < expected["ban"]["frequency"]


def by_year(result):
    return [(x["first_year"], x["chances"]) for x in result._findings.to_dict()["by_year"]]


GROWING = {"demand": {"years": {2030: 10, 2034: 90}}}  # 10, 30, 50, 70, 90
FUTURE = {"type": "windows", "start": 2030, "years": 5, "every": 5}


def steady_rivers():
    """Four windows of five years, whose rivers carry 40, 60, 80 and 100."""
    return river(np.repeat([40.0, 60, 80, 100], 60), GROWING)


def test_a_future_gives_the_first_year_that_fails_and_the_chance_by_year():
    result = forebay.simulate(steady_rivers(), scenarios=FUTURE)
    assert by_year(result) == [(2032, {2030: 0, 2031: 0, 2032: 0.25, 2033: 0.5, 2034: 0.75})]
    assert "supply(town) >= allowed(town) 2032 every scenario" in words(result)
    assert "chance by year" in result.figures()


def test_each_year_of_a_future_is_judged_by_the_requirements_own_over():
    constraints = [
        {"require": "reliability(town) >= 1", "over": {"share": 0.5}},
        {"require": "shortfall(town) <= 0.06", "over": "mean"},  # 0.05 in 2032, and then 0.14
        "frequency(shortage(town) > 0) <= 0.3",
        "sum(shortage(town)) <= 1",
        "min(flow('weir->town')) >= 5",
    ]
    study = study_of(steady_rivers(), constraints=constraints, scenarios={"train": FUTURE})
    found = by_year(forebay.simulate(study))
    assert [first for first, _ in found] == [2034, 2033, 2033, None]
    (policy,) = forebay.stress(study, progress=False).facts.values()
    assert [(x["first_year"], x["chances"]) for x in policy["by_year"]] == found


def test_a_run_in_which_nothing_changes_by_year_is_no_future():
    facts = forebay.simulate(draining({"ban": {"below": 1}}, steps=36))._findings.to_dict()
    assert "by_year" not in facts


@pytest.mark.parametrize("factor", ["inflow", "town"])
@pytest.mark.parametrize(
    ("scenarios", "has_interval", "years"),
    [
        ({"type": "record"}, False, 20),
        ({"type": "generate", "years": 5, "count": 6}, True, 30),
        ({"type": "windows", "years": 5, "every": 5}, True, 20),
        ({"type": "windows", "years": 5}, False, 20),
    ],
)
def test_a_saved_ensemble_knows_which_scenarios_share_their_flows(
    scenarios, has_interval, years, factor, tmp_path
):
    source = river(np.random.default_rng(1).uniform(25, 200, 240))
    made = forebay.make_scenarios(source, scenarios | {"vary": {factor: [0.8, 0.9, 1]}})
    saved = {"type": "file", "path": str(made.save(tmp_path / "e.nc"))}
    for more in ({}, {"vary": {"town": [1, 1.1]}}):
        ban = levels(forebay.simulate(source, scenarios=saved | more))["ban"]
        assert (ban["frequency_interval"] is not None, ban["years"]) == (has_interval, years)


@pytest.mark.parametrize(
    ("bans", "wording"), [([0, 12], "every year every year"), ([0], "1 year in 2 about 1 in 2")]
)
def test_an_interval_whose_ends_are_alike_is_one_figure(bans, wording, tmp_path):
    scenarios = ensemble(tmp_path / "e.nc", [gauge(2, ban=bans) + at for at in range(3)])
    assert f"ban {wording} " in words(forebay.simulate(river(gauge(2)), scenarios=scenarios))


@pytest.mark.parametrize("count", [8, 9])
def test_the_terminal_says_when_it_leaves_out_requirements(count):
    constraints = [f"supply(town) >= {at}" for at in range(count)]
    study = study_of(steady_rivers(), constraints=constraints, scenarios={"train": FUTURE})
    assert ("shows the first 8 of" in words(forebay.simulate(study))) == (count == 9)
