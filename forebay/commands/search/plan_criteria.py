"""A plan's `criteria` group: the terms of its objectives, for the best of each generation."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from forebay.framework.arrays import Floats
from forebay.framework.evaluation.goals import Objective, Over
from forebay.framework.evaluation.scoring import Scorer
from forebay.framework.expressions.functions import OPERATORS
from forebay.framework.expressions.terms import Applied, Constant, Term, text_of
from forebay.framework.formatting import format_number
from forebay.framework.search import fronts
from forebay.framework.search.history import History
from forebay.framework.store.variables import labels, numbers
from forebay.studies.problem import Problem

_GENERATIONS = 12  # each is simulated again


class _Criterion(NamedTuple):
    goal: Objective  # the term as its objective counts it: negated, if it is subtracted
    sign: int  # turns that goal's score back into the term's own value


def _number(term: Term) -> float | None:
    """Give the value of a plain number, such as 2 or -2; or None for any other term."""
    if isinstance(term, Applied) and term.name == "negative":
        inner = _number(term.operands[0])
        return None if inner is None else -inner
    return term.value if isinstance(term, Constant) else None


def _criteria_in(term: Term, sign: int = 1) -> Iterator[tuple[Term, int]]:
    """Yield the terms of a weighted sum, each with the sign of its weight."""
    if isinstance(term, Applied):
        varying = [each for each in term.operands if _number(each) is None]
        weighs = term.name == "*" or (term.name == "/" and varying == [term.operands[0]])
        if weighs and len(varying) < 2:
            weight = math.prod(x for x in map(_number, term.operands) if x is not None)
            for operand in varying:
                yield from _criteria_in(operand, -sign if weight < 0 else sign)
            return
        if term.name in ("+", "-", "negative"):
            for at, operand in enumerate(term.operands):
                subtracted = term.name == "negative" or (term.name == "-" and at > 0)
                if _number(operand) is None:
                    yield from _criteria_in(operand, -sign if subtracted else sign)
            return
    yield term, sign


def _criteria(objectives: Sequence[Objective], scenarios: int) -> dict[str, _Criterion]:
    """Label each term by its text, and by how it is combined if that is done in several ways."""
    found: dict[tuple[str, str], _Criterion] = {}
    for goal in objectives:
        for term, sign in _criteria_in(goal.term):
            text = text_of(term)
            how = _describe_combining(goal.over, sign, goal.sign) if scenarios > 1 else ""
            negated = Applied("negative", OPERATORS["negative"], (term,), term.over_time)
            counted = Objective(text, term if sign > 0 else negated, goal.maximize, goal.over)
            found.setdefault((text, how), _Criterion(counted, sign * goal.sign))
    ways = Counter(text for text, _ in found)
    return {text if ways[text] == 1 else f"{text} ({how})": x for (text, how), x in found.items()}


def _describe_combining(over: Over, sign: int, bad_sign: int) -> str:
    """Say which of a term's own values count, where its weight has this `sign`."""
    end = "highest" if sign * bad_sign > 0 else "lowest"
    return {
        "mean": "mean",
        "worst": end,
        "quantile": f"{format_number(over.share if sign > 0 else 1 - over.share)} quantile",
        "cvar": f"mean of the {end} {format_number(100 * (1 - over.share), 6)}%",
        "share": "share of scenarios",
    }[over.kind]


def _best_so_far(history: History, end: int) -> int:
    known = np.array([number for number in history.candidates if number < end] or [history.best])
    scores = history.scores[known]
    if scores.objectives.shape[1] == 1 or scores.violation.all():
        return int(known[scores.order()[0]])
    known = known[scores.violation == 0]
    known = known[fronts.undominated(history.scores.objectives[known])]
    return int(known[fronts.compromise(history.scores.objectives[known])])


def criteria_group(problem: Problem, history: History) -> xr.Dataset:
    own = problem.scorer
    terms = _criteria(own.objectives, len(own.scenarios))
    goals = [each.goal for each in terms.values()]
    scorer = Scorer(own.simulator, own.description, own.scenarios, goals, (), own.divisible)

    def criteria_of(candidate: Floats | None) -> Floats:
        values = {} if candidate is None else problem.decisions.decode(candidate[None])
        found = scorer.score(values).scores.objectives[0] * [x.sign for x in terms.values()]
        return np.where(np.isfinite(found), found, np.nan)

    ends = history.batch_ends or [history.count]
    generations = np.unique(np.linspace(0, len(ends) - 1, _GENERATIONS).round().astype(np.int32))
    leaders, rows = [_best_so_far(history, ends[at]) for at in generations], history.candidates
    found = {number: criteria_of(rows[number]) for number in {*leaders, history.best}}
    plans = {"today": criteria_of(None)}
    if history.first_worst is not None:
        plans["worst of the first generation"] = criteria_of(history.first_worst)
    plans |= {"best of the first generation": found[leaders[0]], "found": found[history.best]}
    return xr.Dataset(
        {
            "of_best": numbers(
                ("generation", "criterion"), [found[x] for x in leaders], "of the best plan so far"
            ),
            "of_plan": numbers(("plan", "criterion"), [*plans.values()], "value of the criterion"),
        },
        {
            "generation": numbers("generation", generations + 1, "batch of the search, from 1"),
            "criterion": labels("criterion", terms),
            "plan": labels("plan", plans),
        },
    )
