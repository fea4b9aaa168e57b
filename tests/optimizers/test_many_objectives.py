"""Platypus itself, on made-up problems whose fronts are known."""

import numpy as np
import pytest

import forebay
from tests.support.basins import faults
from tests.support.toys import Formula, search, study

DECISIONS = {
    "colour": {"type": "choice", "options": ["red", "green", "blue"]},
    "x": {"type": "scalar", "bounds": [0, 1]},
    "n": {"type": "integer", "bounds": [0, 9]},
    "y": {"type": "scalar", "bounds": [-1, 1]},
}
# At best, cost = x². Over 0.2 <= x <= 1 the hypervolume as far as (1, 0) is 0.2 * 0.96 plus
# the integral of 1 - x² from 0.2 to 1, which is 0.192 + 0.469333.
OBJECTIVES = {"cost": {"minimize": "cost", "reference": 1}, "x": {"maximize": "x", "reference": 0}}


def parabola():
    def cost(v):
        return v["x"] ** 2 + v["y"] ** 2 + abs(v["n"] - 4) + (v["colour"] != "green")

    return Formula(cost, colour="red", x=0, n=0, y=1)


@pytest.mark.parametrize("name", ["nsga2", "nsga3", "eps-nsga2", "gde3", "smpso", "spea2", "auto"])
def test_it_finds_a_constrained_front_of_mixed_senses_and_variables(name):
    optimizer = {"type": name, "population": 20}
    keys = {"objectives": OBJECTIVES, "constraints": ["x >= 0.2"], "budget": 3000}
    run = search(parabola(), DECISIONS, optimizer=optimizer, **keys)
    assert 0.63 < run.front["hypervolume"] < 0.661334
    assert run.front["score"].sel(objective="x").min() >= 0.2 - 1e-6
    assert (run.decisions["colour"], run.decisions["n"]) == ("green", 4)

    scores = run.history["score"].values[run.history["state"].values == 0] * [1, -1]
    beaten = [((scores <= row).all(axis=1) & (scores < row).any(axis=1)).any() for row in scores]
    expected = np.unique(scores[~np.array(beaten)], axis=0) * [1, -1]
    assert run.front["score"].values.tolist() == expected.tolist()


def test_five_objectives():
    objectives = {f"to {at}": {"minimize": f"(x - {at}) ** 2 + cost"} for at in range(5)}
    decisions = {name: {"type": "scalar", "bounds": [-5, 5]} for name in "xy"}
    simulator = Formula(lambda v: v["y"] ** 2, x=0, y=5)
    run = search(simulator, decisions, objectives=objectives, budget=500)
    assert run.history.attrs["optimizer"] == "nsga3"
    assert abs(run.decisions["x"] - 2) < 0.5
    assert len(run.plot().axes[1].get_xticklabels()) == 5


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"type": "nsga2", "population_size": 9}, 'Did you mean "population"?'),
        (
            {"type": "eps-nsga2", "epsilons": [1, 2, 3]},
            "epsilons: the list has 3 epsilons, but the study has 2 objectives",
        ),
        ({"type": "eps-nsga2", "epsilons": 0}, "a number above 0"),
        ({"type": "whale"}, "Choose auto or nsga2"),
    ],
)
def test_options_are_never_swallowed(options, words):
    def check():
        forebay.check(study(Formula(), objectives=OBJECTIVES, optimizer=options))

    assert words in faults(check)[0]
