"""The `inputs` group: all that a result needs to be simulated again, with no other file."""

import json
import platform
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np
import xarray as xr

from forebay.framework.errors import file_error, input_error
from forebay.framework.files.documents import Document
from forebay.framework.files.options import resolve_path
from forebay.framework.store.result_files import KIND_ATTRIBUTE, Groups, stored_input
from forebay.framework.store.variables import labels
from forebay.results.files.stored_ensembles import restored_ensemble, stored_ensemble
from forebay.scenarios.ensembles.ensemble import Ensemble
from forebay.scenarios.series.series_file import SeriesFile
from forebay.scenarios.series.tables import Column, Table
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.external.process_simulator import ProcessSimulator
from forebay.studies.problem import Plan, without_search

_PACKAGES = ("forebay", "numpy", "numba", "cmaes", "platypus-opt")
_OBJECT = "python object"
_TRAIN = "/inputs/scenarios"
_SERIES = "/inputs/series_"


def archive(
    plan: Plan, values: Mapping[str, Any], decisions: Mapping[str, Any] | None = None
) -> Groups:
    study = {**plan.document.data, "name": plan.name, "budget": plan.budget, "seed": plan.seed}
    texts: dict[str, Any] = {"study": study, "values": values}
    if decisions is not None:
        texts["decisions"] = decisions
    groups = {}
    if (model := plan.conditions.record) is not None:
        apart = ("basin", "set")  # the basin is stored beside it, with these values in place
        study["simulator"] = {k: v for k, v in study["simulator"].items() if k not in apart}
        texts["basin"] = basin_without_series(model)
        for index, table in enumerate(model.reader.series.stored()):
            groups[f"{_SERIES}{index}"] = _from_table(table)
    if plan.conditions.train is not None:
        groups[_TRAIN] = stored_ensemble(plan.conditions.train)
    groups["/inputs"] = xr.Dataset(
        {
            name: ((), as_json(data), {"long_name": f"{name}, as JSON"})
            for name, data in texts.items()
        },
        attrs={
            "seed": plan.seed,
            "versions": as_json(versions()),
            "file": Path(plan.document.file).name,
        },
    )
    simulator, test = plan.scorer.simulator, plan.conditions.test
    files = (
        list(plan.scorer.capabilities.defining_files)
        if isinstance(simulator, ProcessSimulator)
        else None
    )
    if files is None and test and "path" in test.written:
        files = [test.written["path"]]
    if files is not None:
        groups["/inputs"].attrs |= {
            "folder": str(plan.document.folder.resolve()),
            "files": as_json(files),
        }
    return groups


def versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in _PACKAGES}}


def basin_without_series(model: BasinModel) -> dict[str, Any]:
    """A basin's keys, with its time spelt out and without its series."""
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


def restore(groups: Groups, file: str, point: int | None = None) -> tuple[Document, dict[str, Any]]:
    """The study without its search, and the values by path of the chosen solution or a point."""
    if groups["/"].attrs[KIND_ATTRIBUTE] not in ("simulation", "run"):
        problem = "this file holds many runs' scores, and no one solution"
        raise file_error(file, problem, "Name a basin, a study or a run.")
    inputs = {name: json.loads(text.item()) for name, text in groups["/inputs"].data_vars.items()}
    study = without_search(Document(inputs["study"], file)).data
    if _OBJECT in as_json(study["simulator"]):
        remedy = "Simulate that study in Python, with set=run.values."
        raise file_error(file, "its simulator was an object built in Python", remedy)
    if "basin" in inputs:
        study["simulator"]["basin"] = stored_basin(groups, file)
    if _TRAIN in groups:
        study["scenarios"] = {"train": restored_ensemble(groups[_TRAIN])}
    values = inputs["values"] if point is None else _of_point(groups, point)
    return Document(study, file, _folder(groups, study, Path(file).parent)), values


def stored_basin(groups: Groups, file: str) -> Document:
    count = sum(name.startswith(_SERIES) for name in groups)
    tables = [_to_table(groups[f"{_SERIES}{index}"]) for index in range(count)]
    return Document({**stored_input(groups, "basin"), "series": tables}, file)


def stored_test_set(groups: Groups, file: str) -> Document:
    """A study of nothing but a result's test scenarios as they were written, if it had any."""
    study = stored_input(groups, "study")
    sets = {"test": (study.get("scenarios") or {}).get("test")}
    return Document({"scenarios": sets}, file, _folder(groups, study, Path(file).parent))


def _folder(groups: Groups, study: Mapping[str, Any], beside: Path) -> Path:
    """The files that a result does not hold: beside it, or else where its study was."""
    where = groups["/inputs"].attrs
    if "folder" not in where or not Path(where["folder"]).is_dir():
        return beside
    folder = resolve_path(beside, str(study["simulator"].get("folder", ".")))
    files = [resolve_path(folder, name) for name in json.loads(where["files"])]
    return beside if files and all(map(Path.exists, files)) else Path(where["folder"])


def _of_point(groups: Groups, point: int) -> Any:
    count = groups["/front"].sizes["point"] if "/front" in groups else 0
    if not count:
        raise input_error(
            "there is no front here", "Leave it out, or name a run that has one.", "point"
        )
    if point not in range(1, count + 1):
        raise input_error(
            f"the front has no point {point!r}", f"Give 1{f' to {count}' * (count > 1)}.", "point"
        )
    return json.loads(groups["/front"]["values"].values[int(point) - 1])


def _from_table(table: Table) -> xr.Dataset:
    meaning = {"long_name": "the used columns, as read", "units": "1"}
    options = table.options.model_copy(update={"path": Path(table.file).name})
    dataset = xr.Dataset(
        {"numbers": (("column", "row"), np.array([each.cells for each in table.columns]), meaning)},
        coords={"column": labels("column", (each.names[0] for each in table.columns))},
        attrs={
            "names": as_json([each.names for each in table.columns]),
            "options": as_json(options.model_dump(exclude_none=True)),
            "written_in": table.calendar,
        },
    )
    if table.dates is not None:
        encoding = {
            "units": "seconds since 1970-01-01",
            "calendar": "proleptic_gregorian",
        }
        dataset.coords["date"] = xr.Variable(
            "row", table.dates, {"long_name": "date of the row"}, encoding
        )
    return dataset


def _to_table(dataset: xr.Dataset) -> Table:
    dates = dataset["date"].values.astype("datetime64[s]") if "date" in dataset.coords else None
    names = map(tuple, json.loads(dataset.attrs["names"]))
    columns = list(map(Column, names, dataset["numbers"].values))
    options = SeriesFile(**json.loads(dataset.attrs["options"]))
    return Table(options.path, columns, dates, options, dataset.attrs["written_in"])
