"""A trace as a Python function of one run, for work that is too little to be worth compiling.

The text holds only the names of operations and numbers, and nothing that a user wrote.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from forebay.simulators.lanes.numbers import Lane
from forebay.simulators.lanes.operations import OPERATIONS
from forebay.simulators.lanes.trace import Block, Loop, Trace

_TEXTS = {
    "add": "{0} + {1}",
    "subtract": "{0} - {1}",
    "multiply": "{0} * {1}",
    "negative": "-{0}",
    "least": "{0} if {0} < {1} else {1}",
    "most": "{0} if {0} > {1} else {1}",
    "less": "{0} < {1}",
    "less_equal": "{0} <= {1}",
    "equal": "{0} == {1}",
    "and": "{0} and {1}",
    "or": "{0} or {1}",
    "not": "not {0}",
    "choose": "{1} if {0} else {2}",
}
_PLACES = {"by month": "month", "by step": "step"}

# It takes each source's numbers and each step's month. It gives a row for each step, and results.
RunOnce = Callable[[Sequence[Sequence[float]], Sequence[int]], tuple[list[Any], Any]]


def python_function(trace: Trace) -> RunOnce:
    names: dict[str, Any] = {**OPERATIONS, "inf": math.inf, "nan": math.nan}
    exec(compile("\n".join(_Writer(trace).function()), "<a basin's step>", "exec"), names)
    function: RunOnce = names["run"]
    return function


def _indented(lines: Iterator[str] | list[str]) -> Iterator[str]:
    return (f" {line}" for line in lines)


class _Writer:
    def __init__(self, trace: Trace) -> None:
        self._trace, self._needed = trace, trace.needed()
        self._names = {lane: f"v{at}" for at, lane in enumerate(self._needed)}

    def _name(self, lane: Lane) -> str:
        return f"({lane.detail!r})" if lane.operation == "constant" else self._names[lane]

    def _tuple(self, lanes: Sequence[Lane]) -> str:
        return f"({''.join(f'{self._name(lane)},' for lane in lanes)})"

    def _assign(self, values: dict[Lane, list[Lane]], which: int) -> str:
        lanes = [lane for lane in values if lane in self._needed]
        return f"{self._tuple(lanes)} = {self._tuple([values[lane][which] for lane in lanes])}"

    def function(self) -> Iterator[str]:
        trace = self._trace
        yield "def run(sources, months):"
        yield f" rows, histories = [], [[0.0] * size for size in {trace.history_sizes}]"
        yield from _indented(self._sequence([trace.start]))
        yield f" {self._assign(trace.carried, 0)}"
        yield " for step, month in enumerate(months):"
        yield from _indented(_indented(self._step()))
        yield " return rows, results"

    def _step(self) -> Iterator[str]:
        trace = self._trace
        yield from self._sequence(trace.step)
        for at, lane in trace.histories_read(self._needed).items():
            yield f"histories[{at}][step % {trace.history_sizes[at]}] = {self._name(lane)}"
        yield f"rows.append({self._tuple(trace.trajectories)})"
        yield f"results = {self._tuple(trace.results)}"
        yield self._assign(trace.carried, 1)

    def _sequence(self, sequence: Sequence[Block | Loop]) -> Iterator[str]:
        for each in sequence:
            if isinstance(each, Block):
                lanes = (x for x in each.lanes if x.operation not in ("carried", "state"))
                yield from (
                    f"{self._names[x]} = {self._text(x)}" for x in lanes if x in self._needed
                )
            elif not self._needed.isdisjoint(each.state):
                yield self._assign(each.state, 0)
                yield f"for left{id(each)} in range({each.most_rounds}, -1, -1):"
                yield from _indented(self._sequence(each.test))
                yield f" if not (left{id(each)} and {self._name(each.goes_on)}): break"
                yield from _indented(self._sequence([each.update]))
                yield f" {self._assign(each.state, 1)}"

    def _text(self, lane: Lane) -> str:
        operands, trace = list(map(self._name, lane.operands)), self._trace
        if lane.operation == "read":
            source, place = lane.detail
            return f"sources[{source}][{_PLACES.get(trace.sources[source].changes, place)}]"
        if lane.operation == "look up":
            return f"sources[{lane.detail}][int({operands[0]})]"
        if lane.operation == "earlier":
            history, source = lane.detail
            size = trace.history_sizes[history]
            return f"histories[{history}][int(sources[{source}][step]) % {size}]"
        if lane.operation in _TEXTS:
            return _TEXTS[lane.operation].format(*operands)
        return f"{lane.operation}({', '.join(operands)})"
