"""Running a formula's postfix code. Its arithmetic is NumPy's: NaN spreads, and nothing raises."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from forebay.framework.arrays import Floats, Ints
from forebay.framework.expressions.programs import Op
from forebay.simulators.network.compiling import kernel

# As plain numbers, which compiled code takes for constants.
(NUMBER, LEAF, ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, MIN, MAX) = map(int, list(Op)[: Op.LESS])
(LESS, AT_MOST, MORE, AT_LEAST, EQUAL, UNEQUAL) = map(int, list(Op)[Op.LESS : Op.NEGATIVE])
(NEGATIVE, ABS, SQRT, EXP, LOG, SIN, COS, CLIP) = map(int, list(Op)[Op.NEGATIVE : Op.END_IF])
(END_IF, SKIP_UNLESS, SKIP, NOTHING, END, INTERP) = map(int, list(Op)[Op.END_IF :])


class FormulaCode(NamedTuple):
    """A batch's formulas as postfix code.

    Candidate c's program k starts at `c * stride + start[k]`. The releases' come first, where a
    start of -1 means that the release is not a formula. Those of the step's plan follow.
    """

    ops: NDArray[np.uint8]
    numbers: Floats
    start: Ints
    stride: int
    stack: Floats


@kernel
def interpret(
    ops: Any, numbers: Floats, at: int, leaves: Floats, first_leaf: int, stack: Floats
) -> float:
    """Run the code from `at` to the next END. The top of the stack is kept in a register."""
    top, depth = np.float64(0.0), 0
    while True:
        while ops[at] == NOTHING:
            at += 1
        op, number = ops[at], numbers[at]
        at += 1
        if op <= LEAF:
            if op == LEAF:
                number = leaves[first_leaf + int(number)]
            # The commonest runs of code need no stack.
            if ADD <= ops[at] <= DIVIDE:
                top = _arithmetic(ops[at], top, number)
                at += 1
            elif ops[at] == POWER:
                top = _power(top, number)
                at += 1
            elif ops[at] == NUMBER and ops[at + 1] == CLIP:
                top = np.minimum(np.maximum(top, number), numbers[at])
                at += 2
            else:
                stack[depth], top = top, number
                depth += 1
        elif op < NEGATIVE:
            depth -= 1
            left = stack[depth]
            top = _arithmetic(op, left, top) if op <= DIVIDE else _binary_operation(op, left, top)
        elif op < CLIP:
            top = _unary_operation(op, top)
        elif op == CLIP:
            depth -= 2
            top = np.minimum(np.maximum(stack[depth], stack[depth + 1]), top)
        elif op == END or (op == SKIP_UNLESS and top != top):
            return float(top)
        elif op == SKIP_UNLESS:
            at += int(number) if top == 0.0 else 0
            depth -= 1
            top = stack[depth]
        elif op == SKIP:
            at += int(number)
        elif op == INTERP:
            stack[depth] = top
            depth -= 2 * int(number)
            top = _interp(stack, depth, int(number))


@kernel
def _interp(stack: Floats, at: int, points: int) -> Any:
    """The stack holds x at `at`, and then the xs and the ys."""
    x, xs, ys = stack[at], at + 1, at + 1 + points
    if not x >= stack[xs]:
        return stack[ys] if x == x else x
    for k in range(1, points):
        if x < stack[xs + k]:
            slope = (stack[ys + k] - stack[ys + k - 1]) / (stack[xs + k] - stack[xs + k - 1])
            return slope * (x - stack[xs + k - 1]) + stack[ys + k - 1]
    return stack[ys + points - 1]


@kernel
def _arithmetic(op: int, left: Any, right: Any) -> Any:
    if op == ADD:
        return left + right
    if op == SUBTRACT:
        return left - right
    return left * right if op == MULTIPLY else left / right


@kernel
def _power(base: Any, exponent: Any) -> Any:
    return base * base if exponent == 2.0 or base == 1.0 else base**exponent


@kernel
def _binary_operation(op: int, left: Any, right: Any) -> Any:
    if op == POWER:
        return _power(left, right)
    if left != left or right != right:
        return left + right
    if op <= MAX:
        return min(left, right) if op == MIN else max(left, right)
    if op <= AT_MOST:
        return np.float64(left < right if op == LESS else left <= right)
    if op <= AT_LEAST:
        return np.float64(left > right if op == MORE else left >= right)
    return np.float64((left == right) == (op == EQUAL))


@kernel
def _unary_operation(op: int, x: Any) -> Any:
    if op <= ABS:
        return -x if op == NEGATIVE else abs(x)
    if op <= EXP:
        return np.sqrt(x) if op == SQRT else np.exp(x)
    if op == LOG:
        return np.log(x)
    return np.sin(x) if op == SIN else np.cos(x)
