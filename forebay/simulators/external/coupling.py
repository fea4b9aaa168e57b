"""What a worker's process runs: one kind of model, with its outputs made into arrays."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.simulator import Description
from forebay.framework.contracts.values import Values, pick
from forebay.framework.errors import show_value, suggest

# By name, on (scenario) and then time if over time. One scenario stands for all.
Arrays = dict[str, Floats]


class Failed(Exception):
    """This evaluation failed, and the message says all that there is to say."""


class Unusable(Exception):
    """No evaluation could work, or be trusted, until someone mends this."""


@dataclass(frozen=True)
class Request:
    values: Values
    count: int
    wanted: Sequence[str]
    everything: bool  # whether to give every other output too
    goals: bytes = b""  # pickled, for a plug-in that takes them
    hook: bytes = b""  # the pickled name and arguments of a method to call in place of a run


class Coupling:
    """It is built in the model's folder. A subclass writes `run`, or `answers` for batches."""

    batched = False  # whether all the candidates of a request succeed or crash together
    lives_on = True  # whether the model stays in memory between evaluations

    def __init__(self, options: Any) -> None:
        self.options = options

    def describe(self) -> Description:
        raise NotImplementedError

    def run(self, values: dict[str, Any], request: Request) -> Any:
        """Outputs by name. One that is a `Failed` matters only if it is wanted."""
        raise NotImplementedError

    def close(self) -> None:
        pass

    def answers(self, request: Request, scenarios: ScenarioSet) -> Iterator[Arrays | Failed]:
        for row in range(request.count):
            each = [
                as_arrays(self.run(self.case(request, row, scenarios, at), request), request)
                for at in range(len(scenarios))
            ]
            yield finite(by_scenario(each), request)

    def case(self, request: Request, row: int, scenarios: ScenarioSet, at: int) -> dict[str, Any]:
        """One candidate's values in one scenario. Lists of numbers are arrays, and its own."""
        values = {path: _own(value) for path, value in self.options.set.items()}
        values |= {path: _own(pick(batch, at)) for path, batch in scenarios.values.items()}
        for path, batch in request.values.items():
            if isinstance(batch, np.ndarray) and batch.dtype != object:
                values[path] = batch[row].copy() if batch.ndim > 1 else batch[row].item()
            else:
                values[path] = _own(pick(batch, row))
        return values | {name: series[at].copy() for name, series in scenarios.series.items()}


def _own(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _own(each) for key, each in value.items()}
    if isinstance(value, list):
        numeric = all(type(each) in (int, float) for each in value)
        return np.array(value) if numeric else [_own(each) for each in value]
    return value


def as_arrays(outputs: Any, request: Request, flat: bool = True) -> Arrays:
    """With `flat`, an array of any shape is a series."""
    if not hasattr(outputs, "keys"):
        raise Failed(f'It gave {show_value(outputs)}. Return a dict, such as {{"cost": 1.5}}.')
    arrays = {}
    for name in request.wanted:
        if name not in outputs:
            known = [str(key) for key in outputs.keys()]  # noqa: SIM118
            raise Failed(f'It gave no "{name}". {suggest(name, known, "outputs")}')
        if isinstance(array := _numbers(name, outputs[name], flat), Failed):
            raise array
        arrays[name] = array
    for name in outputs.keys() if request.everything else ():
        if not isinstance(array := _numbers(name, outputs[name], flat), Failed):
            arrays[str(name)] = array
    return arrays


def _numbers(name: Any, value: Any, flat: bool) -> Floats | Failed:
    if isinstance(value, Failed):
        return value
    try:
        array = np.ma.filled(value.astype(float), np.nan) if np.ma.isMA(value) else np.array(value)
        if value is None or array.dtype.kind not in "fiubO" or not array.size:
            raise TypeError
        array = array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        return Failed(
            f'It gave {show_value(value)} for "{name}". Give a number, or a list of them.'
        )
    return array.ravel() if flat and array.ndim > 1 else array


def by_scenario(each: Sequence[Arrays]) -> Arrays:
    if len(each) == 1:
        return {name: array[None] for name, array in each[0].items()}
    shared = [name for name in each[0] if all(name in other for other in each)]
    for name in shared:
        if len({arrays[name].shape for arrays in each}) > 1:
            raise Failed(f'The length of "{name}" differs between the scenarios.')
    return {name: np.array([arrays[name] for arrays in each]) for name in shared}


def finite(arrays: Mapping[str, Floats], request: Request) -> Arrays | Failed:
    for name in request.wanted:
        array = arrays[name]
        if (bad := np.isnan(array)).any():
            where = f" at index {np.argwhere(bad)[0][-1]}" if array.ndim > 1 else ""
            return Failed(f'It gave NaN for "{name}"{where}.')
    return dict(arrays)
