"""Release formulas against a whole basin: their checks, what they are given, and its range."""

from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.values import Values
from forebay.framework.errors import InputError, input_error
from forebay.framework.expressions.functions import steps_back
from forebay.framework.expressions.programs import Programs
from forebay.framework.expressions.syntax import parse_expression
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.formula_inputs import Sight, sight
from forebay.simulators.basin.model.profile import Cycle, Profile
from forebay.simulators.basin.model.release_order import ReleaseOrder
from forebay.simulators.basin.model.routes import upstream
from forebay.simulators.basin.running.inputs import Inputs


def sights_of(programs: Programs, owner: str, model: BasinModel) -> list[Sight]:
    """One for each leaf. Raises InputError."""
    seen = [sight(leaf, owner, model) for leaf in programs.leaves]
    for each in seen:
        if each.kind == "series":
            model.reader.series.column(each.members[0])
    return seen


def release_order_of(inputs: Inputs) -> ReleaseOrder | None:
    """For the formulas of a batch and of its basin, if there are any. Raises InputError."""
    model = inputs.model
    sights = {name: sights_of(each, name, model) for name, each in inputs.formulas.items()}
    ruled = [name for name in model.reservoirs if inputs.has(f"{name}.release")]
    return ReleaseOrder(model, ruled, sights) if sights else None


def circular_formulas(model: BasinModel, values: Values) -> list[tuple[str, str, str]]:
    """The path of each, with its problem and remedy."""
    try:
        release_order_of(Inputs(model, values, ScenarioSet()))
    except InputError as error:
        return [(str(each.key[0]), each.problem, each.remedy) for each in error.faults]
    return []


def given(seen: Sight, inputs: Inputs) -> Profile:
    """A sight that does not depend on the simulation."""
    model = inputs.model
    numbers: Any
    if seen.kind == "month":
        numbers = (inputs.months + 1.0)[None, None]
    elif seen.kind == "series":
        numbers = model.reader.column(seen.members[0], inputs.scenarios)
    elif seen.kind == "required":
        numbers = inputs.required(list(seen.members))
    else:
        paths = (each if seen.kind == "value" else f"{each}.inflow" for each in seen.members)
        numbers = sum(map(inputs.by_step, paths), start=np.zeros((1, 1, 1)))
    return Profile(steps_back(numbers, seen.back), Cycle.STEP)


def span(model: BasinModel, owner: str, leaf: str) -> tuple[float, float]:
    """The range by which a rule scales a leaf. Raises InputError."""
    (seen,) = sights_of(Programs.of([parse_expression(leaf)]), owner, model)
    inputs = Inputs(model, {}, ScenarioSet())

    def total(key: str) -> Floats:
        return sum((inputs.by_step(f"{name}.{key}") for name in seen.members), start=np.zeros(1))

    if seen.kind == "storage":
        return float(total("dead").min()), float(total("capacity").max())
    if seen.kind in ("total_inflow", "release"):
        natural = Sight("inflow", tuple(upstream(model, seen.members)))
        most = float(given(natural, inputs).data.max())
        ways = [name for name, link in model.links.items() if link.source in seen.members]
        room = sum(float(inputs(f"{name}.capacity").data.max()) for name in ways)
        return 0.0, room if seen.kind == "release" and room < np.inf else most
    numbers = given(seen._replace(back=0), inputs).data
    if not np.isfinite(numbers).all():
        raise input_error(f'"{seen.members[0]}" has no limit', "Give it a value in the basin.")
    return 0.0 if seen.kind in ("inflow", "required") else float(numbers.min()), float(
        numbers.max()
    )
