"""Turns policy trees into one path's formulas, and such a formula back into a tree."""

import math
import struct
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from forebay.adapters.policy_form import PolicyForm, numbers_of_action, numbers_of_test
from forebay.adapters.rule_scaling import RuleScaling
from forebay.framework.contracts.simulator import Input
from forebay.framework.contracts.threshold_trees import Node, Split
from forebay.framework.contracts.values import Batch, is_number
from forebay.framework.error_codes import Code
from forebay.framework.errors import errors_at, input_error
from forebay.framework.expressions.programs import Op, ProgramCode, Programs
from forebay.framework.expressions.syntax import Call, Number, Tree, parse_expression

_DIGITS = 4  # a threshold is rounded to this many places below the first digit of its range
_WHOLE_NUMBERS = ("month", "day_of_year", "year")
_REMEMBERED_BRANCHES = 256  # most branches of a search's new tree are those of an old one
# Code is held as bytes, with each instruction's op and number side by side, as is fastest to join.
_pack = struct.Struct("dd").pack
_LESS, _END_IF, _END = (_pack(op, 0) for op in (Op.LESS, Op.END_IF, Op.END))


class PolicyFormulas:
    """Holds the code of a policy tree's inputs and actions, for one path.

    A search's trees have thresholds in shares of a range. Those that `tree_of` gives and `value_of`
    takes have them in the inputs' own units.

    Attributes:
        inputs: The text of each input.
        actions: The text of each action's formula, within any bounds, by its name.
    """

    def __init__(
        self,
        target: Input,
        scaling: RuleScaling,
        depth: int,
        actions: Mapping[str, str],
        unit: str | None,
    ) -> None:
        if scaling.has_bounds and scaling.unit != unit:
            raise input_error(
                "the bounds and the actions are in different units",
                'Give the bounds in the same unit as "unit", or give neither a unit.',
                "bounds",
                code=Code.WRONG_UNIT,
            )
        self._target, self._scaling, self._depth = target, scaling, depth
        self._unit = {"unit": unit} if unit else {}
        self._lows, self._widths = scaling.lows.tolist(), scaling.widths.tolist()
        self._places = [_DIGITS - math.floor(math.log10(width)) for width in self._widths]
        self._input_codes = [_flat(code) for code in scaling.inputs]
        self.inputs = [self._programs([code])[0] for code in self._input_codes]
        for text in self.inputs:
            self._check(text, {}, "inputs")
        self._check("1", self._unit, "unit")
        self._action_codes: list[bytes] = []
        self._branches: dict[tuple[Node, int, int], tuple[bytes, bytes]] = {}
        self.actions: dict[str, str] = {}
        codes = [self._add_action(name, formula) for name, formula in actions.items()]
        self._form = PolicyForm(depth, scaling.inputs, codes, tuple(scaling.assembler.leaves))

    def _check(self, formula: str, unit: Mapping[str, str], *key: str) -> None:
        if self._target.read:
            with errors_at(*key):
                self._target.read({"formula": formula, **unit}, None, False)

    def _add_action(self, name: str, formula: str) -> ProgramCode:
        with errors_at("actions", name):
            code = self._scaling.assembler.code(parse_expression(formula))
        self._check(formula, self._unit, "actions", name)
        if self._scaling.has_bounds:
            code = self._scaling.code("clip(y, low, high)", y=code)
        self._action_codes.append(_flat(code))
        text = self._programs(self._action_codes[-1:])[0]
        for other in (other for other, same in self.actions.items() if same == text):
            raise input_error(
                f'this action is the same as "{other}"',
                "Remove one of them.",
                "actions",
                name,
                code=Code.INVALID_VALUE,
            )
        self.actions[name] = text
        return code

    def batch(self, trees: Sequence[Node]) -> Batch:
        """Return the formulas of a search's trees."""
        if len(self._branches) > _REMEMBERED_BRANCHES:
            self._branches = {}
        codes, numbers = zip(*(self._translate(tree, self._depth) for tree in trees), strict=True)
        programs = replace(self._programs(codes), one_form=self._form.programs(trees, numbers))
        return {"formula": programs, **self._unit}

    def value_of(self, tree: Node) -> dict[str, Any]:
        """Return a tree as a basin file would hold it."""
        return {"formula": self._programs([self._code(tree)])[0], **self._unit}

    def _programs(self, codes: Sequence[bytes]) -> Programs:
        longest = max(map(len, codes))
        padded = b"".join(code + _END * ((longest - len(code)) // len(_END)) for code in codes)
        table = np.frombuffer(padded).reshape(len(codes), -1)
        ops, numbers = table[:, ::2].astype(np.uint8), table[:, 1::2].copy()
        return Programs(ops, numbers, tuple(self._scaling.assembler.leaves))

    def _code(self, node: Node) -> bytes:
        if isinstance(node, int):
            return self._action_codes[node]
        input, threshold, below, otherwise = node
        return self._test_code(input, threshold, self._code(below), self._code(otherwise))

    def _test_code(self, input: int, threshold: float, below: bytes, otherwise: bytes) -> bytes:
        return b"".join(
            [
                self._input_codes[input],
                _pack(Op.NUMBER, threshold) + _LESS,
                _pack(Op.SKIP_UNLESS, len(below) // len(_END) + 1) + below,
                _pack(Op.SKIP, len(otherwise) // len(_END) + 1) + otherwise,
                _END_IF,
            ]
        )

    def _translate(self, node: Node, depth: int, parents_input: int = 0) -> tuple[bytes, bytes]:
        """Return the code of a search's branch, and its numbers in the one form of that depth."""
        if known := self._branches.get(key := (node, depth, parents_input)):
            return known
        if isinstance(node, int):
            known = self._action_codes[node], numbers_of_action(node, depth, parents_input)
        else:
            below, below_numbers = self._translate(node.below, depth - 1, node.input)
            other, other_numbers = self._translate(node.otherwise, depth - 1, node.input)
            test = node.input, self._threshold(node)
            numbers = numbers_of_test(*test, below_numbers, other_numbers)
            known = self._test_code(*test, below, other), numbers
        self._branches[key] = known
        return known

    def _threshold(self, test: Split) -> float:
        """A tree is scored with exactly the thresholds that are printed, so they are kept short."""
        at = test.input
        threshold = round(self._lows[at] + self._widths[at] * test.threshold, self._places[at])
        return float(math.ceil(threshold) if self.inputs[at] in _WHOLE_NUMBERS else threshold)

    def in_shares(self, node: Node) -> Node:
        if isinstance(node, int):
            return node
        share = (node.threshold - self._lows[node.input]) / self._widths[node.input]
        return Split(node.input, share, self.in_shares(node.below), self.in_shares(node.otherwise))

    def tree_of(self, value: Any) -> Node | None:
        """Return the tree that a written value is, or None if it is no tree of these actions."""
        value = {"formula": value} if is_number(value) else value
        if not isinstance(value, dict) or value.keys() - {"unit"} != {"formula"}:
            return None
        if value.get("unit") != self._unit.get("unit"):
            return None
        text = Programs.of([parse_expression(str(value["formula"]))])[0]
        inputs, actions = (
            [*map(parse_expression, texts)] for texts in (self.inputs, self.actions.values())
        )
        return _read_node(parse_expression(text), inputs, actions)


def _flat(code: ProgramCode) -> bytes:
    return b"".join(_pack(*instruction) for instruction in code)


def _read_node(formula: Tree, inputs: list[Tree], actions: list[Tree]) -> Node | None:
    if formula in actions:
        return actions.index(formula)
    match formula:
        case Call("if", (Call("<", (input, limit)), then, other)) if input in inputs:
            below, otherwise = (_read_node(each, inputs, actions) for each in (then, other))
            if below is not None and otherwise is not None:
                match limit:
                    case Number(threshold):
                        return Split(inputs.index(input), threshold, below, otherwise)
                    case Call("negative", (Number(size),)):
                        return Split(inputs.index(input), -size, below, otherwise)
    return None
