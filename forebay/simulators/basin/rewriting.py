"""Rewriting a basin's formulas, so that they read a parameter in place of a path."""

import re
from dataclasses import replace
from functools import reduce
from operator import getitem
from typing import Any

from forebay.framework.errors import Key
from forebay.framework.expressions.syntax import Call, Name, Tree, parse_expression
from forebay.framework.expressions.writing import expression_text
from forebay.framework.files.documents import Document
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.running.inputs import Inputs


def readers_of(path: str, inputs: Inputs) -> list[str]:
    """List the values and limits in whose own text this path stands."""
    model, graph = inputs.model, inputs.graph
    own = [x for x in inputs.programs if model.values[x].parameter is None]
    written = dict.fromkeys([*own, *(limit.label for limit in model.limits)])
    return [x for x in written if any(path in graph.paths(each) for each in graph.inputs[x])]


def unused_name(wanted: str, model: BasinModel, document: Document) -> str:
    name = re.sub(r"\W", "_", wanted)
    taken = {*model.places, *model.demand_groups, *model.reservoir_groups}
    taken |= {*(document.data.get("parameters") or ())}
    while name in taken or model.has_column(name):
        name += "_"
    return name


def with_formula_reading(name: str, path: str, key: Key, document: Document) -> Document:
    """Put a parameter's name in place of a path, in the formula, watch or limit at `key`."""

    def renamed(tree: Tree) -> Tree:
        if tree in (Name(path), Call("value", (Name(path),))):
            return Name(name)
        if isinstance(tree, Call):
            return replace(tree, arguments=tuple(map(renamed, tree.arguments)))
        return tree

    def rewritten(written: Any) -> Any:
        if isinstance(written, str):
            return expression_text(renamed(parse_expression(written)))
        form = "formula" if "formula" in written else "value"
        return {**written, form: rewritten(written[form])}

    parts: list[Any] = list(key)
    return document.with_value(key, rewritten(reduce(getitem, parts, document.data)), key)
