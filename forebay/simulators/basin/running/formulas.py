"""Checking formulas against a whole basin, and the outputs and ranges of what they see."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.values import Values
from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError, input_error
from forebay.framework.evaluation.binding import output_name
from forebay.framework.expressions.programs import Programs
from forebay.framework.expressions.syntax import parse_expression
from forebay.framework.expressions.writing import expression_text
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.formula_graph import FormulaGraph, brings_water
from forebay.simulators.basin.model.formula_inputs import (
    SIMULATED,
    FormulaInput,
    owner_of,
    window_inputs,
    with_window_inputs,
)
from forebay.simulators.basin.model.release_order import ReleaseOrder, Watcher
from forebay.simulators.basin.model.routes import upstream
from forebay.simulators.basin.model.windows import first_steps
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.basin.running.known_values import known_values

FORESIGHT_ATTRIBUTE = "formulas_with_foresight"  # of a result


def resolve_formula_inputs(programs: Programs, path: str, model: BasinModel) -> list[FormulaInput]:
    """Return the input that each leaf of the formula at a path refers to. Raises InputError."""
    return FormulaGraph.resolve(model, path, programs.leaves)


def seen_output(path: str, expression: str) -> str:
    """Name the output that gives an expression in each step, as a formula at this path sees it."""
    return output_name("seen", f"{path}: {expression}")


def read_seen(subject: str, model: BasinModel) -> tuple[str, Programs]:
    """Split the subject of such an output into its path and its expression."""
    path = max((x for x in model.kinds if subject.startswith(f"{x}: ")), key=len)
    return path, Programs.of([parse_expression(subject[len(path) + 2 :])])


def leaf_outputs(path: str, programs: Programs) -> list[str]:
    """Name an output for each leaf of a formula, which the network simulator can give."""
    return [seen_output(path, expression_text(leaf)) for leaf in programs.leaves]


def is_read_by_the_engine(quantity: FormulaInput, inputs: Inputs) -> bool:
    """Return whether a release's formula gets this input with no other work before the step."""
    if quantity.kind == "release" and quantity.back:
        return not any(inputs.has(f"{name}.initial_release") for name in quantity.members)
    return quantity.kind in SIMULATED


def release_order_of(inputs: Inputs, seen: Collection[str] = ()) -> ReleaseOrder | None:
    """Order a batch's releases, or return None if no formula needs that. Raises InputError.

    Args:
        seen: The subjects of the outputs `seen` that are asked for.
    """
    model, graph = inputs.model, inputs.graph
    if not (inputs.formulas or graph.stepwise or model.limits or seen):
        return None
    own = {name: graph.inputs[f"{name}.release"] for name in inputs.formulas}
    direct = {
        name: [x if is_read_by_the_engine(x, inputs) else x._replace(kind="") for x in quantities]
        for name, quantities in own.items()
    }
    with_release = [name for name in model.reservoirs if inputs.has(f"{name}.release")]
    return ReleaseOrder(model, with_release, direct, list(_watchers(inputs, seen)))


def _watchers(inputs: Inputs, seen: Collection[str]) -> Iterator[Watcher]:
    model, graph = inputs.model, inputs.graph
    for path, quantities in graph.inputs.items():
        if path.endswith(".release"):
            quantities = [x for x in quantities if not is_read_by_the_engine(x, inputs)]
        if not brings_water(model, path):
            yield Watcher(path, _nodes_changed_by(path, model), _gauges(quantities, inputs))
    for subject in seen:
        path, programs = read_seen(subject, model)
        yield Watcher(subject, (), _gauges(resolve_formula_inputs(programs, path, model), inputs))


def _gauges(quantities: Sequence[FormulaInput], inputs: Inputs) -> list[FormulaInput]:
    """List the releases and total inflows that something waits for, one reservoir at a time."""
    each_alone = (
        each._replace(members=(name,))
        for each in inputs.graph.awaited(quantities)
        if each.kind in SIMULATED
        for name in each.members
    )
    return [each for each in each_alone if is_read_by_the_engine(each, inputs)]


