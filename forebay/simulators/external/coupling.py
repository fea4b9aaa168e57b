"""The base of the couplings, which run a model in a worker and turn its outputs into arrays."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.simulator import Description
from forebay.framework.contracts.values import Values, pick
from forebay.framework.errors import show_value, suggest

# Outputs by name, on (scenario) or (scenario, time). A single scenario stands for all of them.
Arrays = dict[str, Floats]


class EvaluationFailed(Exception):
    """One evaluation failed. The message is the whole cause, with no need for a traceback."""


class UnusableModel(Exception):
    """The model breaks its protocol, so that no evaluation can be trusted."""


@dataclass(frozen=True)
class Request:
    """A batch of candidates for a worker to run, or a hook for it to call."""

    values: Values
    count: int
    wanted: Sequence[str]
    everything: bool  # whether to give every other output too
    goals: bytes = b""  # pickled, for a plug-in that takes them
    hook: bytes = b""  # the pickled name and arguments of a method to call in place of a run


class Coupling:
    """Runs one kind of model inside a worker process, whose current folder is the model's.

    A subclass defines `run` for one candidate in one scenario, or `answers` for whole batches.
    """

    batched = False  # whether all the candidates of a request succeed or crash together
    stays_in_memory = True  # whether the model stays in memory between evaluations

    def __init__(self, options: Any) -> None:
        self.options = options

    def describe(self) -> Description:
        raise NotImplementedError

    def run(self, values: dict[str, Any], request: Request) -> Any:
        """Give the outputs by name. One that is an `EvaluationFailed` matters only if wanted."""
        raise NotImplementedError

    def close(self) -> None:
        pass

    def answers(
        self, request: Request, scenarios: ScenarioSet
    ) -> Iterator[Arrays | EvaluationFailed]:
        """Yield each candidate's outputs over all scenarios, or its failure."""
        for row in range(request.count):
            each = [
                as_arrays(
                    self.run(self.candidate_values(request, row, scenarios, at), request), request
                )
                for at in range(len(scenarios))
            ]
            yield fail_on_nan(stack_scenarios(each), request)

    def candidate_values(
        self, request: Request, row: int, scenarios: ScenarioSet, at: int
    ) -> dict[str, Any]:
        """Copy one candidate's values in one scenario, with lists of numbers as arrays."""
        values = {path: _fresh_copy(value) for path, value in self.options.set.items()}
        values |= {name: series[at].copy() for name, series in scenarios.series.items()}
        values |= {path: _fresh_copy(pick(batch, at)) for path, batch in scenarios.values.items()}
        for path, batch in request.values.items():
            if isinstance(batch, np.ndarray) and batch.dtype != object:
                values[path] = batch[row].copy() if batch.ndim > 1 else batch[row].item()
            else:
                values[path] = _fresh_copy(pick(batch, row))
        return values


def _fresh_copy(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _fresh_copy(each) for key, each in value.items()}
    if isinstance(value, list):
        numeric = all(type(each) in (int, float) for each in value)
        return np.array(value) if numeric else [_fresh_copy(each) for each in value]
    return value


def as_arrays(outputs: Any, request: Request, flat: bool = True) -> Arrays:
    """Turn a model's outputs into arrays. With `flat`, an array of any shape is a series."""
    if not hasattr(outputs, "keys"):
        raise EvaluationFailed(
            f'The model gave {show_value(outputs)}. Return a dict, such as {{"cost": 1.5}}.'
        )
    arrays = {}
    for name in request.wanted:
        if name not in outputs:
            known = [str(key) for key in outputs.keys()]  # noqa: SIM118
            raise EvaluationFailed(f'The model gave no "{name}". {suggest(name, known, "outputs")}')
        if isinstance(array := _as_numbers(name, outputs[name], flat), EvaluationFailed):
            raise array
        arrays[name] = array
    for name in outputs.keys() if request.everything else ():
        if not isinstance(array := _as_numbers(name, outputs[name], flat), EvaluationFailed):
            arrays[str(name)] = array
    return arrays


def _as_numbers(name: Any, value: Any, flat: bool) -> Floats | EvaluationFailed:
    if isinstance(value, EvaluationFailed):
        return value
    try:
        array = np.ma.filled(value.astype(float), np.nan) if np.ma.isMA(value) else np.array(value)
        if value is None or array.dtype.kind not in "fiubO" or not array.size:
            raise TypeError
        array = array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        return EvaluationFailed(
            f'The model gave {show_value(value)} for "{name}". Give a number, or a list of them.'
        )
    return array.ravel() if flat and array.ndim > 1 else array


def stack_scenarios(each: Sequence[Arrays]) -> Arrays:
    if len(each) == 1:
        return {name: array[None] for name, array in each[0].items()}
    shared = [name for name in each[0] if all(name in other for other in each)]
    for name in shared:
        if len({arrays[name].shape for arrays in each}) > 1:
            raise EvaluationFailed(f'The length of "{name}" differs between the scenarios.')
    return {name: np.array([arrays[name] for arrays in each]) for name in shared}


def fail_on_nan(arrays: Mapping[str, Floats], request: Request) -> Arrays | EvaluationFailed:
    for name in request.wanted:
        array = arrays[name]
        if (bad := np.isnan(array)).any():
            where = f" at index {np.argwhere(bad)[0][-1]}" if array.ndim > 1 else ""
            return EvaluationFailed(f'The model gave NaN for "{name}"{where}.')
    return dict(arrays)
