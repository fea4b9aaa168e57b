"""From a study's document to its parts, with all of its faults reported together."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from forebay.framework.contracts.optimizer import Optimizer
from forebay.framework.contracts.values import is_number
from forebay.framework.errors import Fault
from forebay.framework.evaluation.binding import Scope
from forebay.framework.evaluation.decisions import Decisions
from forebay.framework.evaluation.hooks import checked_description
from forebay.framework.evaluation.scoring import Scorer
from forebay.framework.files.documents import Document, check_format
from forebay.framework.files.options import Options, Text, Whole, parse_partial
from forebay.framework.plugins import build_part
from forebay.framework.search.stopping import Stop
from forebay.optimizers.auto import Auto, Pick
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.simulator import BasinSimulator
from forebay.studies.basin_checks import check_against_basin
from forebay.studies.decisions import read_decisions, varies
from forebay.studies.goals import own_constraints, read_constraints, read_objectives
from forebay.studies.scenarios import Conditions, check_decisions, read_conditions
from forebay.studies.simulators import read_simulator, with_its_own, with_paths
from forebay.studies.stopping import read_stop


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


# A simulation needs none of these.
_SEARCH_KEYS = ("decisions", "optimizer", "stop", "start_from", "polish")


@dataclass(frozen=True, eq=False)
class Plan:
    name: str
    document: Document
    scorer: Scorer
    model: BasinModel | None  # if the simulator runs a basin: on the dates of its scenarios
    conditions: Conditions
    decisions: Decisions
    optimizer: Optimizer
    budget: int
    seed: int
    stop: Stop
    polish: int  # true, false, or its own budget
    warnings: tuple[Fault, ...]

    @property
    def search(self) -> Pick:
        """Which optimizer runs, once it has been started."""
        if not len(self.decisions.space):
            return Pick("its programme alone", {}, "")
        if isinstance(self.optimizer, Auto):
            return self.optimizer.picked
        options = dict(self.document.data["optimizer"])
        kind = options.pop("type")
        name = kind if isinstance(kind, str) else type(self.optimizer).__name__
        return Pick(name, options, "")


def without_search(document: Document) -> Document:
    """A study can be simulated whatever its search needs."""
    document = with_paths(document)
    kept = {key: value for key, value in document.data.items() if key not in _SEARCH_KEYS}
    if isinstance(kept.get("scenarios"), dict):
        kept["scenarios"] = {key: x for key, x in kept["scenarios"].items() if key != "test"}
    return replace(document, data=kept | {"decisions": {}})


def read_plan(document: Document, swept: bool = False) -> Plan:
    """If it is to be `swept`, its scorer holds only the first of its scenarios."""
    search = document.data.get("optimizer") or "auto"
    if not isinstance(search, dict):  # `optimizer: ga` is short for `{type: ga}`
        document = replace(document, data={**document.data, "optimizer": {"type": search}})
    root = with_paths(document).root()
    check_format(root)
    top = parse_partial(root, StudyFile)
    simulator = read_simulator(root.at("simulator")) if top.simulator is not None else None
    simulator, conditions = read_conditions(root, simulator)
    description = checked_description(simulator) if simulator is not None else None
    root = with_its_own(root, description) if description else root
    document = root.document
    decisions = read_decisions(root.at("decisions"), description)
    scope = None
    if description is not None:
        scope = Scope(description, lambda path: varies(path, description.inputs, decisions))
    objectives = read_objectives(root.at("objectives"), scope)
    constraints = read_constraints(root.at("constraints"), scope)
    if description is not None and scope is not None:
        constraints += own_constraints(description, scope)
    if description is not None and "set_goals" in description.capabilities.hooks:
        simulator.set_goals(objectives, constraints)
    optimizer = build_part(root.at("optimizer"), "optimizers")
    stop = read_stop(root.at("stop"))
    model = simulator.model if isinstance(simulator, BasinSimulator) else None
    if model is not None:
        check_against_basin(root, model, decisions, [*objectives, *constraints])
    if description is not None:
        check_decisions(root, conditions, decisions, description)
    root.raise_faults()
    assert description is not None and optimizer is not None
    # One programme spans all of its scenarios.
    divisible = conditions.train is not None and "set_goals" not in description.capabilities.hooks
    scenarios = conditions.scenarios(description, range(1) if swept and divisible else None)
    if "check" in description.capabilities.hooks:
        with root.collecting():
            lowest = decisions.repair(decisions.space.lower[None])
            simulator.check(decisions.decode(lowest), scenarios)
        root.raise_faults()
    record = conditions.record
    doubts = [*record.warnings, *record.reader.series.warnings] if record else []
    return Plan(
        name=top.name or (model.name if model else Path(document.file).stem),
        document=_loaded(document, conditions),
        scorer=Scorer(simulator, description, scenarios, objectives, constraints, divisible),
        model=model,
        conditions=conditions,
        decisions=decisions,
        optimizer=optimizer,
        budget=top.budget,
        seed=top.seed,
        stop=stop,
        polish=top.polish,
        warnings=tuple(dict.fromkeys([*doubts, *root.warnings])),
    )


def _loaded(document: Document, conditions: Conditions) -> Document:
    """So that reading it again needs no file, and generates nothing."""
    data = dict(document.data)
    if conditions.record is not None:
        data["simulator"] = {**data["simulator"], "basin": conditions.record.document}
    if conditions.written:
        data["scenarios"] = conditions.written
    return replace(document, data=data)
