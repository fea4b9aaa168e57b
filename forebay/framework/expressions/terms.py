"""Expressions whose names are resolved, and their evaluation."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.expressions.functions import Function
from forebay.framework.expressions.syntax import BACK, Call, Name, Number, Tree
from forebay.framework.expressions.warmup import ScoredSteps
from forebay.framework.expressions.writing import expression_text


@dataclass(frozen=True)
class Constant:
    value: float
    over_time: bool = False


@dataclass(frozen=True)
class Reading:
    """A simulator's output, or `value(path)` for one of its inputs."""

    output: str
    over_time: bool
    unlisted: bool = False  # an unlisted output may turn out to be over time


@dataclass(frozen=True)
class Applied:
    """A function or an operator with its operands."""

    name: str
    function: Function
    operands: tuple["Term", ...]
    over_time: bool


Term = Constant | Reading | Applied


def outputs_used(term: Term) -> list[str]:
    """List the outputs that a term needs."""
    if isinstance(term, Applied):
        return [output for operand in term.operands for output in outputs_used(operand)]
    return [term.output] if isinstance(term, Reading) else []


def text_of(term: Term) -> str:
    return expression_text(_as_tree(term))


def _as_tree(term: Term) -> Tree:
    if isinstance(term, Applied):
        operands = tuple(map(_as_tree, term.operands))
        if term.name in ("+", "and"):
            symbol = "+" if term.name == "+" else "*"
            return reduce(lambda first, second: Call(symbol, (first, second)), operands)
        kinds = term.function.of_name
        subject = getattr(operands[0], "arguments", ()) if kinds else ()
        if kinds and operands[: len(kinds)] == tuple(Call(kind, subject) for kind in kinds):
            operands = (*subject, *operands[len(kinds) :])  # msi(town), as it was written
        return Call(term.name, operands)
    if isinstance(term, Constant):
        return Number(term.value)
    kind, _, subject = term.output.removesuffix(")").partition("(")
    return Call(kind, (Name(subject),)) if subject and kind != "value" else Name(subject or kind)


def evaluate(term: Term, outputs: Mapping[str, Floats], steps: ScoredSteps) -> Floats:
    """Evaluate a term on (candidate, scenario, time). Bad arithmetic gives NaN or infinity.

    The outputs have every step of the run, and the answer has those that `steps` covers. A series
    of another length, as an external model may give, has no warm-up and is taken whole.
    """
    if isinstance(term, Constant):
        return np.full((1, 1, 1), term.value)
    if isinstance(term, Reading):
        array = outputs[term.output]
        return array[..., None] if array.ndim == 2 else _cut_to_steps(array, steps)
    if term.name == BACK:
        whole = (evaluate(operand, outputs, steps.with_warmup) for operand in term.operands)
        return _cut_to_steps(term.function.apply(*whole), steps)
    steps = steps.without_warmup if term.function.reduces else steps
    operands = [evaluate(operand, outputs, steps) for operand in term.operands]
    reduced = operands[: term.function.reduces]
    length = max((operand.shape[-1] for operand in reduced), default=1)
    for index, operand in enumerate(reduced):
        if operand.shape[-1] == 1:  # a constant holds in every step
            shape = (*operand.shape[:-1], length if length > 1 else len(steps))
            operands[index] = np.ascontiguousarray(np.broadcast_to(operand, shape))
    with np.errstate(all="ignore"):
        return term.function.apply(*operands)


def _cut_to_steps(array: Floats, steps: ScoredSteps) -> Floats:
    return array[..., steps.covered] if array.shape[-1] == steps.total else array
