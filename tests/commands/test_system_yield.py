"""Yields of made-up basins, by hand or by the sequent-peak method."""

import numpy as np
import pandas as pd
import pytest

import forebay
from forebay.commands.system_yield import trials
from tests.support.basins import ENGINES, OUTLET, basin, demand, junction, one_dam, reservoir
from tests.support.studies import QUIET, dry_study, refusal, warned

pytestmark = pytest.mark.filterwarnings("error::forebay.InputWarning")

DRY_SUMMER = [50] * 3 + [2] * 6 + [50] * 3
MET = "supply(town) >= allowed(town)"


def summer(town=None, dam=None, size=1, **keys):
    """A full 60 and 6 x 2 of inflow must last six months, which is 12 a month."""
    dam = reservoir(60 * size, 60 * size, inflow=[x * size for x in DRY_SUMMER]) | (dam or {})
    return one_dam(12, dam, {"demand": 10 * size} | (town or {}), **keys)


def two_users(town, farm, **keys):
    """The same dam. The town comes first."""
    nodes = {"dam": reservoir(60, 60, inflow=DRY_SUMMER), "sea": OUTLET}
    nodes |= {"town": demand(town, 5, group="all"), "farm": demand(farm, 2, group="all")}
    return basin(nodes, ["dam>town", "dam>farm", "dam>sea"], 12, **keys)


def from_a_well(wanted, capacity, **keys):
    nodes = {"well": {"type": "source", "capacity": capacity}, "town": demand(wanted, 1)}
    return basin(nodes, ["well>town"], 12, **keys)


def facts(*arguments, **keys):
    return forebay.system_yield(*arguments, **keys).facts


def sequent_peak_yield(inflows, capacity):
    """A reservoir that starts full can give the least of (capacity + inflow) / length."""
    sums = np.append(0, np.cumsum(inflows))
    return min(((capacity + sums[n:] - sums[:-n]) / n).min() for n in range(1, len(sums)))


def ensemble(folder, traces, **keys):
    table = pd.DataFrame({f"s{at}": trace for at, trace in enumerate(traces)})
    table.to_csv(folder / "set.csv", index=False)
    return {"type": "file", "path": str(folder / "set.csv"), **keys}


def on_a_river(steps=12, **dam):
    series = {"by_step": {"river": [10] * steps}}
    return one_dam(steps, reservoir(60, 60, inflow="river") | dam, series=series)


def summers(*flows):
    """With such a summer, the yield is 10 + that flow a month."""
    return [[50] * 3 + [flow] * 6 + [50] * 3 for flow in flows]


def test_the_yield_and_its_drought():
    found = forebay.system_yield(summer(), demand="town")
    assert [found.facts[key] for key in ("factor", "yearly", "binding")] == [1.2, 144, MET]
    assert found.facts["holds_today"] and not found.facts["holds_again"]
    assert found.facts["critical_drought"] == {
        "scenario": "record",
        "reservoirs": ["dam"],
        "start": "2001-04-01",
        "was_full": True,
        "from_initial_storage": False,
        "failure": "2001-09-01",
        "failing_year": None,
        "lowest": "2001-09-01",
        "lowest_storage": 0,
        "refilled": "2001-11-01",  # October leaves 38
    }
    assert "144" in str(found) and "1.2 times" in str(found)


def test_orovilles_sequent_peak_storage_gives_its_yield_back(shared):
    model = {"basin": str(shared / "cases/oroville/basin.yaml"), "type": "network"}
    study = forebay.Study(simulator=model | {"set": {"oroville.capacity": 2369.25}})
    found = facts(study, "users")
    assert found["factor"] == 0.6666666 and found["yearly"] == pytest.approx(2400, abs=1e-3)


def test_the_colorados_narrow_first_failure_is_where_plain_simulations_have_it(shared):
    file, factors = shared / "basins/colorado/basin.yaml", np.linspace(0.975, 0.99, 151)
    runs = forebay.simulate(file, scenarios={"type": "record", "vary": {"lower_basin": factors}})
    holds = runs["level"].sel(reservoir="mead").min("time").values >= 1020
    first = holds.argmin()
    found = facts(file, require="min(level(mead)) >= 1020")
    assert factors[first - 1] <= found["factor"] < factors[first]
    assert found["holds_again"][0][0] == pytest.approx(factors[first:][holds[first:]][0], abs=4e-4)


