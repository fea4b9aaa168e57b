"""A search's test scenarios: whether it has seen them, and how a resumed run scores them."""

import pytest

import forebay
from tests.support.reports import page_text
from tests.support.studies import QUIET, START, dry_basin, dry_study, warned

FOUR_YEARS = [1 + step * step % 17 / 3 for step in range(48)]
YEARS = {"type": "windows", "years": 1}


def searched(**sets):
    basin = dry_basin(steps=48, river=FOUR_YEARS)
    return forebay.optimize(dry_study(basin, decisions=START, **sets), **QUIET)


@pytest.mark.parametrize("train", [None, YEARS, {"type": "windows", "years": 2}])
def test_years_of_the_training_flows_are_not_called_unseen(train):
    with warned("test-not-unseen"):
        run = searched(train=train, test=YEARS)
    assert run.test["in_training"].values.tolist() == [2] * 4
    assert "never saw" not in page_text(run) + str(run)


def test_other_flows_are_called_unseen():
    with warned():
        run = searched(test=YEARS | {"scale": {"inflow": 0.9}})
    assert run.test["in_training"].values.tolist() == [0] * 4
    assert "never saw" in page_text(run) + str(run)


def test_a_finished_run_follows_its_test_set_as_it_is_added_changed_and_removed(tmp_path):
    def resumed(factor):
        test = factor and {"scale": {"demand": factor}}
        keys = {"output": tmp_path / "run.nc", "resume": True, **QUIET}
        run = forebay.optimize(dry_study(decisions=START, test=test), **keys)
        stored = forebay.open_run(tmp_path / "run.nc")
        assert str(run) == str(stored)
        return None if stored.test is None else stored.test["score"].values.ravel().tolist()

    assert [resumed(x) for x in (None, 2, 3, None)] == [None, [56, 50], [96, 90], None]


@pytest.mark.parametrize("change", [{"stall": 5}, {"keep": "all"}])
def test_a_finished_run_says_what_can_no_longer_change_it(tmp_path, change):
    study, keys = dry_study(decisions=START), {"output": tmp_path / "run.nc", **QUIET}
    forebay.optimize(study, **keys)
    with warned("no-effect"):
        forebay.optimize(study, resume=True, **keys, **change)


@pytest.mark.parametrize(
    ("train", "test"),
    [
        ({"scale": {"inflow": 0.5}}, {"scale": {"river": 0.5}}),
        ({"scale": {"demand": 2}}, {"scale": {"town": 2}}),
        ({}, {"set": {"town.demand": 10}}),
    ],
)
def test_factors_of_other_names_and_the_same_effect_are_seen(train, test):
    with warned("test-not-unseen"):
        run = searched(train=YEARS | train, test=YEARS | test)
    assert run.test["in_training"].values.tolist() == [2] * 4
