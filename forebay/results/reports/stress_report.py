"""The report of a stress test."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import xarray as xr

from forebay.framework.files.machine_folders import scenarios_without_folder
from forebay.framework.formatting import count_of
from forebay.framework.store.result_files import Groups, stored_input
from forebay.results.analysis.failure_factors import varied_factors
from forebay.results.analysis.stress import StressOutcome
from forebay.results.reports import wording
from forebay.results.reports.future_report import future_section
from forebay.results.reports.reproduction import command_line, reproduction_section
from forebay.results.reports.sections import Picture, Section, Table
from forebay.results.reports.sensitivity_report import sensitivity_section
from forebay.results.reports.service_report import service_section

_MOST_EXPLAINED = 8  # policies, in the terminal
_REGRET = "Regret is how far a policy is behind the best one, in the same scenario."


@dataclass(frozen=True)
class StressFindings:
    stress: StressOutcome
    groups: Groups

    def to_dict(self) -> dict[str, Any]:
        return self.stress.to_dict()

    def sections(self, brief: bool = False) -> list[Section]:
        return _brief_sections(self.stress) if brief else self._page_sections()

    def _page_sections(self) -> list[Section]:
        from forebay.results.plots import failure_map
        from forebay.results.plots.style import panel

        stress, drawn = self.stress, failure_map.policies_to_draw(self.stress)
        maps = [
            Picture(f"{policy}: failure map", partial(panel, failure_map.of_policy, stress, policy))
            for policy in drawn
        ]
        requirements = f"A scenario is satisfied where {'; and '.join(stress.requirements)}."
        return [
            Section(
                "The finding",
                [_describe_satisficing(stress), requirements, *_caveats(stress)],
                [_satisficing_table(stress, stress.requirements), _score_table(stress)],
                long_tables=partial(_by_scenario, self.groups["/"]),
            ),
            replace(_failure_section(stress, drawn, "Factor"), pictures=maps),
            *filter(None, [sensitivity_section(stress, list(stress.policies))]),
            *_service_and_future(stress, list(stress.policies), brief=False),
            self._reproduction(),
        ]

    def _reproduction(self) -> Section:
        study, stored = stored_input(self.groups, "study"), stored_input(self.groups, "values")
        policies = _policy_arguments({name: stored[name] for name in self.stress.policies})
        written = {key: study[key] for key in ("objectives", "constraints") if study.get(key)}
        if study.get("scenarios"):
            written["scenarios"] = {"train": scenarios_without_folder(study["scenarios"]["train"])}
        about = "The study is any of the policies' own, with the goals and scenarios below"
        command = command_line("stress", *policies, study="study.yaml")
        return reproduction_section(self.groups, [command], written, about)


def _brief_sections(stress: StressOutcome) -> list[Section]:
    numbers = [f"{number}." for number in range(1, len(stress.requirements) + 1)]
    opening = [
        f"{stress.dataset.attrs['title']}: a stress test in "
        + wording.describe_scenarios(stress.scenarios),
        "A scenario is satisfied where:",
        *(f"  {number} {text}" for number, text in zip(numbers, stress.requirements, strict=True)),
        *_caveats(stress),
    ]
    failing = [name for name, score in stress.policies.items() if score.failure]
    tables = [_satisficing_table(stress, numbers), _score_table(stress).for_terminal(5)]
    return [
        Section("The finding", opening, tables),
        _failure_section(stress, failing[:_MOST_EXPLAINED], "Failure explained (%)"),
        sensitivity_section(stress, list(stress.policies)[:_MOST_EXPLAINED]),
        *_service_and_future(stress, list(stress.policies)[:_MOST_EXPLAINED], brief=True),
    ]


def _service_and_future(stress: StressOutcome, names: Sequence[str], brief: bool) -> list[Section]:
    labels = {name if len(stress.policies) > 1 else None: name for name in names}
    service = service_section(
        {label: stress.service[name] for label, name in labels.items()}, brief=brief
    )
    by_year = {label: stress.by_year[name] for label, name in labels.items()}
    return list(filter(None, [service, future_section(by_year, stress.scenarios.counted, brief)]))


def _describe_satisficing(stress: StressOutcome) -> str:
    shares = {name: score.satisficing for name, score in stress.policies.items()}
    best, *others = sorted(shares, key=lambda name: -shares[name])
    text = f"{best} is satisfied in {shares[best]:.0%} of "
    text += wording.describe_scenarios(stress.scenarios)
    if others:
        text += f", and {others[-1]} in {shares[others[-1]]:.0%}"
    return f"{text}. The others lie between." if len(others) > 1 else f"{text}."


def _caveats(stress: StressOutcome) -> Iterator[str]:
    if stress.ignores_over:
        yield 'Each requirement is checked in one scenario at a time, whatever its "over".'
    if stress.scenarios.unequal:
        yield "Shares and means are weighted by the scenarios' weights."
    if causes := stress.failed_runs:
        runs = count_of(len(causes), "run")
        yield f"{runs} failed, and satisfied nothing. The first: {causes[0]}"


def _satisficing_table(stress: StressOutcome, labels: Sequence[str]) -> Table:
    """Tabulate each policy's satisficing. Several requirements get a column each, by `labels`."""
    columns = dict(zip(stress.requirements, labels, strict=True)) if len(labels) > 1 else {}
    rows = [
        [name, 100 * score.satisficing, *(100 * score.holds[text] for text in columns)]
        for name, score in stress.policies.items()
    ]
    header = ["Policy", "Satisfied (%)", *(f"{label} (%)" for label in columns.values())]
    return Table("Satisficing", header, rows, decimals=1)


