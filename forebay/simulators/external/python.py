"""The `python` simulator, which runs a function, a vectorised function or a plug-in class."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, cast

import cloudpickle
import numpy as np
from pydantic import Field

from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.simulator import Description, Outcome
from forebay.framework.contracts.values import Values, as_batch, batch_of_one, pick
from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError, RunError, input_error
from forebay.framework.evaluation.goals import Constraint, Objective
from forebay.framework.evaluation.hooks import (
    Closes,
    TakesGoals,
    checked_description,
    with_capabilities,
)
from forebay.framework.files.documents import Document
from forebay.framework.files.options import Whole
from forebay.framework.plugins import find_part, instantiate
from forebay.simulators.external.batch_outcomes import candidate_outputs
from forebay.simulators.external.capability_checks import hook_error
from forebay.simulators.external.coupling import (
    Arrays,
    Coupling,
    EvaluationFailed,
    Request,
    as_arrays,
    fail_on_nan,
    stack_scenarios,
)
from forebay.simulators.external.loading import load_callable, source_files
from forebay.simulators.external.options import OpenOptions
from forebay.simulators.external.process_simulator import ProcessSimulator
from forebay.simulators.external.worker_process import ANSWER, sendable


class _PythonCoupling(Coupling):
    """Calls the function or the plug-in, inside a worker process."""

    def __init__(self, options: "PythonSimulator.Options") -> None:
        super().__init__(options)
        self._call, self._simulator = load_callable(options.call, "call"), None
        self._description = Description({}, {}, options.steps, open_ended=True)
        self._goals = b""
        if isinstance(self._call, type):
            self._simulator = _build_plugin(self._call, options.options)
            self._description = checked_description(self._simulator)
        elif options.options:
            raise input_error(
                "only a class takes options, and this model is a function",
                'Give fixed values under "set".',
                "options",
                code=Code.KEY_NOT_APPLICABLE,
            )
        self.batched = self._simulator is not None or options.vectorized

    def describe(self) -> Description:
        """Name the defining files from the model's folder, since this one may be only a copy."""
        declared = self._description.capabilities.defining_files
        files = {name: _from_current_folder(Path(path)) for name, path in declared.items()}
        return with_capabilities(self._description, defining_files=files)

    def run(self, values: dict[str, Any], request: Request) -> Any:
        return self._call(values)

    def answers(
        self, request: Request, scenarios: ScenarioSet
    ) -> Iterator[Arrays | EvaluationFailed]:
        if request.hook:
            yield self._answer_hook(request)
            return
        self._update_goals(request)
        if not self.batched:
            yield from super().answers(request, scenarios)
        elif self._simulator is None:
            yield from self._run_vectorized(request, scenarios)
        else:
            yield from self._run_plugin(request, scenarios)

    def _update_goals(self, request: Request) -> None:
        if request.goals != self._goals:
            cast(TakesGoals, self._simulator).set_goals(*cloudpickle.loads(request.goals))
            self._goals = request.goals

    def _answer_hook(self, request: Request) -> Any:
        """Give what a hook returns, or the error that it raises on purpose."""
        hook, arguments = cloudpickle.loads(request.hook)
        try:
            self._update_goals(request)
            return None if hook == "set_goals" else getattr(self._simulator, hook)(*arguments)
        except (InputError, RunError) as error:
            return sendable(error)

    def _batch_values(self, request: Request, scenarios: ScenarioSet, at: int) -> dict[str, Any]:
        given = self.options.set | pick(scenarios.values, at)
        fixed = {path: as_batch([x] * request.count) for path, x in given.items()}
        fixed |= {k: x[at].copy() for k, x in scenarios.series.items() if k not in scenarios.values}
        return fixed | {p: x.copy() if hasattr(x, "copy") else x for p, x in request.values.items()}

    def _run_vectorized(
        self, request: Request, scenarios: ScenarioSet
    ) -> Iterator[Arrays | EvaluationFailed]:
        each = [
            as_arrays(self._call(self._batch_values(request, scenarios, at)), request, flat=False)
            for at in range(len(scenarios))
        ]
        for name in request.wanted:
            if (shape := each[0][name].shape)[:1] not in ((), (request.count,)):
                remedy = f"Give one row for each of the {request.count} candidates."
                raise EvaluationFailed(f'The model gave shape {shape} for "{name}". {remedy}')
        for row in range(request.count):
            yield fail_on_nan(
                stack_scenarios([_candidate_row(x, row, request.count) for x in each]), request
            )

    def _run_plugin(
        self, request: Request, scenarios: ScenarioSet
    ) -> Iterator[Arrays | EvaluationFailed]:
        assert self._simulator is not None
        run, names = self._simulator.run, request.wanted
        if request.everything and "survey" in self._description.capabilities.hooks:
            run = self._simulator.survey
        elif request.everything:
            names = [*dict.fromkeys([*self._description.outputs, *names])]
        parts = [scenarios]
        if scenarios.values:  # which the contract gives to candidates alone
            parts = [scenarios.some(slice(at, at + 1)) for at in range(len(scenarios))]
        outcomes = [run(self._batch_values(request, x, 0), x, names) for x in parts]
        for row in range(request.count):
            answers = [candidate_outputs(outcome, row, request.count) for outcome in outcomes]
            if causes := [each for each in answers if isinstance(each, str)]:
                yield EvaluationFailed(causes[0])
                continue
            each = [as_arrays(answer, request, flat=False) for answer in answers]
            yield fail_on_nan({k: np.concatenate([x[k] for x in each]) for k in each[0]}, request)

    def close(self) -> None:
        if "close" in self._description.capabilities.hooks:
            cast(Closes, self._simulator).close()


