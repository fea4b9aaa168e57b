"""Parts that stand in for a library's own must give its very bits, or a run would not resume."""

import cmaes
import numpy as np
import platypus
import pytest

from forebay.framework.plugins import build_named
from forebay.optimizers import platypus_bridge
from forebay.optimizers.cma_samples import draw_generation, tell_generation
from forebay.optimizers.pareto_ranks import successive_fronts
from forebay.plugin import Scores, Variable
from tests.support.toys import task


@pytest.mark.parametrize("kind", [cmaes.CMA, cmaes.SepCMA])
@pytest.mark.parametrize("variables", [2, 7, 26])
def test_a_generation_is_what_the_library_draws_one_by_one(kind, variables):
    ours, theirs = (kind(np.zeros(variables), 0.3, seed=1, population_size=9) for _ in range(2))
    for _ in range(20):
        samples = draw_generation(ours)
        np.testing.assert_array_equal(samples, [theirs.ask() for _ in samples])
        costs = abs(samples - 1).sum(axis=1)
        tell_generation(ours, samples, costs.argsort().argsort())
        theirs.tell(list(zip(samples, costs, strict=True)))


def test_fronts_go_by_violation_and_then_by_dominance():
    objectives = np.array([[2, 2], [1, 3], [0, 0], [3, 3], [2, 2], [0, 0], [1, 0]], dtype=float)
    violation = np.array([0, 0, 0.5, 0, 0, np.inf, 0.5])
    fronts = [front.tolist() for front in successive_fronts(objectives, violation)]
    assert fronts == [[0, 1, 4], [3], [2], [6], [5]]


def asked_by(name):
    search, asked = build_named("optimizers", name, {"population": 11, "crossover": 0.8}), []
    search.start(task([Variable("real", 0, 1)] * 4, objectives=2, constraints=1))
    for _ in range(120):  # long enough for ε-NSGA-II to restart
        asked.append(rows := search.ask())
        table = (abs(rows[:, None] - [[0.1], [0.9], [0.3]]).sum(axis=2)).round(1)  # with ties
        search.tell(rows, Scores(table[:, :2], np.maximum(table[:, 2:] - 1, 0)))
    return np.concatenate(asked)


@pytest.mark.parametrize("name", ["nsga2", "eps-nsga2"])
def test_a_search_asks_for_what_platypus_would_with_its_own_parts(name, monkeypatch):
    ours = asked_by(name)
    monkeypatch.setattr(platypus_bridge, "CrowdedFronts", platypus.NSGAII)
    monkeypatch.setattr(platypus_bridge, "EpsilonFronts", platypus.EpsNSGAII)
    np.testing.assert_array_equal(ours, asked_by(name))
