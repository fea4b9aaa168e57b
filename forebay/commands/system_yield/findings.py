"""What a finished search for a yield has found, as plain facts and as the curves of its plot."""

from itertools import pairwise
from typing import Any

import numpy as np

from forebay.commands.system_yield.critical_drought import critical_drought
from forebay.commands.system_yield.requirements import Requirement, nothing_unmet
from forebay.commands.system_yield.scan import LARGEST, Scan, YieldSearch
from forebay.commands.system_yield.trials import Trials
from forebay.framework.error_codes import Code
from forebay.framework.errors import warn
from forebay.framework.evaluation import weighting
from forebay.framework.evaluation.goals import Constraint
from forebay.framework.expressions.syntax import parse_expression
from forebay.framework.formatting import count_of, format_number
from forebay.results.analysis.failure_curves import FailureCurves
from forebay.results.reports.wording import describe_over

_QUANTILES = {"lowest": 0, "5%": 0.05, "25%": 0.25, "50%": 0.5, "75%": 0.75, "95%": 0.95}
_QUANTILES |= {"highest": 1}


def yield_facts(trials: Trials, search: YieldSearch, by_default: bool) -> dict[str, Any]:
    """`by_default` says whether the requirements are that nothing that is allowed goes unmet."""
    whole, requirements = search.whole, trials.requirements
    facts = {"demand": trials.demand, "unit": trials.model.units["volume"].text}
    found = _outcome(whole, trials)
    holding, failure = whole.holding, whole.first_failure
    failing = [] if failure is None else [requirements[at] for at in whole.seen[failure].failing]
    drought = None
    if failure is not None and holding:
        droughts = [critical_drought(trials, x, holding[-1], failure) for x in failing]
        first = min(range(len(failing)), key=lambda at: _date_order(droughts[at]["failure"]))
        drought, found["binding"] = droughts[first], failing[first].text
    unmet = [] if by_default or found["factor"] is None else _unmet(trials, found["factor"])
    return {
        **facts,
        **found,
        "failing": [each.text for each in failing],
        "requirements": [
            {"require": x.text, "over": describe_over(x.constraint.over, True)}
            for x in requirements
        ],
        "holds_today": whole.seen[1.0].holds,
        "holds_again": [list(each) for each in whole.holds_again],
        "scanned_to": whole.end,
        "widest_gap": _rounded(max((b - a for a, b in pairwise(holding)), default=0.0)),
        "unmet": unmet,
        "critical_drought": drought,
        **_by_scenario(trials, search),
    }


def _date_order(label: str | None) -> tuple[bool, int, str]:
    return label is None, len(label or ""), label or ""  # a year may have five digits


def _rounded(number: float) -> float:
    """Leave out the last digits of a sum, so that twelve months of 200 are 2400."""
    return float(f"{number:.12g}")


def _outcome(scan: Scan, trials: Trials) -> dict[str, Any]:
    failure, holding = scan.first_failure, scan.holding
    if failure is None:
        return {"outcome": "never fails", "factor": None, "yearly": None, "binding": None}
    beyond = scan.seen[failure]
    binding = None if beyond.cause else trials.requirements[beyond.failing[0]].text
    if not holding:
        outcome = "fails with no demand"
        return {"outcome": outcome, "factor": None, "yearly": None, "binding": binding}
    return {
        "outcome": "simulation fails" if beyond.cause else "found",
        "factor": holding[-1],
        "yearly": _rounded(scan.seen[holding[-1]].yearly),
        "binding": binding,
    }


def _unmet(trials: Trials, factor: float) -> list[str]:
    """List the demands that get less than they are allowed, in some step of some scenario."""
    problem, names = trials.problem, nothing_unmet(trials.model)
    bound = (Constraint(text, problem.scope.bind(parse_expression(text))) for text in names)
    requirements = [Requirement.of(each, problem) for each in bound]
    (trial,) = trials.all_together([factor], requirements)
    return [names[requirements[at].text] for at in trial.verdict.failing]


def _by_scenario(trials: Trials, search: YieldSearch) -> dict[str, Any]:
    shares = weighting.shares(trials.weights, len(trials)).tolist()
    rows = [
        {"scenario": label, "weight": share, **_outcome(scan, trials)}
        for label, share, scan in zip(trials.labels, shares, search.own, strict=True)
    ]
    if len(rows) == 1:
        return {"spread": None, "scenarios": None}
    if cut_short := [x for x in search.own if x.first_failure and x.seen[x.first_failure].cause]:
        failure = cut_short[0].first_failure or 0.0
        warn(
            f"In {count_of(len(cut_short), 'scenario')} a simulation fails before any requirement "
            "does, so the spread counts only the factor that was reached, and may be too low. At "
            f"a factor of {format_number(failure)}: {cut_short[0].seen[failure].cause}",
            code=Code.SIMULATION_FAILED,
        )
    never = np.array([row["outcome"] == "never fails" for row in rows])
    spread = {}
    for key in ("factor", "yearly"):
        numbers = np.array([row[key] or 0.0 for row in rows])
        top = numbers.max()
        numbers[never] = 2 * top + LARGEST  # any quantile that such a scenario enters is unknown
        found = weighting.quantile(numbers, trials.weights, list(_QUANTILES.values())).tolist()
        each = (_rounded(x) if x <= top else None for x in found)
        spread[key] = dict(zip(_QUANTILES, each, strict=True))
    return {"spread": spread, "scenarios": rows}


def failure_curves(trials: Trials, search: YieldSearch) -> FailureCurves:
    factors = sorted(search.curve)
    each = [search.curve[factor] for factor in factors]
    places = range(len(trials.requirements))
    own = np.array([[not scan.seen[x].holds for x in factors] for scan in search.own], dtype=float)
    known = np.array([not trial.verdict.cause for trial in each])
    of_scenarios = np.where(known, weighting.mean(own, trials.weights, axis=0), np.nan)
    return FailureCurves(
        factors=np.array(factors),
        requirements=[requirement.text for requirement in trials.requirements],
        fails=np.array([[at in trial.verdict.failing for at in places] for trial in each]),
        levels=np.array([trial.levels for trial in each]),
        limits=np.array([trial.limits for trial in each]),
        scenarios_failing=of_scenarios if len(trials) > 1 else None,
    )
