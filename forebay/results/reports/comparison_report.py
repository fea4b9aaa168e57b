"""The report of a comparison."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from forebay.framework.files.machine_folders import options_without_folders
from forebay.framework.formatting import count_of, format_number
from forebay.framework.store.result_files import Groups, stored_input
from forebay.results.analysis.comparison import (
    EXACT_SECONDS,
    INDICATORS,
    ComparisonOutcome,
    MethodGroup,
)
from forebay.results.analysis.significance import ALPHA, Verdict
from forebay.results.analysis.water_indices import INDEX_NAMES
from forebay.results.reports import wording
from forebay.results.reports.ranking_report import ranking_tables
from forebay.results.reports.reproduction import command_line, reproduction_section
from forebay.results.reports.sections import Picture, Section, Table, without_blanks

_SCORE_HEADINGS = {
    "best": "Best",
    "worst": "Worst",
    "mean": "Mean",
    "median": "Median",
    "sd": "SD",
    "cv": "CV",
    "test": "Test",
    "igd_plus": "IGD+",
    "epsilon": "Epsilon",
    "violation": "Least violation",
}
_EFFECT = (
    "The effect is the chance that a run of the first beats a run of the second. p has "
    "Holm's correction."
)


@dataclass(frozen=True)
class ComparisonFindings:
    comparison: ComparisonOutcome
    groups: Groups

    @property
    def problems(self) -> list[MethodGroup]:
        return self.comparison.problems

    def to_dict(self) -> dict[str, Any]:
        return self.comparison.to_dict()

    def sections(self, brief: bool = False) -> list[Section]:
        sections: list[Section | None] = []
        level = stored_input(self.groups, "settings")["level"]
        for group in self.problems:
            prefix = f"{group.name}: " if len(self.problems) > 1 else ""
            sections += [
                Section(
                    f"{prefix}The finding", _finding(group, prefix), _statistics(group, prefix)
                ),
                None if brief else _convergence(group, prefix, self.groups),
                _tests(group.verdict, f"{prefix}Can they be told apart?", f"{prefix}Pairs"),
                _ranking(group, prefix, level),
            ]
        sections += [
            _tests(self.comparison.across, "Over all the problems", "Pairs over all problems"),
            None if brief else _reproduction(self.groups),
        ]
        return list(filter(None, sections))


def _finding(group: MethodGroup, prefix: str) -> list[str]:
    data, methods = group.data, group.methods
    searched = [name for name in methods if data["searches"].sel(approach=name)]
    sentences, better = [], "lower" if group.sign > 0 else "higher"
    if searched:
        first, budget = searched[0], int(data["checkpoint"][-1])
        runs = f"{count_of(data.sizes['seed'], 'seed')} of {count_of(budget, 'evaluation')}"
        median = methods[first].median
        if not np.isfinite(median):
            sentences.append(f"{prefix}No search found a feasible solution, in {runs} each.")
            if broken := next(filter(None, data["broken"].values.flat), None):
                sentences.append(
                    f'They break "{broken}". Loosen it, or ask `forebay bound` if it can hold.'
                )
        else:
            standing = "has the best" if len(searched) > 1 else "has a"
            sentences.append(
                f"{prefix}{first} {standing} median {group.measure}, {format_number(median, 5)} "
                f"({better} is better), in {runs} each. "
                f"{_describe_differences(first, searched, group.verdict)}".strip()
            )
    if data.sizes["objective"] == 1:
        today, bound = (np.unique(data[key].values[:, 0]) for key in ("today", "bound"))
        known = [f"Today's {group.measure} is {format_number(today[0], 5)}."] * bool(
            len(today) == 1 and np.isfinite(today[0])
        )
        if len(bound) == 1 and np.isfinite(bound[0]):
            known.append(wording.describe_bound(bound[0], digits=5))
        sentences.append(" ".join(known))
    else:
        sentences.append(_describe_hypervolume(data))
    sentences += [
        f"{name} is taken as the {wording.describe_over(over)}."
        for name, over in group.objectives.items()
        if over.kind != "mean"
    ]
    for name, method in methods.items():
        if name not in searched and method.seconds >= EXACT_SECONDS:
            sentences.append(
                f"{name} took over {EXACT_SECONDS} s, so it may have stopped short of the optimum."
            )
    for name in searched:
        own = data.sel(approach=name)
        if causes := [cause for cause in own["cause"].values.tolist() if cause]:
            sentences.append(
                f"In {count_of(len(causes), 'run')} of {name}, nothing worked. {causes[0]}"
            )
        elif (least := int(own["evaluations"].min())) < budget:
            sentences.append(
                f"{name} ended some runs early by its own rule, after as few as {least:,} "
                "evaluations."
            )
    return [*sentences, *_describe_test_faults(group)]


def _describe_test_faults(group: MethodGroup) -> Iterator[str]:
    """Say which methods' solutions break a constraint on the test scenarios, or fail there."""
    if "test_broken" not in group.data:
        return
    for name, method in group.methods.items():
        own = group.data.sel(approach=name).isel(seed=slice(method.runs))
        broken, causes = ([*filter(None, own[x].values)] for x in ("test_broken", "test_cause"))
        of_runs = f"of {count_of(method.runs, 'run')} of {name}"
        for text, count in Counter(broken).most_common():
            yield (
                f'In {count:,} {of_runs}, "{text}" holds in training, but not on the test '
                "scenarios. The scores and the ranking take no account of that."
            )
        if causes:
            yield (
                f"In {len(causes):,} {of_runs}, the solution fails on the test scenarios. "
                f"{causes[0]}"
            )


