"""Writing a tree as text that parses to the same arithmetic."""

import ast
import keyword
from functools import reduce

from forebay.framework.expressions.syntax import BACK, INTERP, SYMBOLS, Call, Name, Number, Tree

_NODES = {symbol: kind for kind, symbol in SYMBOLS.items()}


def expression_text(tree: Tree) -> str:
    return ast.unparse(_python_node(tree))


def _python_node(tree: Tree) -> ast.expr:
    match tree:
        case Number(value) if value < 0:  # or -2 ** x would lose its brackets
            return ast.UnaryOp(ast.USub(), _python_node(Number(-value)))
        case Number(value):
            return ast.Constant(int(value) if value % 1 == 0 and value < 1e15 else value)
        case Name(text):
            words = text.split(".")
            plain = all(word.isidentifier() and not keyword.iskeyword(word) for word in words)
            return ast.Name(text) if plain else ast.Constant(text)
    assert isinstance(tree, Call)
    name, nodes = tree.function, [_python_node(each) for each in tree.arguments]
    if name == INTERP:
        x, count = nodes[0], len(nodes) // 2
        lists = [ast.List(nodes[1 : 1 + count]), ast.List(nodes[1 + count :])]
        return ast.Call(ast.Name(name), [x, *lists], [])
    if name == "and":
        return ast.BoolOp(ast.And(), nodes)
    if name == BACK and isinstance(ahead := nodes[1], ast.UnaryOp):
        return ast.Subscript(nodes[0], ast.UnaryOp(ast.UAdd(), ahead.operand))
    if name == BACK:
        return ast.Subscript(nodes[0], ast.UnaryOp(ast.USub(), nodes[1]))
    if name == "negative":
        return ast.UnaryOp(ast.USub(), nodes[0])
    if name == "if":
        return ast.IfExp(*nodes)
    if name not in _NODES:
        return ast.Call(ast.Name(name), nodes, [])
    operator = _NODES[name]()
    if isinstance(operator, ast.Add):
        return reduce(lambda first, second: ast.BinOp(first, ast.Add(), second), nodes)
    if isinstance(operator, ast.cmpop):
        return ast.Compare(nodes[0], [operator], nodes[1:])
    assert isinstance(operator, ast.operator)
    return ast.BinOp(nodes[0], operator, nodes[1])