def _from_current_folder(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _candidate_row(arrays: Arrays, row: int, count: int) -> Arrays:
    rows = {name: x[row] if x.shape[:1] == (count,) else x for name, x in arrays.items()}
    return {name: x.ravel() if x.ndim > 1 else np.asarray(x) for name, x in rows.items()}


def _build_plugin(kind: type, options: dict[str, Any]) -> Any:
    """Build a plug-in from its options, or raise their faults under the study's keys."""
    root = Document({"type": kind, **options}, "", Path.cwd()).root()
    if found := find_part(root, "simulators"):
        return instantiate(*found)
    keys = [("call",) if each.key == ("type",) else ("options", *each.key) for each in root.faults]
    faults = zip(root.faults, keys, strict=True)
    raise InputError(*(Fault(x.problem, x.remedy, key, code=x.code) for x, key in faults))


class PythonSimulator(ProcessSimulator):
    """Runs a Python model in worker processes, and passes a plug-in's hooks on to it."""

    class Options(OpenOptions):
        call: Any
        vectorized: bool = False
        batch: Annotated[Whole, Field(ge=1)] = 50
        options: dict[str, Any] = Field(default_factory=dict)

    coupling = _PythonCoupling

    _goals = b""

    def _describe(self) -> Description:
        own = super()._describe()
        self._plugins_hooks = own.capabilities.hooks
        if self.options.vectorized:  # a product of matrices may round by its number of rows
            own = with_capabilities(own, batch_size=self.options.batch)
        return replace(own, inputs={**self._open_inputs(), **own.inputs}) if own.open_ended else own

    def set_goals(self, objectives: Sequence[Objective], constraints: Sequence[Constraint]) -> None:
        """Keep the goals to send with every request, so that later workers get them too."""
        self._goals = cloudpickle.dumps((objectives, constraints))
        self._call_hook("set_goals")  # so that goals that the plug-in refuses are reported now

    def check(self, values: Values, scenarios: ScenarioSet) -> None:
        super().check(values, scenarios)
        if "check" in self._plugins_hooks:
            self._call_hook("check", self._with_fixed_values(values, scenarios), scenarios)

    def polish(
        self, values: Values, lowest: Values, highest: Values, scenarios: ScenarioSet
    ) -> Mapping[str, Any]:
        candidates = (self._with_fixed_values(x, scenarios) for x in (values, lowest, highest))
        return self._call_hook("polish", *candidates, scenarios) or {}

    def _with_fixed_values(self, values: Values, scenarios: ScenarioSet) -> Values:
        fixed = {path: x for path, x in self.options.set.items() if path not in scenarios.values}
        return {**batch_of_one(fixed), **values}

    def _evaluate(self, request: Request, scenarios: ScenarioSet) -> Outcome:
        return super()._evaluate(replace(request, goals=self._goals), scenarios)

    def _call_hook(self, hook: str, *arguments: Any) -> Any:
        request = Request({}, 1, (), False, self._goals, cloudpickle.dumps((hook, arguments)))
        with self._borrow_worker(self._closings) as worker:
            ((kind, content),) = self._send_request(worker, request, ScenarioSet())
        if isinstance(content, InputError | RunError):
            raise content
        if kind != ANSWER:
            raise hook_error(hook, content)
        return content

    @property
    def defining_files(self) -> Sequence[str]:
        return source_files(self.options.call)


class PluginClassSimulator(PythonSimulator):
    """Runs a plug-in class that a study names as its simulator's `type`."""

    model_key = "type"
