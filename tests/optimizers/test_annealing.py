"""Annealing, and the moves that it makes on trees of thresholds."""

from random import Random

import numpy as np
import pytest

from forebay.framework.contracts.threshold_trees import ThresholdTree, count_tests
from forebay.framework.plugins import build_named
from forebay.optimizers.threshold_moves import ThresholdMoves
from forebay.plugin import Scores, Variable
from tests.support.toys import task

LAYOUT = ThresholdTree(inputs=2, actions=3, depth=3)
POINTS = np.random.default_rng(0).random((400, 2))
TREE = [
    *[Variable("choice", 0, 1, thresholds=LAYOUT)] * 7,
    *[Variable("real", 0, 1, thresholds=LAYOUT)] * 7,
    *[Variable("choice", 0, 2, thresholds=LAYOUT)] * 8,
]


def actions(row):
    """Walk the full tree, as the layout describes it."""
    at = np.zeros(len(POINTS), int)
    for _ in range(3):
        seen = POINTS[np.arange(len(POINTS)), row[at].astype(int)]
        at = 2 * at + np.where(seen < row[7 + at], 1, 2)
    return row[7 + at]


def test_simplifying_a_row_changes_no_action():
    rows = task(TREE).space.sample(np.random.default_rng(1), 200)
    for row in rows:
        assert (actions(np.array(LAYOUT.write(LAYOUT.read(row)))) == actions(row)).all()
    assert np.mean([count_tests(LAYOUT.read(row)) for row in rows]) < 4


def test_a_walk_of_moves_stays_valid_and_reaches_trees_of_every_size():
    moves, space, sizes = ThresholdMoves(LAYOUT, Random(1)), task(TREE).space, set()
    row = np.array(moves.grow())
    for _ in range(1500):
        row, last = np.array(moves.neighbour(row)), row
        assert (space.snap(row) == row).all() and (row != last).any()
        sizes.add(moves.count_tests(row))
    assert sizes == set(range(8))


def best_of(variables, cost, budget, violation=lambda row: 0.0):
    search, tried = build_named("optimizers", "annealing", {}), []
    search.start(task(variables, budget, constraints=1))
    while len(tried) < budget:
        rows = search.ask()
        scored = np.array([[violation(row), cost(row)] for row in rows], float)
        search.tell(rows, Scores(scored[:, 1:], scored[:, :1]))
        tried += [(*pair, row) for pair, row in zip(scored.tolist(), rows, strict=True)]
    return min(tried, key=lambda each: each[:2])[2]


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-6, 0), (1, -1e6)])
def test_it_recovers_a_tree_beside_a_number_whatever_the_objectives_size(scale, offset):
    x, y = POINTS.T
    wanted = np.where((x > 0.7) & (y < 0.4), 2, np.where(x < 0.2, 0, 1))

    def wrong(row):
        return (actions(row) != wanted).mean() + abs(row[-1] - 3) / 10

    best = best_of([*TREE, Variable("real", 0, 10)], lambda x: offset + scale * wrong(x), 2500)
    assert wrong(best) < 0.01


def test_it_keeps_to_a_constraint():
    """Action 2 pays, but may be taken at no more than 30% of the points."""
    best = best_of(
        TREE, lambda x: -actions(x).mean(), 1500, lambda x: max((actions(x) == 2).mean() - 0.3, 0)
    )
    assert actions(best).mean() == pytest.approx(1.3, abs=0.01)
