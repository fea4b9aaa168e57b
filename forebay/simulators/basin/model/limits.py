"""Reading a comparison of one step's flows as a sum of terms and a bound."""

from typing import Any

from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, input_error, show_value
from forebay.framework.expressions.programs import Programs
from forebay.framework.expressions.syntax import (
    BACK,
    Call,
    Number,
    Tree,
    at_column,
    parse_expression,
)
from forebay.framework.expressions.writing import expression_text
from forebay.simulators.basin.model.basin_model import Limit
from forebay.simulators.basin.model.formula_inputs import WINDOWS, BasinNames, resolve_formula_input

Term = tuple[str, str]
Sum = dict[Term | None, Tree]  # the formula that multiplies each term; None stands for 1

_ZERO = Number(0.0)


def read_limits(written: Any, label: str, basin: BasinNames) -> list[Limit]:
    """Read one entry of `limits`, which is several limits if it chains comparisons."""
    if not isinstance(written, str):
        remedy = "Write a comparison, such as flow(canal) <= 0.3 * flow(river)."
        raise input_error(f"{show_value(written)} is not a limit", remedy, code=Code.INVALID_VALUE)
    return [_limit(each, written, label, basin) for each in _comparisons(parse_expression(written))]


def _comparisons(tree: Tree) -> list[Call]:
    match tree:
        case Call("and", parts):
            return [each for part in parts for each in _comparisons(part)]
        case Call("<" | "<=" | ">" | ">=" | "==") if not _is_a_negation(tree):
            return [tree]
    remedy = "Write a comparison with <=, >= or ==, such as flow(canal) <= 0.3 * flow(river)."
    raise input_error("this limit is not a comparison of flows", remedy, code=Code.NOT_A_COMPARISON)


def _is_a_negation(tree: Call) -> bool:
    inner = tree.arguments[0]
    return isinstance(inner, Call) and inner.function in ("<", "<=", ">", ">=", "==", "!=", "and")


def _limit(comparison: Call, text: str, label: str, basin: BasinNames) -> Limit:
    left, right = comparison.arguments[:: -1 if comparison.function[0] == ">" else 1]
    difference = _as_sum(Call("-", (left, right)), basin)
    bound = Call("negative", (difference.pop(None, _ZERO),))
    if not difference:
        problem = "this limit holds no flow() or supply() of the step itself, so it limits nothing"
        remedy = "Name a link or a demand in it, as in flow(canal) <= 5."
        raise input_error(problem, remedy, code=Code.INVALID_VALUE)
    terms = {term: factor for term, factor in difference.items() if term}
    for formula in (bound, *terms.values()):
        Programs.of([formula])
    return Limit(label, text, terms, "==" if comparison.function == "==" else "<=", bound)


def _has_terms(tree: Tree) -> bool:
    if not isinstance(tree, Call) or tree.function in (BACK, *WINDOWS):
        return False
    return tree.function in ("flow", "supply") or any(map(_has_terms, tree.arguments))


def _as_sum(tree: Tree, basin: BasinNames) -> Sum:
    if not _has_terms(tree):
        return {None: tree}
    assert isinstance(tree, Call)
    match tree:
        case Call("flow" | "supply"):
            members = resolve_formula_input(tree, "", basin, after_the_step=True).members
            return {(tree.function, name): Number(1.0) for name in members}
        case Call("+", parts):
            return _added([_as_sum(part, basin) for part in parts])
        case Call("-", (first, second)):
            return _as_sum(Call("+", (first, Call("negative", (second,)))), basin)
        case Call("negative", (inner,)):
            return {x: Call("negative", (factor,)) for x, factor in _as_sum(inner, basin).items()}
        case Call("*" | "/", (inner, by)) if not _has_terms(by):
            return _scaled(_as_sum(inner, basin), tree.function, by)
        case Call("*", (by, inner)) if not _has_terms(by):
            return _scaled(_as_sum(inner, basin), "*", by)
        case Call("if", (test, then, otherwise)) if not _has_terms(test):
            yes, no = _as_sum(then, basin), _as_sum(otherwise, basin)
            choices = ((x, yes.get(x, _ZERO), no.get(x, _ZERO)) for x in yes | no)
            return {x: Call("if", (test, a, b)) for x, a, b in choices}
    with at_column(tree.column):
        raise _not_linear_error(tree)


def _scaled(terms: Sum, symbol: str, by: Tree) -> Sum:
    return {term: Call(symbol, (factor, by)) for term, factor in terms.items()}


def _added(sums: list[Sum]) -> Sum:
    factors: dict[Term | None, list[Tree]] = {}
    for each in sums:
        for term, factor in each.items():
            factors.setdefault(term, []).append(factor)
    return {term: Call("+", tuple(x)) if len(x) > 1 else x[0] for term, x in factors.items()}


def _not_linear_error(tree: Call) -> InputError:
    problem = f"{show_value(expression_text(tree))} is not linear in this step's flows"
    remedy = "A flow may only be added, or multiplied by a formula. Multiply out any ratio, "
    remedy += "and write a min or a max as two limits."
    return input_error(problem, remedy, code=Code.NOT_LINEAR)
