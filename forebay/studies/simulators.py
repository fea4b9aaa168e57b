"""Reading a study's simulator into a description from which it can be built anywhere."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, get_args

from forebay.framework.contracts.simulator import Simulator
from forebay.framework.error_codes import Code
from forebay.framework.errors import show_value
from forebay.framework.files.documents import Document, Place
from forebay.framework.files.options import Options, parse
from forebay.framework.plugins import find_factory, find_part, installed_parts, instantiate
from forebay.simulators.basin.simulator import BasinOptions, BasinSimulator
from forebay.simulators.external.in_process import InProcessSimulator
from forebay.simulators.external.options import OpenOptions, ProcessOptions
from forebay.simulators.external.process_simulator import ProcessSimulator
from forebay.simulators.external.python import PluginClassSimulator
from forebay.studies.setting import Setting

# Where a simulator runs: in our own process, in worker processes, or as it arranges for itself.
Isolation = Literal["thread", "process", "own"]

_BUILT_IN = ("network", "horizon", "planning")


@dataclass(frozen=True, eq=False)
class SimulatorSpec:
    factory: Any  # a class, or a live object
    options: Any
    isolation: Isolation

    @property
    def is_live_object(self) -> bool:
        return not isinstance(self.factory, type)

    @property
    def runs_a_basin(self) -> bool:
        return self.isolation == "own" and isinstance(self.options, BasinOptions)

    def build(self) -> Simulator:
        simulator: Simulator
        if self.isolation == "process":
            return PluginClassSimulator(self.options)
        simulator = instantiate(self.factory, self.options)
        if self.isolation == "thread":
            return InProcessSimulator(simulator, is_ours=not self.is_live_object)
        return simulator

    def with_options(self, **changes: Any) -> Self:
        return replace(self, options=self.options.model_copy(update=changes))

    def with_basin(self, basin: Document) -> Self:
        """Run another basin, which already has the values of `set` in it."""
        return self.with_options(basin=basin, set=None)


def read_simulator(place: Place) -> SimulatorSpec | None:
    """A class runs in worker processes and takes their options, unless it declares otherwise."""
    if place.value is None:
        return None
    if (factory := find_factory(place, "simulators")) is None:
        return None
    isolation: Any = getattr(factory, "isolation", "process")
    if not isinstance(factory, type):
        if parse(place, Options, skip=("type",)) is None:
            return None
        if isinstance(factory, BasinSimulator | ProcessSimulator):
            return SimulatorSpec(type(factory), factory.options, "own")
        return SimulatorSpec(factory, None, "thread")
    if isolation not in get_args(Isolation):
        problem = f"{factory.__name__} declares the isolation {show_value(isolation)}"
        remedy = 'Declare "thread" or "process".'
        place.at("type").fault(problem, remedy, code=Code.BROKEN_CONTRACT)
        return None
    shared = tuple(ProcessOptions.model_fields) if isolation == "process" else ()
    if (found := find_part(place, "simulators", shared)) is None:
        return None
    if isolation != "process":
        return SimulatorSpec(*found, isolation)
    own = type(found[1]).model_fields if found[1] else ()
    keys = {key: value for key, value in place.value.items() if key in shared and key not in own}
    keys["options"] = {k: v for k, v in place.value.items() if k != "type" and k not in keys}
    options = parse(replace(place, value=keys | {"call": factory}), PluginClassSimulator.Options)
    return SimulatorSpec(factory, options, "process") if options else None


def with_decided_paths(
    simulator: Setting[SimulatorSpec | None], decisions: Place
) -> Setting[SimulatorSpec | None]:
    """Tell a model that takes any path which ones the decisions set, in their order."""
    spec = simulator.meaning
    takes_any = spec and spec.isolation == "own" and isinstance(spec.options, OpenOptions)
    if not takes_any or "paths" in simulator.written:
        return simulator
    paths: list[Any] = []
    for name, entry in decisions.entries().items():
        sets = entry.at("sets").value or name
        paths += sets if isinstance(sets, list) else [sets]
    plain = [path for path in paths if isinstance(path, str) and not {"*", "?", "["} & set(path)]
    return simulator.rewritten(simulator.written | {"paths": plain})


def runs_code(study: Mapping[str, Any]) -> bool:
    """Whether a study's simulator is someone else's code. Its name decides, before any import."""
    ours = [installed_parts("simulators")[name].value for name in _BUILT_IN]
    return study["simulator"].get("type") not in (*_BUILT_IN, *ours)
