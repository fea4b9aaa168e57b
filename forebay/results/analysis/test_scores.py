"""Train and test scores side by side, and whether the search fitted its scenarios too well."""

import numpy as np
import xarray as xr

from forebay.framework.formatting import (
    count_of,
    format_number,
    join_paragraphs,
    printable,
    text_table,
)
from forebay.framework.store.result_files import Groups
from forebay.results.analysis.solution import held, objectives, violations

_LEAST_KEPT = 0.5  # of the gain in training


def of_policy(groups: Groups, policy: str) -> xr.Dataset:
    test = groups.get("/test")
    return (
        test.sel(policy=policy) if test is not None and policy in test["policy"] else xr.Dataset()
    )


def scores_on_test(groups: Groups, policy: str) -> dict[str, float]:
    """Without those that failed."""
    found = objectives(of_policy(groups, policy))
    return {name: score for name, score in found.items() if np.isfinite(score)}


def overfitting(groups: Groups) -> list[str]:
    trained, tested = groups["/"], of_policy(groups, "found")
    if cause := tested["cause"].item():
        return [f"The found rule fails on the test scenarios. {cause}"]
    remedy = "It may be overfitted: train on more scenarios, or search fewer decisions."
    problems = [
        f'"{text}" holds in training, but not on the test scenarios. {remedy}'
        for text, excess in violations(tested).items()
        if excess and not violations(trained)[text]
    ]
    today = objectives(groups.get("/today", xr.Dataset()))
    signs = dict(
        zip(objectives(trained), np.where(trained["sense"] == "maximize", -1, 1), strict=True)
    )
    for name, before in scores_on_test(groups, "today").items():
        gain = signs[name] * (today[name] - objectives(trained)[name])
        kept = signs[name] * (before - objectives(tested)[name])
        if gain > 1e-9 * abs(today[name]) and kept < _LEAST_KEPT * gain:
            there = f"only {format_number(kept, 3)}" if kept > 0 else "nothing"
            problems.append(
                f'In "{name}" the found rule gains {format_number(gain, 3)} in training, '
                f"and {there} "
                f"on the test scenarios. {remedy}"
            )
    return problems


def holdout_summary(groups: Groups) -> str:
    if "/test" not in groups:
        return ""
    runs = [groups.get("/today", xr.Dataset()), groups["/"]]
    runs += [of_policy(groups, policy) for policy in ("today", "found")]
    rows = [
        [name, *(_known(objectives(x).get(name)) for x in runs)] for name in objectives(runs[1])
    ]
    for text in violations(runs[1]):
        each = (violations(x).get(text, np.nan) for x in runs)
        rows.append([text, *(held(x if np.isfinite(x) else None) for x in each)])
    count = count_of(groups["/test"].sizes["scenario"], "test scenario")
    return join_paragraphs(
        text_table([f"With {count}", "Train: today", "found", "Test: today", "found"], rows),
        printable("\n".join(overfitting(groups))),
    )


def _known(score: float | None) -> str:
    return format_number(score if score is not None and np.isfinite(score) else None)
