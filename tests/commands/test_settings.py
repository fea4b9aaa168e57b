"""Every command uses each setting of a study, replaces it with a notice, or refuses it."""

import inspect

import pytest

import forebay
from forebay.commands.settings import HANDLING
from forebay.studies.study_file import StudyFile
from tests.support.studies import QUIET, START, dry_basin, dry_study, refusal, shortage, warned

NETWORK_CLASS = {"type": "forebay.simulators.network.simulator:NetworkSimulator"}
HORIZON_CLASS = {"type": "forebay.simulators.horizon.simulator:HorizonSimulator"}


def test_every_key_of_a_study_file_is_a_setting_that_every_command_declares():
    keys = set(StudyFile.model_fields) - {"format", "scenarios"} | {"train", "test"}
    assert set(dry_study()._problem.spec.settings) == keys
    for command, handling in HANDLING.items():
        assert set(handling) == keys | {"found"}, command


def test_every_function_that_takes_a_study_is_declared():
    functions = (getattr(forebay, name) for name in forebay.__all__)
    taking = {
        each.__name__
        for each in functions
        if inspect.isfunction(each) and "Study" in str([*each.__annotations__.values()][:-1])
    }
    assert taking | {"export"} == set(HANDLING)  # which takes only a result


def test_an_outlook_and_the_droughts_say_that_they_leave_the_scenarios_out():
    basin = dry_basin(steps=72, river=[5 + step % 7 for step in range(72)])
    plain, scaled = dry_study(basin), dry_study(basin, train={"scale": {"inflow": 0.5}})
    with warned("setting-replaced"):
        found = forebay.outlook(scaled, storage={"dam": 0})
    assert found.chances == forebay.outlook(plain, storage={"dam": 0}).chances
    with warned("setting-replaced"):
        assert str(forebay.droughts(scaled)) == str(forebay.droughts(plain))


def test_a_yield_says_that_it_leaves_the_constraints_out():
    """24 lasts four months at 6. The constraint would leave only 4 of it."""
    with warned("setting-replaced", "assumption"):  # the run is also shorter than a year
        found = forebay.system_yield(dry_study(constraints=["storage(dam) >= 20"]))
    assert found.facts["factor"] == 0.6


def test_vary_alone_says_that_it_takes_the_record():
    study = dry_study(train={"scale": {"demand": 2}})
    assert forebay.stress(study, **QUIET)["score"].item() == 56
    with warned("setting-replaced"):
        assert forebay.stress(study, vary={"inflow": [1]}, **QUIET)["score"].item() == 16


@pytest.mark.parametrize("search", [forebay.optimize, forebay.compare])
def test_a_search_refuses_a_result(search):
    run = forebay.optimize(dry_study(decisions=START), **QUIET)
    assert refusal(lambda: search(run, **QUIET)).code == "setting-refused"


def test_a_built_in_simulator_is_the_same_when_it_is_named_by_its_class():
    basin = dry_basin(steps=24, river=[4] * 12 + [12] * 12)
    found = forebay.outlook(dry_study(basin, NETWORK_CLASS), storage={"dam": 0}, months=1)
    assert found.chances == {"town": {"2003-01": 0.5}}
    programme = dry_study(simulator=HORIZON_CLASS)
    assert shortage(forebay.optimize(programme, **QUIET)) == 16
    assert (
        refusal(lambda: forebay.explain(programme, "town", "2001-03")).code
        == "unsuitable-simulator"
    )
