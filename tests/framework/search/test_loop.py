import numpy as np
import pytest

import forebay
from forebay.plugin import Adapter, Capabilities, Variable
from tests.support.basins import faults
from tests.support.toys import Formula, Listed, search, study


def test_the_budget_is_exact():
    simulator = Formula(x=1)
    run = search(simulator, optimizer={"type": "ga", "population": 50}, budget=105)
    assert [len(batch["x"]) for batch in simulator.batches if len(batch.get("x", "")) > 1] == [
        50,
        50,
        5,
    ]
    assert run.evaluations == 105


def test_todays_values_join_the_first_population():
    run = search(Formula(lambda v: (v["x"] - 1.25) ** 2, x=1.25), budget=1)
    assert (run.decisions, run.objectives) == ({"x": 1.25}, {"cost": 0})


def test_a_failure_is_recorded_with_its_cause_ranks_last_and_is_never_nan():
    optimizer = Listed(-1, 4, 1)
    run = search(Formula(lambda v: np.sqrt(v["x"]), x=2), optimizer=optimizer, budget=3)
    scores = optimizer.told[0][1]
    assert scores.objectives.ravel().tolist() == [np.inf, 2, 1]
    assert scores.order().tolist() == [2, 1, 0]
    assert (run.failed, run.history["state"].values.tolist()) == (1, [2, 0, 0])
    assert run.history["cause"].sel(failure=1) == '"cost" is nan, not a finite number'


def test_a_run_in_which_everything_fails_stops_early_with_the_first_cause():
    with pytest.raises(forebay.RunError, match=r"All 1\d{3} evaluations failed.*is nan"):
        search(Formula(lambda v: np.sqrt(v["x"] - 8), x=9), budget=50_000)


def test_feasible_beats_infeasible_and_then_the_smaller_violation_wins():
    keys = {"optimizer": Listed(0, 4, 3, 1), "budget": 4}
    assert search(Formula(x=0), constraints=["x >= 2"], **keys).decisions == {"x": 3}
    hopeless = search(Formula(x=0), constraints=["x >= 9"], **keys)
    assert (hopeless.decisions, hopeless.feasible) == ({"x": 4}, False)


def test_a_maximised_objective_keeps_its_own_sign():
    objectives = {"gain": {"maximize": "cost"}}
    run = search(Formula(x=0), objectives=objectives, optimizer=Listed(1, 3, 2), budget=3)
    assert run.objectives == {"gain": 9}
    assert run.history["score"].values.ravel().tolist() == [1, 9, 4]


class Even(Adapter):
    def bind(self, inputs):
        return [Variable("real", 0, 10)]

    def decode(self, candidates):
        return {"x": candidates[:, 0]}

    def repair(self, candidates):
        return candidates // 2 * 2


def test_a_search_is_told_the_candidates_as_they_were_evaluated():
    optimizer = Listed(3, 99, -5)
    search(Formula(x=0), {"x": {"type": Even}}, optimizer=optimizer, budget=3)
    candidates, scores = optimizer.told[0]
    assert (candidates.ravel().tolist(), scores.objectives.ravel().tolist()) == (
        [2, 10, 0],
        [4, 100, 0],
    )


def test_ctrl_c_keeps_the_best_so_far():
    def impatient(values):
        if len(simulator.batches) == 2:  # a batch, and this one
            raise KeyboardInterrupt
        return values["x"] ** 2

    simulator = Formula(impatient, x=5)
    run = search(simulator, optimizer=Listed(3, 2), budget=100)
    assert (run.evaluations, run.decisions) == (2, {"x": 2})
    assert "interrupted" in run.summary()


def test_an_optimizer_that_cannot_take_the_study_is_refused_before_any_evaluation():
    simulator, optimizer = Formula(), Listed(1)
    optimizer.capabilities = Capabilities()
    refused = study(
        simulator,
        {"x": {"type": "integer", "bounds": [0, 3]}},
        objectives={"a": {"minimize": "cost"}, "b": {"maximize": "x"}},
        constraints=["x >= 1"],
        optimizer=optimizer,
    )
    messages = "\n".join(faults(lambda: forebay.optimize(refused)))
    assert all(words in messages for words in ("one objective", "no constraints", "no integer"))
    assert not simulator.batches


def test_a_broken_contract_is_named():
    with pytest.raises(forebay.RunError, match=r"ask\(\) must give"):
        search(Formula(x=0), optimizer=Listed([1, 2]))
    with pytest.raises(forebay.RunError, match=r'shape \(2, 1\) for "cost"'):
        forebay.simulate(study(Formula(lambda _: [1, 2])))


def test_a_part_is_found_by_module_and_name_and_its_run_simulates_again(tmp_path):
    with pytest.warns(forebay.InputWarning, match="Today's values cannot be scored"):
        run = search("tests.support.toys:Formula", budget=200)
    run.save(tmp_path / "run.nc")
    assert run.today is None
    assert forebay.simulate(tmp_path / "run.nc").objectives == run.objectives
    assert forebay.simulate(tmp_path / "run.nc", set={"x": 3}).objectives == {"cost": 9}


def test_a_run_of_a_python_object_says_why_it_cannot_be_simulated_alone():
    (message,) = faults(lambda: forebay.simulate(search(Formula(x=1), budget=5)))
    assert "set=run.values" in message


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("gaa", 'Did you mean "ga"?'),
        ("nowhere:Search", "cannot be imported"),
        ("os:getcwd", "not one of"),
    ],
)
def test_an_unknown_part(name, words):
    assert words in faults(lambda: study(Formula(), optimizer=name))[0]
