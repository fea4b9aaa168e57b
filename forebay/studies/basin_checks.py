"""What must hold between a study's decisions and goals, and its basin."""

from collections.abc import Collection, Sequence

from forebay.framework.evaluation.binding import split_output
from forebay.framework.evaluation.decisions import Decisions
from forebay.framework.evaluation.goals import Constraint, Objective
from forebay.framework.expressions.terms import outputs_used
from forebay.framework.files.documents import Place
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.running.description import members
from forebay.simulators.basin.running.formulas import circular_formulas
from forebay.simulators.horizon.options import FIXING_PATHS, is_operating_value
from forebay.studies.decisions import extreme_candidates

Goal = Objective | Constraint

_IGNORED_BY = {"network": (".carry_over", ".price", "salinity"), "planning": (".top", ".release")}


def check_against_basin(
    root: Place, model: BasinModel, decisions: Decisions, goals: Sequence[Goal]
) -> None:
    setters = {path: root.at("decisions", d.name) for d in decisions.each for path in d.inputs}
    for goal in goals:
        _check_readings(root, model, goal, setters)
    if not setters or root.faults:
        return
    values = decisions.decode(decisions.repair(extreme_candidates(decisions.space)))
    for path, problem, remedy in circular_formulas(model, values):
        setters.get(path, root.at("decisions")).fault(problem, remedy)
    if any(path.endswith(FIXING_PATHS) for path in model.kinds):
        for path in filter(is_operating_value, setters):
            problem = f'the horizon simulator ignores "{path}"'
            setters[path].warn(problem, "Search it in the network simulator.")
    kind = root.at("simulator", "type").value
    for path in setters:
        if path.endswith(_IGNORED_BY.get(kind, ()) if isinstance(kind, str) else ()):
            other = "planning" if kind == "network" else "network"
            setters[path].warn(
                f'the {kind} simulator ignores "{path}"', f"Search it in the {other} simulator."
            )
    for name, reservoir in model.reservoirs.items():
        resized = [path for path in (f"{name}.capacity", f"{name}.dead") if path in setters]
        if (
            resized
            and isinstance(rule := values.get(f"{name}.release"), dict)
            and "formula" in rule
        ):
            problem = f"this rule scales storage by the basin as written, though {resized[0]} moves"
            remedy = "Write the basin at its largest, or give ranges: inputs: {storage: [0, 900]}."
            setters[f"{name}.release"].warn(problem, remedy)
        if f"{name}.release" in setters and not reservoir.spill_to:
            problem = f'the links of "{name}" will carry no more than this, so a flood will fail'
            setters[f"{name}.release"].warn(problem, 'Give the reservoir "spill_to".')
    for decision in decisions.each:
        for path in decision.inputs:
            several = len(decision.variables) > len(decision.inputs)
            if several and path.endswith(".initial"):
                setters[path].fault(f'"{path}" is one number', "Search it as a scalar.")


def _check_readings(root: Place, model: BasinModel, goal: Goal, decided: Collection[str]) -> None:
    place = (
        root.at("objectives", goal.name) if isinstance(goal, Objective) else root.at("constraints")
    )
    for kind, subject in map(split_output, outputs_used(goal.term)):
        if kind == "series":  # a column that only an expression uses must be whole too
            with place.collecting():
                model.reader.series.column(subject)
        if kind == "spill" and not any(
            model.reservoirs[name].spill_to for name in members(model, kind, subject)
        ):
            remedy = 'Give it "spill_to", or use flow() of the link that its surplus takes.'
            place.warn(f'the spill of "{subject}" is always 0', remedy)
        owner = subject.removesuffix(".release")
        if (
            kind == "value"
            and owner in model.reservoirs
            and subject not in (*model.values, *decided)
        ):
            place.warn(
                f'"{owner}" has no release of its own', f"For its outflow, use release({owner})."
            )
