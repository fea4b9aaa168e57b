"""Results as users hold them. A result in memory and its file are the same groups."""

import json
from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, warn
from forebay.framework.store.destinations import Destination
from forebay.framework.store.result_files import (
    KIND_ATTRIBUTE,
    Groups,
    add_groups,
    claim_result,
    copy_streamed_group,
    has_streamed_group,
    read_groups,
    stored_input,
)
from forebay.results.analysis.aggregates import counted_scenarios
from forebay.results.analysis.goal_scores import is_feasible
from forebay.results.analysis.solution import analyse_solution, objectives
from forebay.results.analysis.water_indices import demand_indices
from forebay.results.files.study_folders import as_read_from, as_written_in
from forebay.results.reports.reproduction import UNSAVED
from forebay.results.reports.sections import Findings, Section, tables_of
from forebay.results.reports.solution_report import SimulationFindings
from forebay.results.reports.terminal_text import write_text

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    # Each is imported where it is used, so that a small simulation starts quickly.
    from forebay.results.reports.comparison_report import ComparisonFindings
    from forebay.results.reports.run_report import RunFindings
    from forebay.results.reports.stress_report import StressFindings


class Result:
    """The result of one simulation.

    `result["storage"]` is short for `result.dataset["storage"]`.
    """

    def __init__(self, groups: Groups, file: str = UNSAVED) -> None:
        self._groups = groups
        self._file = file  # beside which another model's files are sought
        self._saved_as: str | None = None  # the file that its report names, if not that one

    @property
    def dataset(self) -> xr.Dataset:
        """The trajectories and scores, as the root group of the result's file holds them."""
        return self._groups["/"]

    def __getitem__(self, variable: str) -> xr.DataArray:
        return self.dataset[variable]

    @property
    def objectives(self) -> dict[str, float]:
        """The value of each objective, by name."""
        return objectives(self.dataset)

    @property
    def feasible(self) -> bool:
        """Whether every constraint holds."""
        return is_feasible(self.dataset)

    @property
    def demands(self) -> dict[str, dict[str, float]]:
        """The main indices of each demand group, and of each demand outside a group.

        They leave out the warm-up. Each one is a weighted mean over the scenarios, so
        `worst_failure` is the mean of each scenario's worst step.
        """
        return demand_indices(self.dataset)

    def summary(self) -> str:
        """Return the text that the command prints."""
        return write_text(self._findings.sections(brief=True))

    def plot(self) -> "Figure":
        """Draw the rule curves and the storage, and for a run its convergence and any front."""
        from forebay.results.plots.overview import overview

        return overview(self._groups)

    def figures(self) -> dict[str, "Figure"]:
        """Draw the report's plots, and return them by name."""
        return {each.name: each.draw() for part in self._sections() for each in part.pictures}

    def tables(self) -> dict[str, "pd.DataFrame"]:
        """Return the report's tables and the trajectories by name, as `export` writes them."""
        return {each.name: each.frame() for each in tables_of(self._sections())}

    @cached_property
    def _findings(self) -> Findings:
        """All that the result shows. The groups must be complete before this is first used."""
        solution = analyse_solution(self.dataset, stored_input(self._groups, "study"))
        return SimulationFindings(solution, self._groups, self._saved_as or self._file)

    def _sections(self) -> list[Section]:
        return self._findings.sections()

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the result as a NetCDF file, which `open_run` reads.

        Args:
            path: Where to write it.
            overwrite: Whether to replace any file there. Otherwise only an earlier simulation is
                replaced.

        Returns:
            The file that was written. If the one at `path` could not be replaced, this has another
            name, and a warning says so.

        Raises:
            InputError: If `path` cannot be used, or another command is writing it.
            RunError: If the file could not be written. Any earlier file there is then unchanged.
        """
        with claim_result(Path(path), overwrite) as destination:
            return self._write(destination)

    def _write(self, destination: Destination, anywhere: bool = False) -> Path:
        def fill(part: Path) -> None:
            if trajectories is not None:
                copy_streamed_group(trajectories, part)
            add_groups(as_written_in(self._groups, part.parent), part)

        trajectories = self._trajectory_file()
        written = destination.write(fill, anywhere)
        self._saved_as = str(written)
        vars(self).pop("_findings", None)  # they name the file
        return written

    def _trajectory_file(self) -> Path | None:
        """Return the file that has this result's trajectories, if they are not in memory."""
        return None

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.dataset.attrs['title']!r}: {self.objectives}>"


