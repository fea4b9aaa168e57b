"""`outlook`: the coming months from today's storage, in each year of the record."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from datetime import date as Date
from typing import TYPE_CHECKING, Any

import numpy as np

from forebay.commands.loading import Source, as_study
from forebay.commands.simulate import simulated
from forebay.framework.errors import InputWarning, errors_at, input_error, suggest
from forebay.framework.files.documents import as_plain_data
from forebay.framework.formatting import (
    count_of,
    format_number,
    join_paragraphs,
    printable,
    text_table,
)
from forebay.results.analysis.aggregates import scenario_quantiles
from forebay.results.analysis.water_indices import supply_by_group
from forebay.results.result import Result
from forebay.scenarios.series.dates import parse_date
from forebay.scenarios.time.calendars import month_of
from forebay.simulators.basin.model.indices import MET_WITHIN
from forebay.studies.given_scenarios import with_scenarios
from forebay.studies.problem import read_plan, without_search

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Outlook(Result):
    """A simulation with a scenario for each year of the record."""

    @property
    def chances(self) -> dict[str, dict[str, float]]:
        """Of rationing at some time in each coming month, by demand group and then by month."""
        dataset, starts = self.dataset, self._month_starts
        months, found = self._months, {}
        for name, (supply, required) in supply_by_group(dataset).items():
            short = np.logical_or.reduceat(supply < required * (1 - MET_WITHIN), starts, axis=1)
            found[name] = dict(zip(months, short.mean(axis=0).tolist(), strict=True))
        return found

    @property
    def _numbers(self) -> Any:
        time = self.dataset["time"]
        return month_of(time.values, time.attrs["months"])

    @property
    def _month_starts(self) -> Any:
        return np.unique(self._numbers, return_index=True)[1]

    @property
    def _months(self) -> list[str]:
        return [f"{month // 12:04}-{month % 12 + 1:02}" for month in np.unique(self._numbers)]

    def summary(self) -> str:
        dataset, chances = self.dataset, self.chances
        rows = [
            [month, *(f"{each[month]:.0%}" for each in chances.values())] for month in self._months
        ]
        header = ["Chance of rationing", *chances]
        if dataset.sizes["reservoir"]:
            ends = np.append(self._month_starts[1:], dataset.sizes["time"]) - 1
            stored = scenario_quantiles(
                dataset["storage"].sum("reservoir").isel(time=ends), (0.1, 0.5, 0.9)
            )
            header += [
                f"Storage at the end, {dataset['storage'].attrs['unit_name']}: 10%",
                "50%",
                "90%",
            ]
            rows = [
                [*row, *(format_number(x, 4) for x in own)]
                for row, own in zip(rows, stored.T, strict=True)
            ]
        first = dataset["time"].values[0].astype("datetime64[D]")
        years = count_of(dataset.sizes["scenario"], "year")
        return join_paragraphs(
            printable(
                f"{dataset.attrs['title']}: the outlook from {first}, by {years} of the record"
            ),
            text_table(header, rows),
        )

    def plot(self) -> "Figure":
        """The chance of rationing, and a fan of each reservoir's storage."""
        from forebay.results.plots.outlook import fan_chart

        return fan_chart(self.dataset, self.chances)


def outlook(
    source: Source,
    *,
    date: str | Date | None = None,
    storage: Mapping[str, Any] | None = None,
    months: int = 12,
    point: int | None = None,
) -> Outlook:
    """Run a basin, or a run's rule, from `date` with each year's inflows from that time of year.

    `storage` is today's, by reservoir. By default the date is the day after the record ends.
    """
    document, found = as_study(source, point)
    bare = {"objectives": None, "constraints": None, "scenarios": None}
    document = replace(document, data=without_search(document).data | bare)
    if (model := read_plan(document).model) is None or document.data["simulator"][
        "type"
    ] != "network":
        raise input_error(
            "only a basin's rules have an outlook", "Use the network simulator, with no district."
        )
    with errors_at("date"):
        text = f"{date}-01" if len(str(date)) == 7 else str(date)
        start = (
            parse_date(text, model.timeline.calendar, "date") if date else model.timeline.edges[-1]
        )
    storage = as_plain_data(storage or {})
    for name in storage.keys() - model.reservoirs.keys():
        raise input_error(
            "there is no such reservoir",
            suggest(name, model.reservoirs, "reservoirs"),
            "storage",
            name,
        )
    if unknown := [name for name in model.reservoirs if name not in storage]:
        problem = (
            f"No storage is given for {', '.join(unknown)}, so the basin's initial stands for it"
        )
        warnings.warn(f"{problem}. Give --storage {unknown[0]}=VALUE.", InputWarning, stacklevel=2)
    if any(isinstance(value, dict) and "schedule" in value for value in found.values()):
        raise input_error("this run found a schedule, which is for its own dates", "Search a rule.")
    document = with_scenarios(document, {"type": "windows", "start": str(start), "months": months})
    changes = {f"{name}.initial": value for name, value in storage.items()}
    return Outlook(simulated(document, found, changes | {"time.warmup": 0})._groups)
