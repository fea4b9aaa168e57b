"""Parsing an expression into a tree. Python's parser reads the text, but none of it is run."""

import ast
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import pairwise

from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, input_error, show_value

LONGEST = 100_000  # characters
DEEPEST = 100  # levels; a sum of any length is one level


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    """A bare word, a dotted path, or either in quotes."""

    text: str
    column: int = field(default=0, compare=False)  # in the expression, from 1; 0 if it is not known


@dataclass(frozen=True)
class Call:
    """A function or an operator with its arguments."""

    function: str
    arguments: tuple["Tree", ...]
    keywords: tuple[tuple[str, "Tree"], ...] = ()
    column: int = field(default=0, compare=False)


Tree = Number | Name | Call

BACK = "[]"  # x[-k] is this, applied to x and k; and x[+k] to x and -k
INTERP = "interp"  # its arguments are x, then each of the xs, then each of the ys
SYMBOLS: dict[type[ast.AST], str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "**",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}
_ALLOWED_FORMS = "Use numbers, names, + - * / **, comparisons, functions, and `a if c else b`."
_SYNTAX_REMEDY = (
    'Check its brackets and operators, and quote a name that is not one word: msi("farm 1").'
)
_PLACED = re.compile(r"\(column \d+ of the expression\)$")
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_REMEDIES_BY_PATTERN = (
    (r"\([^\"'()]*->", 'Quote the name of the link: flow("dam->town").'),
    (
        r"(?:^|[(,+*/-]) *if *\(",
        "Write a choice as `a if c else b`, as in `5 if storage < 40 else 8`.",
    ),
    (r"\d *%", "Write a share as a number: 0.95 for 95%."),
    (r"[^<>=!]=[^=]*$", "Compare with ==, <= or >=."),
    (r"[<>=*+-] *[\d.]+ +[^\W\d](?!f |lse )", "Drop the unit: flows here are volumes per step."),
)


@contextmanager
def at_column(column: int) -> Iterator[None]:
    """Say where in its expression a mistake inside the block is, unless that has been said."""
    try:
        yield
    except InputError as error:
        where = f" (column {column} of the expression)"
        placed = (
            x
            if x.file or not column or _PLACED.search(x.problem)
            else replace(x, problem=x.problem + where)
            for x in error.faults
        )
        raise InputError(*placed) from None


def parse_expression(text: str) -> Tree:
    if len(text) > LONGEST:
        raise input_error(
            f"the expression is over {LONGEST:,} characters",
            "Use groups to shorten it.",
            code=Code.TOO_LARGE,
        )
    written = text.replace("\n", " ").strip()
    if "#" in re.sub(r"""("|').*?\1""", "", written):  # Python would drop all that follows
        raise input_error(
            "an expression cannot hold a comment",
            "Move the comment to a line above the key.",
            code=Code.EXPRESSION_SYNTAX,
        )
    try:
        with warnings.catch_warnings(action="ignore"):
            body = ast.parse(written, mode="eval").body
    except SyntaxError as error:
        remedy = next(
            (hint for sign, hint in _REMEDIES_BY_PATTERN if re.search(sign, written)),
            _SYNTAX_REMEDY,
        )
        problem = f"cannot read {show_value(written)}: {error.msg}"
        with at_column(error.offset or len(written)):
            raise input_error(problem, remedy, code=Code.EXPRESSION_SYNTAX) from None
    except (RecursionError, MemoryError, ValueError):
        raise _too_deep_error() from None
    return _TreeBuilder(written).tree(body, 0)


def _too_deep_error() -> InputError:
    return input_error(
        f"the expression is nested over {DEEPEST} deep",
        "Use groups to flatten it.",
        code=Code.TOO_LARGE,
    )


