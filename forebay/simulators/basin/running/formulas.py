"""Checking release formulas against a whole basin, and finding their inputs' values and ranges."""

from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.values import Values
from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError, input_error
from forebay.framework.expressions.functions import steps_back
from forebay.framework.expressions.programs import Programs
from forebay.framework.expressions.syntax import parse_expression
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.formula_inputs import FormulaInput, resolve_formula_input
from forebay.simulators.basin.model.profile import Cycle, Profile
from forebay.simulators.basin.model.release_order import ReleaseOrder
from forebay.simulators.basin.model.routes import upstream
from forebay.simulators.basin.running.inputs import Inputs


def resolve_formula_inputs(programs: Programs, owner: str, model: BasinModel) -> list[FormulaInput]:
    """Return the input that each leaf of a formula refers to. Raises InputError."""
    resolved = [resolve_formula_input(leaf, owner, model) for leaf in programs.leaves]
    for each in resolved:
        if each.kind == "series":
            model.reader.series.column(each.members[0])
    return resolved


def release_order_of(inputs: Inputs) -> ReleaseOrder | None:
    """Order a batch's releases, or return None if none is a formula. Raises InputError."""
    model = inputs.model
    formula_inputs = {
        name: resolve_formula_inputs(each, name, model) for name, each in inputs.formulas.items()
    }
    with_release = [name for name in model.reservoirs if inputs.has(f"{name}.release")]
    return ReleaseOrder(model, with_release, formula_inputs) if formula_inputs else None


def formula_faults(model: BasinModel, values: Values) -> tuple[Fault, ...]:
    """Find what keeps the release formulas from being ordered. Each fault's key is a path."""
    try:
        release_order_of(Inputs(model, values, ScenarioSet()))
    except InputError as error:
        return error.faults
    return ()


def known_values(quantity: FormulaInput, inputs: Inputs) -> Profile:
    """Return the values of a formula's input that does not depend on the simulation."""
    model = inputs.model
    numbers: Any
    if quantity.kind == "month":
        numbers = (inputs.months + 1.0)[None, None]
    elif quantity.kind == "series":
        numbers = model.reader.column(quantity.members[0], inputs.scenarios)
    elif quantity.kind == "required":
        numbers = inputs.required(list(quantity.members))
    else:
        paths = (
            each if quantity.kind == "value" else f"{each}.inflow" for each in quantity.members
        )
        numbers = sum(map(inputs.by_step, paths), start=np.zeros((1, 1, 1)))
    return Profile(steps_back(numbers, quantity.back), Cycle.STEP)


def formula_input_range(model: BasinModel, owner: str, leaf: str) -> tuple[float, float]:
    """Return the range by which a rule scales one of its inputs. Raises InputError."""
    (quantity,) = resolve_formula_inputs(Programs.of([parse_expression(leaf)]), owner, model)
    inputs = Inputs(model, {}, ScenarioSet())

    def total(key: str) -> Floats:
        return sum(
            (inputs.by_step(f"{name}.{key}") for name in quantity.members), start=np.zeros(1)
        )

    if quantity.kind == "storage":
        return float(total("dead").min()), float(total("capacity").max())
    if quantity.kind in ("total_inflow", "release"):
        natural = FormulaInput("inflow", tuple(upstream(model, quantity.members)))
        most = float(known_values(natural, inputs).data.max())
        outgoing = [name for name, link in model.links.items() if link.origin in quantity.members]
        link_capacity = sum(float(inputs(f"{name}.capacity").data.max()) for name in outgoing)
        return 0.0, link_capacity if quantity.kind == "release" and link_capacity < np.inf else most
    numbers = known_values(quantity._replace(back=0), inputs).data
    if not np.isfinite(numbers).all():
        raise input_error(
            f'"{quantity.members[0]}" has no limit, so a rule cannot scale it',
            "Give that path a value in the basin.",
            code=Code.MISSING_KEY,
        )
    lowest = 0.0 if quantity.kind in ("inflow", "required") else float(numbers.min())
    return lowest, float(numbers.max())