@pytest.mark.parametrize("engine", ENGINES)
def test_every_engine_gives_the_same_yield(engine):
    study = forebay.Study(simulator={"type": "network", "basin": summer(), "engine": engine})
    assert facts(study)["factor"] == 1.2


@pytest.mark.parametrize("size", [1e-7, 1, 1e9])
@pytest.mark.parametrize(
    ("require", "factor"),
    [
        (None, 1.2),
        ("shortage(town) <= 0", 1.2),
        ("sum(shortage(town)) / sum(required(town)) <= 0", 1.2),
        ("min(storage(dam)) - dam.capacity / 2 >= 0", 0.7),
    ],
)
def test_the_unit_of_volume_does_not_move_the_yield(size, require, factor):
    assert facts(summer(size=size), require=require)["factor"] == factor


@pytest.mark.parametrize("wanted", [1e-4, 3e4])
def test_a_yield_far_from_todays_demand(wanted):
    found = facts(summer({"demand": wanted}))
    assert found["factor"] == pytest.approx(12 / wanted, rel=1e-8) and found["yearly"] > 143.9999


def test_each_scenario_has_its_sequent_peak_yield_in_blocks_of_any_size(tmp_path, monkeypatch):
    traces = np.random.default_rng(3).gamma(0.8, 14, (7, 96)).round(3)
    expected = np.array([sequent_peak_yield(each, 60) for each in traces]) / 10
    found = facts(on_a_river(96), scenarios=ensemble(tmp_path, traces))
    own = np.array([row["factor"] for row in found["scenarios"]])
    assert own == pytest.approx(expected, abs=2e-7) and found["factor"] == own.min()
    assert found["critical_drought"]["scenario"] == f"s{expected.argmin()}"
    assert found["spread"]["yearly"]["50%"] == pytest.approx(120 * np.median(expected))
    monkeypatch.setattr(trials, "_CELLS_A_BLOCK", 96 * 5)
    monkeypatch.setattr("forebay.commands.system_yield.scan._MOST_POINTS", 20)
    in_blocks = facts(on_a_river(96), scenarios=ensemble(tmp_path, traces))
    assert in_blocks["scenarios"] == found["scenarios"]


@pytest.mark.parametrize(
    ("require", "over", "factor", "scenario"),
    [
        (None, None, 1.1, "s1"),
        (None, {"share": 0.75}, 1.3, "s2"),
        ("min(storage(dam)) >= 12", "worst", 0.9, "s1"),
        # The lowest storage is 60 - 6 x (demand - flow), and the mean flow is 3.5.
        ("min(storage(dam)) >= 36", "mean", 0.75, None),
        ({"require": "min(storage(dam)) >= 36", "over": "mean"}, "worst", 0.75, None),
        # The second month of the driest fails at 13, as does the first of the next.
        ("reliability(town) >= 1 - 1 / 48", "mean", 1.3, None),
    ],
)
def test_weighted_scenarios_are_combined_as_a_constraints(
    tmp_path, require, over, factor, scenario
):
    """The driest of all has no weight."""
    given = ensemble(tmp_path, summers(0, 1, 3, 5), weights=[0, 1, 1, 2])
    found = facts(on_a_river(), "town", require, given, over=over)
    assert found["factor"] == pytest.approx(factor, abs=1e-5)
    assert scenario in (None, found["critical_drought"]["scenario"])
    assert [(x["scenario"], x["weight"]) for x in found["scenarios"]] == [
        ("s1", 0.25),
        ("s2", 0.25),
        ("s3", 0.5),
    ]
    if require is None:
        assert list(found["spread"]["factor"].values()) == [1.1, 1.1, 1.1, 1.3, 1.5, 1.5, 1.5]


def test_the_factor_comes_on_top_of_the_scenarios_own():
    """The weights do not apply to the levels, so the mean demand is 15."""
    study = dry_study(summer(), train={"vary": {"town": [1, 2]}})
    found = facts(study)
    assert (found["factor"], found["yearly"]) == (0.6, 108)
    assert [(x["factor"], x["yearly"]) for x in found["scenarios"]] == [(1.2, 144), (0.6, 144)]
    by_month = {"type": "record", "scale": {"town": [1] * 3 + [3] * 6 + [1] * 3}}
    assert facts(study, scenarios=by_month)["factor"] == 0.4
    assert facts(study, scenarios={"type": "record", "set": {"town.demand": 4}})["factor"] == 3


