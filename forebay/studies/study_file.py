"""The keys of a study file, and the reader of each."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from forebay.framework.contracts.values import is_number
from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError
from forebay.framework.files.documents import FORMAT, Document, Place, check_format
from forebay.framework.files.options import Options, Text, Whole, parse, parse_partial
from forebay.simulators.basin.reading.overrides import with_overrides
from forebay.studies.decisions import read_decisions
from forebay.studies.ensembles import ScenarioSpec, read_scenario_set
from forebay.studies.goals import read_constraints, read_objectives
from forebay.studies.search_settings import read_optimizer, read_stop
from forebay.studies.setting import Setting
from forebay.studies.simulators import read_simulator, with_decided_paths
from forebay.studies.spec import StudySpec


def _flag_or_budget(value: Any) -> Any:
    if isinstance(value, bool) or (is_number(value) and value >= 1 and value % 1 == 0):
        return value if isinstance(value, bool) else int(value)
    raise ValueError("true, false, or a number of evaluations")


class StudyFile(Options):
    format: Any = None
    name: Text | None = None
    simulator: dict[str, Any]
    decisions: dict[str, Any] | None = None
    objectives: dict[str, Any] | None = None
    constraints: list[Any] | None = None
    scenarios: dict[str, Any] | None = None
    optimizer: Any = None
    budget: Annotated[Whole, Field(ge=1)] = 10_000
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    stop: dict[str, Any] | None = None
    start_from: Any = None
    polish: Annotated[Any, AfterValidator(_flag_or_budget)] = False


class _ScenarioSets(Options):
    train: Any = None
    test: Any = None


def read_study(document: Document) -> StudySpec:
    """Split a study's document into its settings. This alone reads a study's YAML."""
    root = document.root()
    check_format(root)
    keys = {key: x for key, x in root.value.items() if key not in StudyFile.model_fields}
    if "simulator" in root.value:
        keys["simulator"] = {}
    parse_partial(replace(root, value=keys), StudyFile)  # finds unknown keys, and no simulator
    settings = replace(document, faults=(), warnings=())

    def setting(name: str, reader: Callable[[Place], Any] | None = None) -> Setting[Any]:
        return Setting(settings, (name,), partial(_read_key, reader))

    return StudySpec(
        file=document.file,
        folder=document.folder,
        faults=tuple(root.faults),
        notices=tuple(root.warnings),
        name=setting("name"),
        simulator=with_decided_paths(setting("simulator", read_simulator), root.at("decisions")),
        decisions=setting("decisions", read_decisions),
        objectives=setting("objectives", read_objectives),
        constraints=setting("constraints", read_constraints),
        train=Setting(settings, ("scenarios", "train"), _read_training_set),
        test=Setting(settings, ("scenarios", "test"), read_scenario_set),
        optimizer=setting("optimizer", read_optimizer),
        budget=setting("budget"),
        seed=setting("seed"),
        stop=setting("stop", read_stop),
        start_from=setting("start_from"),
        polish=setting("polish"),
    )


def _read_key(reader: Callable[[Place], Any] | None, place: Place) -> Any:
    """Check the type of one key's value, or take its default, and then read what is inside it."""
    name, data = str(place.key[0]), place.document.data
    alone: dict[str, Any] = {"simulator": {}} | ({name: data[name]} if name in data else {})
    value = getattr(parse_partial(replace(place, key=(), value=alone), StudyFile), name)
    return (
        value if reader is None else reader(replace(place, value=value if name in data else None))
    )


def _read_training_set(place: Place) -> ScenarioSpec | None:
    sets = replace(place, key=(), value=place.document.data).at("scenarios")
    if _read_key(None, sets) is None:
        return None
    if "type" in sets.value:
        sets.fault(
            "the study does not say what these scenarios are for",
            "Put them under train: or test:.",
            code=Code.MISSING_KEY,
        )
        return None
    return read_scenario_set(place) if parse(sets, _ScenarioSets) else None


def study_of_basin(basin: Document, changes: Mapping[str, Any]) -> StudySpec:
    """Give a basin the simulator that it needs, once the caller's changes are made to it."""
    changed = basin
    with suppress(InputError):  # which is reported when the changes are applied in earnest
        changed = with_overrides(basin, changes) if changes else basin
    nodes = changed.root().at("nodes").entries().values()
    is_a_plan = any(node.at("type").value in ("district", "aquifer") for node in nodes)
    carried = [node.at("carry_over") for node in nodes if node.at("carry_over").value is not None]
    simulator = {"type": "planning" if is_a_plan or carried else "network", "basin": basin}
    spec = read_study(
        Document({"format": FORMAT, "simulator": simulator}, basin.file, basin.folder)
    )
    if is_a_plan or not carried:
        return spec
    return spec.with_notice(
        changed.locate(
            carried[0].key,
            "because of this key the basin runs in the planning simulator, which solves a year at "
            "a time and ignores zones and release rules",
            "To allocate step by step instead, remove carry_over.",
            code=Code.PLANNING_CHOSEN,
        )
    )
