"""Bounds and storage-yield tables take a study's scenarios, decisions and found values."""

import pytest

import forebay
from tests.support.studies import QUIET, START, dry_basin, dry_study, refusal, shortage, warned


def capacities(source, *reliabilities):
    table = forebay.storage_yield(source, yields=[1], reliabilities=reliabilities)
    return [round(row["capacity"], 6) for row in table.rows]


def full_dam(**keys):
    return dry_basin({"initial": "100%", **keys})


def test_a_runs_bound_frees_its_decisions_as_its_studys_does(tmp_path):
    """One evaluation tries only today's start, clipped to 28. A start of 30 leaves 10 unmet."""
    run = forebay.optimize(dry_study(decisions=START), budget=1, output=tmp_path / "r.nc", **QUIET)
    assert shortage(run) == 12
    assert shortage(forebay.bound(run)) == shortage(forebay.bound(tmp_path / "r.nc")) == 10


def test_a_simulations_bound_keeps_the_values_that_were_set():
    assert shortage(forebay.bound(forebay.simulate(dry_study(), set={"dam.initial": 37}))) == 3


def test_storage_yield_sizes_for_the_driest_training_scenario():
    """An inflow of 6 leaves 4 a month to the dam. At a half it leaves 7, for four months."""
    basin = full_dam(inflow=6)
    assert capacities(dry_study(basin), 1) == [16]
    assert capacities(dry_study(basin, train={"vary": {"inflow": [0.5, 1]}}), 1) == [28]
    assert capacities(dry_study(basin, train={"scale": {"demand": 2}}), 1) == [56]


def test_storage_yield_replaces_only_the_demands_own_reliability():
    """Each month that is met takes 10, and 3 must stay in the dam."""
    study = dry_study(full_dam(), constraints=["reliability(town) >= 0.75", "storage(dam) >= 3"])
    with warned("setting-replaced"):
        assert capacities(study, 0.25, 0.5, 1) == [13, 23, 43]


def test_storage_yield_refuses_scenarios_that_set_the_capacity():
    study = dry_study(full_dam(), train={"vary": {"dam.capacity": [30, 40]}})
    assert refusal(lambda: capacities(study, 1)).code == "setting-refused"


@pytest.mark.parametrize("solve", [forebay.bound, forebay.simulate])
def test_a_programme_ignores_a_scenario_of_no_weight(solve, tmp_path):
    (tmp_path / "set.csv").write_text("dry,fair,wet\n" + "0,2,4\n" * 4)
    train = {"type": "file", "path": str(tmp_path / "set.csv"), "weights": [0, 1, 1]}
    worst = {"short": {"minimize": "sum(shortage(town))", "over": "worst"}}
    study = dry_study(dry_basin(river=[1] * 4), {"type": "horizon"}, train, objectives=worst)
    assert shortage(solve(study)) == 8


def test_the_bound_takes_a_decided_percentage_of_a_free_capacity():
    """Half of a dam of 70 leaves 5 unmet. Half of the 20 that is written would leave 30."""
    study = dry_study(
        dry_basin({"capacity": 20, "initial": 0}),
        {"type": "horizon", "free": {"dam.capacity": [0, 70]}},
        decisions={"dam.initial": {"type": "scalar", "bounds": ["0%", "50%"]}},
    )
    assert shortage(forebay.bound(study)) == 5


def test_storage_yield_says_what_it_leaves_out():
    with warned("assumption"):
        assert capacities(dry_basin({"initial": "100%"}, warmup=1), 1) == [30]
    with warned("no-effect"):
        assert capacities(full_dam(carry_over=20), 1) == [40]


def test_storage_yield_makes_room_for_losses():
    assert capacities(full_dam(capacity=1, loss=50), 1) == [240]


def test_a_capacity_that_is_only_a_bound_is_not_called_out_of_time():
    """The loss of the first month finds no water, so the programme may also omit the others."""
    basin = dry_basin({"initial": 0, "loss": 1}, river=[0, 50, 0, 0])
    table = forebay.storage_yield(basin, yields=[1], reliabilities=[0.75])
    assert 20 <= table.rows[0]["capacity"] <= 22 and "at least" in str(table)


@pytest.mark.parametrize("over", ["worst", {"cvar": 0.5}])
@pytest.mark.parametrize("free", [None, {"dam.initial": [0, 24]}])
def test_a_programme_also_operates_well_in_the_scenarios_that_its_objective_overlooks(over, free):
    """In each of them the 24 is best shared evenly."""
    goal = {"msi": {"minimize": "msi(town)", "over": over}}
    study = dry_study(
        None, {"type": "horizon", "free": free}, {"vary": {"demand": [1, 3]}}, objectives=goal
    )
    assert forebay.simulate(study)["supply"].values.ravel() == pytest.approx([6] * 8, abs=1e-3)