def test_a_run_keeps_what_it_found(tmp_path):
    """The search builds the largest dam, of 90, so the summer has 102 for six months."""
    study = forebay.Study(
        simulator={"type": "network", "basin": summer(dam={"capacity": 60, "initial": 40})},
        decisions={
            "size": {"type": "integer", "sets": "dam.capacity", "bounds": [88, 90]},
            "need": {"type": "integer", "sets": "town.demand", "bounds": [19, 20]},
        },
        objectives={"size": {"maximize": "dam.capacity + town.demand"}},
        budget=60,
    )
    forebay.optimize(study, output=tmp_path / "run.nc", **QUIET)
    assert (facts(tmp_path / "run.nc")["factor"], facts(study)["factor"]) == (0.85, 1.2)


def test_by_default_nobody_else_may_go_short():
    found = facts(two_users(5, 4), "town")
    assert (found["factor"], found["binding"]) == (1.6, "supply(farm) >= allowed(farm)")
    assert facts(two_users(4, 4), "all")["factor"] == 1.5


def test_a_user_who_is_always_short_is_named_with_a_remedy_that_works():
    found = forebay.system_yield(two_users(5, 13), "town")
    assert (found.facts["outcome"], found.facts["factor"]) == ("fails with no demand", None)
    assert '"farm" goes short' in str(found) and f"--require '{MET}'" in str(found)
    alone = forebay.system_yield(two_users(5, 13), "town", MET)
    # The farm takes 13 for as long as there is any, and leaves the town only September's 2.
    assert (alone.facts["factor"], alone.facts["unmet"]) == (0.4, ["farm"])
    assert 'allowed to "farm" is not supplied' in str(alone)


def under_a_plan(source, cut, below, steps=12, **keys):
    triggers = {"drought": {"watch": "storage(dam)", "stages": {"ban": {"below": below}}}}
    return one_dam(steps, source, {"cuts": {"drought": {"ban": cut}}}, triggers=triggers, **keys)


@pytest.mark.parametrize(("cut", "factor"), [("50%", 2.4), (5, 1.7)])
def test_a_cut_is_no_failure_and_a_share_is_of_the_scaled_demand(cut, factor):
    """The ban always holds, and 12 a month can be supplied."""
    found = facts(under_a_plan(reservoir(60, 60, inflow=DRY_SUMMER), cut, 60.5))
    assert (found["factor"], found["yearly"]) == (factor, pytest.approx(120 * factor))


def test_a_plan_that_fails_and_then_holds_again():
    """Supply stops under 30. A third month is met up to 100 / 3, and is cut from 35 to 50."""
    found = forebay.system_yield(under_a_plan({"initial": 100}, "100%", 30))
    assert found.facts["factor"] == 3.333333
    assert found.facts["holds_again"] == [pytest.approx([3.5, 5], abs=0.015)]
    assert "hold again" in str(found)


def test_a_narrow_failure_far_below_the_next_is_found():
    """As before, but the cut comes from 33.5, so it fails only in a stretch of half a percent."""
    assert facts(under_a_plan({"initial": 100}, "100%", 33))["factor"] == 3.333333


def four_summers(*flows):
    series = {"by_step": {"river": np.ravel(summers(*flows)).tolist()}}
    return under_a_plan(reservoir(60, 60, inflow="river"), "10%", 30, 48, series=series)


def test_the_yield_at_a_level_of_service():
    """October starts under 30 if the demand is 5 above the flow. One year in four may: 2002."""
    found = facts(four_summers(6, 1, 3, 8), require=["frequency(stage(drought) >= 1) <= 1/4", MET])
    assert (found["factor"], found["unmet"]) == (0.8, [])
    drought = found["critical_drought"]
    assert (drought["start"], drought["failure"]) == ("2003-04-01", "2003-10-01")


def test_a_level_of_service_over_an_ensemble(tmp_path):
    """Two of the eight years may have a ban, so the third driest sets the yield."""
    traces = [np.ravel(summers(1, 2, 9, 9)), np.ravel(summers(9, 9, 9, 4))]
    given, service = ensemble(tmp_path, traces), "frequency(stage(drought) >= 1) <= 1/4"
    pooled = facts(four_summers(9, 9, 9, 9), None, service, given, over="mean")
    assert (pooled["factor"], pooled["critical_drought"]["scenario"]) == (0.9, "s1")
    assert [each["factor"] for each in pooled["scenarios"]] == [0.7, 1.4]


