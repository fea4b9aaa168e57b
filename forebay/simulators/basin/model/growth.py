"""How each value would grow with a factor, told from its formula."""

import math
from collections.abc import Collection

import networkx as nx

from forebay.framework.expressions.syntax import BACK, Call, Name, Number, Tree
from forebay.simulators.basin.model.formula_inputs import (
    OF_THE_RUN,
    OF_VALUES,
    WINDOWS,
    FormulaInput,
    owner_of,
    resolve_formula_input,
    value_paths,
)
from forebay.simulators.basin.model.origins import Origin, Origins

# The powers of the factor among a value's terms: {0, 1} for `4 + required(town)`, and none for 0.
Powers = frozenset[float]
STEADY, PROPORTIONAL = frozenset([0.0]), frozenset([1.0])
IN_PART = STEADY | PROPORTIONAL
_OTHER = frozenset([math.inf])
_TESTS = ("<", "<=", ">", ">=", "==", "!=", "and")
_FLOWS = ("flow", "total_inflow", "release", "spill")


class Growth:
    """Sorts the paths that a factor names, so that each is multiplied once.

    Args:
        members: Those paths.
        columns: The columns that formulas see multiplied.
        parameters: The parameters that are multiplied, since they are such columns.
        on_all_water: Whether the factor is on every inflow, so that the run's flows follow it.

    Attributes:
        to_scale: The members that take no amount from anything scaled, so it must multiply them.
        uneven: Those that grow with the factor, but not in proportion to it.
        unsettled: Those that it must multiply for some of their possible values, and not others.
        powers: Of each member and each formula, once the factor is applied.
    """

    def __init__(
        self,
        origins: Origins,
        members: Collection[str],
        columns: Collection[str] = (),
        parameters: Collection[str] = (),
        on_all_water: bool = False,
    ) -> None:
        self._origins, self._model = origins, origins.model
        self._columns, self._on_all_water = columns, on_all_water
        self.powers = dict.fromkeys([*members, *parameters], PROPORTIONAL)
        self.to_scale: list[str] = []
        self.uneven: list[str] = []
        self.unsettled: list[str] = []
        reads: dict[str, list[str]] = {path: [] for path in members}
        named = set(members)
        for path in origins.by_path:
            if seen := origins.seen_by(path):
                reads[path] = [x for each in seen for x in self._amounts_in(each)]
        self._at_least = dict(self.powers)  # if each rule were pruned to its steadiest action
        for path in nx.dfs_postorder_nodes(nx.DiGraph(reads)):
            if path in named:
                self.powers[path] = self._at_least[path] = self._sort(path)
            elif path not in parameters:
                self.powers[path], self._at_least[path] = self._of_path(path), self._least(path)

    def _sort(self, path: str) -> Powers:
        """Place a member, and give the powers that it has once the factor is applied."""
        powers = self._of_path(path)
        # Its own earlier steps are no other member's.
        self.powers[path] = self._at_least[path] = STEADY
        if not self._of_path(path) <= STEADY:
            self.uneven += [path] * (powers != PROPORTIONAL)
            self.unsettled += [path] * (self._least(path) == STEADY)
            return powers
        self.to_scale.append(path)
        self.uneven += [path] * (not powers <= STEADY)
        return powers and PROPORTIONAL

    def _amounts_in(self, quantity: FormulaInput) -> list[str]:
        if quantity.kind in ("allowed", "supply"):
            return [self._model.demands[name].path for name in quantity.members]
        return [] if quantity.kind in ("shortage", "stage") else value_paths(quantity, self._model)

    def _of_path(self, path: str) -> Powers:
        each = (self._of_origin(x, path, self.powers) for x in self._origins.of(path))
        return frozenset().union(*each)

    def _least(self, path: str) -> Powers:
        """Give STEADY if any of a path's possible values is so, or would be once it is pruned."""
        origins = self._origins.of(path)
        is_open = len(origins) > 1
        return _steadiest([self._of_origin(x, path, self._at_least, is_open) for x in origins])

    def _of_origin(
        self, origin: Origin, path: str, known: dict[str, Powers], pruned: bool = False
    ) -> Powers:
        def of(tree: Tree) -> Powers:
            if isinstance(tree, Number):
                return STEADY if tree.value else frozenset()
            if isinstance(tree, Name) or tree.function in (*OF_THE_RUN, *OF_VALUES, "series"):
                quantity = resolve_formula_input(tree, owner_of(path), self._model, True)
                return self._of_input(quantity, known)
            if tree.function in (BACK, *WINDOWS):
                return of(tree.arguments[0])
            operands = list(map(of, tree.arguments))
            if pruned and tree.function == "if":
                return _steadiest(operands[1:])
            return _of_operation(tree, operands)

        if origin.formula is None:
            return frozenset() if origin.is_zero else STEADY
        return of(origin.formula)

    def _of_input(self, quantity: FormulaInput, known: dict[str, Powers]) -> Powers:
        if quantity.kind == "series":
            column = self._model.reader.series.own_name(quantity.members[0])
            return PROPORTIONAL if column in self._columns else STEADY
        if quantity.kind in _FLOWS and self._on_all_water:
            return IN_PART
        each = [known.get(path, STEADY) for path in self._amounts_in(quantity)] or [STEADY]
        return each[0].union(*each[1:])


def _steadiest(choices: list[Powers]) -> Powers:
    return STEADY if STEADY in choices else frozenset().union(*choices)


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
