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
from forebay.framework.files.options import resolve_path
from forebay.framework.store.result_files import KIND_ATTRIBUTE, Groups, stored_input
from forebay.results.files.stored_ensembles import restored_ensemble, stored_ensemble
from forebay.results.files.stored_tables import restored_table, stored_table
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
    problem: Problem, values: Mapping[str, Any], decisions: Mapping[str, Any] | None = None
) -> xr.Dataset:
    spec, search = problem.spec, problem.search
    study: dict[str, Any] = spec.as_written() | {"name": problem.name}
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
    if (files := _files_not_stored(problem)) is not None:
        attributes |= {"folder": str(spec.folder.resolve()), "files": as_json(files)}
    return json_dataset(texts, attributes)


def with_test_set(inputs: xr.Dataset, problem: Problem) -> xr.Dataset:
    """Bring a stored study's scenario sets up to date, and leave the rest as it was searched."""
    stored, fresh = json.loads(inputs["study"].item()), inputs_dataset(problem, {}, {})
    stored.pop("scenarios", None)
    now = json.loads(fresh["study"].item())
    # In the order of a fresh run's keys, so that the two files are the same.
    study = {key: x for key, x in now.items() if key in stored or key == "scenarios"} | stored
    where = {key: fresh.attrs[key] for key in ("folder", "files") if key in fresh.attrs}
    return inputs.assign(json_dataset({"study": study}, {})).assign_attrs(where)


def json_dataset(texts: Mapping[str, Any], attributes: Mapping[str, Any]) -> xr.Dataset:
    variables = {
        name: ((), as_json(data), {"long_name": f"{name}, as JSON"}) for name, data in texts.items()
    }
    return xr.Dataset(variables, attrs=attributes)


def _files_not_stored(problem: Problem) -> list[str] | None:
    """Name the files that the result may need again, or give None if it needs no folder."""
    capabilities, test = problem.description.capabilities, problem.scenarios.test
    if capabilities.own_processes:
        return list(capabilities.defining_files)
    return [test.written["path"]] if test and "path" in test.written else None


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
        return part.written
    named = isinstance(part, type | FunctionType)
    if named and part.__module__ != "__main__" and "<" not in part.__qualname__:
        return f"{part.__module__}:{part.__qualname__}"
    return {_OBJECT: getattr(part, "__qualname__", type(part).__qualname__)}


def stored_study(groups: Groups, file: str) -> Document:
    """Give a result's study with its basin and training scenarios. This imports nothing."""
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
    return Document(study, file, _folder(groups, study, Path(file).parent))


def holds_python_object(written: Any) -> bool:
    return _OBJECT in as_json(written)


def solved_scenarios_apart(groups: Groups) -> bool:
    return bool(groups["/inputs"].attrs.get("scenarios") == _APART)


def stored_basin(groups: Groups, file: str) -> Document:
    count = sum(name.startswith(_SERIES) for name in groups)
    tables = [restored_table(groups[f"{_SERIES}{index}"]) for index in range(count)]
    return Document({**stored_input(groups, "basin"), "series": tables}, file)


def _folder(groups: Groups, study: Mapping[str, Any], beside: Path) -> Path:
    """Find the files that a result does not hold: beside it, or else where its study was."""
    where = groups["/inputs"].attrs
    if "folder" not in where or not Path(where["folder"]).is_dir():
        return beside
    folder = resolve_path(beside, str(study["simulator"].get("folder", ".")))
    files = [resolve_path(folder, name) for name in json.loads(where["files"])]
    return beside if files and all(map(Path.exists, files)) else Path(where["folder"])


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
