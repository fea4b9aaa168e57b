"""A search's main figures as plain text: how it went, before and after, and the decisions."""

import json
from collections.abc import Mapping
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
from forebay.framework.store.result_files import Groups
from forebay.results.analysis.solution import (
    INDICES,
    demand_indices,
    held,
    month_names,
    objectives,
    plan_totals,
    plants,
    programme,
    violations,
)
from forebay.results.analysis.test_scores import holdout_summary
from forebay.results.reports.of_bounds import notes
from forebay.results.reports.of_decisions import decision_rows, formulas, in_brief

_POINTS_LISTED = 9
_ENDINGS = {
    "budget": "",
    "time": ", when the time was up",
    "stall": ", when it had stalled",
    "optimizer": ", when the optimizer ended its search",
    "interrupt": ", and then interrupted",
}


def run_summary(groups: Groups, decisions: Mapping[str, Any]) -> str:
    found, history = groups["/"], groups["/history"]
    today = groups.get("/today", xr.Dataset())
    old_scores, old_violations = objectives(today), violations(today)
    old_indices = demand_indices(today)
    scores = [
        [
            name,
            format_number(old_scores.get(name)),
            format_number(score),
            _change(old_scores.get(name), score),
        ]
        for name, score in objectives(found).items()
    ]
    bounds, header = (
        json.loads(history.attrs.get("bounds", "{}")),
        ["Objective", "Before", "After", "Change"],
    )
    if kinds := {each["kind"] for each in bounds.values() if each["value"] is not None}:
        header.append("Local optimum" if "local optimum" in kinds else "Bound")
        scores = [[*row, format_number(bounds[row[0]]["value"])] for row in scores]
    constraints = [[k, held(old_violations.get(k)), held(v)] for k, v in violations(found).items()]
    demands = [
        [
            name,
            *(
                f"{format_number(old_indices.get(name, {}).get(k), 3)} -> "
                f"{format_number(row[k], 3)}"
                for k in row
            ),
        ]
        for name, row in demand_indices(found).items()
    ]
    monthly, others = decision_rows(decisions, history["variable"].values.tolist())
    return join_paragraphs(
        opening(found, history, groups.get("/polish")),
        *_front(groups["/front"]),
        text_table(header, scores),
        "\n".join(notes({k: each for k, each in bounds.items() if each["kind"] != "unknown"})),
        holdout_summary(groups),
        *programme(found),
        text_table(["Constraint", "Before", "After"], constraints),
        text_table(["Before -> after", *INDICES], demands),
        plants(found, groups.get("/today")),
        plan_totals(found, groups.get("/today")),
        *formulas(found, decisions),
        text_table(
            ["Decision", *month_names(found)],
            [[k, *(format_number(x, 4) for x in row)] for k, *row in monthly],
        ),
        text_table(["Decision", "Value"], [[name, in_brief(value)] for name, value in others]),
    )


def opening(found: xr.Dataset, history: xr.Dataset, polish: xr.Dataset | None) -> str:
    how = history.attrs
    lines = [
        f"{found.attrs['title']}: {count_of(history.sizes['evaluation'], 'evaluation')} "
        f"by {how['optimizer']}{_ENDINGS[how['ending']]}"
    ]
    if (count := found.sizes.get("scenario", 1)) > 1:
        lines[0] += f", each over {count:,} scenarios"
    if how["reason"]:
        lines.append(f"auto picked {how['optimizer']}, because {how['reason']}.")
    if polish is not None:
        gained = "which did" if how["best"] > history.sizes["evaluation"] else "which did not"
        lines.append(f"Polish took {polish.sizes['evaluation']:,} more, {gained} improve on it.")
    if failed := history.sizes["failure"]:
        lines.append(f"{failed:,} failed. The first: {history['cause'].values[0]}")
    if any(violations(found).values()):
        lines.append("Nothing feasible was found. This is the solution that violates least.")
    return printable("\n".join(lines))


def _front(front: xr.Dataset) -> list[str]:
    if "hypervolume" not in front:
        return []
    count, chosen, names = front.sizes["point"], front.attrs["chosen"], front["objective"].values
    listed = {chosen, *np.linspace(1, count, _POINTS_LISTED).round().astype(int).tolist()}
    rows = [
        [
            f"{point}{' *' * (point == chosen)}",
            *map(format_number, front["score"].values[point - 1]),
        ]
        for point in sorted(listed)
    ]
    corner = ", ".join(map(format_number, front["reference"].values))
    about = "about " * (front["hypervolume"].attrs["method"] != "exact")
    signs = np.where(front["sense"] == "maximize", -1, 1)
    beyond = names[(signs * (front["score"] - front["reference"]).values >= 0).all(axis=0)]
    return [
        *(
            printable(f'No point is better than the reference of "{name}": move it.')
            for name in beyond
        ),
        f"The front has {count_of(count, 'feasible point')}. Its hypervolume, as far as "
        f"({corner}), is {about}{format_number(front['hypervolume'].item())}.",
        text_table(["Point", *names], rows),
        f"* The compromise, shown below. For another: forebay simulate RUN --point {count}",
    ]


def _change(before: float | None, after: float) -> str:
    return f"{(after - before) / abs(before):+.1%}" if before else ""
