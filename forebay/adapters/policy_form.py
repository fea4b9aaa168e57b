"""Writes all the policy trees of a decision in one form, so that they differ only in numbers.

A branch's numbers are held as bytes, which are fastest to join: its test's input and threshold,
and then the numbers of its two branches. Every branch is filled out to the full depth.
"""

import struct
from collections.abc import Sequence

import numpy as np

from forebay.framework.contracts.threshold_trees import Node
from forebay.framework.expressions.programs import Instruction, Op, ProgramCode, Programs, if_code
from forebay.framework.expressions.syntax import Tree

_GIVEN = Instruction(Op.END + 1)  # stands for the next of a tree's numbers
_one, _two = struct.Struct("d").pack, struct.Struct("dd").pack


class PolicyForm:
    """A full tree that yields the index of an action, and then one choice among the actions."""

    def __init__(
        self,
        depth: int,
        inputs: Sequence[ProgramCode],
        actions: Sequence[ProgramCode],
        leaves: tuple[Tree, ...],
    ) -> None:
        self._leaves = leaves
        test = [*_choice_code([_GIVEN], inputs), _GIVEN, Instruction(Op.LESS)]
        index = [_GIVEN]
        for _ in range(depth):
            index = if_code(test, index, index)
        # An input that is NaN makes a test NaN, so a tree without tests must go round them all.
        index = if_code([_GIVEN], index, [_GIVEN])
        ops, self._numbers = np.array(_choice_code(index, actions), dtype=float).T
        self._places = np.flatnonzero(ops == _GIVEN.op)
        ops[self._places] = Op.NUMBER
        self._ops = ops.astype(np.uint8)

    def programs(self, trees: Sequence[Node], numbers: Sequence[bytes]) -> Programs:
        """Return the formulas of trees, given the numbers of each."""
        rows = b"".join(
            _one(0) + own + _one(tree) if isinstance(tree, int) else _one(1) + own + _one(0)
            for tree, own in zip(trees, numbers, strict=True)
        )
        table = self._numbers[None].repeat(len(trees), axis=0)
        table[:, self._places] = np.frombuffer(rows).reshape(len(trees), -1)
        return Programs(self._ops[None].repeat(len(trees), axis=0), table, self._leaves)


def numbers_of_test(input: int, threshold: float, below: bytes, otherwise: bytes) -> bytes:
    return _two(input, threshold) + below + otherwise


def numbers_of_action(action: int, depth: int, input: int) -> bytes:
    """Fill out a leaf with idle tests. They repeat its parent's `input`, as another may be NaN."""
    numbers = _one(action)
    for _ in range(depth):
        numbers = numbers_of_test(input, 0, numbers, numbers)
    return numbers


def _choice_code(index: ProgramCode, options: Sequence[ProgramCode]) -> ProgramCode:
    operands = (step for code in (index, *options) for step in code)
    return [*operands, Instruction(Op.CHOOSE, len(options))]
