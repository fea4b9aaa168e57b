"""A stress test's findings, as numbers and as plain text."""

from typing import Any

import numpy as np
import xarray as xr

from forebay.framework.formatting import (
    count_of,
    format_number,
    join_paragraphs,
    printable,
    text_table,
)
from forebay.results.analysis.failure_factors import discover, factors_of, weights_of

_MOST_EXPLAINED = 8  # policies


def stress_facts(stress: xr.Dataset) -> dict[str, dict[str, Any]]:
    """By policy. Regret leaves out the scenarios in which it could not be run."""
    weights, factors, facts = weights_of(stress), factors_of(stress), {}
    names = stress["objective"].values.tolist()
    for policy in stress["policy"].values.tolist():
        own = stress.sel(policy=policy)
        regret, ran = own["regret"].values, np.isfinite(own["violation"].values).all(axis=1)
        finding = discover(own["satisfied"].values == 0, factors, weights)
        weighed = weights * ran
        facts[policy] = {
            "satisficing": float(np.average(own["satisfied"].values, weights=weights)),
            "holds": _by(
                stress["constraint"].values.tolist(),
                weights @ (own["violation"].values == 0) / weights.sum(),
            ),
            "objectives": _by(names, own["overall"].values),
            "mean_regret": _by(names, np.average(regret[ran], 0, weighed[ran]))
            if weighed.any()
            else {},
            "most_regret": _by(names, regret[weighed > 0].max(axis=0)) if weighed.any() else {},
            "not_run": int((~ran).sum()),
            "failure": finding and finding._asdict(),
        }
    return facts


def _by(names: list[str], values: Any) -> dict[str, float]:
    return {name: float(x) for name, x in zip(names, values, strict=True) if np.isfinite(x)}


def stress_summary(stress: xr.Dataset) -> str:
    facts, criteria = stress_facts(stress), stress["constraint"].values.tolist()
    count = count_of(stress.sizes["scenario"], "scenario")
    lines = [f"{stress.attrs['title']}: a stress test in {count}"]
    lines += [
        "A scenario is satisfied where:",
        *(f"  {at}. {x}" for at, x in enumerate(criteria, 1)),
    ]
    if causes := stress["cause"].values.tolist():
        lines.append(
            f"{count_of(len(causes), 'run')} failed, and satisfied nothing. The first: {causes[0]}"
        )
    numbered = [f"{at}." for at in range(1, len(criteria) + 1)] * (len(criteria) > 1)
    satisfied = [
        [
            policy,
            *(f"{x:.1%}" for x in (own["satisficing"], *[*own["holds"].values()][: len(numbered)])),
        ]
        for policy, own in facts.items()
    ]
    keys = {"objectives": "overall", "mean_regret": "mean regret", "most_regret": "most regret"}
    scores = [
        text_table(
            [name, *keys.values()],
            [
                [policy, *(format_number(own[key].get(name), 5) for key in keys)]
                for policy, own in facts.items()
            ],
        )
        for name in stress["objective"].values.tolist()
    ]
    return join_paragraphs(
        printable("\n".join(lines)),
        text_table(["Policy", "Satisfied", *numbered], satisfied),
        *scores,
        *_failures({policy: own["failure"] for policy, own in facts.items() if own["failure"]}),
    )


def where_it_fails(policy: str, failure: dict[str, Any]) -> str:
    return (
        f"{policy} fails mostly where {failure['where']}: {failure['density']:.0%} of those "
        f"scenarios, and {failure['coverage']:.0%} of its failures."
    )


def _failures(findings: dict[str, dict[str, Any]]) -> list[str]:
    findings = dict(list(findings.items())[:_MOST_EXPLAINED])
    if not findings:
        return []
    lines = [where_it_fails(*each) for each in findings.items()]
    factors = list(next(iter(findings.values()))["explained"])
    rows = [[x, *(f"{own['explained'][x]:.0%}" for own in findings.values())] for x in factors]
    return [printable("\n".join(lines)), text_table(["Failure explained by", *findings], rows)]
