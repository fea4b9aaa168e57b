"""Whatever a command is given (a basin, study or result, loaded or not) as a study document."""

import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from forebay.framework.errors import InputWarning, file_error, input_error
from forebay.framework.files.documents import FORMAT, Document
from forebay.framework.files.yaml_files import read_document
from forebay.framework.store.result_files import is_netcdf
from forebay.results.files.archive import restore
from forebay.results.result import Result, open_run
from forebay.simulators.basin.basin import Basin
from forebay.studies.problem import Plan
from forebay.studies.simulators import runs_code
from forebay.studies.study import Study

Source = Basin | Study | Result | str | PathLike[str]

_STUDY_KEYS = {"simulator", "decisions", "objectives", "optimizer"}


def as_study(
    source: Source, point: int | None = None, may_run_code: bool = False
) -> tuple[Document, Mapping[str, Any]]:
    """The document, and the values that a result had found: its own, or a point's of its front."""
    if isinstance(source, str | PathLike) and is_netcdf(Path(source)):
        source = open_run(source)
    if isinstance(source, Result):
        document, values = restore(source._groups, source._file, point)
        if runs_code(document) and not may_run_code:
            problem = "this result's simulator is a plug-in, and only simulate runs a result's code"
            raise file_error(source._file, problem, "Name its study file.")
        return document, values
    if point is not None:
        raise input_error("only a run has a front", "Name the file that optimize wrote.", "point")
    if isinstance(source, Study):
        return source._plan.document, {}
    if isinstance(source, Basin):
        return _study_of(source._model.document), {}
    document = read_document(Path(source))
    is_basin = "nodes" in document.data or _STUDY_KEYS.isdisjoint(document.data)
    return _study_of(document) if is_basin else document, {}


def _study_of(basin: Document) -> Document:
    planned = any(
        node.at("type").value in ("district", "aquifer") or node.at("carry_over").value is not None
        for node in basin.root().at("nodes").entries().values()
    )
    simulator = {"type": "planning" if planned else "network", "basin": basin}
    return Document({"format": FORMAT, "simulator": simulator}, basin.file, basin.folder)


def warn_of(plan: Plan) -> None:
    for fault in plan.warnings:
        warnings.warn(str(fault), InputWarning, stacklevel=3)
