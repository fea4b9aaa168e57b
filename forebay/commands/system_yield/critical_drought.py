"""The scenario and the dates that set a yield, from runs at the yield and just beyond it."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from forebay.commands.system_yield.requirements import COMPARISONS, Requirement
from forebay.commands.system_yield.trials import Trials
from forebay.framework.arrays import Flags, Floats
from forebay.framework.evaluation.binding import output_name, split_output
from forebay.framework.evaluation.goals import Constraint
from forebay.framework.expressions.axes import spans_of
from forebay.framework.expressions.functions import OPERATORS
from forebay.framework.expressions.terms import (
    Applied,
    Constant,
    Term,
    axis_of,
    outputs_used,
    shared_axis,
)
from forebay.framework.expressions.warmup import ScoredSteps
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.indices import INDICES, MET_WITHIN
from forebay.simulators.basin.model.routes import upstream
from forebay.simulators.basin.running.description import output_members

Span = tuple[int, int]  # a first step, and the one after the last

_OF_THE_DRAWDOWN = (
    "start",
    "was_full",
    "from_initial_storage",
    "lowest",
    "lowest_storage",
    "refilled",
)
_SAME_STORAGE = 1e-9  # of the most that is ever stored


def critical_drought(
    trials: Trials, requirement: Requirement, held: float, failed: float
) -> dict[str, Any]:
    """Describe where a requirement gives way, between a factor that holds and one that fails."""
    model, scenario = trials.model, _critical_scenario(trials, requirement, held, failed)
    reservoirs = _reservoirs_behind(requirement, trials)
    outputs = {
        "storage": [output_name("storage", name) for name in reservoirs],
        "capacity": [output_name("value", f"{name}.capacity") for name in reservoirs],
        "initial": [output_name("value", f"{name}.initial") for name in reservoirs],
    }
    conditions = list(_conditions(requirement.constraint.term))
    watched = [requirement] if requirement.by_step else list(map(_fails_where, conditions))
    names = [name for each in outputs.values() for name in each]
    before, after = (
        next(trials.run(np.array([scenario]), np.array([factor]), watched, names))
        for factor in (held, failed)
    )
    changes = map(partial(_first_change, model), watched, before.measured, after.measured)
    span = min(filter(None, changes), default=None)
    date = model.timeline.label(span[0]) if span else None
    is_a_step = span is not None and span[1] - span[0] == 1
    found: dict[str, Any] = {
        "scenario": trials.labels[scenario],
        "failure": date if is_a_step else None,
        "failing_year": None if is_a_step else date,
        "reservoirs": reservoirs,
    }
    found |= dict.fromkeys(_OF_THE_DRAWDOWN)
    if not reservoirs:
        return found
    storage, capacity, initial = (
        np.sum([after.outputs[name][0] for name in each], axis=0) for each in outputs.values()
    )
    return found | _drawdown(np.append(initial[0], storage), capacity, span, model)


def _critical_scenario(trials: Trials, requirement: Requirement, held: float, failed: float) -> int:
    if len(trials) == 1:
        return 0
    worst, change = np.zeros((2, len(trials))), np.zeros((2, len(trials)))
    for row, factor in enumerate((held, failed)):
        for block in trials.run(
            np.arange(len(trials)), np.full(len(trials), factor), [requirement]
        ):
            excess = np.nan_to_num(requirement.excess(block.measured[0]))
            worst[row, block.at], change[row, block.at] = excess.max(axis=1), excess.sum(axis=1)
    over = requirement.constraint.over
    if over and over.kind in ("mean", "cvar"):  # all have a part, so take the one that moves most
        return int(np.argmax(change[1] - change[0]))
    if (newly := (worst[1] > 0) & (worst[0] <= 0)).any():
        return int(np.argmax(np.where(newly, worst[1], 0)))
    return int(np.argmin(np.abs(worst[1])))  # a quantile lies between two scenarios


def _conditions(term: Term) -> Iterator[Term]:
    """Yield what a number for the whole run counts step by step, such as a stage or a shortage."""
    if not isinstance(term, Applied):
        return
    if term.name in COMPARISONS and term.over_time:
        yield term
    elif term.name in INDICES:
        supply, target, *level = term.operands
        for share in (*level, Constant(1 - MET_WITHIN)):
            target = _applied("*", target, share)
        yield _applied("<", supply, target)
    else:
        for operand in term.operands:
            yield from _conditions(operand)


def _applied(operator: str, *operands: Term) -> Applied:
    over_time = any(each.over_time for each in operands)
    return Applied(operator, OPERATORS[operator], operands, over_time, shared_axis(operands))


def _fails_where(condition: Term) -> Requirement:
    return Requirement(Constraint("", _applied("<=", condition, Constant(0))), (1.0,))


def _first_change(
    model: BasinModel, requirement: Requirement, before: list[Floats], after: list[Floats]
) -> Span | None:
    """Find the first step or year that is judged otherwise, since a count may be of good ones."""
    was, now = (requirement.excess(measured)[0] > 0 for measured in (before, after))
    if not len(changed := np.flatnonzero(now != was)):
        return None
    steps = ScoredSteps.of(len(model.timeline), model.warmup)
    firsts, ends = spans_of(axis_of(requirement.constraint.term), steps)
    return int(firsts[changed[0]]), int(ends[changed[0]])


def _reservoirs_behind(requirement: Requirement, trials: Trials) -> list[str]:
    """List the reservoirs that a requirement names, or else those that can supply its demands."""
    model = trials.model
    read = [split_output(name) for name in outputs_used(requirement.constraint.term)]
    named = {x for kind, subject in read for x in output_members(model, kind, subject)}
    if reservoirs := named & model.reservoirs.keys():
        return sorted(reservoirs)
    users = named & {*model.demands, *model.links} or output_members(model, "supply", trials.demand)
    nodes = [model.links[name].origin if name in model.links else name for name in users]
    return [name for name in upstream(model, nodes) if name in model.reservoirs]


def _drawdown(
    stored: Floats, capacity: Floats, failure: Span | None, model: BasinModel
) -> dict[str, Any]:
    """Find the drawdown round a failure, or else round the lowest storage that is scored.

    `stored` has the storage at the start of each step, and then at the end of the last.
    """
    label, near = model.timeline.label, _SAME_STORAGE * stored.max()

    def lowest_step(first: int, end: int) -> int:
        ends = stored[first + 1 : end + 1]
        return first + int((ends <= ends.min() + near).argmax())

    step = lowest_step(*(failure or (model.warmup, len(capacity))))
    full: Flags = stored >= np.append(capacity[0], capacity) - near
    was_full = bool(full[: step + 1].any())
    high = full if was_full else stored >= stored[: step + 1].max() - near
    start = int(np.flatnonzero(high[: step + 1])[-1])
    if start == step and high[step + 1]:  # nothing was drawn down, as when a pipe is too small
        return {"was_full": was_full}
    later = np.flatnonzero(high[step + 1 :])
    refilled = step + int(later[0]) if len(later) else None
    lowest = lowest_step(step, len(capacity) if refilled is None else max(refilled, step + 1))
    return {
        "start": label(start),
        "was_full": was_full,
        "from_initial_storage": start == 0,
        "lowest": label(lowest),
        "lowest_storage": float(stored[lowest + 1]),
        "refilled": None if refilled is None else label(refilled),
    }
