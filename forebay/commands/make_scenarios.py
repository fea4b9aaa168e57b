"""`scenarios`: an ensemble for a basin, as a file, and against the record."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from forebay.commands.loading import Source, as_study, warn_of
from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.errors import InputWarning, input_error
from forebay.framework.evaluation import weighting
from forebay.framework.formatting import count_of, join_paragraphs, printable, text_table
from forebay.framework.store.result_files import check_destination, write_groups
from forebay.results.analysis.ensemble_statistics import Statistics, errors, statistics
from forebay.results.files.datasets import free_name, scenario_coordinates, with_file_attributes
from forebay.scenarios.ensembles.ensemble_netcdf import COLUMN_ATTRIBUTE
from forebay.scenarios.time.monthly import monthly_means, whole_months
from forebay.scenarios.time.timeline import Timeline
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.running.trajectories import time_coordinates
from forebay.simulators.basin.scenarios import unit_of
from forebay.studies.given_scenarios import Given, as_written, own_set, with_scenarios
from forebay.studies.problem import Plan, read_plan, without_search

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_COMPARED = 2000  # scenarios
_FEWEST_MONTHS = 25
_ROWS = {
    "mean": "monthly means",
    "spread": "monthly spreads",
    "persistence": "lag-1 correlation",
    "between_sites": "cross-site correlation",
}


@dataclass(frozen=True, eq=False)
class Scenarios:
    """An ensemble, with the record that it is for."""

    _plan: Plan
    _record: BasinModel
    _model: BasinModel  # on the ensemble's dates

    @cached_property
    def dataset(self) -> xr.Dataset:
        """Each series on (scenario, time), in the units of the basin's own."""
        scenarios = self._plan.scorer.scenarios
        coordinates = time_coordinates(self._model) | scenario_coordinates(scenarios, ["bounds"])
        variables: dict[str, Any] = {}
        for name, values in scenarios.series.items():
            attributes = {
                "long_name": name,
                COLUMN_ATTRIBUTE: name,
                "units": unit_of(self._record, name),
            }
            variables[free_name(name, {*coordinates, *variables})] = (
                ("scenario", "time"),
                values,
                attributes,
            )
        return with_file_attributes(self._plan, xr.Dataset(variables, coordinates), "scenarios")

    @cached_property
    def _sample(self) -> ScenarioSet:
        scenarios = self._plan.scorer.scenarios
        counted = np.flatnonzero(weighting.counts(scenarios.weights, len(scenarios)))
        rows = counted[:: -(-len(counted) // _MOST_COMPARED)]
        weights = None if scenarios.weights is None else scenarios.weights[rows]
        return replace(scenarios.some(rows), weights=weights)

    @cached_property
    def _statistics(self) -> tuple[Statistics, Statistics] | None:
        """The record's and its own."""
        series = self._sample.series
        old = np.array([self._record.reader.series.column(name)[None] for name in series])
        pairs = (old, self._record.timeline), (np.array([*series.values()]), self._model.timeline)
        if any(len(whole_months(timeline)) < _FEWEST_MONTHS for _, timeline in pairs):
            return None
        return _by_month(*pairs[0]), _by_month(*pairs[1], self._sample.weights)

    @property
    def facts(self) -> dict[str, Any]:
        """`errors` are against the record, over all series and months of the year."""
        scenarios, timeline = self._plan.scorer.scenarios, self._model.timeline
        return {
            "scenarios": len(scenarios),
            "start": str(timeline.edges[0]),
            "end": str(timeline.last_day),
            "series": list(scenarios.series),
            "errors": errors(*self._statistics) if self._statistics else {},
        }

    def plot(self) -> "Figure":
        """Means, spreads, persistence, cross-site correlation, durations and droughts."""
        from forebay.results.plots.ensemble import against_the_record

        return against_the_record(
            self._plan.name, self._record, self._model, self._sample, self._statistics
        )

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write NetCDF, which a study can name as `{type: file, path: ...}`."""
        check_destination(Path(path), overwrite)
        scenarios = self._plan.scorer.scenarios
        if paths := [*scenarios.values, *scenarios.scales]:
            problem = f"The file holds only series, and so not what the factors do to {paths[0]}"
            warnings.warn(
                f"{problem}. Give those factors where it is used.", InputWarning, stacklevel=2
            )
        write_groups({"/": self.dataset}, Path(path))

    def __str__(self) -> str:
        facts = self.facts
        rows = [
            [
                _ROWS[key],
                *(f"{x:.1%}" if key in ("mean", "spread") else f"{x:.3f}" for x in own.values()),
            ]
            for key, own in facts["errors"].items()
        ]
        opening = (
            f"{count_of(facts['scenarios'], 'scenario')} from {facts['start']} to {facts['end']}"
        )
        return join_paragraphs(
            printable(f"{self._plan.name}: {opening}, of {', '.join(facts['series'])}"),
            text_table(["Distance from the record", "average", "worst"], rows),
        )


def _by_month(flows: Floats, timeline: Timeline, weights: Floats | None = None) -> Statistics:
    return statistics(monthly_means(flows, timeline), whole_months(timeline).months, weights)


def make_scenarios(source: Source, scenarios: Given | None = None) -> Scenarios:
    """For a basin, a study or a run: a set as a study writes it, or "train" or "test" for its own.

    By default, its training set; or 100 of Kirsch's traces.
    """
    document = as_study(source)[0]
    if scenarios in ("train", "test"):
        if (written := own_set(document, (str(scenarios),))) is None:
            raise input_error(
                f"there is no {scenarios} set here", "Name a study that has one.", "scenarios"
            )
    elif scenarios is None:
        written = own_set(document, ("train", "test")) or {"type": "generate"}
    else:
        written = as_written(scenarios)
    plan = read_plan(with_scenarios(without_search(document), written))
    plan.scorer.close()
    if plan.model is None or plan.conditions.record is None or not plan.scorer.scenarios.series:
        raise input_error(
            "these scenarios have no series of a basin", "Give a basin that has a record."
        )
    warn_of(plan)
    return Scenarios(plan, plan.conditions.record, plan.model)