class Run(Result):
    """The result of a search: its best solution or a front's compromise, and how it was found."""

    @property
    def decisions(self) -> dict[str, Any]:
        """The values that were found, by the decisions' names."""
        return dict(stored_input(self._groups, "decisions"))

    @property
    def values(self) -> dict[str, Any]:
        """The values that were found, by path, as `simulate` takes them in `set`."""
        return dict(stored_input(self._groups, "values"))

    @property
    def today(self) -> Result | None:
        """The simulation with no decision applied; None if that failed."""
        if "/today" not in self._groups:
            return None
        inputs = {name: each for name, each in self._groups.items() if name.startswith("/inputs")}
        study, stored = stored_input(inputs, "study"), inputs["/inputs"].drop_vars("decisions")
        if study["simulator"].get("type") == "horizon":  # today's operation has no foresight
            study["simulator"] = {"type": "network"}
        inputs["/inputs"] = stored.assign(
            values=stored["values"].copy(data="{}"),
            study=stored["study"].copy(data=json.dumps(study, ensure_ascii=False)),
        )
        today = self._groups["/today"].assign_attrs(Conventions=self.dataset.attrs["Conventions"])
        result = Result({"/": today, **inputs}, self._file)
        result._saved_as = UNSAVED  # to simulate the run's file would give the found rule
        return result

    @property
    def test(self) -> xr.Dataset | None:
        """The scores of today's rule and the found one on the test scenarios, if there are any."""
        return self._groups.get("/test")

    @property
    def history(self) -> xr.Dataset:
        """The scores of every evaluation, and the decisions of those that were kept."""
        return self._groups["/history"]

    @property
    def front(self) -> xr.Dataset:
        """The feasible solutions that no other dominates, by `point`."""
        return self._groups["/front"]

    @property
    def evaluations(self) -> int:
        """How many evaluations the search made, apart from any polish."""
        return self.history.sizes["evaluation"]

    @property
    def failed(self) -> int:
        """How many of the evaluations failed."""
        return self.history.sizes["failure"]

    @cached_property
    def _findings(self) -> "RunFindings":
        from forebay.results.analysis.run import analyse_run
        from forebay.results.reports.run_report import RunFindings

        return RunFindings(analyse_run(self._groups), self._groups, self._saved_as or self._file)


class Stress(Result):
    """The result of a stress test: each policy's scores in each scenario."""

    def __init__(self, groups: Groups, file: str = UNSAVED, has_trajectories: bool = False) -> None:
        super().__init__(groups, file)
        # They stay on disk. The path is absolute, since the working folder may change.
        self._trajectories_in = Path(file).absolute() if has_trajectories else None

    @property
    def facts(self) -> dict[str, dict[str, Any]]:
        """Each policy's satisficing, scores and regret, and where it fails, by its name."""
        return self._findings.to_dict()["policies"]

    @property
    def objectives(self) -> dict[str, float]:
        """The value of each objective for the first policy, over all the scenarios."""
        return dict(next(iter(self._findings.stress.policies.values())).objectives)

    @property
    def feasible(self) -> bool:
        """Whether the first policy is satisfied in every scenario that has any weight."""
        return bool(counted_scenarios(self.dataset["satisfied"])[0].all())

    def plot(self) -> "Figure":
        """Draw the map of where each policy fails."""
        from forebay.results.plots.failure_map import failure_map

        return failure_map(self._findings.stress)

    @cached_property
    def _findings(self) -> "StressFindings":
        from forebay.results.analysis.stress import analyse_stress
        from forebay.results.reports.stress_report import StressFindings

        stress = analyse_stress(self.dataset, stored_input(self._groups, "study"))
        return StressFindings(stress, self._groups)

    def _trajectory_file(self) -> Path | None:
        path = self._trajectories_in
        if path is None or (has_streamed_group(path) and self._is_stored_in(path)):
            return path
        warn(
            f"The trajectories of this stress test were only in {self._file}, which has since been "
            "moved or replaced, so they are not saved. Open the file where it now is, or run the "
            "test again.",
            code=Code.FILE_NOT_FOUND,
        )
        return None

    def _is_stored_in(self, path: Path) -> bool:
        try:
            stored = read_groups(path)
        except InputError:
            return False
        return stored["/inputs"].equals(self._groups["/inputs"]) and all(
            name in stored["/"] and stored["/"][name].equals(self.dataset[name])
            for name in ("score", "violation", "hydrology")
            if name in self.dataset
        )


class Comparison(Result):
    """The result of comparing methods: each one's runs, by seed."""

    @property
    def facts(self) -> dict[str, Any]:
        """Each problem's statistics of the methods, their tests, and their ranking."""
        return self._findings.to_dict()

    @property
    def objectives(self) -> dict[str, float]:
        """The median of the best method, in the first problem's measure."""
        first = self._findings.problems[0]
        best = next(iter(first.methods.values()))
        return {first.measure: best.median} if best.feasible else {}

    @property
    def feasible(self) -> bool:
        """Whether any run found a feasible solution."""
        return bool((self.dataset["violation"] == 0).any())

    def plot(self) -> "Figure":
        """Draw each problem's convergence, and where its runs ended."""
        from forebay.results.plots.comparison import overview

        return overview(self._findings.problems)

    @cached_property
    def _findings(self) -> "ComparisonFindings":
        return self._with_weights(None)

    def _with_weights(self, weights: Mapping[str, float] | None) -> "ComparisonFindings":
        """Return the findings with the ranking's columns weighted so, or else as they were."""
        from forebay.results.analysis.comparison import analyse_comparison
        from forebay.results.reports.comparison_report import ComparisonFindings

        studies, settings = (stored_input(self._groups, x) for x in ("studies", "settings"))
        comparison = analyse_comparison(self.dataset, studies, weights or settings["weights"])
        return ComparisonFindings(comparison, self._groups)


def open_run(path: str | PathLike[str]) -> Result:
    """Read a result file. This never runs any code that the file names.

    Args:
        path: A NetCDF file that Forebay wrote.

    Returns:
        A `Run`, a `Stress` or a `Comparison`, or for a simulation a plain `Result`.

    Raises:
        InputError: If the file is missing, damaged, or not a result.
    """
    groups = as_read_from(read_groups(Path(path)), Path(path).resolve().parent)
    kind = groups["/"].attrs[KIND_ATTRIBUTE]
    if kind == "stress":
        return Stress(groups, str(path), has_streamed_group(Path(path)))
    return {"run": Run, "comparison": Comparison}.get(kind, Result)(groups, str(path))
