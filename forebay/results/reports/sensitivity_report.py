"""The section of a stress test's report that ranks its ranges."""

from collections.abc import Iterator, Mapping, Sequence

from forebay.results.analysis.sensitivity import FEWEST_SAMPLES, Sensitivity
from forebay.results.analysis.stress import StressOutcome
from forebay.results.reports.sections import Section, Table

_TITLE = "Which factors matter most"
_METHOD = (
    "This is the first-order index, by RBD-FAST. The scenarios at each sample are averaged first. "
    "What a policy's indices leave of 100% comes from factors acting together."
)
_NOT_RANKED = (
    "The ranges are not ranked by sensitivity. That needs at least "
    f'{FEWEST_SAMPLES} samples, and SALib: pip install "forebay[sensitivity]".'
)


def sensitivity_section(stress: StressOutcome, policies: Sequence[str]) -> Section:
    """Rank the ranges for these policies. It is empty for a test that has no ranges."""
    ranked = {name: x for name in policies if (x := stress.policies[name].sensitivity)}
    if not ranked:
        return Section(_TITLE, [_NOT_RANKED] if stress.ranges else [])
    first = next(iter(ranked.values()))
    opening = (
        "Sensitivity is the share of the variance between samples that a factor explains alone. "
        f"With {first.samples:,} samples, up to {max(x.noise for x in ranked.values()):.0%} "
        "may be chance."
    )
    return Section(_TITLE, [opening, *_caveats(ranked)], [_table(stress, ranked)])


def _table(stress: StressOutcome, ranked: Mapping[str, Sensitivity]) -> Table:
    """Give a row for each policy and range, with those that matter most to failure first."""
    rows = []
    for name, own in ranked.items():
        columns = [own.failure, *own.objectives.values()]
        for factor in next(filter(None, columns), {}):
            shares = (100 * each[factor] if each else None for each in columns)
            rows.append([name, factor, stress.ranges[factor].ends, *shares])
    header = ["Policy", "Factor", "Range", *(f"{x} (%)" for x in ("Failure", *stress.objectives))]
    return Table("Sensitivity", header, rows, left=3, note=_METHOD, decimals=0)


def _caveats(ranked: Mapping[str, Sensitivity]) -> Iterator[str]:
    for name, own in ranked.items():
        has_scores = own.scored_samples >= FEWEST_SAMPLES
        constant = ["failure"] * (not own.failure)
        constant += [x for x, indices in own.objectives.items() if has_scores and not indices]
        if constant:
            verb = "are" if len(constant) > 1 else "is"
            yield f"For {name}, {' and '.join(constant)} {verb} the same at every sample."
        if lost := own.samples - own.scored_samples:
            outcome = "over the rest alone" if has_scores else "by too few to give an index"
            yield (
                f"{name} could not be run at {lost:,} of the samples, so its objectives are "
                f"judged {outcome}."
            )
