"""From a study's document to its parts, with all of its faults reported together."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from forebay.framework.decisions import Decisions
from forebay.framework.documents import Document, Place, check_format
from forebay.framework.errors import Fault
from forebay.framework.expressions.binding import Scope, split_output
from forebay.framework.expressions.terms import readings
from forebay.framework.goals import Constraint, Objective
from forebay.framework.optimizer import Capabilities, Optimizer
from forebay.framework.options import Options, Text, Whole, salvage
from forebay.framework.plugins import build_part
from forebay.framework.scoring import Scorer
from forebay.simulators.basin.description import members
from forebay.simulators.basin.model import Model
from forebay.simulators.basin.simulator import BasinSimulator
from forebay.studies.decisions import read_decisions, varies
from forebay.studies.goals import read_constraints, read_objectives


class StudyFile(Options):
    format: Any = None
    name: Text | None = None
    simulator: dict[str, Any]
    decisions: dict[str, Any] | None = None
    objectives: dict[str, Any] | None = None
    constraints: list[Any] | None = None
    optimizer: Any = None
    budget: Annotated[Whole, Field(ge=1)] = 10_000
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1


@dataclass(frozen=True, eq=False)
class Plan:
    name: str
    document: Document
    scorer: Scorer
    model: Model | None  # if the simulator runs a basin
    decisions: Decisions
    optimizer: Optimizer
    budget: int
    seed: int
    warnings: tuple[Fault, ...]


def read_plan(document: Document) -> Plan:
    search = document.data.get("optimizer") or "ga"
    if not isinstance(search, dict):  # `optimizer: ga` is short for `{type: ga}`
        document = replace(document, data={**document.data, "optimizer": {"type": search}})
    root = document.root()
    check_format(root)
    top = salvage(root, StudyFile)
    simulator = (
        build_part(root.at("simulator"), "simulators") if top.simulator is not None else None
    )
    description = simulator.describe() if simulator is not None else None
    decisions = read_decisions(root.at("decisions"), description.inputs if description else None)
    scope = None
    if description is not None:
        scope = Scope(description, lambda path: varies(path, description.inputs, decisions))
    objectives = read_objectives(root.at("objectives"), scope)
    constraints = read_constraints(root.at("constraints"), scope)
    optimizer = build_part(root.at("optimizer"), "optimizers")
    model = simulator.model if isinstance(simulator, BasinSimulator) else None
    if model is not None:
        _check_readings(root, model, [*objectives, *constraints])
    root.raise_faults()
    assert simulator is not None and description is not None and optimizer is not None
    if model is not None:  # so that reading it again needs no file
        loaded = {**top.simulator, "basin": model.document}
        document = replace(document, data={**document.data, "simulator": loaded})
    doubts = [*model.warnings, *model.reader.series.warnings] if model else []
    return Plan(
        name=top.name or (model.name if model else Path(document.file).stem),
        document=document,
        scorer=Scorer(simulator, description.record, objectives, constraints),
        model=model,
        decisions=decisions,
        optimizer=optimizer,
        budget=top.budget,
        seed=top.seed,
        warnings=tuple(dict.fromkeys([*doubts, *root.warnings])),
    )


def _check_readings(root: Place, model: Model, goals: list[Objective | Constraint]) -> None:
    for goal in goals:
        place = (
            root.at("objectives", goal.name)
            if isinstance(goal, Objective)
            else root.at("constraints")
        )
        for kind, subject in map(split_output, readings(goal.term)):
            if kind == "series":  # a column that only an expression uses must be whole too
                with place.collecting():
                    model.reader.series.column(subject)
            if kind == "spill" and not any(
                model.reservoirs[name].spill_to for name in members(model, kind, subject)
            ):
                remedy = 'Give it "spill_to", or use flow() of the link that its surplus takes.'
                place.warn(f'the spill of "{subject}" is always 0', remedy)


def check_searchable(plan: Plan) -> None:
    """Refuse a study that has nothing to search, or that its optimizer cannot take."""
    root, space = plan.document.root(), plan.decisions.space
    if not len(space):
        root.at("decisions").fault(
            "there is nothing to search", "Give a study file that has decisions."
        )
    if not plan.scorer.objectives:
        root.at("objectives").fault("there is nothing to seek", "Add one: {cost: {minimize: ...}}.")
    able = getattr(plan.optimizer, "capabilities", Capabilities())
    place, other = root.at("optimizer", "type"), "or choose another optimizer."
    if (count := len(plan.scorer.objectives)) > 1 and not able.many_objectives:
        remedy = "Add them into one, or make the others constraints."
        place.fault(f"this optimizer takes one objective, and the study has {count}", remedy)
    if plan.scorer.constraints and not able.constraints:
        place.fault("this optimizer takes no constraints", f"Remove them, {other}")
    for kind in sorted({variable.kind for variable in space.variables} - set(able.variables)):
        place.fault(f"this optimizer takes no {kind} variables", f"Change those decisions, {other}")
    root.raise_faults()
