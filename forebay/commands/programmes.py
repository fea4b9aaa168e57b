"""A problem as the inputs of one programme over the whole horizon, for bounds and for sizing."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.values import Batch, Values, batch_of_one
from forebay.framework.error_codes import Code
from forebay.framework.errors import errors_at, input_error
from forebay.framework.evaluation.binding import output_name
from forebay.framework.evaluation.decisions import Decisions
from forebay.simulators.basin.model.basin_model import BasinModel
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
    return ProgrammeInputs(
        Inputs(model, batch_of_one(design_values(problem)), problem.scorer.scenarios),
        problem.goals.objectives,
        programme_constraints(problem.goals.constraints),
        problem.free,
        sinks=not problem.has_foresight,
    )


def design_values(problem: Problem) -> dict[str, Any]:
    read = problem.goals.outputs_used
    return {path: value for path, value in problem.values.items() if _limits_flows(path, read)}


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
        for path in (path for path in decision.inputs if _limits_flows(path, read)):
            with errors_at("decisions", decision.name):
                decided[path] = _range_of(corners, path, values[path])
            is_one_number = len(decision.variables) == len(decision.inputs) == 1
            exact &= is_one_number and decision.variables[0].kind == "real"
            exact &= not path.endswith((".dead", ".release"))
            owner, unit = path.partition(".")[0], corners.unit_of(path, 0)
            is_a_share = unit is not None and unit.dimension == "share"
            exact &= not (is_a_share and f"{owner}.capacity" in values)
    free, sinks = {**inputs.free, **decided}, inputs.sinks or bool(decided)
    return replace(inputs, free=free, relaxed=True, for_a_bound=True, sinks=sinks), exact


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
    is_a_rule = isinstance(batch, Mapping) and "formula" in batch
    if is_a_rule or path.removesuffix(".release") in corners.formulas:
        return _range_of_a_rule(corners.model, path)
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


def _range_of_a_rule(model: BasinModel, path: str) -> FreeValue:
    """A rule may give any value in any step, whatever it gives at its variables' corners."""
    owner, _, key = path.rpartition(".")
    limits_a_flow = key == "capacity" and owner not in model.reservoirs and "." not in owner
    if not limits_a_flow and key not in ("release", "min_release", "max_release"):
        raise input_error(
            f'a rule sets "{path}", and a programme cannot tell what values the rule may give it',
            "For a bound, give that path a fixed value, or decide it by a schedule.",
            code=Code.NOT_LINEAR,
        )
    return FreeValue(np.zeros(1), np.full(1, np.inf), each_step=True)
