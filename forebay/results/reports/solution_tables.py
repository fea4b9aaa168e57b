"""The tables of a solution that both the terminal and the page show."""

from collections.abc import Mapping
from dataclasses import astuple

from forebay.framework.formatting import format_number
from forebay.results.analysis.solution import Solution
from forebay.results.analysis.water_indices import MAIN_INDICES
from forebay.results.reports import wording
from forebay.results.reports.sections import Table, without_blanks

Rules = Mapping[str | None, Solution]  # by "today" and "found"; or by None, if there is one

PLANT_COLUMNS = ("mean MW", "lowest MW", "GWh a year")
PUMP_COLUMNS = ("mean MW", "highest MW", "GWh used a year")


def by_rule(found: Solution, today: Solution | None = None) -> Rules:
    return {None: found} if today is None else {"today": today, "found": found}


def storage_table(found: Solution, today: Solution | None = None) -> Table:
    rules = by_rule(found, today)
    columns = ["Lowest", "Mean", "Last"] + ["Mean of lowest"] * (found.scenarios.total > 1)
    return without_blanks(
        "Storage",
        ["Reservoir", "Rule", *(f"{column} ({found.volume_unit})" for column in columns)],
        [
            [name, rule, *astuple(solution.storages[name])[: len(columns)]]
            for name in found.storages
            for rule, solution in rules.items()
        ],
        left=len(rules),
        note=wording.means_note(found.scenarios, wording.LOWEST_IS_OF_ANY),
    )


def hydropower_table(found: Solution, today: Solution | None = None) -> Table:
    rules = by_rule(found, today)
    return without_blanks(
        "Hydropower",
        ["Plant", "Rule", *PLANT_COLUMNS],
        [
            [name, rule, *(astuple(x.plants[name]) if name in x.plants else (0.0, 0.0, 0.0))]
            for name in found.plants
            for rule, x in rules.items()
        ],
        left=len(rules),
        note=wording.means_note(found.scenarios, wording.LOWEST_IS_OF_ANY),
    )


def pump_table(found: Solution, today: Solution | None = None) -> Table:
    rules = by_rule(found, today)
    return without_blanks(
        "Pumping",
        ["Pump", "Rule", *PUMP_COLUMNS],
        [
            [name, rule, *astuple(x.pumps[name])]
            for name in found.pumps
            for rule, x in rules.items()
        ],
        left=len(rules),
        note=wording.means_note(found.scenarios, wording.HIGHEST_IS_OF_ANY),
    )


def negative_inflow_table(solution: Solution) -> Table:
    return Table(
        "Negative inflows",
        [f"Negative inflow, {solution.volume_unit}", "taken", "found no water"],
        [[name, loss.taken, loss.unmet] for name, loss in solution.negative_inflows.items()],
        note=wording.means_note(solution.scenarios),
    )


def output_table(solution: Solution) -> Table:
    return Table(
        "Outputs",
        ["Output", "Mean", "Lowest", "Highest"],
        [[name, *astuple(output)] for name, output in solution.outputs.items()],
        note=wording.means_note(solution.scenarios, wording.EXTREMES_ARE_OF_ANY),
    )


def free_value_table(solution: Solution) -> Table:
    return Table("Free values", ["Free value", "Chosen"], [*solution.free_values.items()], digits=7)


def main_index_table(solution: Solution) -> Table:
    rows = [[name, *indices.values()] for name, indices in solution.demands.items()]
    return Table("Main indices", ["Demand", *MAIN_INDICES], rows, digits=7)


def yearly_mean_table(found: Solution, today: Solution | None = None) -> Table:
    columns = {"Mean": found} if today is None else {"Before": today, "After": found}
    rows = [
        [label, *(format_number(x.yearly_means.get(label), 5) for x in columns.values())]
        for label in found.yearly_means
    ]
    return Table("Yearly means", ["A whole year's", *columns], rows)
