"""Reading a study's simulator, and what a study and a plugged-in model tell each other."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from forebay.framework.contracts.simulator import Description
from forebay.framework.evaluation.hooks import checked_description
from forebay.framework.evaluation.scoring import Scorer
from forebay.framework.files.documents import Document, Place
from forebay.framework.files.options import parse
from forebay.framework.plugins import find_part, instantiate
from forebay.simulators.basin.simulator import BasinSimulator
from forebay.simulators.external.in_process import InProcessSimulator
from forebay.simulators.external.options import ProcessOptions
from forebay.simulators.external.process_simulator import ProcessSimulator
from forebay.simulators.external.python import PluggedSimulator

_OF_A_BASIN = ("network", "horizon", "planning")
_TAKE_ANY_PATH = ("python", "command", "stream")


def read_simulator(place: Place) -> Any | None:
    """Someone else's class is built in worker processes, and takes the couplings' options too."""
    shared = tuple(ProcessOptions.model_fields)
    kind = place.at("type").value
    is_object = not isinstance(kind, str | type)
    if not (
        found := find_part(place, "simulators", () if is_object or kind in _OF_A_BASIN else shared)
    ):
        return None
    part, options = found
    with place.collecting():
        if is_object:
            return (
                part
                if isinstance(part, BasinSimulator | ProcessSimulator)
                else InProcessSimulator(part, False)
            )
        if not isinstance(part, type):
            return InProcessSimulator(part, False)
        if issubclass(part, BasinSimulator | ProcessSimulator):
            return instantiate(part, options)
        own = type(options).model_fields if options else ()
        keys = {
            key: value for key, value in place.value.items() if key in shared and key not in own
        }
        keys["options"] = {k: v for k, v in place.value.items() if k != "type" and k not in keys}
        hosting = parse(replace(place, value=keys | {"call": part}), PluggedSimulator.Options)
        return hosting and PluggedSimulator(hosting)
    return None


def runs_code(document: Document) -> bool:
    return document.root().at("simulator", "type").value not in _OF_A_BASIN


def with_paths(document: Document) -> Document:
    """Tell a model that takes any path which ones the decisions set, in their order."""
    root = document.root()
    simulator = root.at("simulator")
    if simulator.at("type").value not in _TAKE_ANY_PATH or "paths" in simulator.value:
        return document
    paths: list[Any] = []
    for name, entry in root.at("decisions").entries().items():
        sets = entry.at("sets").value or name
        paths += sets if isinstance(sets, list) else [sets]
    plain = [path for path in paths if isinstance(path, str) and not {"*", "?", "["} & set(path)]
    return replace(
        document, data={**document.data, "simulator": {**simulator.value, "paths": plain}}
    )


def with_its_own(root: Place, description: Description) -> Place:
    """Give a study with no decisions, or no objectives, those that its model has."""
    document = root.document
    for key, own in (("decisions", description.decisions), ("objectives", description.objectives)):
        if own and root.at(key).value is None:
            document = document.with_value((key,), own, (f"the model's own {key}",))
    return replace(root, document=document, value=document.data)


def scorer_in(
    study: Document,
    scenarios: Any,
    objectives: Any,
    constraints: Any,
    divisible: bool,
    folder: Path,
) -> Scorer:
    """As a worker of a cluster builds it, where the model's files are."""
    root = replace(study, folder=folder).root()
    simulator: Any = read_simulator(root.at("simulator"))
    root.raise_faults()
    if "set_goals" in simulator.describe().capabilities.hooks:
        simulator.set_goals(objectives, constraints)
    return Scorer(
        simulator, checked_description(simulator), scenarios, objectives, constraints, divisible
    )
