"""A problem as the inputs of one programme over the whole horizon, for bounds and for sizing."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from forebay.commands.stages_in_programmes import cut_paths, outputs_of_the_plan
from forebay.framework.arrays import Floats
from forebay.framework.contracts.values import Batch, Values, batch_of_one
from forebay.framework.error_codes import Code
from forebay.framework.errors import errors_at, input_error
from forebay.framework.evaluation.binding import output_name
from forebay.framework.evaluation.decisions import Decisions
from forebay.simulators.basin.model.free_values import FreeValue
from forebay.simulators.basin.running.description import describe
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.horizon.horizon_programme import ProgrammeInputs
from forebay.simulators.horizon.options import FIXING_PATHS, is_operating_value
from forebay.simulators.horizon.simulator import programme_constraints
from forebay.studies.decisions import extreme_candidates
from forebay.studies.problem import Problem


def needs_planning(problem: Problem) -> bool:
    """Whether it has parts or goals that only the year-by-year simulator knows."""
    simulator = problem.basin_simulator
    if simulator is None or not simulator.supports_districts:
        return False
    model = simulator.model
    unknown = problem.goals.outputs_used - describe(model).outputs.keys()
    return bool(model.districts or model.aquifers or unknown)


def programme_inputs(problem: Problem) -> ProgrammeInputs:
    """Keep the problem's scenarios, goals and design, and forget how the basin is operated."""
    if (model := problem.model) is None:
        raise input_error(
            "only a basin's study has a bound",
            "Use a network or horizon simulator.",
            "simulator",
            code=Code.UNSUITABLE_SIMULATOR,
        )
    if needs_planning(problem):
        raise input_error(
            "this study cannot be written as one programme",
            "Leave out districts, aquifers and the goals that only planning has.",
            "simulator",
            code=Code.UNSUITABLE_SIMULATOR,
        )
    inputs = Inputs(model, batch_of_one(design_values(problem)), problem.scorer.scenarios)
    of_stages = [x.text for x in problem.goals.constraints if outputs_of_the_plan(x, inputs)]
    return ProgrammeInputs(
        inputs,
        problem.goals.objectives,
        programme_constraints(problem.goals.constraints),
        problem.free,
        sinks=not problem.has_foresight,
        left_out=[*cut_paths(model), *of_stages],
    )


def design_values(problem: Problem) -> dict[str, Any]:
    read = problem.goals.outputs_used
    assert problem.model is not None
    graph = Inputs(problem.model, batch_of_one(problem.values), problem.scorer.scenarios).graph
    return {
        path: value
        for path, value in problem.values.items()
        if any(_limits_flows(each, read) for each in graph.affected_by([path]))
    }


def decisions_only_steer(problem: Problem) -> bool:
    """Whether nothing that the decisions set matters where every flow is free."""
    model, read = problem.model, problem.goals.outputs_used
    if model is None:
        return False
    affected = Inputs(
        model, _corner_values(problem.decisions, {}), problem.scorer.scenarios
    ).affected
    return all(
        output_name("value", path) not in read
        if path in model.parameters
        else is_operating_value(path) or path.endswith(FIXING_PATHS)
        for path in affected
    )


def _limits_flows(path: str, read_by_goals: Collection[str]) -> bool:
    """Whether a value still matters where every flow is free."""
    steers = is_operating_value(path) or path.endswith(FIXING_PATHS)
    return not steers or output_name("value", path) in read_by_goals


