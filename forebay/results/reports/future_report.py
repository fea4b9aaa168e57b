"""The part of a summary that says when a future's requirements fail."""

from collections.abc import Mapping, Sequence
from functools import partial

from forebay.results.analysis.futures import RequirementByYear
from forebay.results.reports import wording
from forebay.results.reports.sections import Picture, Section, Table, without_blanks

_MOST_YEARS = 40  # in the terminal; of a longer run, it shows every few
_MOST_COLUMNS = 8

Policies = Mapping[str | None, Sequence[RequirementByYear]]  # a lone policy's name is None


def future_section(policies: Policies, scenarios: int, brief: bool) -> Section:
    if not (known := {name: each for name, each in policies.items() if each}):
        return Section("")
    tables, pictures = [_first_years(known, scenarios)], []
    text = "Requirements by year. " * brief + "Each whole year is judged by itself."
    if scenarios > 1:
        tables.append(_chances(known, brief))
        text += " The chance of failing is the share of the scenarios in which that year fails."
        if brief and (count := len(_columns(known))) > _MOST_COLUMNS:
            text += f" Its table shows the first {_MOST_COLUMNS} of {count} columns."
            text += " The report and --json have them all."
    if scenarios > 1 and not brief:
        from forebay.results.plots.futures import chance_by_year
        from forebay.results.plots.style import panel

        pictures = [Picture("chance by year", partial(panel, chance_by_year, _columns(known)))]
    return Section("Requirements by year", [text], tables, pictures)


def _first_years(policies: Policies, scenarios: int) -> Table:
    rows = [
        [
            f"{number}. {each.text}",
            name,
            str(each.first_year or f"not by {max(each.chances)}"),
            wording.describe_over(each.over, of_constraint=True) if scenarios > 1 else None,
        ]
        for name, requirements in policies.items()
        for number, each in enumerate(requirements, 1)
    ]
    header = ["Requirement", "Rule", "First fails in", "Judged by"]
    return without_blanks("First failures", header, rows, left=1 + (None not in policies))


def _columns(policies: Policies) -> dict[str, dict[int, float]]:
    return {
        f"{name}: no. {number}" if name else f"Requirement {number}": each.chances
        for name, requirements in policies.items()
        for number, each in enumerate(requirements, 1)
    }


def _chances(policies: Policies, brief: bool) -> Table:
    columns = dict(list(_columns(policies).items())[: _MOST_COLUMNS if brief else None])
    years = list(next(iter(columns.values())))
    shown = years[:: -(-len(years) // _MOST_YEARS)] if brief else years
    rows = [[str(year), *(100 * each[year] for each in columns.values())] for year in shown]
    title = "Chance of failing (%)"
    return Table(title, [title if brief else "Year", *columns], rows, decimals=1)
