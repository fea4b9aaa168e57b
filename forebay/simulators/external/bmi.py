"""The `bmi` simulator: a model with the Basic Model Interface 2.0, begun afresh for each run."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from forebay.framework.contracts.simulator import Description, Input, Output
from forebay.framework.error_codes import Code
from forebay.framework.errors import file_named_at, input_error
from forebay.framework.evaluation.binding import output_name
from forebay.framework.files.encodings import first_bytes
from forebay.framework.files.options import Text, resolve_path
from forebay.simulators.external.coupling import Coupling, EvaluationFailed, Request
from forebay.simulators.external.input_files import InputEntries, InputFiles
from forebay.simulators.external.loading import load_callable, source_files
from forebay.simulators.external.options import ProcessOptions, Steps
from forebay.simulators.external.process_simulator import ProcessSimulator

_GRID_SUMMARIES: dict[str, Any] = {"total": np.sum, "lowest": np.min, "highest": np.max}
_MOST_STEPS = 10_000_000
_MOST_NUMBERS_TODAY = 10_000  # numbers in one input's present value


def _templates(options: "BmiSimulator.Options") -> InputFiles:
    return InputFiles(options.inputs, options.folder, list(options.set))


class _BmiCoupling(Coupling):
    def __init__(self, options: "BmiSimulator.Options") -> None:
        super().__init__(options)
        self._model_class = load_callable(options.model, "model")
        self._files = _templates(options)
        self._in_files = self._files.inputs.keys()

    @contextmanager
    def _start_model(self, values: Mapping[str, Any]) -> Iterator[Any]:
        self._files.write(values)
        model, config = self._model_class(), self.options.config
        model.initialize(str(resolve_path(Path(), config)) if config else None)
        try:
            yield model
        except BaseException:
            with suppress(Exception):  # the first error is the one to report
                model.finalize()
            raise
        model.finalize()

    def describe(self) -> Description:
        with self._start_model(self.options.set) as model:
            inputs = {name: _describe_input(model, name) for name in model.get_input_var_names()}
            outputs: dict[str, Output] = {}
            for name in model.get_output_var_names():
                kinds = _GRID_SUMMARIES if _buffer(model, name).size > 1 else ()
                output = Output(True, model.get_var_units(name) or "1")
                outputs |= dict.fromkeys([name, *(output_name(k, name) for k in kinds)], output)
            return Description(inputs, outputs, self._steps(model))

    def _steps(self, model: Any) -> int:
        if self.options.steps:
            return int(self.options.steps)
        span, step = model.get_end_time() - model.get_current_time(), model.get_time_step()
        if not (step > 0 and 0 < span / step <= _MOST_STEPS):
            raise input_error(
                "the model does not say when it ends",
                'Give the number of steps to run as "steps".',
                "steps",
                code=Code.MISSING_KEY,
            )
        return math.ceil(span / step - 1e-9)

    def run(self, values: dict[str, Any], request: Request) -> Any:
        with self._start_model(values) as model:
            steps = self._steps(model)
            given = {path: x for path, x in values.items() if path not in self._in_files}
            schedules = _set_or_schedule(model, given, steps)
            names = [
                name
                for name in model.get_output_var_names()
                if request.everything or any(f"({name})" in f"({w})" for w in request.wanted)
            ]
            buffers = {name: _buffer(model, name) for name in names}
            found: dict[str, list[float]] = {}
            for step in range(steps):
                for name, (buffer, numbers) in schedules.items():
                    model.set_value(name, np.full_like(buffer, numbers[step]))
                model.update()
                for name, buffer in buffers.items():
                    model.get_value(name, buffer)
                    found.setdefault(name, []).append(
                        buffer.mean() if buffer.size > 1 else buffer[0]
                    )
                    for kind, reduce in _GRID_SUMMARIES.items() if buffer.size > 1 else ():
                        found.setdefault(output_name(kind, name), []).append(reduce(buffer))
            return found


def _buffer(model: Any, name: str) -> Any:
    kind = np.dtype(model.get_var_type(name))
    return np.zeros(model.get_var_nbytes(name) // kind.itemsize, kind)


def _describe_input(model: Any, name: str) -> Input:
    try:
        model.get_value(name, buffer := _buffer(model, name))
        numbers = buffer[: _MOST_NUMBERS_TODAY + 1].tolist()
        today = (
            numbers[0]
            if len(numbers) == 1
            else numbers
            if buffer.size <= _MOST_NUMBERS_TODAY
            else None
        )
        unit = model.get_var_units(name) or ""
        return Input(today if np.isfinite(buffer).all() else None, unit * (unit not in ("1", "-")))
    except Exception:  # a model need not give back what it is given
        return Input()


def _set_or_schedule(model: Any, values: Mapping[str, Any], steps: int) -> dict[str, Any]:
    """Set each value that is one number or fills its grid, and return those given by step."""
    schedules = {}
    for name, value in values.items():
        buffer, size = _buffer(model, name), np.size(value)
        if size in (1, buffer.size):
            buffer[:] = np.ravel(value)
            model.set_value(name, buffer)
        elif size == steps:
            schedules[name] = buffer, value
        else:
            remedy = (
                f"Give one number, {buffer.size:,} to fill its grid, "
                f"or one for each of the {steps:,} steps."
            )
            raise EvaluationFailed(f'"{name}" was given {size:,} numbers. {remedy}')
    return schedules


class BmiSimulator(ProcessSimulator):
    class Options(ProcessOptions):
        model: Any
        config: Text | None = None
        inputs: InputEntries = Field(default_factory=list)
        steps: Steps | None = None

    coupling, model_key = _BmiCoupling, "model"

    def __init__(self, options: Options) -> None:
        super().__init__(
            options.model_copy(update={"private": True}) if options.inputs else options
        )

    def _describe(self) -> Description:
        options, fields = self.options, _templates(self.options).inputs
        if options.config and all(each.file != options.config for each in options.inputs):
            with file_named_at("config"):
                first_bytes(resolve_path(options.folder, options.config))
        for path in sorted(fields.keys() - options.set.keys()):
            problem = f'the model cannot start with no value for "{path}"'
            raise input_error(
                problem,
                f"Give today's value, as in set: {{{path}: ...}}.",
                "set",
                code=Code.MISSING_KEY,
            )
        own = super()._describe()
        return replace(own, inputs={**own.inputs, **fields})

    @property
    def defining_files(self) -> Sequence[str]:
        written = [each.file for each in self.options.inputs]
        named = [self.options.config, *(each.template for each in self.options.inputs)]
        return [*source_files(self.options.model), *(x for x in named if x and x not in written)]
