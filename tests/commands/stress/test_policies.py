"""A policy keeps its simulator, its goals and its design under other scenarios."""

import pytest

import forebay
from tests.support.studies import QUIET, dry_basin, dry_study, refusal, warned

MSI = {"msi": {"minimize": "msi(town)"}}
HORIZON = {"type": "horizon"}
# Today's rule gives 10, 10, 4 and 0. With foresight the town gets 6 in each month.
TODAY, FORESEEN = 25 * (0.6**2 + 1), 100 * 0.4**2


def sizing_study(**keys):
    return dry_study(
        dry_basin({"initial": "100%"}),
        HORIZON | {"free": {"dam.capacity": [0, 200]}},
        objectives={"size": {"minimize": "dam.capacity"}},
        constraints=["shortage(town) <= 0"],
        **keys,
    )


def test_todays_rule_has_no_foresight_in_a_stress_test_or_on_a_test_set():
    with warned("test-not-unseen"):
        run = forebay.optimize(dry_study(simulator=HORIZON, objectives=MSI, test={}), **QUIET)
    for scores in (run.test["score"], forebay.stress(run, **QUIET)["score"]):
        assert scores.values.ravel() == pytest.approx([TODAY, FORESEEN], abs=1e-5)


@pytest.mark.parametrize("policy", ["study", "run", "file"])
def test_a_programme_keeps_the_capacity_that_it_chose(policy, tmp_path):
    """It builds 40, which meets half of the demand but not one and a half times it."""
    study, path = sizing_study(), tmp_path / "run.nc"
    given = {"study": study, "run": forebay.optimize(study, output=path, **QUIET), "file": path}
    found = forebay.stress(given[policy], vary={"demand": [0.5, 1, 1.5]}, **QUIET)
    assert found["satisfied"].values[-1].tolist() == [1, 1, 0]
    assert found["score"].values[-1].ravel() == pytest.approx([40] * 3)


def test_a_programmes_capacity_is_tested_and_simulated_as_it_was_built():
    more = {"type": "record", "scale": {"demand": 1.5}}
    with warned("overfitted"):
        run = forebay.optimize(sizing_study(test=more), **QUIET)
    assert run.test["score"].sel(policy="found").item() == pytest.approx(40)
    again = forebay.simulate(run, scenarios=more)
    assert again.objectives["size"] == pytest.approx(40) and not again.feasible


def test_a_programme_solves_each_scenario_alone():
    """Together, only the worst would matter, and the others could be served badly."""
    worst = {"msi": MSI["msi"] | {"over": "worst"}}
    study = dry_study(simulator=HORIZON, objectives=worst)
    found = forebay.stress(study, vary={"demand": [1, 3]}, require="storage(dam) >= 0", **QUIET)
    assert found["score"].values.ravel() == pytest.approx([FORESEEN, 100 * 0.8**2], abs=1e-4)


def test_a_requirement_judges_a_programme_and_does_not_steer_it():
    found = forebay.stress(
        dry_study(simulator=HORIZON), vary={"demand": [1]}, require="storage(dam) >= 5", **QUIET
    )
    assert (found["score"].item(), found["satisfied"].item()) == (pytest.approx(16), 0)


def test_policies_that_score_other_steps_are_refused():
    policies = {"all": dry_basin(), "later": dry_basin(warmup=1)}
    assert refusal(lambda: forebay.stress(policies, **QUIET)).code == "not-comparable"


def test_scenarios_that_lost_a_factor_to_the_caller_are_not_the_studys():
    study = dry_study(train={"set": {"dam.initial": 15}})
    with warned("value-overridden"):
        emptied = forebay.simulate(study, set={"dam.initial": 0})
    for policies in ([study, emptied], [emptied, study]):
        with warned("setting-replaced"):
            forebay.stress(policies, **QUIET)
