"""A plan's `criteria` group: the terms of its objectives, for the best of each generation."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from forebay.framework.arrays import Floats
from forebay.framework.evaluation.goals import Objective
from forebay.framework.evaluation.scoring import Scorer
from forebay.framework.expressions.terms import Applied, Constant, Term, text_of
from forebay.framework.search import fronts
from forebay.framework.search.history import History
from forebay.framework.store.variables import labels, numbers
from forebay.studies.problem import Problem

_GENERATIONS = 12  # each is simulated again


def _criteria_in(term: Term) -> Iterator[Term]:
    """Yield the terms of a weighted sum, without their weights."""
    if isinstance(term, Applied):
        varying = [each for each in term.operands if not isinstance(each, Constant)]
        weighs = term.name == "*" or (term.name == "/" and varying == [term.operands[0]])
        if term.name in ("+", "-", "negative") or (weighs and len(varying) < 2):
            for operand in varying:
                yield from _criteria_in(operand)
            return
    yield term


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
    terms = {
        text_of(term): Objective(text_of(term), term, over=goal.over, maximize=goal.maximize)
        for goal in own.objectives
        for term in _criteria_in(goal.term)
    }
    scorer = Scorer(
        own.simulator, own.description, own.scenarios, list(terms.values()), (), own.divisible
    )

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
