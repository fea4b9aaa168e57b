"""What a comparison says of each method's indices, and of its test scenarios."""

import pytest

import forebay
from tests.support.basins import OUTLET, basin, demand, reservoir
from tests.support.reports import page_text
from tests.support.studies import QUIET, START, dry_study

BOTH = {"short": {"minimize": "sum(shortage(town)) + sum(shortage(farm))"}}


def two_demands():
    nodes = {
        "dam": reservoir(100, 24),
        "town": demand(5, 10),
        "farm": demand(100, 1),
        "sea": OUTLET,
    }
    return basin(nodes, ["dam>town", "dam>farm", "dam>sea"], steps=4)


@pytest.mark.parametrize("order", [("town", "both"), ("both", "town")])
def test_the_indices_are_of_all_demands_whatever_the_other_studies_have(order):
    """The dam's 30 go to a town that wants 40, or to a town and a farm that want 420."""
    studies = {
        "town": dry_study(decisions=START),
        "both": dry_study(two_demands(), decisions=START, objectives=BOTH),
    }
    problems = forebay.compare({x: studies[x] for x in order}, seeds=1, **QUIET).facts["problems"]
    (town,), (both,) = (problems[x]["methods"].values() for x in ("town", "both"))
    assert (town["reliability"], town["shortfall"]) == pytest.approx((3 / 4, 10 / 40))
    assert (both["reliability"], both["shortfall"]) == pytest.approx((0, 1 - 30 / 420))


@pytest.mark.parametrize(("scale", "breaks"), [(3, True), (0.9, False)])
def test_a_constraint_that_breaks_on_the_test_scenarios_is_named(tmp_path, scale, breaks):
    """The dam's 30 meet three of four demands of 10, but only one of 30."""
    holds = "reliability(town) >= 0.7"
    study = dry_study(decisions=START, constraints=[holds], test={"scale": {"demand": scale}})
    forebay.compare(study, optimizers="ga", seeds=2, output=tmp_path / "c.nc", **QUIET)
    result = forebay.open_run(tmp_path / "c.nc")
    said = f'In 2 of 2 runs of ga, "{holds}" holds in training, but not on the test scenarios.'
    for text in (result.summary(), page_text(result)):
        assert (said in " ".join(text.split())) == breaks
    assert result["test_broken"].values.tolist() == [[holds * breaks] * 2]


def test_a_solution_that_cannot_be_scored_on_the_test_scenarios_is_named():
    root = {"root": {"minimize": "sqrt(50 - sum(shortage(town)))"}}
    study = dry_study(decisions=START, objectives=root, test={"scale": {"demand": 3}})
    result = forebay.compare(study, optimizers="ga", seeds=1, bound=False, **QUIET)
    assert "In 1 of 1 run of ga, the solution fails on the test scenarios." in page_text(result)
