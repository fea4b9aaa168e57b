"""The report of a simulation or a run."""

import json
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from forebay.framework.formatting import count_of, format_number
from forebay.framework.store.result_files import Groups, stored_input
from forebay.results.analysis.solution import (
    free_values,
    held,
    is_a_plan,
    month_names,
    objectives,
    output_figures,
    period,
    programme,
    violations,
)
from forebay.results.analysis.test_scores import overfitting, scores_on_test
from forebay.results.analysis.water_indices import water_indices
from forebay.results.plots import search
from forebay.results.plots.style import panel
from forebay.results.reports import of_basins, of_plans
from forebay.results.reports.content import Picture, Section, Table, without_blanks
from forebay.results.reports.of_bounds import notes
from forebay.results.reports.of_decisions import decision_rows, formulas, in_brief
from forebay.results.reports.provenance import command, reproduction
from forebay.results.reports.run_summary import opening
from forebay.simulators.horizon.simulator import DEVIATION

_POINTS_SHOWN = 15
_SOLVERS_NOISE = 1e-8


def sections(groups: Groups, file: str) -> list[Section]:
    of_a_basin = "basin" in groups["/inputs"]
    parts = [_finding(groups), _decisions(groups), _front(groups)]
    parts += of_plans.sections(groups) if is_a_plan(groups["/"]) else []
    parts += of_basins.sections(groups, file) if of_a_basin else [_outputs(groups["/"])]
    return [part for part in (*parts, _search(groups), _reproduction(groups, file)) if part]


def _finding(groups: Groups) -> Section:
    found, today = groups["/"], groups.get("/today", xr.Dataset())
    searched = "/history" in groups
    bounds = json.loads(groups["/history"].attrs.get("bounds", "{}")) if searched else {}
    bounds = {name: each for name, each in bounds.items() if each["kind"] != "unknown"}
    before, tests = objectives(today), [scores_on_test(groups, x) for x in ("today", "found")]
    words, rows = [], []
    if any(violations(found).values()):
        nothing = "Nothing feasible was found. This is the solution that violates least."
        words.append(nothing if searched else "Not every constraint holds.")
    senses = found["sense"].values.tolist() if "sense" in found.coords else []
    for (name, score), sense in zip(objectives(found).items(), senses, strict=True):
        better = "lower" if sense == "minimize" else "higher"
        bound, tested = bounds.get(name, {}), [each.get(name) for each in tests]
        if abs(bound.get("value") or 1.0) < _SOLVERS_NOISE * min(1.0, abs(score) or 1.0):
            bound = bound | {"value": 0.0}
        words.append(_in_words(name, better, before.get(name), score, bound, tested))
        rows.append([name, better, before.get(name), score, bound.get("value"), *tested])
    if any(violations(today).values()):
        words.append("Today's operation breaks a constraint, so its score is no fair match.")
    words += _supply_in_words(found, today)
    if "/test" in groups:
        count = count_of(groups["/test"].sizes["scenario"], "test scenario")
        words += overfitting(groups) or [f"The search never saw the {count}."]
    kinds = {each["kind"] for each in bounds.values()}
    trained = ", train" * ("/test" in groups)
    header = [f"Today{trained}", f"Found{trained}" if searched else "Value"]
    header += [
        "Local optimum" if "local optimum" in kinds else "Bound",
        "Today, test",
        "Found, test",
    ]
    constraints = [
        [text, held(violations(today)[text]) if text in violations(today) else None, held(excess)]
        for text, excess in violations(found).items()
        if excess or text != f"{DEVIATION} <= 0"
    ]
    tables = [
        without_blanks(
            "Objectives",
            ["Objective", "Better is", *header],
            rows,
            left=2,
            digits=5,
            note=" ".join(notes(bounds)),
        ),
        without_blanks(
            "Constraints", ["Constraint", "Today", "Found" if searched else "It"], constraints
        ),
    ]
    return Section("The finding", [*words, *programme(found)[1:]], tables)


def _in_words(
    name: str, better: str, today: float | None, found: float, bound: Any, test: list[Any]
) -> str:
    text = f"{name} ({better} is better) {_change(today, found)}."
    if test[1] is not None:
        text += f" On the test scenarios it {_change(*test)}."
    if bound.get("kind") in ("optimum", "bound"):
        text += (
            " Even knowing the future, no operation could do better than "
            f"{format_number(bound['value'], 4)}."
        )
    return text


def _change(before: float | None, after: float) -> str:
    if before is None:
        return f"is {format_number(after, 4)}"
    if format_number(before, 4) == format_number(after, 4):
        return f"stays at today's {format_number(after, 4)}"
    share = f", by {format_number(100 * abs(after / before - 1), 2)}%" if before else ""
    verb = "falls" if after < before else "rises"
    return f"{verb} from {format_number(before, 4)} today to {format_number(after, 4)}{share}"


