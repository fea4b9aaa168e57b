"""`scenarios`: an ensemble for a basin, as a file, and against the record."""

from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from forebay.commands.loading import StudyInput, give_warnings, load_spec, warn_if_not_as_tested
from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error, warn
from forebay.framework.evaluation import weighting
from forebay.framework.formatting import count_of, join_paragraphs, one_line, text_table
from forebay.framework.store.destinations import Destination
from forebay.framework.store.result_files import claim_result, write_groups
from forebay.results.analysis.ensemble_statistics import (
    Statistics,
    distance_from_record,
    monthly_statistics,
)
from forebay.results.files.datasets import scenario_coordinates, with_file_attributes
from forebay.results.files.variable_names import variable_names
from forebay.scenarios.ensembles.ensemble_netcdf import COLUMN_ATTRIBUTE
from forebay.scenarios.time.calendars import date_text
from forebay.scenarios.time.monthly import monthly_means, whole_months
from forebay.scenarios.time.timeline import Timeline
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.running.trajectories import time_coordinates
from forebay.simulators.basin.scenarios import unit_of
from forebay.studies.given_scenarios import GivenScenarios, scenarios_as_written
from forebay.studies.live_simulators import LiveSimulators
from forebay.studies.problem import resolve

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

    _name: str
    _scenarios: ScenarioSet
    _basin: BasinModel  # as it is written
    _model: BasinModel  # on the ensemble's dates

    @cached_property
    def dataset(self) -> xr.Dataset:
        """Each series on (scenario, time), in the units of the basin's own."""
        scenarios = self._scenarios
        coordinates = time_coordinates(self._model) | scenario_coordinates(scenarios, ["bounds"])
        variables: dict[str, Any] = {}
        keys = variable_names(scenarios.series, {*coordinates, "bounds"})
        for name, values in scenarios.series.items():
            attributes = {
                "long_name": name,
                COLUMN_ATTRIBUTE: name,
                "units": unit_of(self._basin, name),
            }
            variables[keys[name]] = ("scenario", "time"), values, attributes
        return with_file_attributes(self._name, xr.Dataset(variables, coordinates), "scenarios")

    @cached_property
    def _sample(self) -> ScenarioSet:
        scenarios = self._scenarios
        counted = np.flatnonzero(weighting.counts(scenarios.weights, len(scenarios)))
        rows = counted[:: -(-len(counted) // _MOST_COMPARED)]
        weights = None if scenarios.weights is None else scenarios.weights[rows]
        return replace(scenarios.some(rows), weights=weights)

    @cached_property
    def _statistics(self) -> tuple[Statistics, Statistics] | None:
        """The record's statistics and the ensemble's, if both are long enough."""
        series = self._sample.series
        old = np.array([self._basin.reader.series.column(name)[None] for name in series])
        pairs = (old, self._basin.timeline), (np.array([*series.values()]), self._model.timeline)
        if any(len(whole_months(timeline)) < _FEWEST_MONTHS for _, timeline in pairs):
            return None
        return _by_month(*pairs[0]), _by_month(*pairs[1], self._sample.weights)

    @property
    def facts(self) -> dict[str, Any]:
        """Its size and dates, and its `errors` against the record over all series and months."""
        scenarios, timeline = self._scenarios, self._model.timeline
        return {
            "scenarios": len(scenarios),
            "start": timeline.label(0),
            "end": date_text(timeline.last_day),
            "series": list(scenarios.series),
            "errors": distance_from_record(*self._statistics) if self._statistics else {},
        }

    def plot(self) -> "Figure":
        """Plot means, spreads, persistence, cross-site correlation, durations and droughts."""
        from forebay.results.plots.ensemble import against_the_record

        return against_the_record(
            self._name, self._basin, self._model, self._sample, self._statistics
        )

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> Path:
        """Write NetCDF, which a study can name as `{type: file, path: ...}`.

        Args:
            path: The file to write.
            overwrite: Allow an existing file to be replaced.

        Returns:
            The file that was written, which has another name if `path` could not be replaced.
        """
        with claim_result(Path(path), overwrite) as destination:
            return self._write(destination)

    def _write(self, destination: Destination) -> Path:
        scenarios = self._scenarios
        if paths := [*scenarios.values, *scenarios.scales]:
            warn(
                f"The file holds only series, and so not what the factors do to {paths[0]}. "
                "Give those factors where the file is used.",
                code=Code.NO_EFFECT,
            )
        return write_groups({"/": self.dataset}, destination)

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
            one_line(f"{self._name}: {opening}, of {', '.join(facts['series'])}"),
            text_table(["Distance from the record", "average", "worst"], rows),
        )


def _by_month(flows: Floats, timeline: Timeline, weights: Floats | None = None) -> Statistics:
    return monthly_statistics(
        monthly_means(flows, timeline), whole_months(timeline).months, weights
    )


def make_scenarios(source: StudyInput, scenarios: GivenScenarios | None = None) -> Scenarios:
    """Make an ensemble for a basin, to save or to compare with its record.

    Args:
        source: A basin, a study or a run, or the file of one.
        scenarios: A set as a study writes it, or "train" or "test" for the study's own. By default
            it is the study's training set, or its test set, or else 100 of Kirsch's traces.

    Raises:
        InputError: If the input has mistakes, or the basin has no record.
    """
    spec = load_spec(source, "make_scenarios")
    chosen: Any
    if scenarios in ("train", "test"):
        if not (chosen := spec.settings[str(scenarios)]).is_given:
            remedy = "Name a study that has one."
            raise input_error(
                f"there is no {scenarios} set here", remedy, "scenarios", code=Code.MISSING_KEY
            )
    elif scenarios is None:
        chosen = next((x for x in (spec.train, spec.test) if x.is_given), {"type": "generate"})
    else:
        chosen = scenarios_as_written(scenarios)
    with LiveSimulators() as live:
        problem = resolve(spec.with_scenarios(chosen), live, in_blocks=True)
    made = problem.all_scenarios()
    if problem.model is None or problem.basin is None or not made.series:
        remedy = "Give a basin that has a record."
        raise input_error(
            "these scenarios have no series of a basin", remedy, code=Code.UNSUITABLE_RECORD
        )
    give_warnings(problem)
    if chosen is spec.test:
        warn_if_not_as_tested(chosen, problem.scenarios.train)
    if len(made) > 1 and (train := problem.scenarios.train) and len(train.traces) == 1:
        # Without this, the file would pass for as many separate samples as it has scenarios.
        of_one_trace = {"trace": np.array(train.traces * len(made))}
        made = replace(made, coordinates={**of_one_trace, **made.coordinates})
    return Scenarios(problem.name, made, problem.basin, problem.model)
