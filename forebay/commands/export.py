"""`export`: a result's tables, or its basin with the values that were found."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from forebay.commands.simulate import simulate
from forebay.framework.contracts.values import is_dated
from forebay.framework.error_codes import Code
from forebay.framework.errors import file_error, input_error
from forebay.framework.files.yaml_writing import yaml_text
from forebay.framework.store.result_files import check_unused, replacing
from forebay.results.files.archive import restore
from forebay.results.reports.latex import write_latex
from forebay.results.reports.sections import tables_of
from forebay.results.reports.spreadsheets import write_csv, write_workbook
from forebay.results.result import Result, open_run
from forebay.simulators.basin.reading.basin_file import read_model
from forebay.simulators.basin.scenarios import on_timeline
from forebay.simulators.basin.writing import with_series_inline, with_values
from forebay.studies.foresight import replay_values
from forebay.studies.problem import read_plan

_WRITERS = {".xlsx": write_workbook, ".csv": write_csv, ".tex": write_latex}


def export(
    source: Result | str | PathLike[str],
    path: str | PathLike[str],
    *,
    point: int | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """Write a result's tables as .xlsx, .csv or .tex; or as .yaml, its basin with the values found.

    `point` picks from a run's front, from 1. It gives the files that it wrote.
    """
    target = Path(path)
    if (suffix := target.suffix.lower()) not in (*_WRITERS, ".yaml", ".yml"):
        remedy = "End the name with .xlsx, .csv or .tex for tables, or .yaml for a basin."
        problem = "Forebay cannot export a file with this ending"
        raise file_error(target, problem, remedy, code=Code.WRONG_KIND_OF_FILE)
    check_unused(target, overwrite)
    result = source if isinstance(source, Result) else open_run(source)
    if suffix in _WRITERS:
        chosen = result if point is None else simulate(result, point=point)
        return _WRITERS[suffix](
            tables_of(chosen._sections(), long=suffix != ".tex"), target, overwrite
        )
    if "basin" not in result._groups["/inputs"]:
        raise input_error("this result holds no basin", "Export its tables, as .xlsx.")
    text = yaml_text(_basin(result, point))
    with replacing(target) as scratch:
        scratch.write_text(text, encoding="utf-8")
    return [target]


def _basin(result: Result, point: int | None) -> Mapping[str, Any]:
    study, values = restore(result._groups, result._file, point)
    basin = study.data["simulator"]["basin"]
    if (kind := study.data["simulator"]["type"]) == "horizon":
        found = result if point is None else simulate(result, point=point)
        values = replay_values(read_model(basin), found.dataset, values)
    by_step = any(map(is_dated, values.values()))
    if by_step and (trained := study.root().at("scenarios", "train").value):
        basin = on_timeline(read_model(basin), trained.timeline)  # whose steps they are
    document = with_values(basin, values)
    # Through the study, so that a column which only its expressions use comes along too.
    plan = read_plan(
        replace(
            study,
            data={
                **study.data,
                "simulator": {"type": "network" if kind == "horizon" else kind, "basin": document},
                "scenarios": None,
            },
        )
    )
    assert plan.model is not None
    data = with_series_inline(plan.model)
    read_model(replace(document, data=data))
    return data
