"""`outlook`: the coming months from today's storage, in each year of the record."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date as Date
from typing import TYPE_CHECKING, Any

import numpy as np

from forebay.commands.loading import StudyInput, give_warnings, load_spec
from forebay.commands.simulate import simulation_groups
from forebay.framework.contracts.values import batch_of_one, is_dated
from forebay.framework.error_codes import Code
from forebay.framework.errors import errors_at, input_error, suggest, warn
from forebay.framework.files.documents import as_plain_data
from forebay.framework.formatting import (
    count_of,
    format_number,
    join_paragraphs,
    one_line,
    text_table,
)
from forebay.results.analysis.aggregates import scenario_quantiles
from forebay.results.analysis.water_indices import supply_by_group
from forebay.results.result import Result
from forebay.scenarios.series.dates import parse_step_date
from forebay.scenarios.time.calendars import date_text, month_of, to_day_or_minute
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.formula_inputs import with_window_inputs
from forebay.simulators.basin.model.indices import MET_WITHIN
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.basin.scenarios import planned_columns, value_on_timeline
from forebay.studies.dated_values import on_other_dates
from forebay.studies.live_simulators import LiveSimulators
from forebay.studies.precedence import build_study_simulator, with_caller_values
from forebay.studies.problem import Problem, resolve
from forebay.studies.spec import StudySpec

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Outlook(Result):
    """A simulation with a scenario for each year of the record."""

    @property
    def chances(self) -> dict[str, dict[str, float]]:
        """The chance of rationing at some time in each coming month, by demand group and month."""
        dataset, starts = self.dataset, self._month_starts
        months, found = self._months, {}
        for name, (supply, required) in supply_by_group(dataset).items():
            short = np.logical_or.reduceat(supply < required * (1 - MET_WITHIN), starts, axis=1)
            found[name] = dict(zip(months, short.mean(axis=0).tolist(), strict=True))
        return found

    @property
    def _month_numbers(self) -> Any:
        time = self.dataset["time"]
        return month_of(time.values, time.attrs["months"])

    @property
    def _month_starts(self) -> Any:
        return np.unique(self._month_numbers, return_index=True)[1]

    @property
    def _months(self) -> list[str]:
        return [f"{month // 12:04}-{month % 12 + 1:02}" for month in np.unique(self._month_numbers)]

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
        first = date_text(to_day_or_minute(dataset["time"].values[:1])[0])
        years = count_of(dataset.sizes["scenario"], "year")
        return join_paragraphs(
            one_line(
                f"{dataset.attrs['title']}: the outlook from {first}, by {years} of the record"
            ),
            text_table(header, rows),
        )

    def plot(self) -> "Figure":
        """Plot the chance of rationing, and a fan of each reservoir's storage."""
        from forebay.results.plots.outlook import fan_chart

        return fan_chart(self.dataset, self.chances)


def outlook(
    source: StudyInput,
    *,
    date: str | Date | None = None,
    storage: Mapping[str, Any] | None = None,
    months: int = 12,
    point: int | None = None,
) -> Outlook:
    """Run a basin, or a run's rule, from today with each year's inflows from that time of year.

    Args:
        source: A basin, a study or a run, or the file of one.
        date: Today, as a date or as a month such as "2027-03". By default it is the day after the
            record ends. Past the record, the demands are those of its last year.
        storage: Today's, by reservoir, written as in a basin file.
        months: How far to look ahead.
        point: A point of a run's front, counted from 1.

    Raises:
        InputError: If the input has mistakes, or its rule holds only for its own dates.
    """
    spec, storage = load_spec(source, "outlook", point), as_plain_data(storage or {})
    with LiveSimulators() as live:
        simulator = build_study_simulator(spec, live).of_a_basin
        if simulator is None or not simulator.allocates_each_step:
            raise input_error(
                "only a basin's rules have an outlook",
                "Use the network simulator, with no district and no carry_over.",
                code=Code.UNSUITABLE_SIMULATOR,
            )
        basin = simulator.model
        with errors_at("date"):
            text = f"{date}-01" if len(str(date)) == 7 else str(date)
            start = (
                parse_step_date(text, basin.timeline.step, basin.timeline.calendar, "date")
                if date
                else basin.timeline.edges[-1]
            )
        _check_storages(basin, storage)
        if any(isinstance(value, dict) and "schedule" in value for value in spec.found[0].values()):
            problem = "this run found a schedule, which holds only for its own dates"
            raise input_error(problem, "Search a rule instead.", code=Code.SETTING_REFUSED)
        spec = with_caller_values(spec, {"time.warmup": 0}, live)
        windows = {"type": "windows", "start": str(start), "months": months}
        starts = {f"{name}.initial": value for name, value in storage.items()}
        spec = with_caller_values(_on_coming_months(spec, live, windows), starts, live)
        coming = give_warnings(resolve(spec, live))
        _warn_of_unknown_past(coming)
        return Outlook(simulation_groups(coming))


