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
    """A river basin whose nodes, links and values have been checked.

    Build one here from the keys of a basin file, or read one with `load_basin`.

    Args:
        **keys: The keys of a basin file, as Python values. `time` and `nodes` are required, and
            `links`, `parameters`, `limits`, `triggers`, `units`, `series` and `name` are optional.
            A plain number is in the basin's `units` (by default Mm3, km2, mm and m), and a flow is
            a volume per step. `series` may also be a table in memory, such as a pandas DataFrame.
            Relative file names start from the working folder.

    Raises:
        InputError: The basin has mistakes. `faults` lists all that were found.
    """

    def __init__(self, **keys: Any) -> None:
        if "series" in keys:
            keys["series"] = _convert_series(keys["series"])
        data = as_plain_data({"format": FORMAT, "name": "Basin", **keys})
        self._model = read_model(Document(data, "Basin(...)", Path.cwd()))

    @classmethod
    def _from_model(cls, model: BasinModel) -> Self:
        basin = cls.__new__(cls)
        basin._model = model
        return basin

    @property
    def name(self) -> str:
        """The basin's `name`; without one, its file's name or else "Basin"."""
        return self._model.name

    @property
    def paths(self) -> list[str]:
        """The paths of all values that a decision can set, such as `dam.capacity`."""
        return list(self._model.kinds)

    def __repr__(self) -> str:
        model = self._model
        return f"<Basin {model.name!r}: {len(model.nodes)} nodes, {len(model.timeline)} steps>"


def load_basin(path: str | PathLike[str]) -> Basin:
    """Read and check a basin file.

    Args:
        path: The YAML file. Series files are looked for relative to its folder.

    Raises:
        InputError: The file cannot be read, or has mistakes. `faults` lists all that were found.
    """
    return Basin._from_model(read_model(read_document(Path(path))))


def _convert_series(series: Any) -> Any:
    """Turn each table in memory into a `Table`, and leave series files as they are named."""
    if isinstance(series, list | tuple):
        return [_convert_series(each) for each in series]
    is_file = isinstance(series, dict) and (
        ("path" in series and series.keys() <= set(SeriesFile.model_fields))
        or isinstance(series.get("by_step"), Mapping)
    )
    return (
        series if is_file or isinstance(series, str | PathLike | None) else table_in_memory(series)
    )
