"""Writes all the policy trees of a decision in one form, so that they differ only in numbers."""

from collections.abc import Sequence

import numpy as np

from forebay.framework.contracts.threshold_trees import Node, ThresholdTree
from forebay.framework.expressions.programs import Instruction, Op, ProgramCode, Programs, if_code
from forebay.framework.expressions.syntax import Tree

# Stands for a number that a tree gives. It holds that number's column in the tree's row.
_COLUMN = Op.END + 1


class PolicyForm:
    """A full tree that yields the index of an action, and then one choice among the actions."""

    def __init__(
        self,
        layout: ThresholdTree,
        inputs: Sequence[ProgramCode],
        actions: Sequence[ProgramCode],
        leaves: tuple[Tree, ...],
    ) -> None:
        self._layout, self._inputs, self._leaves = layout, inputs, leaves
        # An input that is NaN makes a test NaN, so a tree without tests must go round them all.
        has_tests, only_action = _column(layout.width), _column(2 * layout.tests)
        index = if_code(has_tests, self._index_code(0), only_action)
        ops, self._numbers = np.array(_choice_code(index, actions), dtype=float).T
        self._places = np.flatnonzero(ops == _COLUMN)
        self._columns = self._numbers[self._places].astype(int)
        ops[self._places] = Op.NUMBER
        self._ops = ops.astype(np.uint8)

    def _index_code(self, at: int) -> ProgramCode:
        tests = self._layout.tests
        if at >= tests:
            return _column(tests + at)
        test = [
            *_choice_code(_column(at), self._inputs),
            *_column(tests + at),
            Instruction(Op.LESS),
        ]
        return if_code(test, self._index_code(2 * at + 1), self._index_code(2 * at + 2))

    def programs(self, trees: Sequence[Node]) -> Programs:
        """Return the formulas of trees whose thresholds are in the inputs' own units."""
        rows = np.array([self._row(tree) for tree in trees], dtype=float)
        numbers = self._numbers[None].repeat(len(trees), axis=0)
        numbers[:, self._places] = rows[:, self._columns]
        return Programs(self._ops[None].repeat(len(trees), axis=0), numbers, self._leaves)

    def _row(self, tree: Node) -> list[float]:
        if isinstance(tree, int):
            return [*self._layout.write(tree), 0.0]
        # Spare tests read the first test's input, since any other might be NaN where that is not.
        return [*self._layout.write(tree, spare_input=tree.input), 1.0]


def _column(column: int) -> ProgramCode:
    return [Instruction(_COLUMN, column)]


def _choice_code(index: ProgramCode, options: Sequence[ProgramCode]) -> ProgramCode:
    if len(options) == 1:
        return options[0]
    operands = (step for code in (index, *options) for step in code)
    return [*operands, Instruction(Op.CHOOSE, len(options))]