@pytest.mark.parametrize(
    ("require", "factor", "dates"),
    [
        ("yearly_min(storage(dam)) >= 36", 0.5, (None, "2002-01-01")),
        ("during(storage(dam), 4, 5) >= 54", 0.4, ("2002-05-01", None)),
        ("reliability(during(storage(dam), 4, 5), 54) >= 1", 0.4, ("2002-05-01", None)),
    ],
)
def test_the_dates_of_a_requirement_by_year_or_season(require, factor, dates):
    found = facts(four_summers(6, 1, 3, 8), require=require)
    drought = found["critical_drought"]
    assert found["factor"] == pytest.approx(factor, abs=1e-5)
    assert (drought["failure"], drought["failing_year"], drought["start"]) == (*dates, "2002-04-01")


def test_a_minimum_flow_is_scaled_and_required_like_a_demand():
    river = ("dam>sea", {"name": "river", "min_flow": {"demand": 2, "penalty": 9}})
    nodes = {"dam": reservoir(60, 60, inflow=DRY_SUMMER), "town": demand(5, 5), "sea": OUTLET}
    source = basin(nodes, ["dam>town", river], 12)
    assert (facts(source)["factor"], facts(source, "river")["factor"]) == (2, 3.5)


def test_a_demand_that_follows_another_is_scaled_once():
    """The farm wants half as much as the town, so 12 a month is twice the 6 of today."""
    source = two_users(4, {"formula": "required(town) / 2"})
    assert [facts(source, name)["factor"] for name in ("all", "town")] == [2, 2]
    assert [facts(source, name)["yearly"] for name in ("all", "town")] == [144, 96]
    scaled = forebay.simulate(source, scenarios={"type": "record", "scale": {"all": 2}})
    assert scaled["required"].sum().item() == 144


def test_a_demand_that_sees_only_a_stage_of_another_is_scaled_itself():
    triggers = {"drought": {"watch": "required(town)", "stages": {"ban": {"below": -1}}}}
    source = two_users(4, {"formula": "2 - stage(drought)"}, triggers=triggers)
    assert facts(source, "all")["factor"] == 2


def test_a_column_or_a_parameter_that_another_demand_shares_is_left_alone():
    series = {"by_step": {"need": [4] * 12}}
    assert facts(two_users("need", "need", series=series), "town")["factor"] == 2
    assert facts(two_users("need", "need", parameters={"need": 4}), "town")["factor"] == 2
    with warned("assumption") as texts:
        found = facts(two_users("need", {"formula": "need"}, series=series), "town")
    assert found["factor"] == 2 and '"farm.demand" reads the column "need"' in texts[0]


def test_a_release_formula_and_a_demand_that_depends_on_the_run_are_scaled():
    """Twice the demand is released. September's 2 and what is left must still cover it: 72 / 11."""
    dam = {"release": {"formula": "2 * required(town)"}, "spill_to": "sea"}
    assert facts(summer(dam=dam))["factor"] == 0.6545454
    found = facts(summer({"demand": {"formula": "10 + 0 * storage(dam)"}}))
    assert (found["factor"], found["yearly"]) == (1.2, 144)


@pytest.mark.parametrize(
    ("time", "wanted", "yearly"),
    [
        ({"step": "month", "start": "2003-10-01", "steps": 31}, 200, 2400),
        # A year and a half, with two summers of 30 and one winter of 10.
        (
            {"step": "month", "start": "2001-04-01", "steps": 18},
            [10] * 3 + [30] * 6 + [10] * 3,
            240,
        ),
        ({"step": "day", "start": "2003-10-01", "steps": 366}, 1, 366),
        ({"step": "day", "start": "2001-01-01", "steps": 1461}, 1, 365.25),
        ({"step": "week", "start": "2001-01-01", "steps": 104}, 7, 365),
        ({"step": "dekad", "start": "2001-01-11", "steps": 36}, 1, 36),
        ({"step": "12 h", "start": "2001-01-01", "steps": 730}, 1, 730),
        (
            {"step": "month", "start": "2001-01-01", "steps": 14, "warmup": 2},
            {"schedule": [99, 99] + [1] * 12},
            12,
        ),
    ],
)
def test_the_yearly_volume(time, wanted, yearly):
    found = facts(from_a_well(wanted, wanted, time=time))
    assert (found["factor"], found["yearly"]) == (1, yearly)