def _describe_hypervolume(data: xr.Dataset) -> str:
    corner = data["reference"][0].dropna("objective").to_series() if "reference" in data else {}
    scaled = "scaled to its range on the front of all runs, and counts as far as 1.1."
    if not len(corner):
        return f"In the hypervolume, each objective is {scaled}"
    ends = " and ".join(f"{format_number(x)} for {name}" for name, x in corner.items())
    others = f" Any other objective is {scaled}" * (len(corner) < data.sizes["objective"])
    return f"The hypervolume reaches to the study's reference, which is {ends}.{others}"


def _describe_differences(first: str, searched: list[str], verdict: Verdict | None) -> str:
    if len(searched) < 2:
        return ""
    if verdict is None or not verdict.enough:
        return "So few seeds cannot tell any of the methods apart: give more seeds."
    beaten = [pair.second for pair in verdict.pairs if pair.first == first and pair.differ]
    tied = [name for name in searched[1:] if name not in beaten]
    said = [f"It beats {_join_names(beaten)}."] * bool(beaten)
    return " ".join(said + [f"It cannot be told apart from {_join_names(tied)}."] * bool(tied))


def _join_names(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _statistics(group: MethodGroup, prefix: str) -> list[Table]:
    methods = {name: method.to_dict() for name, method in group.methods.items()}
    scores = [[name, *map(method.get, _SCORE_HEADINGS)] for name, method in methods.items()]
    efforts = []
    for name, method in group.methods.items():
        gap, needed = (methods[name].get(key) for key in ("gap", "evaluations_to_target"))
        efforts.append(
            [
                name,
                f"{method.feasible} of {method.runs}",
                gap and round(100 * gap, 6),
                method.seconds,
                None if method.reached is None else f"{method.reached} of {method.runs}",
                needed and round(needed),
            ]
        )
    target = float(group.data["target"][0])
    target_note = (
        f"The target is {format_number(target, 5)}. "
        "Evaluations are the median of the runs that got there."
    )
    measure = group.measure + " against the pooled front" * (group.data.sizes["objective"] > 1)
    return [
        without_blanks(
            f"{prefix}Scores",
            [
                group.measure.capitalize() if group.data.sizes["objective"] > 1 else "Method",
                *_SCORE_HEADINGS.values(),
            ],
            scores,
            digits=6,
            note=f"Of {measure}, over the feasible runs. CV is the standard deviation (SD) "
            "over the mean.",
        ),
        without_blanks(
            f"{prefix}Effort",
            [
                "Method",
                "Feasible",
                "Mean gap to bound (%)",
                "Seconds a run",
                "On target",
                "Evaluations to target",
            ],
            efforts,
            digits=3,
            note=target_note * bool(np.isfinite(target)),
        ),
    ]


def _convergence(group: MethodGroup, prefix: str, groups: Groups) -> Section:
    from forebay.results.plots import comparison
    from forebay.results.plots.style import panel

    if not np.isfinite(group.final).any():
        return Section("")
    pictures = [
        Picture(f"{prefix}convergence", partial(panel, comparison.convergence, group)),
        Picture(f"{prefix}finals", partial(panel, comparison.final_scores, group)),
    ]
    root, fronts = groups["/"], groups.get("/fronts")
    if fronts is not None and group.data.sizes["objective"] > 1:
        named = fronts.assign(
            approach=("point", root["approach"].values[fronts["of_approach"].values])
        )
        pictures.append(Picture(f"{prefix}fronts", partial(panel, comparison.fronts, group, named)))
    return Section(f"{prefix}Convergence", pictures=pictures)


def _tests(verdict: Verdict | None, title: str, name: str) -> Section:
    if verdict is None:
        return Section("")
    if not verdict.enough:
        outcome = "there are too few seeds for any pair to be told apart"
    elif any(pair.differ for pair in verdict.pairs):
        outcome = "the methods differ"
    else:
        outcome = "the methods cannot be told apart"
    rows = [[x.first, x.second, x.p, x.effect, "yes" if x.differ else "no"] for x in verdict.pairs]
    return Section(
        title,
        [
            f"{verdict.test} test: p = {format_number(verdict.p, 2)}. "
            f"At the {ALPHA:.0%} level, {outcome}."
        ],
        [
            Table(
                name,
                ["Ahead", "Behind", "p", "Effect", "Told apart"],
                rows,
                left=2,
                digits=2,
                note=_EFFECT,
            )
        ],
    )


def _ranking(group: MethodGroup, prefix: str, level: float) -> Section:
    rows = [[name, *own.values()] for name, own in group.indices.items()]
    whole = (
        "the power against its capacity" if group.indices_are_of_power else "all demands together"
    )
    note = (
        f"Each index is of {whole}, and is a mean over the seeds and any scenarios. "
        f"A step succeeds at {level:.0%} of its demand. {wording.INDEX_LEGEND}"
    )
    tables = [
        Table(
            f"{prefix}Indices",
            ["Method", *(x.replace("_", " ") for x in INDEX_NAMES)],
            rows,
            digits=3,
            note=note,
        )
    ]
    sentences: list[str] = []
    if ranking := group.ranking:
        tables += ranking_tables(ranking, prefix)
        sentences += ranking.notes
        first, heaviest = ranking.order[0], max(ranking.weights, key=ranking.weights.__getitem__)
        if heaviest != group.measure and first != next(iter(group.methods)):
            sentences.append(
                f"{first} ranks first though its {group.measure} is not the best: {heaviest} has "
                f"{ranking.weights[heaviest]:.0%} of the weight. For other weights, give --weights."
            )
    return Section(f"{prefix}{'Indices and ranking' if rows else 'Ranking'}", sentences, tables)


def _run_table(root: xr.Dataset) -> Iterator[Table]:
    keys = [
        key
        for key in (*INDICATORS, "violation", "evaluations", "failed", "seconds", "reached")
        if key in root
    ]
    columns, scores = [root[key].values.tolist() for key in keys], root["score"].values.tolist()
    cells = product(
        enumerate(root["approach"].values.tolist()), enumerate(root["seed"].values.tolist())
    )
    rows = [
        [name, seed, *scores[m][s], *(each[m][s] for each in columns)]
        for (m, name), (s, seed) in cells
    ]
    yield Table("Runs", ["Method", "Seed", *root["objective"].values.tolist(), *keys], rows)


def _reproduction(groups: Groups) -> Section:
    studies, settings = stored_input(groups, "studies"), stored_input(groups, "settings")
    seeds, weights = settings["seeds"], settings["weights"] or {}
    flags = {
        "optimizers": "methods.yaml" if settings["optimizers_given"] else None,
        "seeds": len(seeds)
        if seeds == list(range(1, len(seeds) + 1))
        else f"{','.join(map(str, seeds))},",
        "budget": int(groups["/"]["checkpoint"][-1]),
        "level": settings["level"],
        "target": settings["target"],
        "weights": ",".join(f"{name}={x}" for name, x in weights.items()) or None,
    }
    line = command_line("compare", *(study["file"] for study in studies.values()), **flags)
    about = "Below the command are the methods, as methods.yaml would list them"
    optimizers = options_without_folders(stored_input(groups, "optimizers"))
    part = reproduction_section(groups, [line], optimizers, about)
    return replace(part, long_tables=partial(_run_table, groups["/"]))
