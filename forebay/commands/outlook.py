"""`outlook`: the coming months from today's storage, by the record's years or by a forecast."""

from collections.abc import Mapping
from datetime import date as Date
from typing import TYPE_CHECKING, Any

import numpy as np

from forebay.commands.loading import StudyInput, give_warnings, invalid_argument, load_spec
from forebay.commands.outlook_scenarios import on_coming_months
from forebay.commands.simulate import simulation_groups
from forebay.framework.arrays import Flags
from forebay.framework.contracts.values import batch_of_one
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
from forebay.results.analysis.aggregates import by_scenario, scenario_mean, scenario_quantiles
from forebay.results.analysis.water_indices import supply_by_group
from forebay.results.result import Result
from forebay.scenarios.series.dates import parse_step_date
from forebay.scenarios.time.calendars import date_text, month_of, to_day_or_minute
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.formula_inputs import with_window_inputs
from forebay.simulators.basin.model.indices import MET_WITHIN
from forebay.simulators.basin.model.triggers import NO_STAGE
from forebay.simulators.basin.running.inputs import Inputs
from forebay.studies.given_scenarios import GivenScenarios, scenarios_as_written
from forebay.studies.live_simulators import LiveSimulators
from forebay.studies.precedence import build_study_simulator, with_caller_values
from forebay.studies.problem import Problem, resolve

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_OF_SCENARIOS = "outlook_of_scenarios"  # an attribute of one that is not of the record's years


class Outlook(Result):
    """A simulation with a scenario for each year of the record, or for each trace of a forecast."""

    @property
    def chances(self) -> dict[str, dict[str, float]]:
        """The chance of rationing at some time in each coming month, by demand group and month."""
        return self._chances_of_less("required")

    def _chances_of_less(self, than: str) -> dict[str, dict[str, float]]:
        return {
            name: self._by_month(supply < target * (1 - MET_WITHIN))
            for name, (supply, target) in supply_by_group(self.dataset, than).items()
        }

    @property
    def stage_chances(self) -> dict[str, dict[str, dict[str, float]]]:
        """The chance of each stage or a deeper one in each coming month, by trigger and stage."""
        dataset, found = self.dataset, dict[str, Any]()
        for label in dataset["trigger_stage"].values.tolist() if "stage_line" in dataset else ():
            trigger, _, name = label.partition(".")
            own = found.setdefault(trigger, {})
            own[name] = self._by_month(dataset["stage"].sel(trigger=trigger).values > len(own))
        return found

    def _by_month(self, holds: Flags) -> dict[str, float]:
        ever = np.logical_or.reduceat(holds, self._month_starts, axis=1)
        chances = scenario_mean(by_scenario(1.0 * ever, self.dataset))
        return dict(zip(self._months, chances.tolist(), strict=True))

    @property
    def _basis(self) -> str:
        count = self.dataset.sizes["scenario"]
        if self.dataset.attrs.get(_OF_SCENARIOS):
            return count_of(count, "scenario")
        return f"{count_of(count, 'year')} of the record"

    def _table(self, heading: str, chances: Mapping[str, Mapping[str, float]]) -> str:
        rows = [[month, *(f"{x[month]:.0%}" for x in chances.values())] for month in self._months]
        return text_table([heading, *chances], rows)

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
        return join_paragraphs(
            one_line(f"{dataset.attrs['title']}: the outlook from {first}, by {self._basis}"),
            text_table(header, rows),
            *(
                self._table(f"Chance of a stage of {trigger}, or a deeper one", each)
                for trigger, each in self.stage_chances.items()
            ),
            self._table(
                "Chance of getting less than the cuts allow", self._chances_of_less("allowed")
            )
            if "allowed" in dataset.data_vars and chances
            else "",
        )

    def plot(self) -> "Figure":
        """Plot the chance of rationing and of each stage, and a fan of each reservoir's storage."""
        from forebay.results.plots.outlook import fan_chart

        return fan_chart(self.dataset, self.chances, self.stage_chances, self._basis)


def outlook(
    source: StudyInput,
    *,
    date: str | Date | None = None,
    storage: Mapping[str, Any] | None = None,
    months: int = 12,
    point: int | None = None,
    stage: Mapping[str, str | None] | None = None,
    scenarios: GivenScenarios | None = None,
) -> Outlook:
    """Run a basin, or a run's rule, from today with each year's inflows from that time of year.

    Args:
        source: A basin, a study or a run, or the file of one.
        date: Today, as a date or as a month such as "2027-03". By default it is the day after the
            record ends, or a forecast's first. Past the record, the demands are those of its last
            year.
        storage: Today's, by reservoir, written as in a basin file.
        months: How far to look ahead.
        point: A point of a run's front, counted from 1.
        stage: Today's, by trigger: a stage's name, or "none".
        scenarios: A forecast's ensemble, in place of the record's years: a file, or a set as a
            study writes it.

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
                else None
            )
        _check_storages(basin, storage)
        stages = _initial_stages(basin, stage or {})
        if scenarios is not None and not (isinstance(months, int) and 1 <= months <= 96_000):
            raise invalid_argument("months", months, "a whole number from 1")
        if any(isinstance(value, dict) and "schedule" in value for value in spec.found[0].values()):
            problem = "this run found a schedule, which holds only for its own dates"
            raise input_error(problem, "Search a rule instead.", code=Code.SETTING_REFUSED)
        spec = with_caller_values(spec, {"time.warmup": 0}, live)
        written = {"type": "windows"} if scenarios is None else scenarios_as_written(scenarios)
        spec = on_coming_months(spec, live, basin, written, start, months)
        starts = {f"{name}.initial": value for name, value in (storage | stages).items()}
        coming = give_warnings(resolve(with_caller_values(spec, starts, live), live))
        _warn_of_unknown_past(coming)
        groups = simulation_groups(coming)
        if scenarios is not None:
            groups["/"].attrs[_OF_SCENARIOS] = np.int32(1)
        return Outlook(groups)


def _initial_stages(basin: BasinModel, given: Mapping[str, str | None]) -> dict[str, str]:
    stages = {name: NO_STAGE if stage is None else str(stage) for name, stage in given.items()}
    for name, stage in stages.items():
        if name not in basin.triggers:
            remedy = (
                suggest(name, basin.triggers, "triggers") if basin.triggers else "Leave it out."
            )
            problem = "there is no such trigger"
            raise input_error(problem, remedy, "stage", name, code=Code.UNKNOWN_NAME)
        if stage not in (known := [NO_STAGE, *(x.name for x in basin.triggers[name].stages)]):
            problem, remedy = f'there is no stage "{stage}"', suggest(stage, known, "stages")
            raise input_error(problem, remedy, "stage", name, code=Code.UNKNOWN_NAME)
    if unknown := [name for name in basin.triggers if name not in stages]:
        warn(
            f"No stage is given for {', '.join(unknown)}, so the basin's initial stage stands for "
            f"it. Give --stage {unknown[0]}=NAME, or --stage {unknown[0]}=none.",
            code=Code.ASSUMPTION,
        )
    return stages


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
    for trigger in model.triggers.values():
        least = (stage.min_duration for stage in trigger.stages[: trigger.initial])
        if any(inputs.is_simulated(path) or inputs(path).data.any() for path in least):
            warn(
                f'The outlook does not know how long the stage of "{trigger.name}" has been in '
                f"force, so it counts its min_duration from {line.label(0)}.",
                code=Code.ASSUMPTION,
            )
    looking_back = [
        path
        for path, quantities in inputs.graph.inputs.items()
        if any(
            x.back > (x.kind == "stage") or (x.window and (x.window.length or within_a_year))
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
