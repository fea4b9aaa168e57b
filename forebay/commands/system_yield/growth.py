"""How each demand of a group would grow with the factor of a yield, told from its formula."""

import math
from collections.abc import Collection

import networkx as nx

from forebay.framework.expressions.syntax import BACK, Call, Name, Number, Tree
from forebay.simulators.basin.model.formula_graph import FormulaGraph
from forebay.simulators.basin.model.formula_inputs import (
    OF_THE_RUN,
    OF_VALUES,
    WINDOWS,
    FormulaInput,
    owner_of,
    resolve_formula_input,
    value_paths,
    with_window_inputs,
)
from forebay.studies.problem import Problem

# The powers of the factor among a value's terms: {0, 1} for `4 + required(town)`, and none for 0.
Powers = frozenset[float]
STEADY, PROPORTIONAL = frozenset([0.0]), frozenset([1.0])
_OTHER = frozenset([math.inf])
_TESTS = ("<", "<=", ">", ">=", "==", "!=", "and")


class Growth:
    """Sorts the paths of a group's demands.

    Attributes:
        to_scale: Those that take no amount from another of them, so the factor must multiply them.
        uneven: Those that grow with the factor, but not in proportion to it.
    """

    def __init__(self, problem: Problem, graph: FormulaGraph, members: Collection[str]) -> None:
        assert problem.model is not None
        self._problem, self._model = problem, problem.model
        self._powers = dict.fromkeys(members, PROPORTIONAL)
        self.to_scale: list[str] = []
        self.uneven: list[str] = []
        reads: dict[str, list[str]] = {path: [] for path in members}
        for path, quantities in graph.inputs.items():
            seen = (x for each in quantities for x in with_window_inputs(each, self._model))
            reads[path] = [x for each in seen for x in self._amounts_in(each)]
        for path in nx.dfs_postorder_nodes(nx.DiGraph(reads)):
            powers = self._of_path(path)
            self._powers[path] = self._sort(path, powers) if path in members else powers

    def _sort(self, path: str, powers: Powers) -> Powers:
        """Place a demand, and give the powers that it has once the factor is applied."""
        self._powers[path] = STEADY  # for its own earlier steps, which are no other demand's
        if not self._of_path(path) <= STEADY:
            self.uneven += [path] * (powers != PROPORTIONAL)
            return powers
        self.to_scale.append(path)
        self.uneven += [path] * (not powers <= STEADY)
        return powers and PROPORTIONAL

    def _amounts_in(self, quantity: FormulaInput) -> list[str]:
        if quantity.kind in ("allowed", "supply"):
            return [self._model.demands[name].path for name in quantity.members]
        return [] if quantity.kind in ("shortage", "stage") else value_paths(quantity, self._model)

    def _of_path(self, path: str) -> Powers:
        model, given = self._model, self._problem.values
        value = model.values.get(path)
        if path in given:
            value = model.reader.read(given[path], model.kinds[path], path)
        elif value is None or path in self._problem.scorer.scenarios.values:
            return STEADY
        if value.parameter:
            return self._powers.get(value.parameter, STEADY)
        if value.formula is None:
            return frozenset() if value.written == 0 else STEADY
        return self._of_formula(value.formula, owner_of(path))

    def _of_formula(self, tree: Tree, owner: str) -> Powers:
        if isinstance(tree, Number):
            return STEADY if tree.value else frozenset()
        if isinstance(tree, Name) or tree.function in (*OF_THE_RUN, *OF_VALUES, "series"):
            paths = self._amounts_in(resolve_formula_input(tree, owner, self._model, True))
            each = [self._powers.get(path, STEADY) for path in paths] or [STEADY]
            return each[0].union(*each[1:])
        if tree.function in (BACK, *WINDOWS):
            return self._of_formula(tree.arguments[0], owner)
        return _of_operation(tree, [self._of_formula(x, owner) for x in tree.arguments])


def _of_operation(call: Call, operands: list[Powers]) -> Powers:
    """A test only chooses between amounts, so nothing grows with what it looks at."""
    match call.function, operands:
        case name, _ if name in _TESTS:
            return STEADY
        case "if", [_, one, other]:
            return one | other
        case "+" | "-" | "negative" | "abs" | "min" | "max" | "clip", [first, *others]:
            return first.union(*others)
        case "*", [left, right]:
            return frozenset(x + y for x in left for y in right)
        case "/", [left, right] if len(right) == 1 and right != _OTHER:
            return frozenset(x - y for x in left for y in right)
    return STEADY if all(each <= STEADY for each in operands) else _OTHER
