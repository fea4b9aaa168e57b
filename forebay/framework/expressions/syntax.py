"""Text to a tree. Python's parser reads the text; only whitelisted forms pass, and none is run."""

import ast
import re
import warnings
from dataclasses import dataclass
from itertools import pairwise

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


@dataclass(frozen=True)
class Call:
    """A function or an operator, applied."""

    function: str
    arguments: tuple["Tree", ...]
    keywords: tuple[tuple[str, "Tree"], ...] = ()


Tree = Number | Name | Call

BACK = "[]"  # x[-k] is this, applied to x and k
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
_ALLOWED = "Use numbers, names, + - * / **, comparisons, functions, and `a if c else b`."
_CHECK = 'Check its brackets and operators, and quote a name that is not one word: msi("farm 1").'
_HINTS = (
    (r"\([^\"'()]*->", 'Quote the name of the link: flow("dam->town").'),
    (r"\d *%", "Write a share as a number: 0.95 for 95%."),
    (r"[^<>=!]=[^=]*$", "Compare with ==, <= or >=."),
    (r"[<>=*+-] *[\d.]+ +[^\W\d](?!f |lse )", "Drop the unit: flows here are volumes a step."),
)


def parse_expression(text: str) -> Tree:
    if len(text) > LONGEST:
        raise input_error(
            f"the expression is over {LONGEST:,} characters", "Use groups to shorten it."
        )
    source = text.replace("\n", " ").strip()
    if "#" in re.sub(r"""("|').*?\1""", "", source):  # Python would drop all that follows
        raise input_error("an expression cannot hold a comment", "Move it to a line above the key.")
    try:
        with warnings.catch_warnings(action="ignore"):
            body = ast.parse(source, mode="eval").body
    except SyntaxError as error:
        remedy = next((hint for sign, hint in _HINTS if re.search(sign, source)), _CHECK)
        raise input_error(f"cannot read {show_value(source)}: {error.msg}", remedy) from None
    except (RecursionError, MemoryError, ValueError):
        raise _too_deep() from None
    return _Translator(source).tree(body, 0)


def _too_deep() -> InputError:
    return input_error(f"the expression is nested over {DEEPEST} deep", "Use groups to flatten it.")


class _Translator:
    def __init__(self, source: str) -> None:
        self._source = source.encode()

    def tree(self, node: ast.expr, depth: int) -> Tree:
        if depth > DEEPEST:
            raise _too_deep()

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
                return Call("+", trees(*_terms(node)))
            case ast.BinOp(op=ast.BitXor()):
                raise input_error("^ is not a power", "Write ** for a power.")
            case ast.BinOp() if type(node.op) in SYMBOLS:
                return Call(SYMBOLS[type(node.op)], trees(node.left, node.right))
            case ast.Compare() if all(type(op) in SYMBOLS for op in node.ops):
                sides = pairwise(trees(node.left, *node.comparators))
                symbols = [SYMBOLS[type(op)] for op in node.ops]
                links = tuple(map(Call, symbols, sides))
                return links[0] if len(links) == 1 else Call("and", links)
            case ast.Subscript(slice=ast.UnaryOp(ast.USub(), ast.Constant(int(steps)))) if steps:
                return Call(BACK, (*trees(node.value), Number(float(min(steps, 10**9)))))
            case ast.Subscript():
                problem = f"{show_value(self._text(node))} does not look back"
                raise input_error(
                    problem, "Write inflow[-1] for the step before, or inflow for this."
                )
            case ast.BoolOp():
                remedy = (
                    "Write 3 < month < 9; or multiply comparisons for and, and add them for or."
                )
                raise input_error('there is no "and" or "or" in an expression', remedy)
            case ast.IfExp():
                return Call("if", trees(node.test, node.body, node.orelse))
            case ast.Call(func=ast.Name()) if all(keyword.arg for keyword in node.keywords):
                keywords = tuple((str(word.arg), *trees(word.value)) for word in node.keywords)
                return Call(self._text(node.func), trees(*node.args), keywords)  # type: ignore[arg-type]
        raise self._not_allowed(node)

    def _text(self, node: ast.expr) -> str:
        # From the source, because the parser rewrites letters such as µ in its own names.
        return self._source[node.col_offset : node.end_col_offset].decode()

    def _path(self, node: ast.expr) -> str:
        first = node
        while isinstance(first, ast.Attribute):
            first = first.value
        if not isinstance(first, ast.Name):
            raise self._not_allowed(node)
        return "".join(self._text(node).split())

    def _not_allowed(self, node: ast.expr) -> InputError:
        return input_error(
            f"{show_value(self._text(node))} is not allowed in an expression", _ALLOWED
        )


def _terms(node: ast.expr) -> list[ast.expr]:
    terms = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        terms.append(node.right)
        node = node.left
    return [node, *reversed(terms)]
