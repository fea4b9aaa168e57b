"""Following a run's policy trees through its steps, to prune them and to count each branch."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from forebay.adapters.policy_formulas import PolicyFormulas
from forebay.adapters.policy_tree import PolicyTree
from forebay.framework.arrays import Flags, Floats
from forebay.framework.contracts.threshold_trees import Node, Split
from forebay.framework.contracts.values import batch_of_one
from forebay.framework.evaluation import weighting
from forebay.framework.store.result_files import Groups
from forebay.framework.store.variables import labels, numbers
from forebay.simulators.basin.running.formulas import seen_output
from forebay.studies.problem import Problem


class _Followed(NamedTuple):
    """One path's tree, with the values of the inputs that it tests, on (scenario, time)."""

    path: str
    formulas: PolicyFormulas
    tree: Node
    seen: dict[int, Floats]
    everywhere: Flags

    def branches(self, test: Split, reached: Flags) -> tuple[Flags, Flags]:
        holds = self.seen[test.input] < test.threshold
        return reached & holds, reached & ~holds


def _tested_inputs(node: Node) -> set[int]:
    if isinstance(node, int):
        return set()
    return {node.input} | _tested_inputs(node.below) | _tested_inputs(node.otherwise)


def _follow(problem: Problem, values: Mapping[str, Any]) -> list[_Followed]:
    """Run the values, to learn what their trees saw. Only the network simulator can tell that."""
    if not (problem.basin_simulator and problem.basin_simulator.allocates_each_step):
        return []
    trees = [
        (path, formulas, tree)
        for decision in problem.decisions.each
        if isinstance(decision.adapter, PolicyTree)
        for path, formulas in decision.adapter.formulas.items()
        if (tree := formulas.tree_of(values.get(path))) is not None
    ]
    names = {
        path: {at: seen_output(path, formulas.inputs[at]) for at in _tested_inputs(tree)}
        for path, formulas, tree in trees
    }
    outputs: Mapping[str, Floats] = {}
    if wanted := [name for each in names.values() for name in each.values()]:
        outcome = problem.scorer.run(batch_of_one(values), wanted)
        if outcome.failures:
            return []
        outputs = outcome.outputs
    steps = np.broadcast_to(True, (len(problem.scorer.scenarios), problem.description.steps))
    return [
        _Followed(path, formulas, tree, {k: outputs[x][0] for k, x in names[path].items()}, steps)
        for path, formulas, tree in trees
    ]


def with_trees_pruned(problem: Problem, values: dict[str, Any]) -> dict[str, Any]:
    """Cut from each policy tree the branches that no step of any scenario takes.

    The search never judged those, so they must not be left to act in other years.
    """
    pruned = values | {
        each.path: each.formulas.value_of(_prune(each, each.tree, each.everywhere))
        for each in _follow(problem, values)
    }
    if pruned == values:
        return values
    # A formula that sees less may be worked out by another route, and so differ in a last digit.
    before, after = (problem.scorer.score(batch_of_one(x)).scores for x in (values, pruned))
    pairs = (before.objectives, after.objectives), (before.violations, after.violations)
    return pruned if all(np.allclose(*pair, rtol=1e-12, atol=0) for pair in pairs) else values


def _prune(followed: _Followed, node: Node, reached: Flags) -> Node:
    if isinstance(node, int):
        return node
    kept = [
        _prune(followed, branch, steps)
        for branch, steps in zip(
            (node.below, node.otherwise), followed.branches(node, reached), strict=True
        )
        if steps.any()
    ]
    return kept[0] if kept[0] == kept[-1] else node._replace(below=kept[0], otherwise=kept[1])


def tree_groups(problem: Problem, values: Mapping[str, Any]) -> Groups:
    """Make the group `trees`, if there are any: each test, and after it its two branches."""
    warmup, weights = problem.description.warmup, problem.scorer.scenarios.weights

    def rows(each: _Followed, node: Node, reached: Flags) -> Iterator[tuple[Any, ...]]:
        share = float(weighting.mean(reached[:, warmup:].mean(axis=1), weights))
        if isinstance(node, int):
            yield each.path, "", np.nan, *list(each.formulas.actions.items())[node], share
            return
        yield each.path, each.formulas.inputs[node.input], node.threshold, "", "", share
        below, otherwise = each.branches(node, reached)
        yield from rows(each, node.below, below)
        yield from rows(each, node.otherwise, otherwise)

    table = [row for x in _follow(problem, values) for row in rows(x, x.tree, x.everywhere)]
    if not table:
        return {}
    paths, inputs, thresholds, actions, formulas, shares = zip(*table, strict=True)
    variables = {
        "path": labels("branch", paths, "the value that the tree sets"),
        "input": labels("branch", inputs, "what a test looks at"),
        "threshold": numbers("branch", thresholds, "under which the first branch is taken"),
        "action": labels("branch", actions, "the name of a leaf's action"),
        "formula": labels("branch", formulas, "the formula of a leaf's action"),
        "share": numbers("branch", shares, "share of the scored steps that come this way"),
    }
    return {"/trees": xr.Dataset(variables)}
