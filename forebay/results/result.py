"""Results as users hold them. A result in memory and its file are the same groups."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from forebay.framework.store.result_files import (
    KIND_ATTRIBUTE,
    Groups,
    check_destination,
    read_groups,
    stored_input,
    write_groups,
)
from forebay.results.analysis import solution
from forebay.results.analysis.stress import stress_facts, stress_summary
from forebay.results.reports.run_summary import run_summary

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from forebay.results.analysis.comparison import Findings
    from forebay.results.reports.content import Section


class Result:
    """One simulation. `result["storage"]` is short for `result.dataset["storage"]`."""

    def __init__(self, groups: Groups, file: str = "result") -> None:
        self._groups = groups
        self._file = file

    @property
    def dataset(self) -> xr.Dataset:
        """The trajectories."""
        return self._groups["/"]

    def __getitem__(self, variable: str) -> xr.DataArray:
        return self.dataset[variable]

    @property
    def objectives(self) -> dict[str, float]:
        return solution.objectives(self.dataset)

    @property
    def feasible(self) -> bool:
        return not any(solution.violations(self.dataset).values())

    @property
    def demands(self) -> dict[str, dict[str, float]]:
        """The main indices of each demand group, and of each demand outside a group."""
        return solution.demand_indices(self.dataset)

    def summary(self) -> str:
        """The tables that the command prints."""
        return solution.simulation_summary(self.dataset)

    def plot(self) -> "Figure":
        """Rule curves and storage, and for a run its convergence and any front."""
        from forebay.results.plots.overview import overview

        return overview(self._groups)

    def figures(self) -> dict[str, "Figure"]:
        """The report's plots, by name."""
        return {each.name: each.draw() for part in self._sections() for each in part.pictures}

    def tables(self) -> dict[str, "pd.DataFrame"]:
        """The report's tables and the trajectories, by name, as `export` writes them."""
        from forebay.results.reports.content import tables_of

        return {each.name: each.frame() for each in tables_of(self._sections())}

    def _sections(self) -> list["Section"]:
        from forebay.results.reports.of_solutions import sections

        return sections(self._groups, self._file)

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write NetCDF. Without `overwrite`, only an earlier simulation may be replaced."""
        check_destination(Path(path), overwrite)
        write_groups(self._groups, Path(path))

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.dataset.attrs['title']!r}: {self.objectives}>"


class Run(Result):
    """A search: the best solution found, or the compromise of a front, and how it was found."""

    @property
    def decisions(self) -> dict[str, Any]:
        """By the decisions' names."""
        return dict(stored_input(self._groups, "decisions"))

    @property
    def values(self) -> dict[str, Any]:
        """The same by path, as `simulate` takes them in `set`."""
        return dict(stored_input(self._groups, "values"))

    @property
    def today(self) -> Result | None:
        """The simulation with no decision applied; None if that failed."""
        if "/today" not in self._groups:
            return None
        inputs = {name: each for name, each in self._groups.items() if name.startswith("/inputs")}
        nothing = inputs["/inputs"]["values"].copy(data="{}")
        inputs["/inputs"] = inputs["/inputs"].drop_vars("decisions").assign(values=nothing)
        today = self._groups["/today"].assign_attrs(Conventions=self.dataset.attrs["Conventions"])
        return Result({"/": today, **inputs}, self._file)

    @property
    def test(self) -> xr.Dataset | None:
        """The scores of today's rule and the found one on the test scenarios, if there are any."""
        return self._groups.get("/test")

    @property
    def history(self) -> xr.Dataset:
        return self._groups["/history"]

    @property
    def front(self) -> xr.Dataset:
        """The feasible solutions that no other dominates, by `point`."""
        return self._groups["/front"]

    @property
    def evaluations(self) -> int:
        return self.history.sizes["evaluation"]

    @property
    def failed(self) -> int:
        return self.history.sizes["failure"]

    def summary(self) -> str:
        return run_summary(self._groups, self.decisions)


class Stress(Result):
    """A stress test: each policy's scores in each scenario."""

    @property
    def facts(self) -> dict[str, dict[str, Any]]:
        """By policy: its satisficing, scores and regret, and where it fails."""
        return stress_facts(self.dataset)

    @property
    def objectives(self) -> dict[str, float]:
        """The first policy's, over all the scenarios."""
        return dict(next(iter(self.facts.values()))["objectives"])

    @property
    def feasible(self) -> bool:
        """Whether the first policy is satisfied in every scenario."""
        return bool(self.dataset["satisfied"][0].all())

    def summary(self) -> str:
        return stress_summary(self.dataset)

    def plot(self) -> "Figure":
        """The map of where each policy fails."""
        from forebay.results.plots.failure_map import failure_map

        return failure_map(self.dataset)

    def _sections(self) -> list["Section"]:
        from forebay.results.reports.of_stress import sections

        return sections(self._groups, self._file)


class Comparison(Result):
    """Methods side by side: each one's runs, by seed."""

    @property
    def facts(self) -> dict[str, Any]:
        """By problem: each method's statistics, the tests, and the ranking."""
        return self._findings().facts

    @property
    def objectives(self) -> dict[str, float]:
        """The median of the best method, in the first problem's measure."""
        first = self._findings().problems[0]
        median = next(iter(first.methods.values()))["median"]
        return {} if median is None else {first.measure: median}

    @property
    def feasible(self) -> bool:
        """Whether any run found a feasible solution."""
        return bool((self.dataset["violation"] == 0).any())

    def summary(self) -> str:
        from forebay.results.reports.content import as_text

        return as_text(self._sections()[:-1])

    def plot(self) -> "Figure":
        """Each problem's convergence, and where its runs ended."""
        from forebay.results.plots.comparison import overview

        return overview(self._findings().problems)

    def _findings(self, weights: Mapping[str, float] | None = None) -> "Findings":
        from forebay.results.analysis.comparison import findings

        settings = stored_input(self._groups, "settings")
        return findings(self.dataset, weights or settings["weights"])

    def _sections(self) -> list["Section"]:
        from forebay.results.reports.of_comparisons import sections

        return sections(self._groups, self._file, self._findings())


_KINDS: dict[str, type[Result]] = {"run": Run, "stress": Stress, "comparison": Comparison}


def open_run(path: str | PathLike[str]) -> Result:
    """Read a result file, as the kind of `Result` that it holds. This never runs code."""
    groups = read_groups(Path(path))
    return _KINDS.get(groups["/"].attrs[KIND_ATTRIBUTE], Result)(groups, str(path))
