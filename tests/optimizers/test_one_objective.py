"""Each search on made-up problems whose optima are known."""

import math

import numpy as np
import pytest

import forebay
from forebay.optimizers.auto import choose_optimizer
from forebay.optimizers.dds import DynamicallyDimensionedSearch
from forebay.optimizers.whale import move_whales
from forebay.optimizers.whale_ga import WhaleGA
from forebay.plugin import Variable
from tests.support.basins import faults
from tests.support.toys import Formula, scores, search, study, task

REAL = Variable("real", -100, 100)
DECISIONS = {
    "n": {"type": "integer", "bounds": [-20, 20]},
    "x": {"type": "vector", "size": 4, "bounds": [-5, 5]},
}


def bowl():
    return Formula(
        lambda v: ((v["x"] - [1, -2, 3, 5]) ** 2).sum(axis=1) + abs(v["n"] - 7), x=[0] * 4, n=0
    )


@pytest.mark.parametrize(
    ("optimizer", "within"),
    [
        ("auto", 1e-6),
        ("cmaes", 1e-9),
        ({"type": "cmaes", "diagonal": True}, 1e-9),
        ("de", 1e-6),
        ({"type": "de", "strategy": "rand", "weight": 0.5, "crossover": 0.9}, 1e-3),
        ("pso", 1e-3),
        ("annealing", 0.01),
        ({"type": "dds", "population": 10}, 0.01),
        ({"type": "whale", "population": 30}, 3),
        ({"type": "whale-ga", "population": 30}, 0.01),
    ],
)
def test_it_finds_the_bottom_of_a_bowl_on_a_bound(optimizer, within):
    run = search(bowl(), DECISIONS, optimizer=optimizer, budget=4000)
    assert run.objectives["cost"] < within


@pytest.mark.parametrize("optimizer", ["auto", "cmaes", "de"])
@pytest.mark.parametrize("sign", [">=", "=="])
def test_it_slides_along_a_constraint(optimizer, sign):
    """The point of x + 2y = 5 nearest to the origin is (1, 2)."""
    decisions = {name: {"type": "scalar", "bounds": [-5, 5]} for name in "xy"}
    simulator = Formula(lambda v: v["x"] ** 2 + v["y"] ** 2, x=0, y=0)
    constraints = [f"x + 2 * y {sign} 5"]
    run = search(simulator, decisions, constraints=constraints, optimizer=optimizer, budget=3000)
    assert run.feasible
    assert run.objectives["cost"] == pytest.approx(5, abs=0.2 if optimizer == "de" else 1e-3)


def test_cmaes_restarts_with_twice_the_population_and_ends_when_it_may_not():
    simulator = Formula(lambda v: (v["x"] - 1) ** 2, x=0)
    run = search(simulator, optimizer={"type": "cmaes", "population": 6, "restarts": 2})
    assert {len(batch["x"]) for batch in simulator.batches if "x" in batch} == {1, 6, 12, 24}
    assert run.history.attrs["ending"] == "optimizer"


def test_leaning_brings_a_clipped_variable_back_to_where_it_matters():
    simulator = Formula(lambda v: ((np.minimum(v["x"], 1) - 1) ** 2).sum(axis=1), x=[5] * 6)
    decisions = {"x": {"type": "vector", "size": 6, "bounds": [0, 10]}}

    def late(lean):
        optimizer = {"type": "cmaes", "lean": lean, "population": 20}
        simulator.function = lambda v: (v["x"][:, 0] - 3) ** 2  # the others are all on a plateau
        run = search(simulator, decisions, optimizer=optimizer, budget=1200)
        return run.history["decisions"].values[780:820, 1:].mean()

    assert late(0.5) < 1 < late(0.0)


class Dice:
    """Gives these numbers for r1, r2, p and (l + 1) / 2, and always the last whale."""

    def __init__(self, *numbers):
        self.numbers = np.array(numbers)

    def random(self, shape):
        return np.broadcast_to(self.numbers[:, None, None], shape)

    def integers(self, count, size):
        return np.full(size, count - 1)


@pytest.mark.parametrize(
    ("dice", "expected"),
    [
        # a = 1.5. A = 0.75 and C = 0.5, round the best: 10 - 0.75 |5 - 2|
        ((0.75, 0.25, 0.1, 0), 7.75),
        # A = 1.5, round another whale: 20 - 1.5 |10 - 2|
        ((1.0, 0.25, 0.1, 0), 8.0),
        # l = 0.5: |10 - 2| e^0.5 cos π + 10
        ((0, 0, 0.9, 0.75), 10 - 8 * math.exp(0.5)),
    ],
)
def test_a_whale_moves_by_the_papers_equations(dice, expected):
    setting = task([REAL], budget=100)
    object.__setattr__(setting, "rng", Dice(*dice))
    moved = move_whales(
        setting, np.array([[2.0], [20.0]]), np.array([10.0]), evaluations=25, spiral=1
    )
    assert moved[0, 0] == pytest.approx(expected)


def test_the_hybrid_makes_two_populations_and_the_best_of_three_survive():
    hybrid = WhaleGA(WhaleGA.Options(population=2, crossover=0, mutation=0))
    hybrid.start(task([REAL]))
    hybrid.tell(np.array([[1.0], [2]]), scores(1, 5))
    assert len(hybrid.ask()) == 4
    hybrid.tell(np.array([[3.0], [4], [5], [6]]), scores(9, 9, 1, 9))
    assert {row[0] for _ in range(20) for row in hybrid.ask()[2:]} == {1, 5}


def test_dds_moves_ever_fewer_variables():
    """1 - ln i / ln m is 2/3 and 1/3 at a tenth and a hundredth of the way through 1,000."""
    dds = DynamicallyDimensionedSearch(DynamicallyDimensionedSearch.Options(population=20))
    dds.start(task([REAL] * 300))
    shares = []
    for count in (10, 90):
        dds.tell(np.zeros((count, 300)), scores(*[0] * count))
        shares.append((dds.ask() != 0).mean())
    assert shares == pytest.approx([2 / 3, 1 / 3], abs=0.03)


@pytest.mark.parametrize(
    ("variables", "keys", "name"),
    [
        ([REAL] * 26, {"budget": 20_000}, "de"),
        ([REAL] * 26, {"budget": 3000}, "cmaes"),
        ([REAL] * 26, {"budget": 500}, "dds"),
        ([REAL] * 48, {"budget": 200_000, "constraints": 4}, "cmaes"),
        ([REAL] * 480, {"budget": 450_000}, "cmaes"),
        ([REAL, Variable("integer", 0, 9)], {}, "de"),
        ([REAL, Variable("choice", 0, 9)], {}, "ga"),
        ([REAL], {"objectives": 3}, "nsga2"),
        ([REAL], {"objectives": 4}, "nsga3"),
    ],
)
def test_auto_picks_by_the_space_the_objectives_and_the_budget(variables, keys, name):
    assert choose_optimizer(task(variables, **keys)).name == name


def test_auto_is_the_default_and_says_what_it_picked():
    words = "auto picked dds, because a budget of 30 is small for 1 variable"
    run = search(Formula(x=0), budget=30)
    assert run.history.attrs["optimizer"] == "dds"
    assert words in run.summary()
    assert words in str(forebay.check(study(Formula(), budget=30)))


def test_an_option_that_the_picked_search_cannot_take_is_refused_in_its_place():
    refused = study(Formula(), optimizer={"type": "auto", "population": 2})
    assert "optimizer.population: 2 is out of range" in faults(lambda: forebay.check(refused))[0]
