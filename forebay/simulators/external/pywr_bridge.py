"""The `pywr` simulator, which runs an unchanged Pywr JSON model. Only workers import Pywr."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.simulator import Description, Input, Output
from forebay.framework.error_codes import Code
from forebay.framework.errors import file_named_at, input_error
from forebay.framework.evaluation.binding import output_name
from forebay.framework.evaluation.hooks import with_capabilities
from forebay.framework.expressions.syntax import Name
from forebay.framework.expressions.writing import expression_text
from forebay.framework.files.encodings import first_bytes
from forebay.framework.files.options import Text, resolve_path
from forebay.simulators.external.coupling import (
    Arrays,
    Coupling,
    EvaluationFailed,
    Request,
    fail_on_nan,
)
from forebay.simulators.external.options import ProcessOptions
from forebay.simulators.external.process_simulator import ProcessSimulator


class _Variables(NamedTuple):
    """A parameter's real numbers, or its whole ones."""

    parameter: Any
    kind: str  # "double" or "integer", as Pywr's methods spell it
    today: Any

    def get(self, what: str) -> Any:
        numbers = np.array(getattr(self.parameter, f"get_{self.kind}_{what}")()).tolist()
        return numbers[0] if len(numbers) == 1 else numbers

    def put(self, path: str, value: Any) -> None:
        size = getattr(self.parameter, f"{self.kind}_size")
        if np.size(value) not in (1, size):
            raise EvaluationFailed(
                f'"{path}" takes {size} numbers, and was given {np.size(value)}.'
            )
        numbers = np.full(size, value, dtype=float)
        typed = numbers if self.kind == "double" else numbers.round().astype(np.int32)
        getattr(self.parameter, f"set_{self.kind}_variables")(typed)

    def decision(self, path: str) -> dict[str, Any]:
        size = {"size": len(self.today)} if isinstance(self.today, list) else {}
        kind = "integer" if self.kind == "integer" else "vector" if size else "scalar"
        bounds = [self.get("lower_bounds"), self.get("upper_bounds")]
        return {"type": kind, "sets": path, "bounds": bounds, **size}


class _PywrCoupling(Coupling):
    def __init__(self, options: "PywrSimulator.Options") -> None:
        from pywr.model import Model

        super().__init__(options)
        path = resolve_path(Path(), options.model)
        with file_named_at("model"):
            first_bytes(path)
        solver = {"solver": options.solver} if options.solver else {}
        self._model = model = Model.load(str(path.absolute()), **solver)
        model.setup()
        self._changed: set[str] = set()
        self._variables = dict(sorted(self._all_variables(), key=lambda each: each[0]))
        self._recorders = {each.name: each for each in model.recorders if each.name}
        self._recorders = dict(sorted(self._recorders.items()))
        for at, each in enumerate([*model.objectives, *model.constraints], 1):
            if not each.name:
                self._recorders[f"{type(each).__name__}_{at}"] = each

    def _all_variables(self) -> Iterator[tuple[str, _Variables]]:
        """Yield the model's variables, and any other named parameters that can be set."""
        named = (each for each in self._model.parameters if each.name and not each.is_variable)
        for at, parameter in enumerate([*self._model.variables, *named], 1):
            name = parameter.name or f"{type(parameter).__name__}_{at}"
            kinds = [kind for kind in ("double", "integer") if getattr(parameter, f"{kind}_size")]
            for kind in kinds:
                found = _Variables(parameter, kind, None)
                with suppress(NotImplementedError):
                    found = found._replace(today=found.get("variables"))
                    yield name if kind == kinds[0] else f"{name}.integers", found

    def describe(self) -> Description:
        outputs, constraints, objectives = {}, [], {}
        for name, recorder in self._recorders.items():
            outputs[name] = outputs[output_name("by_scenario", name)] = Output()
            if _has_series(recorder):
                outputs[output_name("series", name)] = Output(over_time=True)
            text = expression_text(Name(name))
            if recorder.is_objective:
                sense = "minimize" if recorder.is_objective.startswith("min") else "maximize"
                objectives[name] = {sense: text}
            limits = {
                ">=": recorder.constraint_lower_bounds,
                "<=": recorder.constraint_upper_bounds,
            }
            constraints += [f"{text} {sign} {x!r}" for sign, x in limits.items() if x is not None]
        scenarios = self._model.scenarios
        labels = tuple(scenarios.combination_names) if scenarios.scenarios else ("record",)
        variables = self._variables.items()
        return Description(
            inputs={path: Input(each.today) for path, each in variables},
            outputs=outputs,
            steps=len(self._model.timestepper),
            record=ScenarioSet(labels=labels),
            constraints=constraints,
            exact=True,
            decisions={p: each.decision(p) for p, each in variables if each.parameter.is_variable},
            objectives=objectives,
        )

    def answers(
        self, request: Request, scenarios: ScenarioSet
    ) -> Iterator[Arrays | EvaluationFailed]:
        """Run each candidate once, since Pywr runs its own scenarios."""
        for row in range(request.count):
            values = self.candidate_values(request, row, ScenarioSet(), 0)
            self._changed |= values.keys()
            for path in sorted(self._changed):
                self._variables[path].put(path, values.get(path, self._variables[path].today))
            self._model.run()
            yield fail_on_nan(dict(self._read_recorders(request)), request)

    def _read_recorders(self, request: Request) -> Iterator[tuple[str, Any]]:
        for name, recorder in self._recorders.items():
            readers: dict[str, Callable[[Any], Any]] = {
                name: lambda r: [r.aggregated_value()],
                output_name("by_scenario", name): lambda r: r.values(),
                output_name("series", name): lambda r: np.transpose(r.data),
            }
            for output, read in list(readers.items())[: 2 + _has_series(recorder)]:
                if output in request.wanted:
                    yield output, np.array(read(recorder), dtype=float)
                elif request.everything:
                    with suppress(Exception):  # a recorder that only writes a file has no values
                        yield output, np.array(read(recorder), dtype=float)


def _has_series(recorder: Any) -> bool:
    return type(recorder).__name__.startswith("NumpyArray") and hasattr(type(recorder), "data")


class PywrSimulator(ProcessSimulator):
    class Options(ProcessOptions):
        model: Text
        solver: str | None = None

    coupling, model_key = _PywrCoupling, "model"

    def _describe(self) -> Description:
        if not find_spec("pywr"):
            raise input_error(
                "Pywr is not installed", "Run: pip install pywr", "type", code=Code.NOT_INSTALLED
            )
        return with_capabilities(super()._describe(), own_scenarios=True)

    @property
    def defining_files(self) -> Sequence[str]:
        return [self.options.model]
