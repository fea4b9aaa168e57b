import numpy as np
import pytest

from forebay.optimizers.binary_coding import BinaryCoding
from forebay.optimizers.clustering import cluster_candidates
from forebay.optimizers.ga import GeneticAlgorithm
from forebay.optimizers.operators import (
    choose_one_gene,
    redraw_genes,
    roulette,
    single_point_crossover,
)
from forebay.plugin import Scores, Space, Task, Variable
from tests.support.basins import faults
from tests.support.toys import Formula, scores, search, study, task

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
        ({"bits": 10, "population": 50, "elites": 2}, 0.6),
        ({"selection": "roulette", "mutation": 0.5, "mutation_per": "child"}, 0.2),
        ({"crossover_operator": "uniform", "tournament": 4, "population": 21}, 0.05),
    ],
)
def test_it_finds_a_known_optimum_among_mixed_variables(options, within):
    run = search(bowl(), MIXED, optimizer={"type": "ga", **options}, budget=5000)
    assert (run.decisions["colour"], run.decisions["n"]) == ("green", 7)
    assert run.objectives["cost"] < within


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
    first, second = single_point_crossover(rng, space, np.zeros((99, 4)), np.ones((99, 4)))
    assert {tuple(row) for row in first} == {(0, 1, 1, 1), (0, 0, 1, 1), (0, 0, 0, 1)}
    assert (first + second == 1).all()
    mutants = redraw_genes(rng, space, np.ones((99, 4)), np.ones((99, 4), bool))
    assert [set(column) for column in mutants.T] == [{0, 2}, {0}] * 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"populaton": 9}, 'Did you mean "population"?'),
        ({"population": 1}, "greater than or equal to 2"),
        ({"mutation": 3}, "a probability from 0 to 1"),
        ({"population": 5, "elites": 5}, "fewer elites"),
    ],
)
def test_options_are_strict(options, words):
    assert words in faults(lambda: study(Formula(), optimizer={"type": "ga", **options}))[0]


def test_bits_are_even_steps_and_reach_every_whole_value():
    bits = BinaryCoding(Space([Variable("real", 10, 17), Variable("integer", -1, 3)]), 3)
    assert len(bits.genes) == 6
    assert bits.decode(np.array([[1.0, 0, 1, 1, 1, 1]])).tolist() == [[15, 3]]
    wholes = np.array([[12.4, n] for n in range(-1, 4)])
    assert bits.decode(bits.encode(wholes)).tolist() == [[12, n] for n in range(-1, 4)]


def test_a_binary_coded_search_stays_on_its_grid():
    decision = {"x": {"type": "scalar", "bounds": [0, 31]}}
    simulator = Formula(lambda v: (v["x"] - 20.3) ** 2, x=0.4)
    run = search(simulator, decision, optimizer={"type": "ga", "bits": 5}, budget=200)
    today, *others = run.history["decisions"].values.ravel()
    assert today == 0.4 and np.allclose(others, np.round(others))
    assert run.decisions["x"] == pytest.approx(20)


def test_roulette_is_in_proportion_to_the_lead_over_the_worst():
    # Behind the worst feasible 5 by 1, the infeasible one is worst of all: leads are 5, 3, 1, 0.
    told = Scores(
        np.array([[1], [3], [5], [-9], [np.inf]]), np.array([[0], [0], [0], [1], [np.inf]])
    )
    drawn = np.bincount(roulette(np.random.default_rng(1), told, 90_000), minlength=5)
    assert drawn / 10_000 == pytest.approx([5, 3, 1, 0, 0], abs=0.05)


def test_mutation_for_each_child_changes_one_gene_of_that_share_of_them():
    counts = choose_one_gene(np.random.default_rng(1), (10_000, 7), 0.4).sum(axis=1)
    assert (counts.max(), counts.mean()) == (1, pytest.approx(0.4, abs=0.02))


def test_only_the_elites_outlive_their_generation():
    options = {"population": 4, "elites": 1, "crossover": 0, "mutation": 0, "distinct": False}
    ga = GeneticAlgorithm(GeneticAlgorithm.Options(**options, tournament=1))
    ga.start(task([Variable("real", 0, 9)]))
    ga.tell(np.array([[1.0], [2], [3], [4]]), scores(2, 1, 3, 4))
    assert len(ga.ask()) == 3
    ga.tell(np.full((3, 1), 9.0), scores(9, 9, 9))
    assert {row[0] for _ in range(30) for row in ga.ask()} == {2, 9}


def test_the_stall_rule_ends_the_search_after_so_many_generations_without_gain():
    optimizer = {"type": "ga", "population": 10, "stall": 4}
    run = search(Formula(lambda v: 0 * v["x"] + 1, x=0), optimizer=optimizer)
    assert (run.evaluations, run.history.attrs["ending"]) == (50, "optimizer")


def test_a_moving_penalty_lets_the_infeasible_lead_only_at_first():
    options = {"population": 2, "crossover": 0, "mutation": 0, "distinct": False, "tournament": 99}
    ga = GeneticAlgorithm(GeneticAlgorithm.Options(**options, penalty=[0, 10]))
    ga.start(task([Variable("real", 0, 9)], budget=10, constraints=1))
    ga.tell(np.array([[1.0], [2]]), Scores(np.array([[0.0], [3]]), np.array([[1.0], [0]])))
    assert ga.ask().tolist() == [[1], [1]]  # 0 + 2 x 1 against 3
    ga.tell(np.array([[9.0], [9]]), Scores(np.full((2, 1), 99.0), np.zeros((2, 1))))
    assert ga.ask().tolist() == [[2], [2]]  # 0 + 4 x 1 against 3


def test_near_identical_candidates_share_one_evaluation():
    centres, clusters = cluster_candidates(
        Space([Variable("real", 0, 9)]), np.array([[1], [9], [1.2]]), 0.1
    )
    assert (centres.ravel().tolist(), clusters.tolist()) == ([1.1, 9], [0, 1, 0])
    simulator, optimizer = bowl(), {"type": "ga", "population": 40, "cluster": 0.1}
    run = search(simulator, MIXED, optimizer=optimizer, budget=2000)
    assert len(simulator.batches) > 2000 / 40 + 10 and run.objectives["cost"] < 0.5