def with_decisions_free(inputs: ProgrammeInputs, problem: Problem) -> tuple[ProgrammeInputs, bool]:
    """Free whatever a decision could change, and say whether the decisions can reach all of it."""
    values = _corner_values(problem.decisions, inputs.free)
    # The programme itself applies the scenarios' factors to a free value.
    corners = Inputs(inputs.inputs.model, values, replace(inputs.inputs.scenarios, scales={}))
    decided, exact, read = {}, True, problem.goals.outputs_used
    for decision in problem.decisions.each:
        for path in (path for path in decision.inputs if _is_freed(path, corners, read)):
            with errors_at("decisions", decision.name):
                decided[path] = _range_of(corners, path, values[path])
            is_one_number = len(decision.variables) == len(decision.inputs) == 1
            exact &= is_one_number and decision.variables[0].kind == "real"
            exact &= not path.endswith((".dead", ".release"))
            owner, unit = path.partition(".")[0], corners.unit_of(path, 0)
            is_a_share = unit is not None and unit.dimension == "share"
            exact &= not (is_a_share and f"{owner}.capacity" in values)
    for path, parameter in _stood_for(problem, corners, values).items():
        if _limits_flows(path, read) and not path.endswith(".min_release"):
            with errors_at("decisions"):
                decided[path] = _range_of(corners, path, values[parameter])
            exact = False  # each such path is chosen by itself
    free, sinks = {**inputs.free, **decided}, inputs.sinks or bool(decided)
    # A formula need not be at its extremes at the corners, so no range is taken from them.
    paths = {path for decision in problem.decisions.each for path in decision.inputs}
    undecided = (paths | (corners.graph.affected_by(paths) & corners.programs.keys())) - free.keys()
    relaxed = replace(inputs, free=free, undecided=undecided, relaxed=True, for_a_bound=True)
    return replace(relaxed, sinks=sinks), exact


def _stood_for(problem: Problem, corners: Inputs, values: Values) -> dict[str, str]:
    """Give the paths that simply equal a decided parameter, and so have the same range."""
    model, scenarios = corners.model, problem.scorer.scenarios
    taken = {*values, *problem.values, *problem.free, *scenarios.values, *model.parameters}
    plain = values.keys() - corners.programs.keys() - scenarios.scales.keys()
    return {
        path: str(model.values[path].parameter)
        for path in model.through_parameters
        if path not in taken and model.values[path].parameter in plain
        if not path.endswith((".dead", ".initial", ".top"))  # which may be shares of a capacity
    }


def _is_freed(path: str, corners: Inputs, read: Collection[str]) -> bool:
    """Whether a decided path becomes a column. A rule's numbers are not known, so it cannot."""
    model = corners.model
    if path in corners.programs and not path.endswith(".release"):
        return False
    if path in model.parameters or path.endswith(".min_release"):
        in_limits = any(each.label in corners.graph.affected_by([path]) for each in model.limits)
        return in_limits or output_name("value", path) in read
    return _limits_flows(path, read)


def _corner_values(decisions: Decisions, free: Mapping[str, FreeValue]) -> Values:
    """A percentage may be of a capacity that is free, so take each corner at both of its ends."""
    corners = _corner_candidates(decisions)
    ends = {
        path: np.repeat([each.low.min(), each.high.max()], len(corners))
        for path, each in free.items()
        if path.endswith(".capacity")
    }
    return {**ends, **decisions.decode(np.tile(corners, (2, 1)))}


def _corner_candidates(decisions: Decisions) -> Floats:
    """Put all variables at their ends together, unrepaired, and each decision's first one alone."""
    space, together = decisions.space, extreme_candidates(decisions.space)
    alone = np.tile((space.lower + space.upper) / 2, (2, 1))
    firsts = [columns.start for _, columns in decisions.slices]
    alone[:, firsts] = space.lower[firsts], space.upper[firsts]
    return np.vstack([together, space.snap(alone)])


def _range_of(corners: Inputs, path: str, batch: Batch) -> FreeValue:
    if path.removesuffix(".release") in corners.formulas:
        return FreeValue(np.zeros(1), np.full(1, np.inf), each_step=True)
    by_scenario = corners.by_step(path)
    if (by_scenario != by_scenario[:, :1]).any():
        raise input_error(
            f'this decision gives "{path}" a value that differs between the scenarios, and a '
            "programme can choose only one for all of them",
            "Bound one scenario at a time, or give the decision plain numbers.",
            code=Code.NOT_LINEAR,
        )
    rows = by_scenario[:, 0]
    numbers = batch.get("value") if isinstance(batch, Mapping) else batch
    if numbers is not None and numbers.ndim == 1 and numbers.dtype != object:
        return FreeValue.between(rows.min(axis=0), rows.max(axis=0))
    return FreeValue(np.array([rows.min()]), np.array([rows.max()]), each_step=rows.shape[1] > 1)
