import numpy as np

import forebay
from forebay.framework.contracts.trees import Grammar
from forebay.optimizers.tree_operators import TreeOperators
from forebay.plugin import Space, Variable
from tests.support.basins import faults, one_dam
from tests.support.toys import Formula, study

GRAMMAR = Grammar(np.array([0, 0, 0, 2, 1]), 9)
SPACE = Space(
    [Variable("choice", 0, 4, tree=GRAMMAR)] * 9 + [Variable("real", -1, 1, tree=GRAMMAR)] * 9
)


def nested(row):
    """By plain recursion, which fails on a tree that does not close."""
    count_nodes = iter(zip(row[:9].astype(int), row[9:], strict=True))

    def subtree():
        code, constant = next(count_nodes)
        return (code or constant, *(subtree() for _ in range(GRAMMAR.arities[code])))

    return subtree()


def subtrees(tree):
    return [tree, *(each for child in tree[1:] for each in subtrees(child))]


def graftings(tree, graft):
    yield graft
    for at in range(1, len(tree)):
        yield from ((*tree[:at], each, *tree[at + 1 :]) for each in graftings(tree[at], graft))


def test_a_child_is_its_parent_with_one_subtree_of_its_mate():
    rng, forest, mates = np.random.default_rng(1), TreeOperators(SPACE), np.zeros((200, 18))
    forest.grow_first_trees(rng, mates)
    children = np.zeros_like(mates)
    forest.cross(rng, mates, children, 1.0)
    for child, parent, mate in zip(children, mates, np.roll(mates, 100, axis=0), strict=True):
        possible = (t for each in subtrees(nested(mate)) for t in graftings(nested(parent), each))
        assert nested(child) in possible
    assert (children != mates).any(axis=1).mean() > 0.8
    assert forest.count_nodes(children).tolist() == [len(subtrees(nested(row))) for row in children]


def test_any_row_is_closed_into_a_tree_and_a_tree_is_left_alone():
    codes = np.random.default_rng(1).integers(5, size=(300, 9))
    closed = GRAMMAR.close_trees(codes)
    sizes = [len(subtrees(nested(np.append(row, [0.5] * 9)))) for row in closed]
    assert sizes == GRAMMAR.subtree_sizes(closed)[:, 0].tolist()
    assert (GRAMMAR.close_trees(closed) == closed).all() and max(sizes) == 9


def rediscover(optimizer):
    """The demand is 0.1 x inflow², which scaled to 0..1 is inflow x inflow."""
    inflows = [3, 8, 10, 7, 6, 1, 0, 4, 2, 9, 5, 4]
    dam = {"inflow": inflows, "spill_to": "sea"}
    basin = one_dam(12, dam=dam, town={"demand": [0.1 * q * q for q in inflows]})
    searched = forebay.Study(
        simulator={"type": "network", "basin": basin},
        decisions={"dam.release": {"type": "tree", "bounds": [0, 10]}},
        objectives={"off": {"minimize": "1 + mean(abs(release(dam) - required(town)))"}},
    )
    run = forebay.optimize(searched, optimizer=optimizer, budget=4000, keep="all", progress=False)
    sizes = TreeOperators(searched._problem.decisions.space).count_nodes(
        run.history["decisions"].values
    )
    return run.objectives["off"], sizes[-500:].mean()


def test_it_rediscovers_a_rule_and_parsimony_keeps_trees_small():
    (lean, small), (loose, large) = rediscover("auto"), rediscover({"type": "ga"})
    assert max(lean, loose) < 1 + 1e-9
    assert small < large


def test_gp_needs_a_tree():
    assert (
        "no decision is a tree"
        in faults(lambda: forebay.check(study(Formula(), optimizer="gp")))[0]
    )
