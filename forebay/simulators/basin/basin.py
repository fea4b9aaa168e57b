"""The basin as users hold it: loaded from a file, or built in code."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Self

from forebay.framework.files.documents import FORMAT, Document, as_plain_data
from forebay.framework.files.yaml_files import read_document
from forebay.scenarios.series.reading import table_in_memory
from forebay.scenarios.series.series_file import SeriesFile
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.reading.basin_file import read_model


class Basin:
    """A checked basin. It takes a basin file's keys; `series` may also be a table in memory."""

    def __init__(self, **keys: Any) -> None:
        if "series" in keys:
            keys["series"] = _series(keys["series"])
        data = as_plain_data({"format": FORMAT, "name": "Basin", **keys})
        self._model = read_model(Document(data, "Basin(...)", Path.cwd()))

    @classmethod
    def _of(cls, model: BasinModel) -> Self:
        basin = cls.__new__(cls)
        basin._model = model
        return basin

    @property
    def name(self) -> str:
        return self._model.name

    @property
    def paths(self) -> list[str]:
        """Every path that a decision can set."""
        return list(self._model.kinds)

    def __repr__(self) -> str:
        model = self._model
        return f"<Basin {model.name!r}: {len(model.nodes)} nodes, {len(model.timeline)} steps>"


def load_basin(path: str | PathLike[str]) -> Basin:
    """Read and check a basin file. Raises InputError with all of its mistakes."""
    return Basin._of(read_model(read_document(Path(path))))


def _series(source: Any) -> Any:
    if isinstance(source, list | tuple):
        return [_series(each) for each in source]
    is_file = isinstance(source, dict) and (
        ("path" in source and source.keys() <= set(SeriesFile.model_fields))
        or isinstance(source.get("by_step"), Mapping)
    )
    return (
        source if is_file or isinstance(source, str | PathLike | None) else table_in_memory(source)
    )