def _score_table(stress: StressOutcome) -> Table:
    overs = wording.objective_overs(list(stress.objectives.values()))
    rows = [
        [policy, name, *(x.get(name) for x in (own.objectives, own.mean_regret, own.most_regret))]
        + ([over] if over else [])
        for name, over in zip(stress.objectives, overs, strict=True)
        for policy, own in stress.policies.items()
    ]
    header = ["Policy", "Objective", "Overall", "Mean regret", "Most regret"]
    return Table("Scores", header + ["Overall is"] * any(overs), rows, left=2, note=_REGRET)


def _failure_section(stress: StressOutcome, policies: Sequence[str], heading: str) -> Section:
    failures = {name: x for name in policies if (x := stress.policies[name].failure)}
    sentences = [
        f"{name} fails mostly where {failure.where}: {failure.density:.0%} of those scenarios, "
        f"and {failure.coverage:.0%} of its failures."
        for name, failure in failures.items()
    ]
    factors = next(iter(failures.values())).explained if failures else {}
    rows = [[x, *(100 * failure.explained[x] for failure in failures.values())] for x in factors]
    table = Table("Failure explained (%)", [heading, *failures], rows, decimals=0)
    return Section("Where each policy fails", sentences, [table])


def _by_scenario(stress: xr.Dataset) -> Iterator[Table]:
    factors = {name: each.tolist() for name, each in varied_factors(stress).items()}
    scenarios = list(zip(stress["scenario"].values.tolist(), *factors.values(), strict=True))
    satisfied, scores = stress["satisfied"].values.tolist(), stress["score"].values.tolist()
    rows = [
        [policy, *scenario, satisfied[p][s], *scores[p][s]]
        for p, policy in enumerate(stress["policy"].values.tolist())
        for s, scenario in enumerate(scenarios)
    ]
    header = ["Policy", "Scenario", *factors, "Satisfied", *stress["objective"].values.tolist()]
    yield Table("By scenario", header, rows)


def _policy_arguments(policies: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """Name the policies as the command takes them: by file, and by point of a front."""
    arguments = []
    for name, policy in policies.items():
        in_name = re.search(r":(\d+)( \(\d+\))?$", name)  # all that an older file records
        point = policy.get("point", in_name and in_name[1])
        arguments.append(f"{policy['file']}:{point}" if point else policy["file"])
    (name, first), *others = policies.items()
    one_file = all(policy["file"] == first["file"] for _, policy in others)
    if name == "today" and not first["values"] and others and one_file:
        # The command adds today's rule by itself, but only to a run that is named alone.
        return arguments[1:] if len(others) == 1 else [f"{first['file']}:all"]
    return arguments
