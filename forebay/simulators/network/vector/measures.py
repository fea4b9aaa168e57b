"""Recording the parts of goals that reduce a series to one number, so that no series is stored."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.expressions.functions import AMONG_OPERANDS, FUNCTIONS, OPERATORS
from forebay.framework.expressions.syntax import BACK
from forebay.framework.expressions.terms import Applied, Constant, Reading, Term
from forebay.simulators.basin.model.indices import MET_WITHIN
from forebay.simulators.basin.model.whole_years import whole_years_of, year_edges
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.basin.running.outputs import FULLY_MET, Outputs
from forebay.simulators.lanes.numbers import (
    NEVER,
    Lane,
    as_number,
    choose,
    constant,
    total,
)
from forebay.simulators.lanes.trace import Trace
from forebay.simulators.network.vector.given_values import GivenValues
from forebay.simulators.network.vector.step import RecordedStep

_STEP_BY_STEP = {*OPERATORS, *AMONG_OPERANDS, *(x for x in FUNCTIONS if not FUNCTIONS[x].reduces)}
_OF_SERIES = ("sum", "mean", "min", "max", "last", "frequency", "events")
_INDICES = ("msi", "shortfall", "reliability", "volume_reliability", "worst_failure")


def can_be_recorded(term: Term) -> bool:
    """Tell whether a term reduces series that can be worked out one step at a time."""
    if not isinstance(term, Applied) or not term.function.reduces:
        return False
    series, others = term.operands[: term.function.reduces], term.operands[term.function.reduces :]
    return (
        term.name in (*_OF_SERIES, *_INDICES)
        and all(map(_is_step_by_step, series))
        and all(isinstance(each, Constant) for each in others)
    )


def _is_step_by_step(term: Term) -> bool:
    if not isinstance(term, Applied):
        return True
    is_plain = term.name in _STEP_BY_STEP - {BACK} and not term.function.reduces
    return is_plain and all(map(_is_step_by_step, term.operands))


class _RecordedInputs:
    """Stands in for `Inputs`, and gives lanes in place of arrays."""

    def __init__(self, inputs: Inputs, given: GivenValues) -> None:
        self.model, self.graph, self.by_step = inputs.model, inputs.graph, given.path
        self.has, self.is_simulated = inputs.has, inputs.is_simulated

    def required(self, demands: list[str]) -> Lane:
        return total(self.by_step(self.model.demands[name].path) for name in demands)


class _RecordedOutputs(Outputs):
    def __init__(self, inputs: Inputs, given: GivenValues, step: RecordedStep, name: str) -> None:
        super().__init__(cast(Inputs, _RecordedInputs(inputs, given)), [name])
        self._given, self._step = given, step

    def _compute(self, kind: str, subject: str) -> Any:
        if kind == "series":
            return self._given.column(subject)
        if kind == "mean_level":
            start = self._step.start_storage[sorted(self._model.reservoirs).index(subject)]
            curve = self._model.level_curve(subject)
            return 0.5 * (curve.at(cast(Floats, start)) + self._get("level", subject))
        return super()._compute(kind, subject)

    @staticmethod
    def _met_in_full(amount: Any, required: Any) -> Any:
        return np.where(amount > FULLY_MET * required, required, amount)


class RecordedMeasures:
    def __init__(
        self, trace: Trace, inputs: Inputs, given: GivenValues, step: RecordedStep
    ) -> None:
        self._trace, self._inputs, self._given, self._step = trace, inputs, given, step
        self._model, self._steps = inputs.model, np.arange(trace.steps)
        self._count = trace.steps - self._model.warmup
        self._is_scored = self._in_steps(self._steps >= self._model.warmup)

    def _in_steps(self, flags: Any) -> Lane:
        return constant(True) if flags.all() else self._trace.by_step(1.0 * flags) > 0.5

    def _series(self, term: Term) -> Lane:
        if isinstance(term, Constant):
            return constant(term.value)
        if isinstance(term, Reading):
            outputs = _RecordedOutputs(self._inputs, self._given, self._step, term.output)
            simulated: Any = {key: self._step.output(*key) for key in outputs.simulated}
            return cast(Lane, outputs.derive(simulated)[term.output])
        return as_number(cast(Lane, term.function.apply(*map(self._series, term.operands))))

    def _running(self, first: float, join: Callable[[Any, Any], Any], amount: Any) -> Lane:
        """Join the scored steps' amounts, and give what they come to so far."""
        before = self._trace.carry(constant(first))
        so_far = choose(self._is_scored, join(before, amount), before)
        self._trace.carry_on(before, so_far)
        return so_far

    def _sum(self, amount: Any) -> Lane:
        return self._running(0.0, np.add, amount)

    def reduced(self, term: Term) -> Lane:
        """Give the number, as it stands after the last step."""
        assert isinstance(term, Applied)
        x, *others = map(self._series, term.operands)
        match term.name:
            case "sum" | "mean":
                return self._sum(x) / (self._count if term.name == "mean" else 1)
            case "min":
                return self._running(np.inf, np.minimum, x)
            case "max":
                return self._running(-np.inf, np.maximum, x)
            case "last":
                return x
            case "events":
                before = self._trace.carry(NEVER)
                self._trace.carry_on(before, holds := (x != 0.0) & self._is_scored)
                return self._sum(choose(np.isnan(x), x, holds & ~before))
            case "frequency":
                return self._frequency(x)
        return self._index(
            term.name, x, others[0] if term.name in _INDICES[:2] else others[1] * others[0]
        )

    def _frequency(self, x: Lane) -> Lane:
        edges = year_edges(whole_years_of(self._model))
        counts = self._in_steps((self._steps >= edges[0]) & (self._steps < edges[-1]))
        carried = self._trace.carry(NEVER)
        has_held = carried & ~self._in_steps(np.isin(self._steps, edges))
        self._trace.carry_on(carried, has_held | (x != 0.0))
        is_first = choose(np.isnan(x), x, (x != 0.0) & ~has_held)
        return self._sum(choose(counts, is_first, 0.0)) / (len(edges) - 1)

    def _index(self, name: str, supply: Any, target: Any) -> Lane:
        """These are the indices of `basin/model/indices.py`."""
        short = np.maximum(target - supply, 0.0)
        share = short / choose(target > 0.0, target, np.inf)
        fails = ~(supply >= target - MET_WITHIN * abs(target))
        if name == "msi":
            return 100.0 / self._count * self._sum(share * share)
        if name == "reliability":
            return (self._count - self._sum(fails)) / self._count
        if name == "worst_failure":
            return self._running(-np.inf, np.maximum, fails * share)
        whole, is_short = self._sum(target), name == "shortfall"
        part = self._sum(short if is_short else np.minimum(supply, target))
        return choose(whole == 0.0, float(not is_short), part / whole)
