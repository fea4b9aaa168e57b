"""Which value a path takes when several things set it."""

import pytest
import xarray as xr

import forebay
from forebay.plugin import Capabilities
from tests.support.basins import one_dam
from tests.support.models import costs, python_study, tried
from tests.support.studies import QUIET, START, dry_basin, dry_study, refusal, shortage, warned
from tests.support.toys import Listed

HORIZON = {"type": "horizon"}


def test_each_setter_takes_the_place_of_the_one_before():
    """The town is short of 40 less whatever the dam starts with."""
    assert shortage(forebay.simulate(dry_study())) == 16
    own = {"set": {"dam.initial": 26}}
    assert shortage(forebay.simulate(dry_study(simulator=own))) == 14
    run = forebay.optimize(dry_study(simulator=own, decisions=START), **QUIET)
    assert (shortage(run.today), shortage(run)) == (14, 10)
    scenarios = {"type": "record", "set": {"dam.initial": 33}}
    with warned("value-overridden"):
        assert shortage(forebay.simulate(run, scenarios=scenarios)) == 7
    with warned("value-overridden"):
        assert shortage(forebay.simulate(run, scenarios=scenarios, set={"dam.initial": 35})) == 5


@pytest.mark.parametrize("path", ["dam.initial", "*.initial"])
def test_the_callers_value_replaces_every_level_of_the_scenarios(path):
    study = dry_study(train={"vary": {"dam.initial": [1, 2], "demand": [1, 2]}})
    with warned("value-overridden"):
        result = forebay.simulate(study, set={path: 30})
    assert set((result["required"] - result["supply"]).sum("time").values.ravel()) == {10, 50}


@pytest.mark.parametrize("path", ["dam.initial", "d?m.initial"])
def test_stress_varies_what_a_search_found(path):
    run = forebay.optimize(dry_study(decisions=START), **QUIET)
    with warned("value-overridden"):
        found = forebay.stress(run, vary={path: [0, 15]}, **QUIET)
    assert found["score"].values[..., 0].tolist() == [[40, 25], [40, 25]]


def test_a_decision_replaces_a_programmes_own_choice():
    free = HORIZON | {"free": {"dam.initial": [0, 36]}}
    assert shortage(forebay.simulate(dry_study(simulator=free))) == 4
    with warned("value-overridden"):
        assert shortage(forebay.optimize(dry_study(simulator=free, decisions=START), **QUIET)) == 10


def test_the_caller_and_the_scenarios_replace_a_programmes_own_choice():
    free = HORIZON | {"free": {"dam.initial": [0, 36]}}
    assert shortage(forebay.simulate(dry_study(simulator=free), set={"dam.initial": 5})) == 35
    with warned("value-overridden"):
        study = dry_study(simulator=free, train={"set": {"dam.initial": 6}})
        assert shortage(forebay.simulate(study)) == 34


def test_a_cyclic_end_keeps_a_start_that_the_scenarios_vary():
    """20 arrives in the last month alone. To end as it began, the dam can give just that much."""
    basin = dry_basin(river=[0, 0, 0, 20])
    study = dry_study(basin, HORIZON | {"end": "cyclic"}, {"vary": {"dam.initial": [3, 50]}})
    with warned("value-overridden"):
        result = forebay.simulate(study)
    assert result["initial"].values.ravel() == pytest.approx([3, 50])
    assert result["supply"].sum("time").values.ravel() == pytest.approx([13, 20])


@pytest.mark.parametrize("today", [{"inflow": 0}, {"inflow": 1}, {"inflow": "river"}, {}])
@pytest.mark.parametrize("factor", ["inflow", "dam"])
def test_a_factor_multiplies_the_value_that_has_won(today, factor):
    """An inflow of 6 is decided or set. Halved, it adds 12 to the dam's 24."""
    basin = dry_basin(today, river=[1] * 4 if today.get("inflow") == "river" else None)
    decided = {"dam.inflow": {"type": "integer", "bounds": [5, 6]}}
    study = dry_study(basin, train={"scale": {factor: 0.5}}, decisions=decided)
    assert shortage(forebay.optimize(study, **QUIET)) == 4
    assert shortage(forebay.bound(study)) == 4
    assert shortage(forebay.simulate(study, set={"dam.inflow": 6})) == 4


@pytest.mark.parametrize("key", ["train", "test"])
def test_a_studys_own_scenarios_may_not_set_what_it_decides(key):
    fault = refusal(lambda: dry_study(decisions=START, **{key: {"set": {"*.initial": 3}}}))
    assert (fault.code, fault.key) == ("set-twice", ("decisions", "start"))


def test_carry_over_says_that_it_brings_the_planning_simulator():
    with warned("planning-chosen"):
        written = forebay.simulate(dry_basin({"carry_over": 9}))
    with warned("planning-chosen"):
        given = forebay.simulate(dry_basin(), set={"dam.carry_over": 9})
    assert [x["storage"].values.ravel()[-1] for x in (written, given)] == pytest.approx([9, 9])


