"""The report of a stress test."""

from collections.abc import Iterator
from functools import partial

import xarray as xr

from forebay.framework.formatting import count_of
from forebay.framework.store.result_files import Groups, stored_input
from forebay.results.analysis.failure_factors import factors_of
from forebay.results.analysis.stress import stress_facts, where_it_fails
from forebay.results.plots import failure_map
from forebay.results.plots.style import panel
from forebay.results.reports.content import Picture, Section, Table
from forebay.results.reports.provenance import command, reproduction

_REGRET = "Regret is how far a policy is behind the best one, in the same scenario."


def sections(groups: Groups, file: str) -> list[Section]:
    stress = groups["/"]
    facts, criteria = stress_facts(stress), stress["constraint"].values.tolist()
    ordered = sorted(facts, key=lambda policy: -facts[policy]["satisficing"])
    shares = [f"{facts[policy]['satisficing']:.0%}" for policy in ordered]
    scenarios = count_of(stress.sizes["scenario"], "scenario")
    lead = f"{ordered[0]} is satisfactory in {shares[0]} of {scenarios}"
    if len(ordered) > 1:
        lead += f", and {ordered[-1]} in {shares[-1]}" + ". The others lie between" * (
            len(ordered) > 2
        )
    words = [f"{lead}.", f"Satisfactory means: {'; and '.join(criteria)}."]
    if causes := stress["cause"].values.tolist():
        words.append(
            f"{count_of(len(causes), 'run')} failed, and satisfied nothing. The first: {causes[0]}"
        )
    each = criteria * (len(criteria) > 1)
    satisfied = [
        [k, *(100 * x for x in (own["satisficing"], *map(own["holds"].get, each)))]
        for k, own in facts.items()
    ]
    scores = [
        [
            policy,
            name,
            *(own[key].get(name) for key in ("objectives", "mean_regret", "most_regret")),
        ]
        for name in stress["objective"].values.tolist()
        for policy, own in facts.items()
    ]
    tables = [
        Table(
            "Satisficing",
            ["Policy", "Satisfied (%)", *(f"{x} (%)" for x in each)],
            satisfied,
            digits=3,
        ),
        Table(
            "Scores",
            ["Policy", "Objective", "Overall", "Mean regret", "Most regret"],
            scores,
            left=2,
            note=_REGRET,
        ),
    ]
    drawn = failure_map.drawn_policies(facts)
    failures = {policy: facts[policy]["failure"] for policy in drawn if facts[policy]["failure"]}
    factors = list(next(iter(failures.values()))["explained"]) if failures else []
    explained = [[x, *(100 * own["explained"][x] for own in failures.values())] for x in factors]
    return [
        Section("The finding", words, tables, data=partial(_by_scenario, stress)),
        Section(
            "Where each policy fails",
            [where_it_fails(*each) for each in failures.items()],
            [Table("Failure explained (%)", ["Factor", *failures], explained, digits=2)],
            [
                Picture(
                    f"{x}: failure map", partial(panel, failure_map.of_policy, stress, facts, x)
                )
                for x in drawn
            ],
        ),
        _reproduction(groups),
    ]


def _by_scenario(stress: xr.Dataset) -> Iterator[Table]:
    factors = {name: each.tolist() for name, each in factors_of(stress).items()}
    scenarios = list(zip(stress["scenario"].values.tolist(), *factors.values(), strict=True))
    satisfied, scores = stress["satisfied"].values.tolist(), stress["score"].values.tolist()
    rows = [
        [policy, *scenario, satisfied[p][s], *scores[p][s]]
        for p, policy in enumerate(stress["policy"].values.tolist())
        for s, scenario in enumerate(scenarios)
    ]
    header = ["Policy", "Scenario", *factors, "Satisfied", *stress["objective"].values.tolist()]
    yield Table("By scenario", header, rows)


def _reproduction(groups: Groups) -> Section:
    study, policies = stored_input(groups, "study"), stored_input(groups, "values")
    files = dict.fromkeys(each["file"] for each in policies.values())
    written = {
        key: study[key] for key in ("objectives", "constraints", "scenarios") if study.get(key)
    }
    if "scenarios" in written:
        written["scenarios"] = {"train": written["scenarios"]["train"]}
    about = "The study is any of the policies' own, with the goals and scenarios below"
    return reproduction(groups, [command("stress", *files, study="study.yaml")], written, about)
