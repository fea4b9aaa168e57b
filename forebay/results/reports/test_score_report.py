"""A run's scores on its test scenarios, in words and as a table."""

from forebay.framework.formatting import count_of, format_number
from forebay.framework.store.result_files import Groups
from forebay.results.analysis.goal_scores import ConstraintCheck, GoalScores
from forebay.results.analysis.test_scores import ScoresOnTest, analyse_test_scores
from forebay.results.reports import wording
from forebay.results.reports.sections import Table

_REMEDY = "The rule may be overfitted: train on more scenarios, or search fewer decisions."


def overfitting(groups: Groups) -> list[str]:
    """Describe each sign that a run's rule is overfitted, from the groups of its file."""
    return describe_overfitting(analyse_test_scores(groups))


def describe_overfitting(test: ScoresOnTest) -> list[str]:
    if test.failure:
        return [f"The found rule fails on the test scenarios. {test.failure}"]
    signs = [
        _label(constraint, quote='"') + " holds in training, but not on the test scenarios."
        for constraint in test.broken
    ]
    for gain in test.lost_gains:
        kept = f"only {format_number(gain.on_test, 3)}" if gain.on_test > 0 else "nothing"
        signs.append(
            f'In "{gain.objective}" the found rule gains {format_number(gain.in_training, 3)} in '
            f"training, and {kept} on the test scenarios."
        )
    return [f"{sign} {_REMEDY}" for sign in signs]


def _label(constraint: ConstraintCheck, quote: str = "") -> str:
    over = wording.describe_over(constraint.over, of_constraint=True)
    return f"{quote}{constraint.text}{quote}" + (f" ({over})" if constraint.over else "")


def describe_overlap(test: ScoresOnTest) -> str:
    """Say how many test scenarios were in the training data, if any are known to have been."""
    if test.overlap is None or not (seen := test.overlap.partly + test.overlap.wholly):
        return ""
    parts = {"wholly": test.overlap.wholly, "in part": test.overlap.partly}
    how = " and ".join(f"{count:,} {extent}" for extent, count in parts.items() if count)
    return (
        f"{seen:,} of the {count_of(test.scenarios, 'test scenario')} "
        f"{'was' if seen == 1 else 'were'} in the training data ({how}), so the test scores may "
        "flatter the rule."
    )


def describe_test_set(test: ScoresOnTest) -> str:
    scenarios = count_of(test.scenarios, "test scenario")
    if test.overlap is None:
        return f"The test scores are from {scenarios}."
    return describe_overlap(test) or f"The search never saw the {scenarios}."


def train_and_test_table(today: GoalScores, found: GoalScores, test: ScoresOnTest) -> Table:
    policies = today, found, test.today, test.found
    rows = [
        [each.name, *(format_number(policy.scores.get(each.name)) for policy in policies)]
        for each in found.objectives
    ] + [
        [_label(each), *(wording.describe_violation(x.violation_of(each)) for x in policies)]
        for each in found.constraints
    ]
    heading = f"With {count_of(test.scenarios, 'test scenario')}"
    return Table("Train and test", [heading, "Train: today", "found", "Test: today", "found"], rows)
