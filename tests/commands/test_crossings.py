"""What must hold wherever commands, simulators, scenarios, weights, warm-up and decisions meet.

FOREBAY_SEEDS=20 in the environment tries that many studies of each crossing, and not just two.
"""

import os
from itertools import product

import numpy as np
import pytest

import forebay
from tests.support.models import same_run
from tests.support.random_studies import SCENARIO_TYPES, SIMULATORS, RandomStudy

pytestmark = pytest.mark.filterwarnings("ignore::forebay.InputWarning")

QUIET = {"progress": False, "workers": 1}
CROSSINGS = [
    (simulator, scenarios, seed)
    for simulator, scenarios in product(SIMULATORS, SCENARIO_TYPES)
    for seed in range(int(os.environ.get("FOREBAY_SEEDS", "2")))
    if (simulator, scenarios) != ("plug-in", "windows")  # which only a basin's dates can cut
]


def crossed(crossings=CROSSINGS):
    names = ["-".join(map(str, each)) for each in crossings]
    return pytest.mark.parametrize("case", crossings, indirect=True, ids=names)


@pytest.fixture
def case(request, tmp_path):
    return RandomStudy(*request.param, tmp_path)


def close_to(expected):
    """Programmes with squares are solved to about this accuracy."""
    return pytest.approx(expected, rel=1e-5, abs=1e-5)


@crossed([each for each in CROSSINGS if each[0] != "plug-in"])
def test_no_run_beats_its_bound(case):
    study = case.study()
    run = forebay.optimize(study, bound=True, **QUIET)
    bound = forebay.bound(study).objectives["loss"]
    assert bound <= run.objectives["loss"] + 1e-5
    assert forebay.bound(run).objectives["loss"] == close_to(bound)


@crossed()
def test_a_scenario_scores_the_same_alone_in_simulate_in_stress_and_in_a_test(case, tmp_path):
    sets = dict.fromkeys(("train", "test"), case.scenario_set())
    path = None if case.is_plugin else tmp_path / "run.nc"  # an object cannot be stored
    run = forebay.optimize(case.study(scenarios=sets), output=path, **QUIET)
    alone = [case.score_alone(each, run.values) for each in case.scenarios()]
    assert run.objectives["loss"] == close_to(case.combined(alone))

    tested = run.test.sel(policy="found")
    assert tested["scenario_score"].values.ravel() == close_to(alone)
    assert tested["score"].item() == close_to(case.combined(alone))

    policy, values = (path, {}) if path else (case.study(), run.values)
    simulated = forebay.simulate(policy, set=values)
    assert case.scores_of_trajectories(simulated) == close_to(alone)
    assert simulated.objectives["loss"] == close_to(case.combined(alone))

    if case.is_plugin:  # whose study is tested as it stands
        alone = [case.score_alone(each, {}) for each in case.scenarios()]
    stressed = forebay.stress(policy, require="dam.capacity >= 0", **QUIET).dataset.isel(policy=-1)
    assert stressed["score"].values.ravel() == close_to(alone)
    assert stressed["overall"].item() == close_to(case.combined(alone))


@crossed()
def test_a_factor_of_one_and_equal_weights_change_nothing(case):
    ones = {"river": 1} if case.is_plugin else {"inflow": 1, "demand": 1, "town": 1, "spring": 1}
    plain, dressed = (
        forebay.optimize(case.study(scenarios={"train": written}), keep="all", **QUIET)
        for written in (
            case.scenario_set(weights=None),
            case.scenario_set(weights=[7] * len(case.rivers), scale=ones | case.scale),
        )
    )
    assert dressed.history["score"].values == close_to(plain.history["score"].values)
    assert dressed.today.objectives == close_to(plain.today.objectives)
    assert np.allclose(*(case.scores_of_trajectories(x.today) for x in (dressed, plain)))


@crossed()
def test_a_resumed_run_equals_a_fresh_one(case, tmp_path):
    """The test set is also changed meanwhile, which no part of the search depends on."""
    train, keys = case.scenario_set(), {"output": tmp_path / "run.nc", "resume": True, **QUIET}
    drier = case.scenario_set(scale={"river": 0.5})
    first, last = (case.study(scenarios={"train": train, "test": x}) for x in (train, drier))
    assert forebay.optimize(first, time_limit=1e-9, **keys).evaluations < 8
    forebay.optimize(first, **keys)
    assert same_run(forebay.optimize(last, **keys), forebay.optimize(last, **QUIET))
