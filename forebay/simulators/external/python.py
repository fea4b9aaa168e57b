"""The `python` simulator: a function, a vectorised function, or a class with the contract."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.simulator import Description
from forebay.framework.contracts.values import as_batch, pick
from forebay.framework.errors import Fault, InputError, input_error
from forebay.framework.files.documents import Document
from forebay.framework.files.options import Whole
from forebay.framework.plugins import find_part, instantiate
from forebay.simulators.external.batch_outcomes import of_row
from forebay.simulators.external.coupling import (
    Arrays,
    Coupling,
    Failed,
    Request,
    as_arrays,
    by_scenario,
    finite,
)
from forebay.simulators.external.loading import file_of, load
from forebay.simulators.external.options import OpenOptions
from forebay.simulators.external.process_simulator import ProcessSimulator


class _Python(Coupling):
    def __init__(self, options: "PythonSimulator.Options") -> None:
        super().__init__(options)
        self._call, self._simulator = load(options.call, "call"), None
        if isinstance(self._call, type):
            self._simulator = _instance(self._call, options.options)
        elif options.options:
            raise input_error(
                "only a class takes these", 'Give fixed values under "set".', "options"
            )
        self.batched = self._simulator is not None or options.vectorized

    def describe(self) -> Description:
        if self._simulator is None:
            return Description({}, {}, self.options.steps, open_ended=True)
        return self._simulator.describe()

    def run(self, values: dict[str, Any], request: Request) -> Any:
        return self._call(values)

    def answers(self, request: Request, scenarios: ScenarioSet) -> Iterator[Arrays | Failed]:
        if not self.batched:
            return super().answers(request, scenarios)
        return (self._vectorised if self._simulator is None else self._contract)(request, scenarios)

    def _batches(self, request: Request, scenarios: ScenarioSet, at: int) -> dict[str, Any]:
        given = self.options.set | pick(scenarios.values, at)
        fixed = {path: as_batch([x] * request.count) for path, x in given.items()}
        return fixed | {p: x.copy() if hasattr(x, "copy") else x for p, x in request.values.items()}

    def _vectorised(self, request: Request, scenarios: ScenarioSet) -> Iterator[Arrays | Failed]:
        each = []
        for at in range(len(scenarios)):
            series = {name: rows[at].copy() for name, rows in scenarios.series.items()}
            each.append(
                as_arrays(
                    self._call(self._batches(request, scenarios, at) | series), request, flat=False
                )
            )
        for name in request.wanted:
            if (shape := each[0][name].shape)[:1] not in ((), (request.count,)):
                remedy = f"Give one row for each of the {request.count} candidates."
                raise Failed(f'It gave shape {shape} for "{name}". {remedy}')
        for row in range(request.count):
            yield finite(by_scenario([_row(x, row, request.count) for x in each]), request)

    def _contract(self, request: Request, scenarios: ScenarioSet) -> Iterator[Arrays | Failed]:
        assert self._simulator is not None
        names = list(self.describe().outputs) if request.everything else request.wanted
        parts = [scenarios]
        if scenarios.values:  # which the contract gives to candidates alone
            parts = [scenarios.some(slice(at, at + 1)) for at in range(len(scenarios))]
        outcomes = [self._simulator.run(self._batches(request, x, 0), x, names) for x in parts]
        for row in range(request.count):
            answers = [of_row(outcome, row, request.count) for outcome in outcomes]
            if causes := [each for each in answers if isinstance(each, str)]:
                yield Failed(causes[0])
                continue
            each = [as_arrays(answer, request, flat=False) for answer in answers]
            yield finite({k: np.concatenate([x[k] for x in each]) for k in each[0]}, request)

    def close(self) -> None:
        if self._simulator is not None and hasattr(self._simulator, "close"):
            self._simulator.close()


def _row(arrays: Arrays, row: int, count: int) -> Arrays:
    rows = {name: x[row] if x.shape[:1] == (count,) else x for name, x in arrays.items()}
    return {name: x.ravel() if x.ndim > 1 else np.asarray(x) for name, x in rows.items()}


def _instance(kind: type, options: dict[str, Any]) -> Any:
    root = Document({"type": kind, **options}, "", Path.cwd()).root()
    if found := find_part(root, "simulators"):
        return instantiate(*found)
    keys = [("call",) if each.key == ("type",) else ("options", *each.key) for each in root.faults]
    faults = zip(root.faults, keys, strict=True)
    raise InputError(*(Fault(each.problem, each.remedy, key) for each, key in faults))


class PythonSimulator(ProcessSimulator):
    class Options(OpenOptions):
        call: Any
        vectorized: bool = False
        batch: Annotated[Whole, Field(ge=1)] = 50
        options: dict[str, Any] = Field(default_factory=dict)

    coupling = _Python

    def _describe(self) -> Description:
        own = super()._describe()
        if self.options.vectorized:  # a product of matrices may round by its number of rows
            self.batch = self.options.batch
        return replace(own, inputs=self._open_inputs()) if own.open_ended else own

    @property
    def defining_files(self) -> Sequence[str]:
        return file_of(self.options.call)


class PluggedSimulator(PythonSimulator):
    """A class that a study names as its simulator's `type`."""

    key = "type"