class _TreeBuilder:
    def __init__(self, written: str) -> None:
        self._written = written.encode()

    def tree(self, node: ast.expr, depth: int) -> Tree:
        if depth > DEEPEST:
            raise _too_deep_error()
        column = node.col_offset + 1
        if not self._written.isascii():  # the parser counts bytes
            column = len(self._written[: node.col_offset].decode()) + 1
        with at_column(column):
            tree = self._convert(node, depth)
        return tree if isinstance(tree, Number) else replace(tree, column=column)

    def _convert(self, node: ast.expr, depth: int) -> Tree:
        def trees(*nodes: ast.expr) -> tuple[Tree, ...]:
            return tuple(self.tree(child, depth + 1) for child in nodes)

        match node:
            case ast.Constant(value=str(text)):
                return Name(text)
            case ast.Constant(value=int(number) | float(number)) if type(number) is not bool:
                return Number(float(number) if number < 1e308 else float("inf"))
            case ast.Name() | ast.Attribute():
                return Name(self._path(node))
            case ast.UnaryOp(op=ast.USub()):
                return Call("negative", trees(node.operand))
            case ast.UnaryOp(op=ast.UAdd()):
                return trees(node.operand)[0]
            case ast.BinOp(op=ast.Add()):
                return Call("+", trees(*_terms_of_sum(node)))
            case ast.BinOp(op=ast.BitXor()):
                raise input_error(
                    "^ is not a power", "Write ** for a power.", code=Code.EXPRESSION_SYNTAX
                )
            case ast.BinOp() if type(node.op) in SYMBOLS:
                return Call(SYMBOLS[type(node.op)], trees(node.left, node.right))
            case ast.Compare() if all(type(op) in SYMBOLS for op in node.ops):
                sides = pairwise(trees(node.left, *node.comparators))
                symbols = [SYMBOLS[type(op)] for op in node.ops]
                links = tuple(map(Call, symbols, sides))
                return links[0] if len(links) == 1 else Call("and", links)
            case ast.Subscript(slice=ast.UnaryOp(ast.USub(), ast.Constant(int(steps)))) if steps:
                return Call(BACK, (*trees(node.value), Number(float(min(steps, 10**9)))))
            case ast.Subscript(slice=ast.UnaryOp(ast.UAdd(), ast.Constant(int(steps)))) if steps:
                return Call(BACK, (*trees(node.value), Number(-float(min(steps, 10**9)))))
            case ast.Subscript():
                problem = f"{show_value(self._text(node))} does not look back to an earlier step"
                remedy = "Write inflow[-1] for the step before, or inflow for this step. "
                remedy += "A formula may also write inflow[+1] for the step after."
                raise input_error(problem, remedy, code=Code.EXPRESSION_SYNTAX)
            case ast.BoolOp():
                name = "and" if isinstance(node.op, ast.And) else "max"
                return Call(name, tuple(map(_as_condition, trees(*node.values))))
            case ast.UnaryOp(op=ast.Not()):
                return Call("==", (*trees(node.operand), Number(0.0)))
            case ast.Call(func=ast.Name("interp")):
                return _checked_interp(trees(*_arguments_of_interp(node)))
            case ast.IfExp():
                return Call("if", trees(node.test, node.body, node.orelse))
            case ast.Call(func=ast.Name()) if all(keyword.arg for keyword in node.keywords):
                keywords = tuple((str(word.arg), *trees(word.value)) for word in node.keywords)
                return Call(self._text(node.func), trees(*node.args), keywords)  # type: ignore[arg-type]
        raise self._not_allowed_error(node)

    def _text(self, node: ast.expr) -> str:
        # From the text as written, because the parser rewrites letters such as µ in its own names.
        return self._written[node.col_offset : node.end_col_offset].decode()

    def _path(self, node: ast.expr) -> str:
        first = node
        while isinstance(first, ast.Attribute):
            first = first.value
        if not isinstance(first, ast.Name):
            raise self._not_allowed_error(node)
        return "".join(self._text(node).split())

    def _not_allowed_error(self, node: ast.expr) -> InputError:
        return input_error(
            f"{show_value(self._text(node))} is not allowed in an expression",
            _ALLOWED_FORMS,
            code=Code.EXPRESSION_SYNTAX,
        )


def _terms_of_sum(node: ast.expr) -> list[ast.expr]:
    terms = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        terms.append(node.right)
        node = node.left
    return [node, *reversed(terms)]


def _as_condition(tree: Tree) -> Tree:
    """Make a tree 1 or 0, unless it is so already."""
    is_one = isinstance(tree, Call) and tree.function in (*_COMPARISONS, "and")
    return tree if is_one else Call("!=", (tree, Number(0.0)))


def _arguments_of_interp(node: ast.Call) -> list[ast.expr]:
    match node:
        case ast.Call(args=[x, ast.List(xs), ast.List(ys)], keywords=[]) if 0 < len(xs) == len(ys):
            return [x, *xs, *ys]
    problem = "interp() takes a quantity and two lists of the same length"
    remedy = "Write it like interp(storage, [0, 50, 100], [0, 20, 25])."
    raise input_error(problem, remedy, code=Code.WRONG_ARGUMENTS)


def _checked_interp(arguments: tuple[Tree, ...]) -> Tree:
    numbers = []
    for point in arguments[1 : 1 + len(arguments) // 2]:
        match point:
            case Number(value):
                numbers.append(value)
            case Call("negative", (Number(value),)):
                numbers.append(-value)
    if any(later < earlier for earlier, later in pairwise(numbers)):
        problem, remedy = "the first list of interp() does not rise", "Put its points in order."
        raise input_error(problem, remedy, code=Code.INVALID_CURVE)
    return Call(INTERP, arguments)
