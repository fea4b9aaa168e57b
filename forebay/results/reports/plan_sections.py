"""The sections of a report that only a long-term plan has."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from forebay.framework.arrays import Floats
from forebay.framework.store.result_files import Groups
from forebay.results.analysis.aggregates import scenario_mean
from forebay.results.analysis.solution import Solution, yearly_totals
from forebay.results.plots import long_term_plan
from forebay.results.plots.style import panel
from forebay.results.reports import wording
from forebay.results.reports.sections import Picture, Section, Table
from forebay.simulators.basin.model.irrigation import WORKS

_DECIDED = ("carry_over", "area", *(f"{x}_efficiency" for x in WORKS), "salt_tax")
_OUTCOMES = ("relative_yield", "benefit", "investment", "salt_discharge")


def plan_sections(found: Solution, today: Solution | None, groups: Groups) -> list[Section]:
    means = wording.means_note(found.scenarios)
    by_year = _plan_by_year(found.dataset, today.dataset if today else None, means)
    add_up = found.scenarios.total == 1 or all(
        x.over.kind == "mean" for x in found.goals.objectives
    )
    return [_criteria(groups.get("/criteria"), add_up), by_year]


def _criteria(criteria: xr.Dataset | None, add_up: bool) -> Section:
    if criteria is None:
        return Section("")
    names = criteria["criterion"].values.tolist()
    rows = [
        [name, *row] for name, row in zip(names, criteria["of_plan"].values.T.tolist(), strict=True)
    ]
    best = zip(
        criteria["generation"].values.tolist(), criteria["of_best"].values.tolist(), strict=True
    )
    header = ["Criterion", *(plan.capitalize() for plan in criteria["plan"].values.tolist())]
    apart = (
        " Each is combined over the scenarios by itself, in the way that its objective is. So the "
        "terms may come from different scenarios, and need not add up to the objective."
    )
    return Section(
        "The criteria",
        ["These are the terms of the objective, before their weights." + ("" if add_up else apart)],
        [Table("Criteria", header, rows, digits=3)],
        [
            Picture(
                "criteria by generation",
                partial(panel, long_term_plan.by_generation, criteria, size=(5.4, 4.4)),
            ),
            Picture(
                "best against worst",
                partial(panel, long_term_plan.best_against_worst, criteria, size=(5.4, 4.4)),
            ),
        ],
        long_tables=partial(
            list,
            [Table("Criteria by generation", ["Generation", *names], [[a, *b] for a, b in best])],
        ),
    )


def _means_by_part(array: xr.DataArray) -> dict[str, Floats]:
    return dict(zip(array[array.dims[-1]].values.tolist(), scenario_mean(array).T, strict=True))


def _plan_by_year(found: xr.Dataset, today: xr.Dataset | None, note: str) -> Section:
    years, totals = found["calendar_year"].values, yearly_totals(found)
    runs = {"found": totals} if today is None else {"today": yearly_totals(today), "found": totals}
    volume = found["storage"].attrs["unit_name"]
    plots = {"Benefit": ("Money a year", {name: each["benefit"] for name, each in runs.items()})}
    if targets := {name: x for name, x in _means_by_part(found["carry_over"]).items() if x.any()}:
        plots["Carry-over wanted"] = f"Storage ({volume})", targets
        totals = totals | {f"carry-over wanted ({volume})": np.sum([*targets.values()], axis=0)}
    if found.sizes["district"]:
        crops: dict[str, Floats] = {}
        for path, area in _means_by_part(found["area"]).items():
            name = path.rpartition(".")[2]
            crops[name] = crops.get(name, 0.0) + area
        means = {key: scenario_mean(found[f"{key}_efficiency"]).mean(axis=1) for key in WORKS}
        plots["Crops"] = f"Area ({found['area'].attrs['unit_name']})", crops
        plots["Efficiency, over the districts"] = "Mean share", means
        plots["Tax on salt"] = "Money a tonne", _means_by_part(found["salt_tax"])
        plots["Salt discharged"] = (
            "Tonnes a year",
            {k: x["salt discharge (t)"] for k, x in runs.items()},
        )
        totals = totals | means
    pictures = [
        Picture(
            title.lower(),
            partial(
                panel,
                partial(long_term_plan.lines, title=title, xlabel="Year", ylabel=unit),
                years,
                each,
            ),
        )
        for title, (unit, each) in plots.items()
    ]
    if (found["scored"] < 1).any():
        totals = totals | {"share of it scored": found["scored"].values}
    table = _yearly_table("The plan by year", years, totals)
    return Section(
        table.name, [note], [table], pictures, long_tables=partial(_detail_tables, found)
    )


def _yearly_table(name: str, years: Floats, columns: dict[str, Floats]) -> Table:
    rows = zip(years.tolist(), *(each.tolist() for each in columns.values()), strict=True)
    return Table(name, ["Year", *columns], list(rows), digits=3)


def _detail_tables(found: xr.Dataset) -> Iterator[Table]:
    for key in (*_DECIDED, *_OUTCOMES):
        if found[key].size:
            yield _yearly_table(
                f"{key.replace('_', ' ')} by year",
                found["calendar_year"].values,
                _means_by_part(found[key]),
            )
