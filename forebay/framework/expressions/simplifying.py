"""Simplifying a formula without changing a bit of its value, as long as that is finite.

So nothing is reordered or multiplied out: a rule that feeds on its own storage can magnify a
last digit into another score.
"""

import math

import numpy as np

from forebay.framework.expressions.functions import AMONG_OPERANDS, FUNCTIONS, OPERATORS
from forebay.framework.expressions.syntax import Call, Number, Tree

# The functions whose results are the same in every library.
_EXACT_FUNCTIONS = {
    **{name: function for name, function in OPERATORS.items() if name != "**"},
    **{name: FUNCTIONS[name] for name in ("abs", "sqrt", "clip")},
    **AMONG_OPERANDS,
}


def simplify_call(call: Call) -> Tree:
    """Simplify a call whose arguments have been simplified already."""
    name, arguments = call.function, call.arguments
    numbers = [each.value for each in arguments if isinstance(each, Number)]
    if len(numbers) == len(arguments) and name in _EXACT_FUNCTIONS:
        with np.errstate(all="ignore"):
            value = float(_EXACT_FUNCTIONS[name].apply(*map(np.array, numbers)))
        return Number(value) if math.isfinite(value) else call
    match name, arguments:
        case ("+" | "-", (same, Number(0))) | ("+", (Number(0), same)):
            return same
        case ("*" | "/" | "**", (same, Number(1))) | ("*", (Number(1), same)):
            return same
        case ("*" | "/", (Number(0), _)) | ("*", (_, Number(0))):
            return Number(0.0)
        case "**", (_, Number(0)) | (Number(1), _):
            return Number(1.0)
        case "-", (first, second) if first == second:
            return Number(0.0)
        case ("min" | "max", (first, second)) | ("if", (_, first, second)) if first == second:
            return first
        case "min" | "max", (Call(inner, among) as first, second) if (
            inner == name and second in among
        ):
            return first
        case "if", (Number(test), first, second):
            return first if test else second
        case "+" | "-", (first, second) if (positive := _without_minus(second)) is not None:
            return Call("-" if name == "+" else "+", (first, positive))
    return call


def _without_minus(tree: Tree) -> Tree | None:
    """Return a tree without its leading minus, or None if it has none."""
    match tree:
        case Number(value) if value < 0:
            return Number(-value)
        case Call("negative", (inner,)):
            return inner
        case Call("*" | "/", (first, second)) if (positive := _without_minus(first)) is not None:
            return simplify_call(Call(tree.function, (positive, second)))
    return None
