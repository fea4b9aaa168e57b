"""The values of what a formula sees, where they can be worked out before the run."""

from typing import Protocol

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.expressions.functions import steps_back
from forebay.framework.expressions.programs import Programs
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.formula_inputs import FormulaInput, value_paths, window_inputs
from forebay.simulators.basin.model.profile import Cycle, Profile
from forebay.simulators.basin.model.windows import first_steps, window_sums


class GivenValues(Protocol):
    model: BasinModel
    scenarios: ScenarioSet

    def by_step(self, path: str) -> Floats: ...
    def required(self, demands: list[str]) -> Floats: ...


def known_values(quantity: FormulaInput, inputs: GivenValues) -> Profile:
    """Return the values of a formula's input that does not depend on the run."""
    model = inputs.model
    if quantity.window is not None:
        numbers = _window_values(quantity, inputs)
    elif quantity.kind == "series":
        numbers = model.reader.column(quantity.members[0], inputs.scenarios)
    elif quantity.kind == "required":
        numbers = inputs.required(list(quantity.members))
    elif paths := value_paths(quantity, model):
        numbers = sum(map(inputs.by_step, paths), start=np.zeros((1, 1, 1)))
    else:
        numbers = _calendar_values(quantity.kind, model)[None, None]
    return Profile(steps_back(numbers, quantity.back) if quantity.back else numbers, Cycle.STEP)


def evaluate_known(programs: Programs, leaves: list[Floats]) -> Floats:
    """Work out each candidate's formula, on (candidate, scenario, time)."""
    if len(programs) == 1:
        return np.array(programs.evaluate(0, leaves), dtype=float, ndmin=3)
    rows = [
        np.array(programs.evaluate(row, [x[row % len(x)][None] for x in leaves]), float, ndmin=3)
        for row in range(len(programs))
    ]
    return np.concatenate(np.broadcast_arrays(*rows))


def _calendar_values(kind: str, model: BasinModel) -> Floats:
    timeline = model.timeline
    if kind == "month":
        return np.array(timeline.months + 1, dtype=float)
    if kind in ("days", "hour"):
        return np.array(timeline.durations if kind == "days" else timeline.hours, dtype=float)
    count = timeline.year_names if kind == "year" else timeline.days_of_year
    return np.array(count(model.reader.year_starts), dtype=float)


def _window_values(quantity: FormulaInput, inputs: GivenValues) -> Floats:
    assert quantity.window is not None
    model = inputs.model
    leaves = [known_values(each, inputs).data for each in window_inputs(quantity, model)]
    firsts = first_steps(quantity.window.length, model.timeline, model.reader.year_starts)
    with np.errstate(all="ignore"):
        sums = window_sums(evaluate_known(Programs.of([quantity.window.summed]), leaves), firsts)
    if quantity.kind != "past_mean":
        return sums
    return sums / np.maximum(np.arange(len(firsts)) - firsts, 1)