def test_less_than_a_year_is_said_to_stand_for_a_whole_one():
    with warned("assumption"):
        found = facts(one_dam(4))
    assert (found["factor"], found["yearly"]) == (1.25, 150)
    assert found["critical_drought"]["was_full"] is False
    assert found["critical_drought"]["from_initial_storage"]
    assert found["critical_drought"]["refilled"] is None


def test_a_failure_in_the_warm_up_does_not_count():
    time = {"step": "month", "start": "2001-01-01", "steps": 14, "warmup": 2}
    found = facts(from_a_well(10, {"schedule": [0, 0, 30, 20] + [30] * 10}, time=time))
    assert (found["factor"], found["critical_drought"]["failure"]) == (2, "2001-04-01")
    assert found["critical_drought"]["reservoirs"] == []


def test_a_pipe_that_is_too_small_is_no_drought():
    nodes = {"dam": reservoir(60, 60, inflow=50), "town": demand(10, 5), "sea": OUTLET}
    found = forebay.system_yield(basin(nodes, [("dam>town", {"capacity": 11}), "dam>sea"], 12))
    assert found.facts["factor"] == 1.1 and found.facts["critical_drought"]["start"] is None
    assert "storage does not set the yield" in str(found)


def test_the_drought_of_a_requirement_that_is_one_number():
    """One failure is allowed, so five months must be met: 14 a month. August is the second."""
    found = facts(summer(), require="reliability(town) >= 11 / 12")
    assert found["factor"] == pytest.approx(1.4, abs=1e-5) and found["unmet"] == ["town"]
    assert found["critical_drought"]["failure"] == "2001-08-01"
    drought = facts(summer(), require="min(storage(dam)) >= 30")["critical_drought"]
    assert (drought["failure"], drought["lowest"]) == (None, "2001-09-01")


def test_the_earliest_of_the_requirements_that_fail_together_binds():
    late, early = "storage(dam) >= 0.5 * dam.capacity", "supply(town) <= 7"
    found = facts(summer(), require=[late, early])
    assert (found["factor"], found["binding"], found["failing"]) == (0.7, early, [late, early])


def test_no_yield_or_no_limit_is_said_plainly():
    dry = basin(
        {"river": junction([5] * 11 + [0]), "town": demand(1, 1), "sea": OUTLET},
        ["river>town", "river>sea"],
        12,
    )
    endless = forebay.system_yield(summer(), require="storage(dam) >= 0")
    too_low = forebay.system_yield(summer(), require=[MET, "supply(town) >= 5"])
    assert (facts(dry)["outcome"], facts(dry)["factor"], facts(dry)["yearly"]) == ("found", 0, 0)
    assert (endless.facts["outcome"], endless.facts["factor"]) == ("never fails", None)
    assert too_low.facts["factor"] is None and too_low.facts["holds_today"]
    assert too_low.facts["holds_again"] == [pytest.approx([0.5, 1.2], abs=0.005)]
    for each in (endless, too_low, forebay.system_yield(dry)):
        assert "yield of" in each.plot().get_suptitle()


def test_a_scenario_that_never_fails_has_no_place_in_the_spread():
    found = facts(summer(), scenarios={"type": "record", "vary": {"town": [0, 1, 2]}})
    assert [x["factor"] for x in found["scenarios"]] == [None, 1.2, 0.6]
    spread = found["spread"]["factor"]
    assert [spread[key] for key in ("lowest", "50%", "75%", "highest")] == [0.6, 1.2, None, None]


def test_a_simulation_that_fails_is_never_taken_for_a_yield():
    nodes = {"dam": reservoir(60, 60, inflow=2), "town": demand(5, 5)}
    with pytest.raises(forebay.RunError, match=r"with no demand.*cannot leave"):
        forebay.system_yield(basin(nodes, ["dam>town"], 12))
    broken = summer(dam={"loss": {"formula": "0 * sqrt(8 - required(town))"}})
    with pytest.raises(forebay.RunError, match=r"hold up to 0\.8 times"):
        forebay.system_yield(broken)
    with pytest.raises(forebay.RunError, match="not a finite number"):
        forebay.system_yield(summer(), require="sqrt(8 - required(town)) >= 0")


