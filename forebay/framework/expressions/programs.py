"""Formulas as postfix code in arrays, so that a batch can hold a different one in each row.

Whatever is not arithmetic is a leaf, whose meaning is the simulator's to give.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum, nonmember
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from forebay.framework.arrays import Floats, Ints
from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, input_error
from forebay.framework.expressions.calendar_measures import CALENDAR_MEASURES
from forebay.framework.expressions.functions import AMONG_OPERANDS, FUNCTIONS, OPERATORS, Function
from forebay.framework.expressions.simplifying import simplify_call
from forebay.framework.expressions.syntax import BACK, INTERP, Call, Name, Number, Tree, at_column
from forebay.framework.expressions.writing import expression_text


class Op(IntEnum):
    """The instructions, ordered by operands: none, two from ADD, one from NEGATIVE, then three."""

    NUMBER = 0
    LEAF = 1
    ADD = 2
    SUBTRACT = 3
    MULTIPLY = 4
    DIVIDE = 5
    POWER = 6
    MIN = 7
    MAX = 8
    LESS = 9
    AT_MOST = 10
    MORE = 11
    AT_LEAST = 12
    EQUAL = 13
    UNEQUAL = 14
    NEGATIVE = 15
    ABS = 16
    SQRT = 17
    EXP = 18
    LOG = 19
    SIN = 20
    COS = 21
    CLIP = 22
    # `a if c else b` is: c, SKIP_UNLESS, a, SKIP, b, END_IF. A skip's number is its length.
    END_IF = 23
    SKIP_UNLESS = 24
    SKIP = 25
    NOTHING = 26
    END = 27  # pads a row
    INTERP = 40  # its number is the count of its points
    # k, a0, a1, ..., CHOOSE gives the k-th option, or NaN if k is NaN. Its number counts the
    # options. It stands only in a `one_form`, so it is not among those that an interpreter lists.
    CHOOSE = nonmember(41)


_SYMBOLS = "+ - * / ** min max < <= > >= == != negative abs sqrt exp log sin cos clip if"
OPS = dict(zip(_SYMBOLS.split(), list(Op)[Op.ADD :], strict=False))
_NAMES = {op: name for name, op in OPS.items()} | {Op.INTERP: INTERP, Op.CHOOSE: "choose"}


def _choose(index: Floats, *options: Floats) -> Floats:
    chosen = np.array(np.nan)
    for at, option in enumerate(options):
        chosen = np.where(index == at, option, chosen)
    return chosen


_NUMPY_FUNCTIONS = OPERATORS | FUNCTIONS | AMONG_OPERANDS | {"choose": Function(_choose)}

Item = TypeVar("Item")


def operands(op: int, number: float = 0.0) -> int:
    """Count the operands that an instruction takes. For some, that depends on its number."""
    if op in (Op.INTERP, Op.CHOOSE):
        return 1 + int(number) * (2 if op == Op.INTERP else 1)
    return 0 if op < Op.ADD else 2 if op < Op.NEGATIVE else 1 if op < Op.CLIP else 3


class Instruction(NamedTuple):
    op: int
    number: float = 0.0  # a number's value, a leaf's index, or how far to skip


ProgramCode = list[Instruction]


class Assembler:
    """Turns trees into postfix code, and lists the leaves that it has met."""

    def __init__(self) -> None:
        self.leaves: list[Tree] = []

    def code(
        self, tree: Tree, parts: Mapping[str, ProgramCode] | None = None, back: int = 0
    ) -> ProgramCode:
        """Compile a tree, or raise InputError. A name among `parts` stands for that code."""
        match tree:
            case Number(value):
                return [Instruction(Op.NUMBER, value)]
            case Name(text) if parts and text in parts:
                return parts[text]
            case Call(name, (inner, Number(steps))) if name == BACK:
                return self.code(inner, parts, back + int(steps))
            case Call(name, arguments, keywords) if name in OPS or name in ("and", INTERP):
                codes = [self.code(each, parts, back) for each in arguments]
                with at_column(tree.column):
                    if keywords:
                        problem = f"{name}() takes no keywords here"
                        remedy = "Give its arguments in order."
                        raise input_error(problem, remedy, code=Code.WRONG_ARGUMENTS)
                    return _compile_call(name, codes)
            case Call(name) if name in CALENDAR_MEASURES:
                with at_column(tree.column):
                    raise _measure_error(name)
        assert not isinstance(tree, Number)
        leaf = Call(BACK, (tree, Number(back)), column=tree.column) if back else tree
        if leaf not in self.leaves:
            self.leaves.append(leaf)
        return [Instruction(Op.LEAF, self.leaves.index(leaf))]


def _measure_error(name: str) -> InputError:
    instead = "year_sum(x), past_sum(x, n) or past_mean(x, n) for the steps so far"
    if name == "during":
        instead = "`x if 6 <= month <= 8 else 0` for a season"
    return input_error(
        f"{name}() measures a finished run, and a formula is worked out while the run goes on",
        f"Use it in an objective or a constraint. In a formula, write {instead}.",
        code=Code.UNKNOWN_FUNCTION,
    )


def _compile_call(name: str, codes: list[ProgramCode]) -> ProgramCode:
    if name == INTERP:
        return [*(step for code in codes for step in code), Instruction(Op.INTERP, len(codes) // 2)]
    op = Op.MULTIPLY if name == "and" else OPS[name]
    if operands(op) == 2 and len(codes) > 1:
        return codes[0] + [step for code in codes[1:] for step in (*code, Instruction(op))]
    if len(codes) != operands(op):
        usage = {1: "x", 2: "a, b", 3: "x, low, high"}[operands(op)]
        raise input_error(
            f"wrong arguments for {name}() in a formula",
            f"Write {name}({usage}).",
            code=Code.WRONG_ARGUMENTS,
        )
    if op == Op.END_IF:
        return if_code(*codes)
    return [*(step for code in codes for step in code), Instruction(op)]


def if_code(test: ProgramCode, then: ProgramCode, otherwise: ProgramCode) -> ProgramCode:
    skips = Instruction(Op.SKIP_UNLESS, len(then) + 1), Instruction(Op.SKIP, len(otherwise) + 1)
    return [*test, skips[0], *then, skips[1], *otherwise, Instruction(Op.END_IF)]


@dataclass(frozen=True, eq=False)
class Programs:
    """A batch of formulas. Like an array of texts, it has a length, and a row is its text.

    That text is simplified, but only in ways that change no bit of its value.
    """

    ops: NDArray[np.uint8]  # (candidate, instruction), as are the numbers
    numbers: Floats
    leaves: tuple[Tree, ...]
    # The same formulas, bit for bit and with the same leaves, written so that the rows of this and
    # every other batch of the decision differ only in the values of NUMBER instructions.
    one_form: "Programs | None" = None

    @staticmethod
    def of(trees: Sequence[Tree]) -> "Programs":
        assembler = Assembler()
        codes = {tree: assembler.code(tree) for tree in dict.fromkeys(trees)}
        longest = max(map(len, codes.values()))
        table = np.array(
            [codes[tree] + [Instruction(Op.END)] * (longest - len(codes[tree])) for tree in trees]
        )
        return Programs(table[..., 0].astype(np.uint8), table[..., 1], tuple(assembler.leaves))

    def __len__(self) -> int:
        return len(self.ops)

    def __getitem__(self, row: int) -> str:
        return expression_text(
            self._interpret(row, Number, self.leaves, lambda *call: simplify_call(Call(*call)))
        )

    def rows(self, rows: slice | Ints) -> "Programs":
        one_form = None if self.one_form is None else self.one_form.rows(rows)
        return Programs(self.ops[rows], self.numbers[rows], self.leaves, one_form)

    def evaluate(self, row: int, leaves: Sequence[Floats]) -> Floats:
        """Evaluate one formula in NumPy, given an array for each leaf."""
        with np.errstate(all="ignore"):
            return self._interpret(
                row, np.array, leaves, lambda name, each: _NUMPY_FUNCTIONS[name].apply(*each)
            )

    def _interpret(
        self,
        row: int,
        constant: Callable[[float], Item],
        leaves: Sequence[Item],
        apply: Callable[[str, tuple[Item, ...]], Item],
    ) -> Item:
        stack: list[Item] = []
        for op, number in zip(self.ops[row].tolist(), self.numbers[row].tolist(), strict=True):
            if op < Op.ADD:
                stack.append(constant(number) if op == Op.NUMBER else leaves[int(number)])
            elif op in _NAMES:
                count = operands(op, number)
                stack[-count:] = [apply(_NAMES[op], tuple(stack[-count:]))]
        return stack[0]