def test_a_glob_with_a_wildcard_inside_leaves_other_found_values_alone():
    zones = {"low": {"top": 1, "penalty": 2}, "rest": {"penalty": 1}}
    run = forebay.optimize(dry_study(dry_basin({"zones": zones}), decisions=START), **QUIET)
    assert shortage(forebay.simulate(run, set={"dam.*.low.top": 2})) == 10


def test_the_callers_storage_must_fit_the_capacity_that_was_found():
    size = {"dam.capacity": {"type": "choice", "options": [35, 36]}}
    for written in (25, 100):
        run = forebay.optimize(dry_study(dry_basin({"capacity": written}), decisions=size), **QUIET)
        assert shortage(forebay.simulate(run, set={"dam.initial": 33})) == 7
        too_much = refusal(lambda run=run: forebay.simulate(run, set={"dam.initial": 50}))
        assert too_much.code == "inconsistent-values"


def test_each_candidates_percentage_is_of_its_own_capacity():
    decisions = {
        "dam.initial": {"type": "choice", "options": ["50%", "20%"]},
        "dam.capacity": {"type": "integer", "bounds": [10, 60]},
    }
    listed = {"optimizer": Listed([0, 60], [1, 50], [0, 10]), "budget": 3, "keep": "all"}
    listed["optimizer"].capabilities = Capabilities(("choice", "integer"))
    run = forebay.optimize(dry_study(decisions=decisions), **listed, **QUIET)
    assert run.history["score"].values.ravel().tolist() == [10, 30, 35]


@pytest.mark.parametrize("form", ["yearly", "schedule"])
def test_a_found_value_keeps_its_dates_in_scenarios_that_start_later(form):
    """The demands that are found for 2001 to 2003 are 1, 2 and 3. After that they come round."""
    found = [1, 2, 3] if form == "yearly" else [1] * 12 + [2] * 12 + [3] * 12
    decision = {"town.demand": {"type": "choice", "options": [{form: found}, 20]}}
    later = {"type": "windows", "years": 3, "start": "2002-01-01", "wrap": True}
    early = {"first": {"minimize": "sum(required(town) * (inflow(dam) > 0))"}}
    basin = dry_basin(steps=36, river=[5] * 12 + [0] * 24)
    with warned("test-not-unseen"):
        study = dry_study(basin, decisions=decision, test=later, objectives=early)
        run = forebay.optimize(study, **QUIET)
    assert forebay.simulate(run, scenarios=later)["required"].values[0, ::12, 0].tolist() == [
        2,
        3,
        1,
    ]
    # The wet year is the first, the third and the second of the three windows.
    assert run.test["scenario_score"].values[-1].ravel().tolist() == [24, 12, 36]
    assert forebay.stress(run, **QUIET)["score"].values[-1].ravel().tolist() == [24, 12, 36]


def test_a_chosen_inflow_that_the_scenarios_lack_is_pointed_out(tmp_path):
    (tmp_path / "set.csv").write_text("a,b\n" + "1,2\n" * 4)
    series = {"by_step": {"river": [1] * 4, "wet": [3] * 4}}
    basin = one_dam(4, {"initial": 24, "inflow": "river"}, series=series)
    choice = {"dam.inflow": {"type": "choice", "options": ["river", "wet"]}}
    run = forebay.optimize(dry_study(basin, decisions=choice), **QUIET)
    with warned("assumption") as texts:
        forebay.simulate(run, scenarios=tmp_path / "set.csv")
    assert '"wet"' in texts[0]


def test_free_percentages_say_which_capacity_they_are_of():
    free = HORIZON | {"free": {"dam.initial": ["0%", "30%"]}}
    with warned("assumption"):
        study = dry_study(simulator=free, train={"set": {"dam.capacity": 200}})
        assert shortage(forebay.simulate(study)) == 10


@pytest.mark.parametrize("vectorized", [False, True])
def test_any_setter_replaces_a_series_that_a_model_gets_from_its_scenarios(tmp_path, vectorized):
    xr.Dataset({"x": (("scenario", "time"), [[1.0], [3.0]])}).to_netcdf(tmp_path / "set.nc")
    code = "def run(values): return {'cost': 1.0 * values['x']}"
    sets = {"train": {"type": "file", "path": "set.nc"}}
    goals = {"cost": {"minimize": "sum(cost)"}}
    options = {"vectorized": vectorized}
    study = python_study(tmp_path, code, options, scenarios=sets, objectives=goals)
    assert costs(tried(study, 5, 7)) == [5, 7]
    assert forebay.simulate(study, set={"x": 9}).objectives == {"cost": 9}
    varied = {"type": "file", "path": str(tmp_path / "set.nc"), "vary": {"x": [10, 30]}}
    assert forebay.simulate(study, scenarios=varied).objectives == {"cost": 20}
