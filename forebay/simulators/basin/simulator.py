"""What every simulator of a basin has: the basin, values set over it, and its description."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, NamedTuple

import xarray as xr
from pydantic import AfterValidator

from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.simulator import Description, Outcome, SimulatorCapabilities
from forebay.framework.contracts.values import Values
from forebay.framework.error_codes import Code
from forebay.framework.errors import file_named_at, input_error
from forebay.framework.expressions.calendar_measures import calendar_measures
from forebay.framework.files.documents import Document
from forebay.framework.files.options import BesideTheFile, Options
from forebay.framework.files.yaml_files import read_document
from forebay.simulators.basin.basin import Basin
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.free_values import FreeValue
from forebay.simulators.basin.model.whole_years import step_calendar
from forebay.simulators.basin.reading.basin_file import read_model
from forebay.simulators.basin.reading.overrides import with_overrides
from forebay.simulators.basin.running.description import describe
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.basin.running.trajectories import Run


def _file_or_basin(value: Any) -> Any:
    if not isinstance(value, Path | Basin | Document):
        raise ValueError("the name of a basin file")
    return value


class BasinOptions(Options):
    basin: Annotated[Any, BesideTheFile, AfterValidator(_file_or_basin)]
    set: dict[str, Any] | None = None


class EngineChoice(NamedTuple):
    name: str
    reason: str  # as it would follow "because"


class BasinSimulator:
    """The base of the simulators that run a basin. A subclass writes `run`."""

    Options: ClassVar[type[BasinOptions]] = BasinOptions
    isolation: ClassVar[str] = "own"
    capabilities: ClassVar[SimulatorCapabilities] = SimulatorCapabilities()
    supports_districts: ClassVar[bool] = False  # and aquifers
    allocates_each_step: ClassVar[bool] = False  # by priority, knowing nothing of later steps
    ignored_paths: ClassVar[tuple[str, ...]] = ()  # the endings of those that it makes no use of

    def __init__(self, options: BasinOptions) -> None:
        self.options = options
        self.model = model = _read_basin(options.basin, options.set or {})
        self.free: Mapping[str, FreeValue] = {}  # the values that it chooses for itself
        name = next(iter((*model.districts, *model.aquifers)), None)
        if name and not self.supports_districts:
            problem = f'this simulator cannot run the {model.type_of(name)} "{name}"'
            raise input_error(problem, "Use planning.", "type", code=Code.UNSUITABLE_SIMULATOR)

    def describe(self) -> Description:
        described = describe(self.model)
        functions = {**described.functions, **calendar_measures(step_calendar(self.model))}
        return replace(described, functions=functions, capabilities=self.capabilities)

    def run(self, values: Values, scenarios: ScenarioSet, outputs: Sequence[str]) -> Outcome:
        raise NotImplementedError

    def engine_for(self, values: Values, scenarios: ScenarioSet) -> EngineChoice | None:
        """Say which of its engines runs batches that set these paths, if it has several."""
        return None

    def own_variables(self, inputs: Inputs, run: Run) -> xr.Dataset:
        """What it adds to the trajectories that every basin's result has."""
        return xr.Dataset()


def _read_basin(basin: Path | Basin | Document, overrides: Mapping[str, Any]) -> BasinModel:
    """Read the basin afresh even if it is loaded, since a model remembers the columns in use."""
    if isinstance(basin, Basin):
        basin = basin._model.document
    with file_named_at("basin"):
        document = read_document(basin) if isinstance(basin, Path) else basin
    return read_model(with_overrides(document, overrides))
