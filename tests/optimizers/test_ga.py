import random

import numpy as np
import pytest

from forebay.optimizers.ga import GeneticAlgorithm
from forebay.optimizers.operators import single_point, uniform_mutation
from forebay.plugin import Scores, Space, Task, Variable
from tests.support.basins import faults
from tests.support.toys import Formula, search, study

MIXED = {
    "colour": {"type": "choice", "options": ["red", "green", "blue"]},
    "x": {"type": "vector", "size": 4, "bounds": [-5, 5]},
    "n": {"type": "integer", "bounds": [-20, 20]},
}


def bowl():
    def cost(v):
        return (
            ((v["x"] - [1, -2, 3, 5]) ** 2).sum(axis=1) + abs(v["n"] - 7) + (v["colour"] != "green")
        )

    return Formula(cost, colour="red", x=[0, 0, 0, 0], n=0)


@pytest.mark.parametrize(
    ("options", "within"),
    [
        ({}, 1e-3),
        ({"population": 100, "crossover": 0.5, "mutation": [0.005, 0.03]}, 0.05),
        ({"crossover_operator": "single-point", "mutation_operator": "uniform", "elites": 2}, 0.2),
        ({"crossover_operator": "uniform", "tournament": 4, "population": 21}, 0.05),
    ],
)
def test_it_finds_a_known_optimum_among_mixed_variables(options, within):
    run = search(bowl(), MIXED, optimizer={"type": "ga", **options}, budget=5000)
    assert (run.decisions["colour"], run.decisions["n"]) == ("green", 7)
    assert run.objectives["cost"] < within


def test_the_seed_alone_decides_the_search():
    state = random.getstate()
    first, again, other = (search(bowl(), MIXED, budget=300, seed=seed) for seed in (5, 5, 6))
    assert first.history.identical(again.history)
    assert not first.history.equals(other.history)
    assert random.getstate() == state


def test_a_space_smaller_than_the_population_still_ends():
    run = search(Formula(x=2), {"x": {"type": "integer", "bounds": [1, 2]}}, budget=350)
    assert (run.evaluations, run.decisions) == (350, {"x": 1})


def test_the_mutation_rate_moves_from_its_first_value_to_its_last():
    options = GeneticAlgorithm.Options(population=50, crossover=0, mutation=[0.1, 0.5])
    space = Space([Variable("real", -1, 1)] * 200)
    ga = GeneticAlgorithm(options)
    ga.start(Task(space, 1, 0, 200, np.random.default_rng(1), np.empty((0, 200))))
    shares = []
    for _ in range(3):
        ga.tell(np.zeros((50, 200)), Scores(np.zeros((50, 1)), np.zeros((50, 0))))
        shares.append((ga.ask() != 0).mean())
    assert shares == pytest.approx([0.2, 0.3, 0.4], abs=0.02)


def test_operators():
    rng, space = (
        np.random.default_rng(0),
        Space([Variable("choice", 0, 2), Variable("binary", 0, 1)] * 2),
    )
    first, second = single_point(rng, space, np.zeros((99, 4)), np.ones((99, 4)))
    assert {tuple(row) for row in first} == {(0, 1, 1, 1), (0, 0, 1, 1), (0, 0, 0, 1)}
    assert (first + second == 1).all()
    mutants = uniform_mutation(rng, space, np.ones((99, 4)))
    assert [set(column) for column in mutants.T] == [{0, 2}, {0}] * 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"populaton": 9}, 'Did you mean "population"?'),
        ({"population": 1}, "greater than or equal to 2"),
        ({"mutation": 3}, "a chance from 0 to 1"),
        ({"population": 5, "elites": 5}, "fewer elites"),
    ],
)
def test_options_are_strict(options, words):
    assert words in faults(lambda: study(Formula(), optimizer={"type": "ga", **options}))[0]
