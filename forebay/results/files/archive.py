"""The `inputs` group: all that a result needs to be simulated again, with no other file."""

import json
import platform
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from types import FunctionType
from typing import Any

import xarray as xr

from forebay.framework.error_codes import Code
from forebay.framework.errors import file_error, input_error
from forebay.framework.files.documents import Document
from forebay.framework.files.machine_folders import scenarios_without_folder
from forebay.framework.store.result_files import KIND_ATTRIBUTE, Groups, stored_input
from forebay.results.files.stored_ensembles import restored_ensemble, stored_ensemble
from forebay.results.files.stored_tables import restored_table, stored_table
from forebay.results.files.study_folders import (
    FOLDER_ATTRIBUTES,
    folder_attributes,
    model_folder,
    study_without_folders,
    with_test_file_found,
)
from forebay.scenarios.ensembles.ensemble import Ensemble
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.studies.problem import Problem

_PACKAGES = ("forebay", "numpy", "numba", "cmaes", "platypus-opt")
_OBJECT = "python object"
_TRAIN = "/inputs/scenarios"
_SERIES = "/inputs/series_"
_APART = "each solved alone"


def input_groups(
    problem: Problem, values: Mapping[str, Any], decisions: Mapping[str, Any] | None = None
) -> Groups:
    """Store a problem with the values that it was run with, and for a search, its decisions."""
    groups = {"/inputs": inputs_dataset(problem, values, decisions)}
    for index, table in enumerate(
        problem.basin.reader.series.used_tables() if problem.basin else ()
    ):
        groups[f"{_SERIES}{index}"] = stored_table(table)
    if problem.scenarios.train is not None:
        groups[_TRAIN] = stored_ensemble(problem.scenarios.train)
    return groups


def inputs_dataset(
    problem: Problem,
    values: Mapping[str, Any],
    decisions: Mapping[str, Any] | None = None,
    runs_again: bool = True,
) -> xr.Dataset:
    """Only a result that `runs_again` needs to know where its model's files are."""
    spec, search = problem.spec, problem.search
    study: dict[str, Any] = spec.as_written() | {"name": problem.name}
    study = study_without_folders(study, *(["simulator"] if runs_again else []))
    texts: dict[str, Any] = {"study": study, "values": values}
    if decisions is not None:
        study |= {"budget": search.budget, "seed": search.seed}
        texts["decisions"] = decisions
    if problem.basin is not None:
        apart = ("basin", "set")  # the basin is stored beside it, with these values in place
        study["simulator"] = {k: v for k, v in study["simulator"].items() if k not in apart}
        texts["basin"] = basin_without_series(problem.basin)
    attributes = {
        "seed": search.seed,
        "versions": as_json(versions()),
        "file": Path(spec.file).name,
    }
    if spec.scenarios_apart:
        attributes["scenarios"] = _APART
    if runs_again:
        attributes |= folder_attributes(problem)
    return json_dataset(texts, attributes)


def with_test_set(inputs: xr.Dataset, problem: Problem) -> xr.Dataset:
    """Bring a stored study's scenario sets up to date, and leave the rest as it was searched."""
    stored, fresh = json.loads(inputs["study"].item()), inputs_dataset(problem, {}, {})
    stored.pop("scenarios", None)
    now = json.loads(fresh["study"].item())
    # In the order of a fresh run's keys, so that the two files are the same.
    study = {key: x for key, x in now.items() if key in stored or key == "scenarios"} | stored
    updated = inputs.assign(json_dataset({"study": study}, {}))
    updated.attrs = {key: x for key, x in inputs.attrs.items() if key not in FOLDER_ATTRIBUTES}
    return updated.assign_attrs(folder_attributes(problem))


def json_dataset(texts: Mapping[str, Any], attributes: Mapping[str, Any]) -> xr.Dataset:
    variables = {
        name: ((), as_json(data), {"long_name": f"{name}, as JSON"}) for name, data in texts.items()
    }
    return xr.Dataset(variables, attrs=attributes)


def versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in _PACKAGES}}


def basin_without_series(model: BasinModel) -> dict[str, Any]:
    """Give a basin's keys, with its time spelt out and without its series."""
    timeline = model.timeline
    time = {key: value for key, value in model.document.data["time"].items() if key != "end"}
    time |= {"start": str(timeline.edges[0]), "steps": len(timeline), "calendar": timeline.calendar}
    basin = {**model.document.data, "name": model.name, "time": time}
    return {key: value for key, value in basin.items() if key != "series"}


def as_json(data: Any) -> str:
    return json.dumps(data, ensure_ascii=False, default=_describe_object)


def _describe_object(part: Any) -> Any:
    if isinstance(part, Ensemble):
        return scenarios_without_folder(part.written)
    named = isinstance(part, type | FunctionType)
    if named and part.__module__ != "__main__" and "<" not in part.__qualname__:
        return f"{part.__module__}:{part.__qualname__}"
    return {_OBJECT: getattr(part, "__qualname__", type(part).__qualname__)}


def stored_study(groups: Groups, file: str, seeks_files: bool) -> Document:
    """Give a result's study with its basin and training scenarios. This imports nothing.

    Without `seeks_files`, it does not look at any path that the result names either.
    """
    if groups["/"].attrs[KIND_ATTRIBUTE] not in ("simulation", "run"):
        problem = "this file holds many runs' scores, and no one solution"
        raise file_error(
            file, problem, "Name a basin, a study or a run.", code=Code.WRONG_KIND_OF_FILE
        )
    study = stored_input(groups, "study")
    if holds_python_object(study["simulator"]):
        problem = "this result's simulator was an object built in Python"
        remedy = "Simulate that study in Python, with set=run.values."
        raise file_error(file, problem, remedy, code=Code.CANNOT_LOAD)
    if "basin" in groups["/inputs"]:
        study["simulator"]["basin"] = stored_basin(groups, file)
    if _TRAIN in groups:
        study["scenarios"] = {
            **(study.get("scenarios") or {}),
            "train": restored_ensemble(groups[_TRAIN]),
        }
    beside = Path(file).parent
    if not seeks_files:
        return Document(study, file, beside)
    study = with_test_file_found(groups, study, beside)
    return Document(study, file, model_folder(groups, study, beside))


def holds_python_object(written: Any) -> bool:
    return _OBJECT in as_json(written)


def solved_scenarios_apart(groups: Groups) -> bool:
    return bool(groups["/inputs"].attrs.get("scenarios") == _APART)


def stored_basin(groups: Groups, file: str) -> Document:
    count = sum(name.startswith(_SERIES) for name in groups)
    tables = [restored_table(groups[f"{_SERIES}{index}"]) for index in range(count)]
    return Document({**stored_input(groups, "basin"), "series": tables}, file, is_stored=True)


def stored_values(groups: Groups, point: int | None) -> Any:
    """Give the values by path of a result's own solution, or of a point of its front."""
    if point is None:
        return stored_input(groups, "values")
    count = groups["/front"].sizes["point"] if "/front" in groups else 0
    if not count:
        remedy = "Leave the point out, or name a run that has a front."
        raise input_error("there is no front here", remedy, "point", code=Code.KEY_NOT_APPLICABLE)
    if point not in range(1, count + 1):
        problem, remedy = (
            f"the front has no point {point!r}",
            f"Give 1{f' to {count}' * (count > 1)}.",
        )
        raise input_error(problem, remedy, "point", code=Code.OUT_OF_RANGE)
    return json.loads(groups["/front"]["values"].values[int(point) - 1])
