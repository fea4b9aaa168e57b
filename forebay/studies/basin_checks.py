"""What must hold between a study's decisions and goals, and its basin."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.values import Batch, Values, matching_paths
from forebay.framework.error_codes import Code
from forebay.framework.evaluation.binding import split_output
from forebay.framework.evaluation.decisions import Decisions
from forebay.framework.evaluation.goals import Constraint, Objective
from forebay.framework.expressions.terms import outputs_used
from forebay.framework.files.documents import Place
from forebay.scenarios.ensembles.ensemble import Ensemble
from forebay.simulators.basin.columns import column_in, inflow_paths
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.stand_ins import check_one_meaning
from forebay.simulators.basin.running.description import output_members
from forebay.simulators.basin.running.formulas import formula_faults
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.basin.simulator import BasinSimulator
from forebay.simulators.horizon.unknown_values import refuse_stepwise, used_paths
from forebay.simulators.network.simulator import NetworkSimulator
from forebay.studies.decisions import extreme_candidates, extreme_values
from forebay.studies.factors import OtherValues
from forebay.studies.goals import Goals
from forebay.studies.scenarios import StudyScenarios
from forebay.studies.spec import StudySpec

Goal = Objective | Constraint


def check_against_basin(
    spec: StudySpec,
    log: Place,
    simulator: BasinSimulator,
    decisions: Decisions,
    goals: Goals,
    scenarios: StudyScenarios,
) -> None:
    model, place = simulator.model, spec.decisions.place(log)
    setters = {path: place.at(each.name) for each in decisions.each for path in each.inputs}
    given = {*setters, *(path for each in spec.found for path in each)}
    for objective in goals.objectives:
        _check_outputs(spec.objectives.place(log).at(objective.name), model, objective, given)
    for constraint in goals.constraints:
        _check_outputs(spec.constraints.place(log), model, constraint, given)
    for carry_over in carry_over_places(model) if simulator.allocates_each_step else ():
        replace(carry_over, warnings=log.warnings).warn(
            "a simulator that allocates step by step ignores carry_over",
            "Use the planning simulator, or guard that storage with a zone.",
            code=Code.NO_EFFECT,
        )
    varied = (path for each in scenarios.targets.values() for path in each.paths)
    _warn_of_free_shares(spec.simulator.place(log), simulator, {*given, *varied, *simulator.free})
    if not setters and model.with_formulas:
        _check_programme_knows(log, simulator, {}, goals, given)
    for decision in decisions.each:
        if not decision.inputs.keys().isdisjoint(model.parameters):
            with place.at(decision.name).collecting():
                for path, value in extreme_values(decision):
                    check_one_meaning(model, path, [value])
    if not setters or log.faults:
        return
    values = decisions.decode(decisions.repair(extreme_candidates(decisions.space)))
    for fault in formula_faults(model, values):
        setters.get(str(fault.key[0]), place).fault(fault.problem, fault.remedy, code=fault.code)
    _check_programme_knows(log, simulator, values, goals, given - setters.keys())
    for path in setters:
        warn_if_ignored(setters[path], path, simulator)
    for name in model.reservoirs:
        if f"{name}.release" in setters:
            _check_decided_release(model, name, setters, values[f"{name}.release"])
    for decision in decisions.each:
        for path in decision.inputs:
            if len(decision.variables) > len(decision.inputs) and path.endswith(".initial"):
                problem, remedy = f'"{path}" is one number', "Search it as a scalar."
                setters[path].fault(problem, remedy, code=Code.UNSUITABLE_DECISION)


def _check_programme_knows(
    log: Place, simulator: BasinSimulator, decided: Values, goals: Goals, replaced: Collection[str]
) -> None:
    """Refuse what depends on the run, if a goal reads it or any option of a decision brings it."""
    if simulator.allocates_each_step or log.faults:
        return
    with log.collecting():
        inputs = Inputs(simulator.model, decided, ScenarioSet())
        read = {name for kind, name in map(split_output, goals.outputs_used) if kind == "value"}
        needed = inputs.affected.intersection(used_paths(simulator.model, simulator.ignored_paths))
        needed |= {path for path in read if not path.endswith(".release")}
        refuse_stepwise(inputs, needed.difference(replaced))


def warn_if_ignored(place: Place, path: str, simulator: BasinSimulator) -> None:
    if path.endswith(simulator.ignored_paths):
        other = "planning" if path.endswith(NetworkSimulator.ignored_paths) else "network"
        problem = f'this simulator ignores "{path}"'
        place.warn(problem, f"The {other} simulator makes use of it.", code=Code.NO_EFFECT)


def warn_of_inflows_from_the_record(
    place: Place, ensemble: Ensemble, model: BasinModel, others: OtherValues
) -> None:
    """Scenarios are made for the inflows as written, and a decision may choose another column."""
    kept = (ensemble.written or {}).get("from_record") or ()
    inflows = {
        x for path in inflow_paths(model) for x in (path, *model.reader.parameters_behind(path))
    }
    for path, values in others.items() if ensemble.series else ():
        columns = {column_in(model, value) for value in values if path in inflows}
        for column in sorted(filter(None, columns - {*ensemble.series, *kept})):
            place.warn(
                f'"{path}" may read "{column}", which keeps the record\'s values in every scenario',
                "Add that series to the scenarios.",
                code=Code.ASSUMPTION,
            )


def _warn_of_free_shares(place: Place, simulator: BasinSimulator, changed: Collection[str]) -> None:
    for pattern, ends in place.at("free").entries().items():
        owners = (path.partition(".")[0] for path in matching_paths(pattern, simulator.free))
        resized = [
            x for x in owners if f"{x}.capacity" in changed and x in simulator.model.reservoirs
        ]
        if resized and "%" in str(ends.value):
            ends.warn(
                f'these percentages are of the capacity of "{resized[0]}" as it is written, '
                "although that capacity changes",
                "Give the bounds as volumes.",
                code=Code.ASSUMPTION,
            )


def carry_over_places(model: BasinModel) -> list[Place]:
    """Give the places of the carry-over targets that are not 0."""
    return [
        model.places[path]
        for path, value in model.values.items()
        if path.endswith(".carry_over") and value.written != 0
    ]


def _check_decided_release(
    model: BasinModel, name: str, setters: Mapping[str, Place], rule: Batch
) -> None:
    place = setters[f"{name}.release"]
    resized = [path for path in (f"{name}.capacity", f"{name}.dead") if path in setters]
    if resized and isinstance(rule, dict) and "formula" in rule:
        place.warn(
            f"this rule scales storage by the basin as written, though {resized[0]} moves",
            "Write the basin at its largest, or give ranges: inputs: {storage: [0, 900]}.",
            code=Code.SUSPICIOUS_VALUE,
        )
    if not model.reservoirs[name].spill_to:
        place.warn(
            f'the links of "{name}" will carry no more than this release, so a flood will fail',
            'Give the reservoir "spill_to".',
            code=Code.NO_OUTLET,
        )


def _check_outputs(place: Place, model: BasinModel, goal: Goal, given: Collection[str]) -> None:
    for kind, subject in map(split_output, outputs_used(goal.term)):
        if kind == "series":  # a column that only an expression uses must be whole too
            with place.collecting():
                model.reader.series.column(subject)
        if kind == "spill" and not any(
            model.reservoirs[name].spill_to for name in output_members(model, kind, subject)
        ):
            remedy = 'Give it "spill_to", or use flow() of the link that its surplus takes.'
            place.warn(f'the spill of "{subject}" is always 0', remedy, code=Code.NO_EFFECT)
        owner = subject.removesuffix(".release")
        if kind == "value" and owner in model.reservoirs and subject not in (*model.values, *given):
            place.warn(
                f'"{owner}" has no release of its own',
                f"For its outflow, use release({owner}).",
                code=Code.SUSPICIOUS_VALUE,
            )
