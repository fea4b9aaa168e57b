"""`export`: a result's tables, or its basin with the values that were found."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from forebay.commands.loading import load_spec
from forebay.commands.simulate import simulate
from forebay.framework.contracts.values import is_dated
from forebay.framework.error_codes import Code
from forebay.framework.errors import RunError, file_error, input_error, warn, warn_of
from forebay.framework.files.documents import Document
from forebay.framework.files.yaml_writing import yaml_text
from forebay.framework.store.destinations import claim
from forebay.framework.store.result_files import stored_input
from forebay.results.files.datasets import solution_dataset
from forebay.results.reports.latex import latex_text
from forebay.results.reports.point_report import stored_point_section
from forebay.results.reports.sections import Section, tables_of
from forebay.results.reports.spreadsheets import write_csv, write_workbook
from forebay.results.result import Result, open_run
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.reading.basin_file import read_model
from forebay.simulators.basin.scenarios import on_timeline
from forebay.simulators.basin.writing import with_lines_in_order, with_series_inline, with_values
from forebay.studies.foresight import replay_values
from forebay.studies.live_simulators import LiveSimulators
from forebay.studies.problem import resolve
from forebay.studies.simulators import runs_code
from forebay.studies.study_file import study_of_basin

_OF_TABLES, _OF_A_BASIN = (".xlsx", ".csv", ".tex"), (".yaml", ".yml")


def export(
    source: Result | str | PathLike[str],
    path: str | PathLike[str],
    *,
    point: int | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """Write a result's tables, or its basin with the values that were found.

    Args:
        source: A result, or its file.
        path: A name that ends in .xlsx, .csv or .tex for the tables, or in .yaml for the basin.
        point: A point of a run's front, counted from 1.
        overwrite: Allow an existing file to be replaced.

    Returns:
        The files that were written. With .csv there is one for each table. A file that could not
        be replaced is left alone, and the new one has another name.
    """
    target = Path(path)
    if (suffix := target.suffix.lower()) not in (*_OF_TABLES, *_OF_A_BASIN):
        remedy = "End the name with .xlsx, .csv or .tex for tables, or .yaml for a basin."
        problem = "Forebay cannot export a file with this ending"
        raise file_error(target, problem, remedy, code=Code.WRONG_KIND_OF_FILE)
    with claim(target, overwrite) as destination:
        result = source if isinstance(source, Result) else open_run(source)
        if suffix in _OF_A_BASIN:
            return [destination.write_text(yaml_text(_basin_as_found(result, point)))]
        tables = tables_of(_sections(result, point), long=suffix != ".tex")
        if suffix == ".csv":
            return write_csv(tables, destination, overwrite)
        if suffix == ".tex":
            return [destination.write_text(latex_text(tables))]
        return [write_workbook(tables, destination)]


def _sections(result: Result, point: int | None) -> list[Section]:
    if point is None:
        return result._sections()
    groups = result._groups
    if "study" not in groups["/inputs"] or not runs_code(stored_input(groups, "study")):
        return simulate(result, point=point)._sections()
    section = stored_point_section(groups, point)
    warn(
        "This run's simulator is a plug-in, which export does not run, so the tables hold only "
        f"the point's scores and values. For its outputs, simulate the run with --point {point}, "
        "and export that result.",
        code=Code.UNTRUSTED_CODE,
    )
    return [section]


def _basin_as_found(result: Result, point: int | None) -> Mapping[str, Any]:
    if "basin" not in result._groups["/inputs"]:
        raise input_error(
            "this result holds no basin",
            "Export its tables, as .xlsx.",
            code=Code.WRONG_KIND_OF_FILE,
        )
    with LiveSimulators() as live:
        problem = resolve(load_spec(result, "export", point), live)
        assert problem.basin is not None and problem.model is not None
        values, basin = problem.values, problem.basin.document
        if problem.has_foresight:
            found = result.dataset if point is None else solution_dataset(problem, values, "run")
            values = replay_values(problem.basin, found, values)
        if (
            (train := problem.scenarios.train)
            and train.timeline
            and any(map(is_dated, values.values()))
        ):
            basin = on_timeline(problem.basin, train.timeline)  # whose steps they are
        if train:
            notice = problem.spec.train.notice(
                "the exported basin has the record, and not these scenarios or their factors",
                "To get the result's scores, simulate the result itself.",
            )
            warn_of(notice)
        document = with_values(basin, values)
        # Through the study, so that a column which only its expressions use comes along too.
        spec = problem.spec_of_today().without("train")
        exported = resolve(spec.with_simulator(spec.simulator.written | {"basin": document}), live)
    assert exported.model is not None
    data = _with_lines_in_order(exported.model)
    written = replace(document, data=data)
    read_model(written)
    simulator = problem.basin_simulator
    if point is None and not train and simulator and not simulator.allocates_each_step:
        _warn_unless_reproduced(result, written)
    return data


def _with_lines_in_order(model: BasinModel) -> dict[str, Any]:
    inline = replace(model.document, data=with_series_inline(model))
    document, raised = with_lines_in_order(model, inline)
    if raised:
        kept = [x for x in document.data.get("parameters") or () if x not in model.parameters]
        warn(
            f"A basin file cannot hold lines that cross, so {', '.join(raised)} had to be raised "
            "where they crossed. Every stage still begins and ends in the same steps."
            + f" The formulas that read them now read {', '.join(kept)}, which you will find "
            'under "parameters" with the numbers as they were.' * bool(kept),
            code=Code.VALUE_OVERRIDDEN,
        )
    return dict(document.data)


def _is_reproduced(key: str, found: xr.Dataset, result: Result) -> bool:
    return np.allclose(found[key], result[key], atol=1e-5 * found[key].values.max(initial=0))


def _warn_unless_reproduced(result: Result, basin: Document) -> None:
    """A basin file holds a programme's releases at most, and not how it shared them."""
    differing = "supplies"
    with LiveSimulators() as live, suppress(RunError):
        found = solution_dataset(resolve(study_of_basin(basin, {}), live), {}, "simulation")
        if _is_reproduced("supply", found, result):
            on_links = (key for key in ("link_power", "pump_power") if key in found.data_vars)
            if all(_is_reproduced(key, found, result) for key in on_links):
                return
            differing = "flows through its plants and pumps"
    warn(
        "The exported basin shares its water by its own penalties and zones, and gives other "
        f"{differing} than this result's programme did. For those, export the tables.",
        code=Code.SETTING_REPLACED,
    )
