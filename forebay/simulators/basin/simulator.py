"""What every simulator of a basin has: the basin, values set over it, and its description."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator

from forebay.framework.contracts.simulator import Description
from forebay.framework.errors import file_named_at, input_error
from forebay.framework.files.documents import Document
from forebay.framework.files.options import BesideTheFile, Options
from forebay.framework.files.yaml_files import read_document
from forebay.simulators.basin.basin import Basin
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.reading.basin_file import read_model
from forebay.simulators.basin.reading.overrides import with_overrides
from forebay.simulators.basin.running.description import describe


def _file_or_basin(value: Any) -> Any:
    if not isinstance(value, Path | Basin | Document):
        raise ValueError("the name of a basin file")
    return value


class BasinOptions(Options):
    basin: Annotated[Any, BesideTheFile, AfterValidator(_file_or_basin)]
    set: dict[str, Any] | None = None


class BasinSimulator:
    supports_districts = False  # whether it can run districts and aquifers

    def __init__(self, options: BasinOptions) -> None:
        self.model = model = _model(options.basin, options.set or {})
        if not self.supports_districts and (
            name := next(iter((*model.districts, *model.aquifers)), None)
        ):
            problem = f'this simulator cannot run the {model.type_of(name)} "{name}"'
            raise input_error(problem, "Use planning.", "type")

    def describe(self) -> Description:
        return describe(self.model)


def _model(basin: Path | Basin | Document, overrides: dict[str, Any]) -> BasinModel:
    if isinstance(basin, Basin) and not overrides:
        return basin._model
    if isinstance(basin, Basin):
        basin = basin._model.document
    with file_named_at("basin"):
        document = read_document(basin) if isinstance(basin, Path) else basin
    return read_model(with_overrides(document, overrides))
