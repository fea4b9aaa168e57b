"""Which of a basin's values are formulas in one batch, where candidates and scenarios set some."""

from collections.abc import Collection, Mapping
from typing import Any

from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.values import Values, options_behind
from forebay.framework.error_codes import Code
from forebay.framework.errors import errors_at, input_error
from forebay.framework.expressions.programs import Programs
from forebay.framework.expressions.syntax import Number
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.values import Value


def values_that_follow(model: BasinModel, changed: Collection[str]) -> dict[str, Value]:
    """Give as formulas the values for which a changed parameter stands, however indirectly."""
    found = {}
    for path in model.through_parameters:
        if any(name in changed for name in model.reader.parameters_behind(path)):
            with errors_at(path):
                found[path] = model.reader.as_formula(model.values[path])
    return found


def formulas_in(
    model: BasinModel, values: Values, scenarios: ScenarioSet, following: Mapping[str, Value]
) -> dict[str, Programs]:
    """Give the formulas by path.

    A candidate that has numbers where others have formulas gets the formula 1, by which its
    numbers are multiplied.
    """
    own = {path: model.values[path] for path in model.with_formulas} | dict(following)
    found = {x: own[x].programs for x in own if x not in values and x not in scenarios.values}
    for path, batch in values.items():
        if isinstance(batch, Mapping):
            found[path] = batch.get("formula")
        elif batch.dtype == object:
            options = options_behind(batch)  # so that every batch of a choice sees the same things
            with errors_at(path):
                trees = [_read(model, path, each, values).formula for each in (*options, *batch)]
            if any(trees):
                programs = Programs.of([tree or Number(1.0) for tree in trees])
                found[path] = programs.rows(slice(len(options), None))
    return {path: found[path] for path in sorted(found) if found[path] is not None}  # type: ignore[misc]


def _read(model: BasinModel, path: str, written: Any, values: Values) -> Value:
    value = model.reader.read(written, model.kinds[path], path)
    if value.formula is None and value.parameter in values:
        problem = f'this is set to the parameter "{value.parameter}", which is being set as well'
        remedy = f'Write it as {{formula: "{value.parameter}"}}.'
        raise input_error(problem, remedy, code=Code.SET_TWICE)
    return value
