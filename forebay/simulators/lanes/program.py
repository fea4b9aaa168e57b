"""Running a trace over a batch: in Python while the work is little, and then compiled."""

from collections.abc import Sequence
from functools import cached_property
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from forebay.framework.arrays import Floats, Ints
from forebay.framework.execution.executors import run_on_idle_workers
from forebay.simulators.lanes.llvm_code import llvm_module, scratch_size
from forebay.simulators.lanes.machine import MachineCode, machine_code, register_width
from forebay.simulators.lanes.python_code import RunOnce, python_function
from forebay.simulators.lanes.trace import Trace

# Compiling takes about as long as this many steps do in Python, whatever the size of the trace.
STEPS_WORTH_COMPILING = 3000
_OPERATIONS_WORTH_A_THREAD = 4_000_000  # under this, waking one takes longer than the work


class Numbers(NamedTuple):
    """A source's array, with its address and its strides as a job lists them."""

    array: Floats
    words: tuple[int, int, int]

    @staticmethod
    def of(array: Floats) -> "Numbers":
        if array.strides[2] != 8 or array.dtype != np.float64 or not array.flags.aligned:
            array = np.array(array, dtype=np.float64, order="C")
        (rows, columns, _), (down, across, _) = array.shape, array.strides
        strides = (rows > 1) * down // 8, (columns > 1) * across // 8
        return Numbers(array, (_address(array), *strides))


class Program:
    """Both ways of running give the same bits, so the choice between them is only one of speed."""

    def __init__(self, trace: Trace) -> None:
        self._trace, needed = trace, trace.needed()
        self.operations = len(needed)
        has_formulas = any(lane.operation == "formula" for lane in needed)
        self._steps_left = 0 if has_formulas else STEPS_WORTH_COMPILING
        self._own = [None if x.numbers is None else Numbers.of(x.numbers) for x in trace.sources]
        self._compiled: dict[int, MachineCode] = {}
        self._compiling = Lock()

    def run(
        self,
        given: Sequence[Numbers],
        grid: tuple[int, int],
        months: Ints,
        width: int | None = None,
    ) -> tuple[Floats, Floats]:
        """Give the trajectories and the results, each on (output, candidate, scenario, ...).

        Args:
            given: The numbers of the sources that the trace does not hold itself, in their order.
            grid: How many candidates and scenarios there are.
            width: The lanes of compiled code. By default they suit the processor and the batch.
        """
        trace, waiting = self._trace, iter(given)
        sources = [own or next(waiting) for own in self._own]
        trajectories = np.empty((len(trace.trajectories), *grid, trace.steps))
        results = np.empty((len(trace.results), *grid))
        self._steps_left -= grid[0] * grid[1] * trace.steps
        if self._steps_left >= 0 and width is None:
            self._run_in_python([x.array for x in sources], months, trajectories, results)
        else:
            self._run_compiled(sources, months, trajectories, results, width)
        return trajectories, results

    @cached_property
    def _in_python(self) -> RunOnce:
        return python_function(self._trace)

    def _run_in_python(
        self, arrays: Sequence[Floats], months: Ints, trajectories: Floats, results: Floats
    ) -> None:
        for row, at in np.ndindex(results.shape[1:]):
            own = [x[row % len(x), at % x.shape[1]].tolist() for x in arrays]
            steps, results[:, row, at] = self._in_python(own, months.tolist())
            trajectories[:, row, at] = np.transpose(steps)

    def _run_compiled(
        self,
        sources: Sequence[Numbers],
        months: Ints,
        trajectories: Floats,
        results: Floats,
        width: int | None,
    ) -> None:
        trace, (_, candidates, scenarios) = self._trace, results.shape
        runs = candidates * scenarios
        width, code = self._machine_code(runs, width)
        months = np.ascontiguousarray(months, dtype=np.int64)
        words = [0, runs, scenarios, trace.steps, *map(_address, (months, trajectories, results))]
        for each in sources:
            words += each.words
        job = np.array(words, dtype=np.int64)

        def work() -> None:
            scratch = np.zeros(scratch_size(trace, width))
            code.run(_address(job), _address(scratch))

        is_long = runs * trace.steps * self.operations > _OPERATIONS_WORTH_A_THREAD
        run_on_idle_workers(work, -(-runs // width) if is_long else 1)

    def _machine_code(self, runs: int, width: int | None) -> tuple[int, MachineCode]:
        # A second register's lanes fill the pauses in which the first waits for its results.
        width = width or register_width() * (1 + (runs > register_width()))
        with self._compiling:
            if width not in self._compiled:
                self._compiled[width] = machine_code(llvm_module(self._trace, width))
        return width, self._compiled[width]


def _address(array: NDArray[Any]) -> int:
    return array.ctypes.data if array.size else 0