def _supply_in_words(found: xr.Dataset, today: xr.Dataset) -> list[str]:
    now, before = (next(iter(water_indices(x).values()), None) for x in (found, today))
    if now is None or not found.sizes["demand"]:
        return []

    def share(key: str) -> str:
        assert now is not None
        return f"{now[key]:.1%}" + (f" (today {before[key]:.1%})" if before else "")

    return [
        f"Of all the water asked for, {share('volume_reliability')} is supplied. Every "
        "demand is met "
        f"in {share('reliability')} of the steps, and the worst step is "
        f"{share('worst_failure')} short."
    ]


def _decisions(groups: Groups) -> Section:
    found = groups["/"]
    if "/history" in groups:
        decisions, variables = (
            stored_input(groups, "decisions"),
            groups["/history"]["variable"].values.tolist(),
        )
    else:
        decisions, variables = stored_input(groups, "values"), []
    monthly, others = decision_rows(decisions, variables)
    listed = [[name, x if isinstance(x, float) else in_brief(x)] for name, x in others]
    if is_a_plan(found):  # the plan by year has the lists
        listed = [
            row for row, (_, x) in zip(listed, others, strict=True) if not isinstance(x, list)
        ]
    listed += [[path, value] for path, value in free_values(found).items()]
    long = [
        [name, at, x if isinstance(x, int | float) else in_brief(x)]
        for name, value in others
        if isinstance(value, list)
        for at, x in enumerate(value, 1)
    ]
    unit = (
        f"Volumes with no unit are in {found['storage'].attrs['unit_name']}."
        if "reservoir" in found.coords
        else ""
    )
    return Section(
        "The rule found" if "/history" in groups else "Values set",
        tables=[
            Table("Decisions by month", ["Decision", *month_names(found)], monthly, note=unit),
            Table("Decisions", ["Decision", "Value"], listed, digits=6),
        ],
        code=formulas(found, decisions),
        data=lambda: [Table("Listed decisions", ["Decision", "Place", "Value"], long)],
    )


def _front(groups: Groups) -> Section:
    if "hypervolume" not in groups.get("/front", ()):
        return Section("")
    front = groups["/front"]
    count, chosen = front.sizes["point"], int(front.attrs["chosen"])
    header = ["Point", *front["objective"].values.tolist()]
    rows = [[point, *row] for point, row in enumerate(front["score"].values.tolist(), 1)]
    shown = {chosen, *np.linspace(1, count, _POINTS_SHOWN).round().astype(int).tolist()}
    words = (
        f"The front has {count_of(count, 'point')}. None can gain in one objective "
        "without losing in "
        f"another. The rest of this page is of point {chosen}, the one nearest to the ideal."
    )
    return Section(
        "The trade-off",
        [words],
        [
            Table(
                "Points of the front",
                header,
                [rows[point - 1] for point in sorted(shown)],
                note="These are some of them. forebay export writes all." * (len(shown) < count),
            )
        ],
        [Picture("front", partial(panel, search.trade_off, front, groups.get("/today")))],
        data=lambda: [Table("Whole front", header, rows)],
    )


def _outputs(found: xr.Dataset) -> Section:
    rows = [[name, *row] for name, row in output_figures(found).items()]
    return Section(
        "The model's outputs",
        tables=[Table("Outputs", ["Output", "Mean", "Lowest", "Highest"], rows)],
    )


def _search(groups: Groups) -> Section:
    if "/history" not in groups:
        return Section("")
    history, front = groups["/history"], groups["/front"]
    if "hypervolume" in front:
        draw = partial(panel, search.growth, history, front)
    else:
        draw = partial(panel, search.convergence, history, groups.get("/today"))
    words = opening(groups["/"], history, groups.get("/polish")).splitlines()
    return Section(
        "The search",
        words,
        pictures=[Picture("convergence", draw)] * (history.sizes["evaluation"] > 1),
    )


def _reproduction(groups: Groups, file: str) -> Section:
    study, found = stored_input(groups, "study"), groups["/"]
    commands = [command("simulate", file)]
    if "/history" in groups:
        kind = study["optimizer"]["type"]
        flags = {
            "optimizer": kind if isinstance(kind, str) else None,
            "budget": study["budget"],
            "seed": study["seed"],
        }
        commands.append(
            command("optimize", groups["/inputs"].attrs.get("file", "study.yaml"), **flags)
        )
    return reproduction(groups, commands, study, found.attrs["title"] + period(found))