def test_a_simulation_that_fails_only_beyond_the_yield_leaves_it_standing(tmp_path):
    source = on_a_river(loss={"formula": "0 * sqrt(13 - required(town))"})
    with warned("simulation-failed"):
        found = facts(source, scenarios=ensemble(tmp_path, summers(2, 5)))
    assert found["factor"] == 1.2
    assert [x["outcome"] for x in found["scenarios"]] == ["found", "simulation fails"]


@pytest.mark.parametrize(
    ("keys", "code", "key"),
    [
        ({}, "missing-key", "demand"),
        ({"demand": "twon"}, "unknown-name", "demand"),
        ({"demand": ["town"]}, "invalid-value", "demand"),
        ({"demand": "farm"}, "nothing-to-do", "demand"),
        ({"demand": "town", "require": "supply(town)"}, "not-a-comparison", "require[0]"),
        ({"demand": "town", "require": [MET, 3]}, "invalid-value", "require[1]"),
        ({"demand": "town", "over": "median"}, "invalid-value", "over"),
        ({"demand": "town", "point": 1}, "key-not-applicable", "point"),
    ],
)
def test_bad_input(keys, code, key):
    fault = refusal(lambda: forebay.system_yield(two_users(5, 0), **keys))
    assert (fault.code, fault.key_text) == (code, key)


@pytest.mark.parametrize("simulator", ["horizon", "planning"])
def test_a_simulator_that_looks_ahead_is_refused_by_name(simulator):
    fault = refusal(lambda: forebay.system_yield(dry_study(summer(), {"type": simulator})))
    assert fault.code == "unsuitable-simulator" and simulator in fault.problem


def test_another_model_is_refused(tmp_path):
    study = forebay.copy_example("python_model", tmp_path / "model")
    assert refusal(lambda: forebay.system_yield(study, "town")).code == "unsuitable-simulator"


def test_the_plot_shows_the_share_of_steps_that_fail():
    """At 15 a month the storage lasts four months of the six, and at 13 five."""
    (axes,) = forebay.system_yield(summer()).plot().axes
    shares = np.interp([1.1, 1.3, 1.5], *axes.lines[0].get_data())
    assert shares == pytest.approx([0, 100 / 12, 200 / 12])


@pytest.mark.parametrize(
    "farm",
    [
        "5 if required(town) < 100 else 1",
        "5 * (required(town) > 0)",
        "5 + 0 * required(town)",
        "required(town)",
        "max(half, required(town) / 5) * 2",
        "5 * sqrt(month / month)",
    ],
)
def test_the_factor_multiplies_each_member_once_whatever_its_formula_mentions(farm):
    """Both want 5, and the dam can give 12 a month."""
    parameters = {"half": {"formula": "required(town) / 2"}}
    found = facts(two_users(5, {"formula": farm}, parameters=parameters), "all")
    assert (found["factor"], found["yearly"]) == (1.2, 144)


def test_a_member_that_follows_anothers_supply_is_not_multiplied_again():
    assert facts(two_users(5, {"formula": "supply(town)[-1]"}), "all")["factor"] == 1.2


@pytest.mark.parametrize(
    ("farm", "factor"), [("4 + 0.6 * required(town)", 1), ("min(required(town), 2)", 2)]
)
def test_a_member_that_follows_another_only_in_part_is_named(farm, factor):
    with pytest.warns(forebay.InputWarning, match='"farm.demand" follows another .* only in part'):
        found = facts(two_users(5, {"formula": farm}), "all")
    assert (found["factor"], found["yearly"]) == (factor, 144)


def test_a_demand_that_feeds_on_its_own_past_is_named():
    source = from_a_well({"formula": "1 + 0.1 * past_sum(required(town), 1)"}, 10)
    with pytest.warns(forebay.InputWarning, match='"town.demand" reads its own earlier steps'):
        facts(source)


@pytest.mark.parametrize("watch", ["storage(dam) / required(town)", "1 / required(town)"])
def test_a_formula_may_divide_by_the_demand(watch):
    source = summer(triggers={"drought": {"watch": watch, "stages": {"ban": {"below": 2}}}})
    assert facts(source)["factor"] == 1.2
    assert facts(source, require="storage(dam) >= 61")["outcome"] == "fails with no demand"
