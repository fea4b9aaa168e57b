"""The phrases and sentences that several reports share, in the terminal and on the page."""

from collections.abc import Sequence

from forebay.framework.evaluation.goals import Over
from forebay.framework.formatting import count_of, format_number
from forebay.results.analysis.aggregates import ScenarioCount
from forebay.results.analysis.formula_review import describe_foresight
from forebay.results.analysis.goal_scores import ConstraintCheck, ObjectiveScore
from forebay.results.analysis.solution import Solution
from forebay.scenarios.time.calendars import date_text
from forebay.simulators.basin.running.formulas import FORESIGHT_ATTRIBUTE

INDEX_LEGEND = (
    "Reliability is the share of steps that succeed, and resilience the share of failures "
    "followed by a success. Vulnerability is the mean share that a failure lacks. Shortfall is the "
    "share of all water not supplied, and msi the modified shortage index, which weighs deep "
    "shortages most."
)
WORST_FAILURE_IS_A_MEAN = "The worst failure is the mean of each scenario's worst."
LOWEST_IS_OF_ANY = "The lowest is that of any scenario."
HIGHEST_IS_OF_ANY = "The highest is that of any scenario."
EXTREMES_ARE_OF_ANY = "The lowest and the highest are those of any scenario."


def describe_over(over: Over | None, of_constraint: bool = False) -> str:
    """Say how a goal combines the scenarios."""
    if over is None:
        return "every scenario"
    share, tail = (format_number(100 * x, 6) for x in (over.share, 1 - over.share))
    return {
        "mean": "mean of the scenarios",
        "worst": "worst scenario",
        "quantile": f"{format_number(over.share)} quantile of the scenarios",
        "cvar": f"mean of the worst {tail}% of scenarios",
        "share": f"at least {share}% of scenarios" if of_constraint else "share of scenarios",
    }[over.kind]


def objective_overs(overs: Sequence[Over]) -> list[str | None]:
    """Return the cells of a table's column "Over", which is blank if every objective is a mean."""
    shown = any(over.kind != "mean" for over in overs)
    return [describe_over(over) if shown else None for over in overs]


def constraint_overs(constraints: Sequence[ConstraintCheck]) -> list[str | None]:
    """Return the cells of a table's column "Over", which is blank if no constraint has one."""
    shown = any(each.over for each in constraints)
    return [describe_over(each.over, of_constraint=True) if shown else None for each in constraints]


def better_direction(objective: ObjectiveScore) -> str:
    return "higher" if objective.maximize else "lower"


def describe_violation(violation: float | None) -> str:
    if violation is None:
        return "n/a"
    return f"violated ({violation:.3g}, scaled)" if violation else "holds"


def describe_scenarios(scenarios: ScenarioCount) -> str:
    weightless = f" ({scenarios.weightless:,} of no weight)" if scenarios.weightless else ""
    return count_of(scenarios.total, "scenario") + weightless


def describe_means(scenarios: ScenarioCount, *exceptions: str) -> list[str]:
    """Say that numbers are means over the scenarios, if there are several, and which are not."""
    if scenarios.total == 1:
        return []
    means = "weighted means" if scenarios.unequal else "means"
    opening = f"Numbers are {means} over the {describe_scenarios(scenarios)}"
    return [
        f"{opening}, unless stated otherwise." if exceptions else f"{opening}.",
        " ".join(exceptions),
    ]


def means_note(scenarios: ScenarioCount, *exceptions: str) -> str:
    return " ".join(describe_means(scenarios, *exceptions)).strip()


def describe_period(solution: Solution) -> str:
    """Return a solution's title, with its steps and dates if it has any."""
    if (period := solution.period) is None:
        return solution.title
    dates = f"{date_text(period.first_day)} to {date_text(period.last_day)}"
    unscored = f", the first {period.warmup:,} not scored" if period.warmup else ""
    return f"{solution.title}: {count_of(period.steps, 'step')}, {dates}{unscored}"


def describe_replay(solution: Solution) -> str:
    """Say what a solution does that no operator could, if anything.

    That is to look ahead, or to spill as no spillway could.
    """
    if paths := solution.dataset.attrs.get(FORESIGHT_ATTRIBUTE):
        return describe_foresight(paths)
    if solution.replayed is None:
        return ""
    scores = ", ".join(f"{name} {format_number(x)}" for name, x in solution.replayed.items())
    return (
        "This solution spills from a reservoir that is not full. Replayed in the network, its "
        f"releases {f'score {scores}' if scores else 'fail'}."
    )


def describe_bound(value: float, digits: int) -> str:
    return (
        "Even knowing the future, no operation could do better than "
        f"{format_number(value, digits)}."
    )