def _check_storages(basin: BasinModel, storage: Mapping[str, Any]) -> None:
    for name in storage.keys() - basin.reservoirs.keys():
        remedy = suggest(name, basin.reservoirs, "reservoirs")
        raise input_error(
            "there is no such reservoir", remedy, "storage", name, code=Code.UNKNOWN_NAME
        )
    if unknown := [name for name in basin.reservoirs if name not in storage]:
        warn(
            f"No storage is given for {', '.join(unknown)}, so the basin's initial storage stands "
            f"for it. Give --storage {unknown[0]}=VALUE.",
            code=Code.ASSUMPTION,
        )


def _warn_of_unknown_past(problem: Problem) -> None:
    """Name the licences and formulas that would depend on the steps before the outlook."""
    model = problem.model
    assert model is not None
    inputs = Inputs(model, batch_of_one(problem.values), problem.scorer.scenarios)
    line = model.timeline
    within_a_year = line.days_of_year(model.year_starts)[0] > 1 or line.hours[0] > 0
    licensed = [name for name in (*model.nodes, *model.links) if inputs.has(f"{name}.yearly_cap")]
    if licensed and within_a_year:
        warn(
            f"The outlook does not know what has been taken this year, so the whole yearly cap of "
            f"{', '.join(licensed)} is still available on {line.label(0)}. To allow for what has "
            "been taken, lower this year's yearly_cap.",
            code=Code.ASSUMPTION,
        )
    looking_back = [
        path
        for path, quantities in inputs.graph.inputs.items()
        if any(
            x.back > 0 or (x.window and (x.window.length or within_a_year))
            for each in quantities
            for x in with_window_inputs(each, model)
        )
    ]
    if looking_back:
        warn(
            f"The outlook knows nothing of the steps before {line.label(0)}, so "
            f"{', '.join(looking_back)} will begin as in the first step of a record: earlier "
            "flows and their sums are 0. Read the first months with care.",
            code=Code.ASSUMPTION,
        )


def _on_coming_months(spec: StudySpec, live: LiveSimulators, windows: Any) -> StudySpec:
    """Each year of the record lends its weather. Demands are those of the coming dates."""
    values = spec.found[0]
    undated = {path: value for path, value in values.items() if not is_dated(value)}
    problem = resolve(replace(spec, found=(undated,)).with_scenarios(windows), live)
    basin, years = problem.basin, problem.scenarios.train
    assert basin is not None and years is not None and years.timeline is not None
    coming, planned = years.timeline, planned_columns(basin, values)
    weather = {name: series for name, series in years.series.items() if name not in planned}
    moved = on_other_dates(values, basin, spec.dates_of_found, coming, True)
    written = (each.written for each in basin.values.values())
    by_date = any(value_on_timeline(basin, x, coming, True) != x for x in written)
    if coming.last_day > basin.timeline.last_day and (planned or by_date or moved != values):
        warn(
            f"The record ends on {date_text(basin.timeline.last_day)}. After that, each demand, "
            "and anything else that is given by date, is taken from the record's last year.",
            code=Code.ASSUMPTION,
        )
    years = replace(years, series=weather, repeats_last_year=True)
    return replace(problem.spec, found=(moved,), found_on=coming).with_scenarios(years)
