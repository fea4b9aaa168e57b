import numpy as np
import pytest
from pytest import approx

import forebay
from tests.support.basins import faults, one_dam, trace
from tests.support.toys import Formula, search


def basin_study(decisions, basin=None, **keys):
    keys.setdefault("objectives", {"kept": {"maximize": "last(storage(dam))"}})
    simulator = {"type": "network", "basin": basin or one_dam(2)}
    return forebay.Study(simulator=simulator, decisions=decisions, **keys)


def first_candidate(study):
    return forebay.optimize(study, budget=1, progress=False)


def test_each_type_reaches_the_simulator_in_its_own_shape_starting_from_today():
    today = {"s": 0.5, "v": [1.0, 2.0], "i": 3, "c": "b", "m": 4}
    simulator = Formula(lambda values: values["s"], **today)
    decisions = {
        "s": {"type": "scalar", "bounds": [0, 1]},
        "v": {"type": "vector", "size": 2, "bounds": [0, [5, 50]]},
        "i": {"type": "integer", "bounds": [2, 4]},
        "c": {"type": "choice", "options": ["a", "b", "c"]},
        "m": {"type": "monthly", "bounds": [0, 9]},
    }
    run = search(simulator, decisions, budget=100)
    batch = next(batch for batch in simulator.batches if batch)
    assert {path: batch[path][:1].tolist()[0] for path in today} == today | {"m": [4] * 12}
    assert (set(batch["i"]), set(batch["c"])) == ({2, 3, 4}, set("abc"))
    assert batch["v"][:, 0].max() <= 5 < batch["v"][:, 1].max() <= 50
    assert type(run.decisions["i"]) is int
    assert run.history["variable"].values[:6].tolist() == ["s", "v[0]", "v[1]", "i", "c", "m[Jan]"]


def test_monthly_values_run_from_january_whenever_the_record_starts():
    model = one_dam(time={"step": "month", "start": "2001-10-01", "steps": 12})
    fixed = list(range(1, 13))
    run = first_candidate(
        basin_study({"town.demand": {"type": "monthly", "bounds": [fixed, fixed]}}, model)
    )
    assert trace(run, "required", "town") == [10, 11, 12, *range(1, 10)]


def test_todays_value_is_clipped_into_the_bounds_but_before_stays_true():
    run = first_candidate(basin_study({"town.demand": {"type": "scalar", "bounds": [1, 4]}}))
    assert (run.decisions, run.objectives, run.today.objectives) == (
        {"town.demand": 4},
        {"kept": 42},
        {"kept": 30},
    )


def test_a_decision_is_in_the_unit_of_its_bounds():
    model = one_dam(2, town={"demand": "2000 l/s"})
    run = first_candidate(
        basin_study({"town.demand": {"type": "scalar", "bounds": [0, "5 m3/s"]}}, model)
    )
    assert run.decisions == {"town.demand": {"value": approx(2), "unit": "m3/s"}}
    assert trace(run, "supply", "town") == approx([2 * 2.6784, 2 * 2.4192])
    assert forebay.simulate(model, set=run.values)["supply"].equals(run["supply"])


def test_a_choice_among_values_of_any_form():
    model = one_dam(2, series={"lean": [1, 2], "unused": [np.nan, 0]})
    options = [10, "3 m3/s", "lean", [7] * 12]
    study = basin_study(
        {"plan": {"type": "choice", "sets": "town.demand", "options": options}}, model
    )
    run = forebay.optimize(study, budget=40, progress=False)
    assert (run.decisions, run.objectives) == ({"plan": "lean"}, {"kept": 47})
    assert forebay.simulate(run).objectives == {"kept": 47}


def test_a_reservoir_whose_capacity_is_decided_starts_full():
    nodes = {"dam": {"type": "reservoir", "capacity": 5}}
    model = forebay.Basin(nodes=nodes, time={"step": "day", "start": "2001-01-01", "steps": 1})
    run = first_candidate(
        basin_study({"dam.capacity": {"type": "scalar", "bounds": [8, 8]}}, model)
    )
    assert run.objectives == {"kept": 8}


@pytest.mark.parametrize(
    ("decision", "words"),
    [
        (
            {"type": "scalar", "bounds": [4, 1]},
            "d.bounds: the lower bound, 4, is above the upper, 1",
        ),
        ({"type": "scalar", "bounds": [1]}, "two values"),
        ({"type": "scalar"}, "d.bounds: this required key is missing"),
        ({"type": "scalar", "bounds": [-1, 1]}, "d.bounds: -1 is negative"),
        ({"type": "scalar", "bounds": [0, list(range(12))]}, "has 12 numbers"),
        ({"type": "scalar", "bounds": [1, "5 m3/s"]}, "only one bound has a unit"),
        ({"type": "integer", "bounds": [0, 2.5]}, "not whole numbers"),
        ({"type": "vector", "size": 5, "bounds": [0, 1]}, "the list has 5 numbers, not 12"),
        ({"type": "choice", "options": [1, "wet"]}, "d.options[1]"),
        ({"type": "montly", "bounds": [0, 1]}, 'Did you mean "monthly"?'),
        (
            {"type": "scalar", "bounds": [0, 1], "sets": "towns.demand"},
            'Did you mean "town.demand"?',
        ),
        ({"type": "scalar", "bounds": [0, 1], "sets": None}, '"d" is not itself a path'),
    ],
)
def test_mistakes(decision, words):
    (message,) = faults(lambda: basin_study({"d": {"sets": "town.demand", **decision}}))
    assert words in message


def test_two_decisions_cannot_set_one_path():
    scalar = {"type": "scalar", "bounds": [0, 1]}
    (message,) = faults(
        lambda: basin_study({"town.demand": scalar, "all": scalar | {"sets": "*.demand"}})
    )
    assert 'also set by "town.demand"' in message


def test_dead_and_initial_storage_shrink_with_a_decided_capacity():
    model = one_dam(dam={"dead": 30})
    run = first_candidate(
        basin_study({"dam.capacity": {"type": "scalar", "bounds": [20, 20]}}, model)
    )
    assert (trace(run, "storage", "dam"), trace(run, "release", "dam")) == ([20], [0])


def test_an_option_that_varies_by_month_is_not_one_number():
    plan = {"town.demand": {"type": "choice", "options": [5, list(range(12)), 6]}}
    (message,) = faults(lambda: basin_study(plan, objectives={"it": {"minimize": "town.demand"}}))
    assert "a value for each step" in message


def test_setting_part_of_a_decided_value_takes_effect():
    model = one_dam(town={"demand": {"value": 3, "unit": "m3/s"}})
    run = first_candidate(basin_study({"town.demand": {"type": "scalar", "bounds": [0, 1]}}, model))
    result = forebay.simulate(run, set={"town.demand.value": 1})
    assert trace(result, "required", "town") == approx([2.6784])
