"""Which value a path takes when several things set it."""

import pytest

import forebay
from tests.support.studies import QUIET, START, dry_basin, dry_study, refusal, shortage, warned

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