def _nodes_changed_by(path: str, model: BasinModel) -> list[str]:
    """List the nodes from which a value or a limit could make more or less water leave."""
    parts = [name for limit in model.limits if limit.label == path for _, name in limit.terms]
    found = []
    for name in parts or [owner_of(path)]:
        ways = [x for x in model.links.values() if name in (x.name, x.target)]
        found += [name] if name in model.reservoirs else [link.origin for link in ways]
    return found


def formula_faults(model: BasinModel, values: Values) -> tuple[Fault, ...]:
    """Find what keeps the formulas from being ordered. Each fault's key is a path or a label."""
    try:
        release_order_of(Inputs(model, values, ScenarioSet()))
    except InputError as error:
        return error.faults
    return ()


def formula_input_range(model: BasinModel, path: str, leaf: str) -> tuple[float, float]:
    """Return the range by which a rule at a path scales one of its inputs. Raises InputError."""
    (quantity,) = resolve_formula_inputs(Programs.of([parse_expression(leaf)]), path, model)
    return _range_of(quantity._replace(back=0), Inputs(model, {}, ScenarioSet()), leaf)


def _range_of(quantity: FormulaInput, inputs: Inputs, leaf: str) -> tuple[float, float]:
    model, kind, names = inputs.model, quantity.kind, quantity.members

    def total(key: str) -> Floats:
        return sum((inputs.by_step(f"{name}.{key}") for name in names), start=np.zeros(1))

    if inputs.graph.is_known(quantity):
        numbers = known_values(quantity, inputs).data
        if not np.isfinite(numbers).all():
            problem = f'"{names[0]}" has no limit, so a rule cannot scale it'
            raise input_error(
                problem, "Give that path a value in the basin.", code=Code.MISSING_KEY
            )
        return 0.0 if kind in ("inflow", "required") else float(numbers.min()), float(numbers.max())
    if kind in ("storage", "level"):
        ends = np.array([total("dead").min(), total("capacity").max()])
        curve = model.reservoirs[names[0]].level if kind == "level" else None
        low, high = (curve.at(ends) if curve else ends).tolist()
        return low, high
    if kind == "stage":
        return 0.0, float(len(model.triggers[names[0]].stages))
    if kind in ("supply", "allowed", "shortage"):
        return _range_of(FormulaInput("required", names), inputs, leaf)
    if kind in ("total_inflow", "release", "spill", "flow"):
        return 0.0, _most_flow(quantity, inputs, leaf)
    if quantity.window and len(Programs.of([quantity.window.summed]).ops[0]) == 1:
        low, high = _range_of(window_inputs(quantity, model)[0]._replace(back=0), inputs, leaf)
        firsts = first_steps(quantity.window.length, model.timeline, model.year_starts)
        steps = 1 if kind == "past_mean" else int((np.arange(len(firsts)) - firsts).max())
        return (low if kind == "past_mean" else min(low, 0.0)) * steps, high * steps
    problem = f"the range of {leaf} is not known until the run, so a rule cannot scale it"
    remedy = f'Give its range, as in inputs: {{"{leaf}": [0, 100]}}.'
    raise input_error(problem, remedy, code=Code.MISSING_KEY)


def _most_flow(quantity: FormulaInput, inputs: Inputs, leaf: str) -> float:
    """Give the capacity of the links that carry a flow, or else the most inflow from above."""
    model, names = inputs.model, quantity.members
    links = [x for x, link in model.links.items() if link.origin in names or x in names]
    paths = [f"{name}.capacity" for name in links]
    if quantity.kind in ("release", "flow") and inputs.graph.stepwise.isdisjoint(paths):
        capacity = sum(float(inputs(path).data.max()) for path in paths)
        if capacity < np.inf:
            return capacity
    above = [model.links[name].origin for name in names] if quantity.kind == "flow" else names
    return _range_of(FormulaInput("inflow", tuple(upstream(model, above))), inputs, leaf)[1]


def paths_with_foresight(inputs: Inputs) -> list[str]:
    """List the formulas that look at a later step."""
    return [
        path
        for path, quantities in inputs.graph.inputs.items()
        if any(x.back < 0 for each in quantities for x in with_window_inputs(each, inputs.model))
    ]
