"""Expressions whose names are resolved, and their evaluation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.expressions.axes import Axis, axis_text, length_of
from forebay.framework.expressions.functions import DatedFunction, Function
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
    axis: Axis = None  # what its numbers stand for, if it is over time


Term = Constant | Reading | Applied


class NotOneNumber(ValueError):
    """What was bound as one number turned out to be a series, when a model gave its outputs."""


def axis_of(term: Term) -> Axis:
    return term.axis if isinstance(term, Applied) else None


def shared_axis(terms: Sequence[Term]) -> Axis:
    """Give the axis of the series among some operands. Binding has seen that they have only one."""
    return next(filter(None, map(axis_of, terms)), None)


def outputs_used(term: Term) -> list[str]:
    """List the outputs that a term needs."""
    if isinstance(term, Applied):
        return [output for operand in term.operands for output in outputs_used(operand)]
    return [term.output] if isinstance(term, Reading) else []


def functions_used(term: Term) -> set[str]:
    if not isinstance(term, Applied):
        return set()
    return {term.name}.union(*map(functions_used, term.operands))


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

    The outputs have every step of the run, and the answer has those that `steps` covers, or the
    years or the season among them. A series of another length, as an external model may give, has
    no warm-up and is taken whole.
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
    operands, axis = evaluate_together(term.operands, outputs, steps), shared_axis(term.operands)
    reduced = operands[: term.function.reduces]
    length = max((operand.shape[-1] for operand in reduced), default=1)
    if reduced and length <= 1 and not (length := length_of(axis, steps)):
        return np.full((1, 1, 1), np.nan)  # the steps hold no whole year, or none of the season
    for index, operand in enumerate(reduced):
        if operand.shape[-1] == 1:  # a constant holds in every step
            shape = (*operand.shape[:-1], length)
            operands[index] = np.ascontiguousarray(np.broadcast_to(operand, shape))
    dates = (axis, steps) if isinstance(term.function, DatedFunction) else ()
    with np.errstate(all="ignore"):
        return term.function.apply(*dates, *operands)


def evaluate_together(
    terms: Sequence[Term], outputs: Mapping[str, Floats], steps: ScoredSteps
) -> list[Floats]:
    """Evaluate terms that are then to be joined number by number."""
    found, axis = [evaluate(term, outputs, steps) for term in terms], shared_axis(terms)
    for at, term in enumerate(terms if axis else ()):
        if not term.over_time and found[at].shape[-1] > 1:  # as under a factor that has a trend
            if not np.array_equal(found[at][..., 1:], found[at][..., :-1], equal_nan=True):
                raise NotOneNumber(
                    f"joins a value for {axis_text(axis)} with {text_of(term)}, which differs "
                    "from step to step here. Put it inside the same during() or yearly measure."
                )
            found[at] = found[at][..., :1]
    return found


def _cut_to_steps(array: Floats, steps: ScoredSteps) -> Floats:
    return array[..., steps.covered] if array.shape[-1] == steps.total else array
