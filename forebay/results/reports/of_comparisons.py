"""The report of a comparison."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import xarray as xr

from forebay.framework.formatting import count_of, format_number
from forebay.framework.store.result_files import Groups, stored_input
from forebay.results.analysis.comparison import EXACT_SECONDS, INDICATORS, Findings, MethodGroup
from forebay.results.analysis.significance import ALPHA, Verdict
from forebay.results.analysis.water_indices import LEGEND, NAMES
from forebay.results.plots import comparison
from forebay.results.plots.style import panel
from forebay.results.reports.content import Picture, Section, Table, without_blanks
from forebay.results.reports.provenance import command, reproduction

_SCORES = {
    "best": "Best",
    "worst": "Worst",
    "mean": "Mean",
    "median": "Median",
    "sd": "SD",
    "cv": "CV",
}
_SCORES |= {
    "test": "Test",
    "igd_plus": "IGD+",
    "epsilon": "Epsilon",
    "violation": "Least violation",
}
_EFFECT = (
    "The effect is the chance that a run of the first beats a run of the second. p has "
    "Holm's correction."
)


def sections(groups: Groups, file: str, findings: Findings) -> list[Section]:
    parts, settings = [], stored_input(groups, "settings")
    for problem in findings.problems:
        of = f"{problem.name}: " * (len(findings.problems) > 1)
        parts += [
            Section(f"{of}The finding", _finding(problem, of), _statistics(problem, of)),
            _convergence(problem, of, groups.get("/fronts"), groups["/"]),
            _tests(problem.verdict, f"{of}Can they be told apart?", f"{of}Pairs"),
            _ranking(problem, of, settings["level"]),
        ]
    parts.append(_tests(findings.across, "Over all the problems", "Pairs over all problems"))
    return [*filter(None, parts), _reproduction(groups)]


def _finding(problem: MethodGroup, of: str) -> list[str]:
    data, methods = problem.data, problem.methods
    searched = [name for name in methods if data["searches"].sel(approach=name)]
    words, better = [], "lower" if problem.sign > 0 else "higher"
    if searched:
        first, budget = searched[0], int(data["checkpoint"][-1])
        runs = f"{count_of(data.sizes['seed'], 'seed')} of {count_of(budget, 'evaluation')}"
        median = methods[first]["median"]
        if median is None:
            words.append(f"{of}No search found a feasible solution, in {runs} each.")
            if broken := next(filter(None, data["broken"].values.flat), None):
                words.append(
                    f'They break "{broken}". Loosen it, or ask `forebay bound` if it can hold.'
                )
        else:
            standing = "has the best" if len(searched) > 1 else "has a"
            words.append(
                f"{of}{first} {standing} median {problem.measure}, {format_number(median, 5)} "
                f"({better} is better), in {runs} each. "
                f"{_told_apart(first, searched, problem.verdict)}".strip()
            )
    if data.sizes["objective"] == 1:
        today, bound = (np.unique(data[key].values[:, 0]) for key in ("today", "bound"))
        known = [f"Today's {problem.measure} is {format_number(today[0], 5)}."] * bool(
            len(today) == 1 and np.isfinite(today[0])
        )
        if len(bound) == 1 and np.isfinite(bound[0]):
            known.append(
                f"Even knowing the future, no operation could do better than "
                f"{format_number(bound[0], 5)}."
            )
        words.append(" ".join(known))
    for name in methods.keys() - set(searched):
        if (methods[name]["seconds"] or 0) >= EXACT_SECONDS:
            words.append(
                f"{name} took over {EXACT_SECONDS} s, so it may have stopped short of the optimum."
            )
    for name in searched:
        own = data.sel(approach=name)
        if causes := [cause for cause in own["cause"].values.tolist() if cause]:
            words.append(
                f"In {count_of(len(causes), 'run')} of {name}, nothing worked. {causes[0]}"
            )
        elif (least := int(own["evaluations"].min())) < budget:
            words.append(
                f"{name} ended some runs early by its own rule, after as few as {least:,} "
                "evaluations."
            )
    return words


def _told_apart(first: str, searched: list[str], verdict: Verdict | None) -> str:
    if len(searched) < 2:
        return ""
    if verdict is None or not verdict.enough:
        return "So few seeds cannot tell any of the methods apart: give more."
    beaten = [pair.second for pair in verdict.pairs if pair.first == first and pair.differ]
    level = [name for name in searched[1:] if name not in beaten]
    said = [f"It beats {_listed(beaten)}."] * bool(beaten)
    return " ".join(said + [f"It cannot be told apart from {_listed(level)}."] * bool(level))


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _statistics(problem: MethodGroup, of: str) -> list[Table]:
    scores = [[name, *map(own.get, _SCORES)] for name, own in problem.methods.items()]
    efforts = []
    for name, own in problem.methods.items():
        gap, runs = own.get("gap"), own["runs"]
        reached = f"{own['reached']} of {runs}" if "reached" in own else None
        needed = own.get("evaluations_to_target")
        efforts.append(
            [
                name,
                f"{own['feasible']} of {runs}",
                gap and round(100 * gap, 6),
                own["seconds"],
                reached,
                needed and round(needed),
            ]
        )
    target = float(problem.data["target"][0])
    aimed = (
        f"The target is {format_number(target, 5)}. "
        "Evaluations are the median of the runs that got there."
    )
    measure = problem.measure + " against the pooled front" * (problem.data.sizes["objective"] > 1)
    return [
        without_blanks(
            f"{of}Scores",
            [
                problem.measure.capitalize() if problem.data.sizes["objective"] > 1 else "Method",
                *_SCORES.values(),
            ],
            scores,
            digits=6,
            note=f"Of {measure}, over the feasible runs. CV is the standard deviation (SD) "
            "over the mean.",
        ),
        without_blanks(
            f"{of}Effort",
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
            note=aimed * bool(np.isfinite(target)),
        ),
    ]


def _convergence(
    problem: MethodGroup, of: str, fronts: xr.Dataset | None, root: xr.Dataset
) -> Section:
    if not np.isfinite(problem.final).any():
        return Section("")
    pictures = [
        Picture(f"{of}{draw.__name__}", partial(panel, draw, problem))
        for draw in (comparison.convergence, comparison.finals)
    ]
    if fronts is not None and problem.data.sizes["objective"] > 1:
        named = fronts.assign(
            approach=("point", root["approach"].values[fronts["of_approach"].values])
        )
        pictures.append(Picture(f"{of}fronts", partial(panel, comparison.fronts, problem, named)))
    return Section(f"{of}Convergence", pictures=pictures)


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


def _ranking(problem: MethodGroup, of: str, level: float) -> Section:
    rows = [[name, *own.values()] for name, own in problem.indices.items()]
    note = (
        f"Means over the seeds, of all demands together. A step succeeds at {level:.0%} of "
        f"its demand. {LEGEND}"
    )
    tables = [
        Table(
            f"{of}Indices",
            ["Method", *(x.replace("_", " ") for x in NAMES)],
            rows,
            digits=3,
            note=note,
        )
    ]
    words: list[str] = []
    if ranking := problem.ranking:
        places = [
            [name, place, round(ranking.closeness[name], 6)]
            for name, place in ranking.places.items()
        ]
        weights = [
            [name, "lower" if name in ranking.minimized else "higher", round(x, 6)]
            for name, x in ranking.weights.items()
        ]
        tables += [
            Table(
                f"{of}Ranking",
                ["By TOPSIS", "Rank", "Closeness"],
                places,
                digits=3,
                note="Closeness is 1 at the ideal. A rank is no test of a difference.",
            ),
            Table(f"{of}Weights", ["Criterion", "Better is", "Weight"], weights, left=2, digits=3),
        ]
        words += ranking.notes
        first, heaviest = ranking.order[0], max(ranking.weights, key=ranking.weights.__getitem__)
        if heaviest != problem.measure and first != next(iter(problem.methods)):
            words.append(
                f"{first} ranks first though its {problem.measure} is not the best: {heaviest} has "
                f"{ranking.weights[heaviest]:.0%} of the weight. For other weights, give --weights."
            )
    return Section(f"{of}{'Indices and ranking' if rows else 'Ranking'}", words, tables)


def _runs(root: xr.Dataset) -> Iterator[Table]:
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
    line = command("compare", *(study["file"] for study in studies.values()), **flags)
    about = "Below the command are the methods, as methods.yaml would list them"
    part = reproduction(groups, [line], stored_input(groups, "optimizers"), about)
    return replace(part, data=partial(_runs, groups["/"]))
