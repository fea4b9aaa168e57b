"""The `tree` rule: any formula of the inputs, up to a size."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from forebay.adapters.rule import PARAMETER, Range, Rule
from forebay.adapters.rule_scaling import RuleScaling, round_significant
from forebay.framework.arrays import Floats
from forebay.framework.contracts.simulator import Input
from forebay.framework.contracts.space import Variable
from forebay.framework.contracts.trees import Grammar
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.framework.expressions.programs import OPS, Instruction, Op, ProgramCode, operands
from forebay.framework.files.options import Whole

Function = Literal["+", "-", "*", "/", "min", "max", "sin", "cos", "exp", "sqrt"]

# Guards against overflow and division by zero act on the last operand alone, so that each function
# is one run of code after its operands.
_FUNCTIONS: dict[Function, str] = {
    "+": "a + b",
    "-": "a - b",
    "*": "a * b",
    "/": "a / max(abs(b), 0.001)",
    "min": "min(a, b)",
    "max": "max(a, b)",
    "sin": "sin(b)",
    "cos": "cos(b)",
    "exp": "exp(min(b, 10))",
    "sqrt": "sqrt(abs(b))",
}
_NESTING = {"/": 3, "exp": 2, "sqrt": 2}  # the levels that each adds to a formula, with its guard
_MAX_NESTING = 90
_DEFAULT_FUNCTIONS: list[Function] = ["+", "-", "*", "/", "min", "max"]


class Tree(Rule):
    """Searches a formula tree, held as a code and a constant for each node.

    Code 0 is a constant, the next codes are the scaled inputs, and the rest are the functions. A
    function's operands follow it last first, so that a row read backwards is postfix.
    """

    class Options(Rule.Options):
        size: Annotated[Whole, Field(ge=3, le=180)] = 31  # the most nodes
        functions: Annotated[list[Function], Field(min_length=1)] = Field(
            default_factory=_DEFAULT_FUNCTIONS.copy
        )
        coefficients: Range = Field(default_factory=lambda: [-2, 2])

    def bind(self, inputs: Mapping[str, Input]) -> Sequence[Variable]:
        names = list(dict.fromkeys(self._options.functions))
        self._functions = [_FUNCTIONS[name] for name in names]
        arities = [0] * (1 + len(self._input_ranges)) + [operands(OPS[name]) for name in names]
        self._grammar = Grammar(np.array(arities), self._options.size)
        variables = super().bind(inputs)
        deepest = max(_NESTING.get(name, 1) / operands(OPS[name]) for name in names)
        if self._options.size > (max_size := int(_MAX_NESTING / deepest)):
            problem = "with these functions, a tree this large could be nested too deeply to read"
            raise input_error(
                problem, f"Give a size of at most {max_size}.", "size", code=Code.TOO_LARGE
            )
        self._symbols = {
            path: self._symbol_table(scaling) for path, scaling in self._scalings.items()
        }
        return variables

    def _variables(self) -> list[Variable]:
        grammar, (low, high) = self._grammar, self._options.coefficients
        nodes, last = range(grammar.size), len(grammar.arities) - 1
        return [Variable("choice", 0, last, f"node {at}", grammar) for at in nodes] + [
            Variable("real", low, high, f"constant {at}", grammar) for at in nodes
        ]

    def _body_code(self, scaling: RuleScaling, first: int) -> ProgramCode:
        return [Instruction(PARAMETER)]

    def _symbol_table(self, scaling: RuleScaling) -> Floats:
        """Return each symbol's code, as (op or number, symbol, instruction).

        The last symbol is empty, and stands for an unused node.
        """
        codes = [
            [Instruction(PARAMETER)],
            *map(scaling.scaled_input, range(len(self._input_ranges))),
        ]
        codes += [*(scaling.code(text, a=[], b=[]) for text in self._functions), []]
        longest = max(map(len, codes))
        padded = [code + [Instruction(Op.END)] * (longest - len(code)) for code in codes]
        return np.moveaxis(np.array(padded, dtype=float), -1, 0)

    def repair(self, candidates: Floats) -> Floats:
        codes, constants = np.split(candidates, 2, axis=1)
        return np.hstack([self._grammar.close_trees(codes.astype(int)), constants])

    def _fill_template(self, path: str, candidates: Floats) -> tuple[NDArray[np.uint8], Floats]:
        grammar, count = self._grammar, len(candidates)
        codes, constants = np.split(candidates, 2, axis=1)
        symbols = grammar.close_trees(codes.astype(int))
        symbols[~grammar.used_nodes(symbols)] = -1
        body = self._symbols[path][:, symbols[:, ::-1]]
        is_constant = body[0] == PARAMETER
        body[1, ..., 0] = np.where(
            is_constant[..., 0], round_significant(constants[:, ::-1]), body[1, ..., 0]
        )
        body[0, is_constant] = Op.NUMBER
        outer = self._templates[path]
        template = np.array([outer.ops, outer.numbers]).repeat(count, axis=1)
        (at,), _ = outer.parameters
        parts = template[..., :at], body.reshape(2, count, -1), template[..., at + 1 :]
        ops, numbers = np.concatenate(parts, axis=2)
        padding = ops == Op.END
        order = np.argsort(padding, axis=1, kind="stable")[:, : (~padding).sum(axis=1).max()]
        rows = np.arange(count)[:, None]
        return ops[rows, order].astype(np.uint8), numbers[rows, order]

    def _constant_rule(self, share: float) -> Sequence[float]:
        size = self._grammar.size
        return [0] * size + [share] + [0] * (size - 1)
